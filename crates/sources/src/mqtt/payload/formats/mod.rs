//! Payloads that are not JSON objects. Each is turned into flat records, which points then read as
//! they read a JSON object.

mod line_protocol;
mod senml;

use model::time::Timestamp;
use serde_json::{Map, Value};

use crate::decoded::{Cause, Fault};
use crate::mqtt::settings::point::Format;

/// The key of a record's own timestamp.
pub const TIME: &str = "_time";
/// The key of the unit that a record states.
pub const UNIT: &str = "_unit";
/// The most keys in one record.
const MAX_KEYS: usize = 10_000;

pub type Record = Map<String, Value>;

fn malformed(why: impl Into<String>) -> Fault {
    Cause::Malformed.because(why)
}

/// Of a key that is given twice, the first counts, as in JSON.
fn insert(record: &mut Record, key: String, value: Value) -> Result<(), Fault> {
    if record.len() >= MAX_KEYS {
        return Err(Cause::Oversize.because(format!("a record has over {MAX_KEYS} keys")));
    }
    record.entry(key).or_insert(value);
    Ok(())
}

/// Gives each record of a payload to `take`. `sent` is the earliest time at which the message may
/// have been sent, if that is known.
pub fn read(
    format: Format,
    text: &str,
    sent: Option<Timestamp>,
    mut take: impl FnMut(Record) -> Result<(), Fault>,
) -> Result<(), Fault> {
    match format {
        Format::Json | Format::Strokes => Ok(()),
        Format::Line => line_protocol::read(text, take),
        Format::Form => take(read_form(text)?),
        Format::Senml => senml::read(text, sent, take),
    }
}

/// `oil=61.5&load=0.8`
fn read_form(text: &str) -> Result<Record, Fault> {
    if !text.contains('=') {
        return Err(malformed("it is not form-encoded, as in oil=61.5&load=0.8"));
    }
    let mut record = Record::new();
    for (key, value) in form_urlencoded::parse(text.as_bytes()) {
        insert(&mut record, key.trim().to_owned(), value.into())?;
    }
    Ok(record)
}
