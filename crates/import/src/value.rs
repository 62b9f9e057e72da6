//! What a cell says of a signal.

use engine::asset::unit;

use super::names::Target;
use super::table::{Row, Table, in_ascii};

const BELOW_DETECTION: [&str; 8] = ["nd", "notdetected", "bdl", "lod", "loq", "nn", "tr", "trace"];
const NOT_RECORDED: [&str; 9] = ["", "na", "n/a", "#n/a", "null", "none", "nil", "nodata", "?"];
/// How historians start the word for a device that gave no reading.
const DEVICE_FAULTS: [&str; 12] = [
    "bad",
    "i/otimeout",
    "commfail",
    "invalid",
    "error",
    "fault",
    "offline",
    "shutdown",
    "notconnect",
    "scanoff",
    "outofserv",
    "schlecht",
];
const SET: [&str; 11] = [
    "true",
    "on",
    "yes",
    "alarm",
    "active",
    "trip",
    "tripped",
    "fault",
    "wahr",
    "vrai",
    "verdadero",
];
const CLEAR: [&str; 9] =
    ["false", "off", "no", "normal", "inactive", "ok", "falsch", "faux", "falso"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ParsedCell {
    Nothing,
    /// In the signal's unit.
    Number(f64),
    /// A gas beyond a laboratory's range. Below it counts as none, so that a change of the
    /// detection limit is never taken for acetylene.
    Bound(f64),
    NotRecorded,
    DeviceFault,
    Unreadable,
}

pub fn read(
    table: &mut Table,
    row: &Row,
    column: usize,
    target: &Target,
) -> anyhow::Result<ParsedCell> {
    if let Some(number) = table.plain_number(row, column) {
        return Ok(ParsedCell::Number(target.conversion.apply(number)));
    }
    let text = row.text(column);
    if text.is_empty() {
        return Ok(ParsedCell::Nothing);
    }
    let text = in_ascii(&text);
    let quantity = target.signal.channel.quantity;
    let is_gas = *quantity.unit == unit::PPM;
    let bare = if is_gas { text.trim_start_matches(['>', '≥', '=', ' ']) } else { &text };
    if let Some((number, unit)) = table.leading_number(bare, row.line, column)? {
        let conversion = if unit.is_empty() {
            Ok(target.conversion)
        } else {
            quantity.unit.conversion_from(unit)
        };
        let cell = if bare.len() < text.len() { ParsedCell::Bound } else { ParsedCell::Number };
        return Ok(
            conversion.map_or(ParsedCell::Unreadable, |conversion| cell(conversion.apply(number)))
        );
    }
    let word = word(&text);
    let is_contact = target.signal.channel.contact.is_some();
    let is_switch = quantity.unit.symbol().is_empty() && (is_contact || !is_fault(&word));
    Ok(match &*word {
        _ if is_gas && (word.starts_with(['<', '≤']) || BELOW_DETECTION.contains(&&*word)) => {
            ParsedCell::Bound(0.0)
        }
        "nan" | "inf" | "+inf" | "infinity" | "∞" => ParsedCell::Number(f64::INFINITY),
        word if NOT_RECORDED.contains(&word) => ParsedCell::NotRecorded,
        word if is_switch && SET.contains(&word) => ParsedCell::Number(1.0),
        word if is_switch && CLEAR.contains(&word) => ParsedCell::Number(0.0),
        word if is_fault(word) => ParsedCell::DeviceFault,
        _ => ParsedCell::Unreadable,
    })
}

/// In lower case, without spaces or marks.
pub fn word(text: &str) -> String {
    text.to_lowercase().replace([' ', '.', '-', '_', '—'], "")
}

/// Whether the [`word`] in a cell, or in the quality beside it, says that the device gave no reading.
pub fn is_fault(word: &str) -> bool {
    DEVICE_FAULTS.iter().any(|fault| word.starts_with(fault))
}
