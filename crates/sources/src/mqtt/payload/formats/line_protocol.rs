//! InfluxDB's line protocol: `transformer,name=T1 oil=61.5,tap=7i 1772352000000000000`.
//!
//! Each line is a record of its fields and tags, with `_measurement` and any `_time`.

use serde_json::Value;

use super::{Record, TIME, insert, malformed};
use crate::decoded::Fault;

const MEASUREMENT: &str = "_measurement";

pub fn read(text: &str, mut take: impl FnMut(Record) -> Result<(), Fault>) -> Result<(), Fault> {
    for (number, line) in (1_usize..).zip(text.lines().map(str::trim)) {
        if !line.is_empty() && !line.starts_with('#') {
            let at_line = |fault: Fault| {
                let why = format!("line {number} is not line protocol ({})", fault.detail);
                fault.cause.because(why)
            };
            take(read_line(line).map_err(at_line)?)?;
        }
    }
    Ok(())
}

fn read_line(mut rest: &str) -> Result<Record, Fault> {
    let measurement = take_until(&mut rest, ", ");
    let mut tags = Vec::new();
    while skip(&mut rest, ',') {
        tags.push((take_key(&mut rest)?, take_until(&mut rest, ", ")));
    }
    rest = rest.trim_start();
    let mut record = Record::new();
    loop {
        let key = take_key(&mut rest)?;
        insert(&mut record, key, take_value(&mut rest)?)?;
        if !skip(&mut rest, ',') {
            break;
        }
    }
    // Fields go first, so a tag of the same name hides no value.
    for (key, value) in tags {
        insert(&mut record, key, value.into())?;
    }
    record.insert(MEASUREMENT.to_owned(), measurement.into());
    if !rest.is_empty() {
        let time = rest.strip_prefix(' ').and_then(|time| time.trim_start().parse::<i64>().ok());
        let time = time.ok_or_else(|| malformed("only a whole timestamp may follow the fields"))?;
        record.insert(TIME.to_owned(), time.into());
    }
    Ok(record)
}

fn skip(rest: &mut &str, mark: char) -> bool {
    rest.strip_prefix(mark).map(|after| *rest = after).is_some()
}

/// Takes text up to the first of the `ends` that has no backslash before it.
fn take_until(rest: &mut &str, ends: &str) -> String {
    let mut taken = String::new();
    let mut letters = rest.char_indices().peekable();
    while let Some((at, letter)) = letters.next() {
        if ends.contains(letter) {
            *rest = &rest[at..];
            return taken;
        }
        let escaped = letters.next_if(|&(_, next)| letter == '\\' && ",= \"\\".contains(next));
        taken.push(escaped.map_or(letter, |(_, escaped)| escaped));
    }
    *rest = "";
    taken
}

fn take_key(rest: &mut &str) -> Result<String, Fault> {
    let key = take_until(rest, "=, ");
    if key.is_empty() || !skip(rest, '=') {
        return Err(malformed("a field or tag is not written as name=value"));
    }
    Ok(key)
}

fn take_value(rest: &mut &str) -> Result<Value, Fault> {
    if skip(rest, '"') {
        let text = take_until(rest, "\"");
        return skip(rest, '"').then(|| text.into()).ok_or_else(|| malformed("a quote is open"));
    }
    let text = take_until(rest, ", ");
    let whole = text.strip_suffix(['i', 'u']).unwrap_or(&text);
    Ok(match &*text {
        "" => return Err(malformed("a field has no value")),
        "t" | "T" | "true" | "True" | "TRUE" => true.into(),
        "f" | "F" | "false" | "False" | "FALSE" => false.into(),
        // What is no number stays text, which spoils only the point that reads it.
        _ => whole.parse().map_or_else(|_| text.as_str().into(), Value::Number),
    })
}
