//! From the text of a TOML file to a document of settings.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Document, Node, Problem, Value};

/// After a slip of syntax the parser's later complaints are mostly its echoes.
const MAX_SYNTAX_PROBLEMS: usize = 5;
/// Listing every slip of a larger text could take more memory than reading it.
const MAX_RECOVERED_BYTES: usize = 256 << 10;
/// The most that reading a text may take, by [`reading_cost`], apart from its points. It is half of
/// the systemd unit's cap, and far more than 5,000 assets need.
const MAX_READING_BYTES: usize = 128 << 20;
const BYTES_PER_POINT: usize = 12 << 10;

pub fn parse(text: &str) -> Result<Document, Vec<Problem>> {
    let for_points = text.matches("signal").count().saturating_mul(BYTES_PER_POINT);
    if reading_cost(text).saturating_sub(for_points) > MAX_READING_BYTES {
        let message = "the file has too many tables, keys and values to read in memory".to_owned();
        let remedy =
            "check that it is a site file, and that no script has repeated a part".to_owned();
        return Err(vec![Problem { offset: 0, message, remedy }]);
    }
    let (table, errors) = if text.len() <= MAX_RECOVERED_BYTES {
        DeTable::parse_recoverable(text)
    } else {
        match DeTable::parse(text) {
            Ok(table) => (table, Vec::new()),
            Err(error) => (Spanned::new(0..0, DeTable::new()), vec![error]),
        }
    };
    if errors.is_empty() {
        return Ok(Document::new(Node::new(table_value(table.get_ref()), 0)));
    }
    let problem = |error: &toml::de::Error| {
        let offset = error.span().map_or(0, |span| span.start);
        let remedy = remedy(super::diagnostics::line_at(text, offset)).to_owned();
        Problem { offset, message: error.message().to_owned(), remedy }
    };
    let mut problems: Vec<Problem> = errors.iter().take(MAX_SYNTAX_PROBLEMS).map(problem).collect();
    problems.sort();
    problems.dedup_by_key(|problem| super::diagnostics::line_at(text, problem.offset).as_ptr());
    Err(problems)
}

/// An estimate, from above, of the bytes that reading this text takes. The figures are measured.
fn reading_cost(text: &str) -> usize {
    let cost = |byte| match byte {
        b'{' => 4000,
        // In a key, each dot makes a table.
        b'.' => 1000,
        b',' | b'[' => 200,
        b' ' | b'\t' | b'\n' | b'"' | b'\'' | b'=' | b']' | b'}' | b'#' | b'\r' => 80,
        _ => 0,
    };
    // A line that starts with `#` is a comment, unless it ends a string of several lines.
    let ends_text = |line: &str| line.contains("'''") || line.contains("\"\"\"");
    let of_line = |line: &str| match line.trim_start().as_bytes() {
        [b'#', ..] if !ends_text(line) => 200,
        [b'[', ..] => 4000 + line.bytes().map(cost).sum::<usize>(),
        _ => line.bytes().map(cost).sum(),
    };
    text.split_inclusive('\n').map(of_line).fold(0, usize::saturating_add)
}

/// The likely cause of a syntax error on this line.
fn remedy(line: &str) -> &'static str {
    let decimal_comma = |three: &[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let is_date = |mark| {
        let parts = || value.split(mark);
        parts().count() == 3 && parts().all(|part| part.parse::<u16>().is_ok())
    };
    if line.contains('\0') {
        "part of the file is UTF-16, as PowerShell's >> writes it; save all of it as UTF-8"
    } else if ['.', '/', '-'].into_iter().any(is_date) {
        "write a date with the year first, as in 2004-06-01"
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "replace the curly quotes with straight ones (\")"
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{202f}', '\u{feff}']) {
        "the line has a no-break or invisible space; type it again"
    } else if line.contains('\\') {
        "write a path with backslashes in single quotes, as in 'C:\\data'"
    } else if !line.contains('[') && line.as_bytes().windows(3).any(decimal_comma) {
        "write decimals with a point, and nothing between thousands, as in 1050.5"
    } else if line.trim_start().starts_with('[') && !line.is_ascii() {
        "put a name with letters outside ASCII in quotes, as in [transformer.\"Tø\"]"
    } else {
        "this is TOML: write each key once as `key = value`, with text and durations in quotes"
    }
}

fn table_value(table: &DeTable) -> Value {
    let entry = |(key, value): (&Spanned<_>, &Spanned<DeValue>)| {
        (ToString::to_string(key.get_ref()), Node::new(convert(value.get_ref()), key.span().start))
    };
    Value::Table(table.iter().map(entry).collect())
}

fn convert(value: &DeValue) -> Value {
    match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Datetime(time) => Value::Text(time.to_string()),
        DeValue::Boolean(flag) => Value::Bool(*flag),
        // A number too large to hold becomes one that every setting refuses.
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map_or(Value::Float(f64::INFINITY), Value::Integer),
        DeValue::Float(number) => Value::Float(number.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Array(items) => Value::List(
            items
                .iter()
                .map(|item| Node::new(convert(item.get_ref()), item.span().start))
                .collect(),
        ),
        DeValue::Table(table) => table_value(table),
    }
}
