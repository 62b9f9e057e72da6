//! One value out of an array or a data set, which a point names as `Name[2]` or `Name[2]/Column`.

use std::ops::RangeInclusive;

use bytes::Bytes;
use prost::{Message, Oneof};

use super::protobuf::Datum;

const DATA_SET: u32 = 16;
/// Of Int8 to Int64, UInt8 to UInt64, Float, Double, Boolean, String and DateTime. These are the
/// types 1 to 13, in the same order.
const ARRAYS: RangeInclusive<u32> = 22..=34;

#[derive(Clone, PartialEq, Message)]
struct DataSet {
    #[prost(bytes = "bytes", repeated, tag = "2")]
    columns: Vec<Bytes>,
    #[prost(uint32, repeated, tag = "3")]
    types: Vec<u32>,
    /// Each is a [`Row`].
    #[prost(bytes = "bytes", repeated, tag = "4")]
    rows: Vec<Bytes>,
}

#[derive(Clone, PartialEq, Message)]
struct Row {
    #[prost(message, repeated, tag = "1")]
    cells: Vec<Cell>,
}

#[derive(Clone, PartialEq, Message)]
struct Cell {
    #[prost(oneof = "Content", tags = "1, 2, 3, 4, 5, 6")]
    content: Option<Content>,
}

#[derive(Clone, PartialEq, Oneof)]
enum Content {
    #[prost(uint32, tag = "1")]
    Int(u32),
    #[prost(uint64, tag = "2")]
    Long(u64),
    #[prost(float, tag = "3")]
    Float(f32),
    #[prost(double, tag = "4")]
    Double(f64),
    #[prost(bool, tag = "5")]
    Boolean(bool),
    #[prost(string, tag = "6")]
    Text(String),
}

pub fn has_parts(datatype: u32) -> bool {
    datatype == DATA_SET || ARRAYS.contains(&datatype)
}

/// The part that `selector` names, which is what follows the metric's name, as a plain message
/// would spell it. One that is not there is `null`.
pub fn text(whole: &Datum, datatype: u32, selector: &str) -> Option<String> {
    let (place, column) = selector.strip_prefix('[')?.split_once(']')?;
    let place: usize = place.parse().ok()?;
    let part = match whole {
        Datum::Bytes(packed) if column.is_empty() && ARRAYS.contains(&datatype) => {
            let datatype = datatype - ARRAYS.start() + 1;
            item(packed, datatype, place).map(|item| (item, datatype))
        }
        Datum::DataSet(bytes) => {
            let DataSet { columns, types, rows } = DataSet::decode(bytes.clone()).ok()?;
            let column = column.strip_prefix('/')?;
            let column = columns.iter().position(|name| name == column.as_bytes())?;
            rows.get(place).and_then(|row| cell(row, column)).zip(types.get(column).copied())
        }
        _ => return None,
    };
    part.map_or(Some("null".to_owned()), |(part, datatype)| part.text(Some(datatype)))
}

/// Numbers are packed with the least significant byte first.
fn item(packed: &[u8], datatype: u32, place: usize) -> Option<Datum> {
    let bits = |width: usize| {
        let bytes = packed.chunks_exact(width).nth(place)?;
        Some(bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)))
    };
    match datatype {
        1..=8 => bits(1 << ((datatype - 1) % 4)).map(Datum::Long),
        9 => bits(4).map(|bits| Datum::Float(f32::from_bits(bits as u32))),
        10 => bits(8).map(|bits| Datum::Double(f64::from_bits(bits))),
        // A count, and then the flags from the most significant bit down.
        11 => {
            let (&count, flags) = packed.split_first_chunk()?;
            let byte =
                flags.get(place / 8).filter(|_| place < u32::from_le_bytes(count) as usize)?;
            Some(Datum::Boolean(byte << (place % 8) & 0x80 != 0))
        }
        12 => {
            let text = packed.strip_suffix(&[0])?.split(|&byte| byte == 0).nth(place)?;
            Some(Datum::Text(String::from_utf8_lossy(text).into_owned()))
        }
        _ => bits(8).map(Datum::Long),
    }
}

fn cell(row: &Bytes, column: usize) -> Option<Datum> {
    Some(match Row::decode(row.clone()).ok()?.cells.into_iter().nth(column)?.content? {
        Content::Int(bits) => Datum::Int(bits),
        Content::Long(bits) => Datum::Long(bits),
        Content::Float(number) => Datum::Float(number),
        Content::Double(number) => Datum::Double(number),
        Content::Boolean(flag) => Datum::Boolean(flag),
        Content::Text(text) => Datum::Text(text),
    })
}
