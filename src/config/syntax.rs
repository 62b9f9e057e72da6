//! From the bytes of a TOML file to a document of settings.

use std::io::Read;
use std::path::Path;

use encoding_rs::Encoding;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::asset::settings::{Document, Node, Problem, Value};

const MAX_FILE_BYTES: u64 = 8 << 20;
/// After a slip of syntax the parser's later complaints are mostly its echoes.
const MAX_SYNTAX_PROBLEMS: usize = 5;

/// Reads UTF-8, UTF-16 with a byte-order mark, or failing those Windows-1252.
pub fn read_text(file: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    (std::fs::File::open(file)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)))
    .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20));
    }
    let encoding = encoding(&bytes);
    if encoding == encoding_rs::WINDOWS_1252 {
        let file = file.display();
        tracing::warn!("{file} is not UTF-8, and is read as Windows-1252; save it as UTF-8");
    }
    let text = encoding.decode(&bytes).0;
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    // Files that are joined keep their byte-order marks.
    Ok(text.replace("\n\u{feff}", "\n"))
}

pub fn encoding(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (_, [1..=127, 0, ..]) => encoding_rs::UTF_16LE,
        (_, [0, 1..=127, ..]) => encoding_rs::UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    }
}

pub fn parse(text: &str) -> Result<Document, Vec<Problem>> {
    let (table, errors) = DeTable::parse_recoverable(text);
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
