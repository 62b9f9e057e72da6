//! The part of the Sparkplug B payload that carries readings. Other fields are skipped unread.

use std::io::Read;

use bytes::Bytes;
use flate2::bufread::{GzDecoder, ZlibDecoder};
use model::time::Timestamp;
use prost::{Message, Oneof};

use crate::decoded::{Cause, Fault};

#[derive(Clone, PartialEq, Message)]
pub struct Payload {
    #[prost(uint64, optional, tag = "1")]
    pub timestamp: Option<u64>,
    /// Each is a [`Metric`], decoded one at a time to bound the memory that a payload can claim.
    #[prost(bytes = "bytes", repeated, tag = "2")]
    pub metrics: Vec<Bytes>,
    #[prost(uint64, optional, tag = "3")]
    pub seq: Option<u64>,
    #[prost(string, optional, tag = "4")]
    pub uuid: Option<String>,
    #[prost(bytes = "bytes", optional, tag = "5")]
    pub body: Option<Bytes>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Metric {
    #[prost(string, optional, tag = "1")]
    pub name: Option<String>,
    #[prost(uint64, optional, tag = "2")]
    pub alias: Option<u64>,
    #[prost(uint64, optional, tag = "3")]
    pub timestamp: Option<u64>,
    #[prost(uint32, optional, tag = "4")]
    pub datatype: Option<u32>,
    #[prost(bool, optional, tag = "5")]
    pub is_historical: Option<bool>,
    #[prost(bool, optional, tag = "7")]
    pub is_null: Option<bool>,
    #[prost(message, optional, tag = "9")]
    pub properties: Option<Properties>,
    #[prost(oneof = "Datum", tags = "10, 11, 12, 13, 14, 15, 16, 17, 18")]
    pub value: Option<Datum>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum Datum {
    #[prost(uint32, tag = "10")]
    Int(u32),
    #[prost(uint64, tag = "11")]
    Long(u64),
    #[prost(float, tag = "12")]
    Float(f32),
    #[prost(double, tag = "13")]
    Double(f64),
    #[prost(bool, tag = "14")]
    Boolean(bool),
    #[prost(string, tag = "15")]
    Text(String),
    /// Also an array.
    #[prost(bytes = "bytes", tag = "16")]
    Bytes(Bytes),
    #[prost(bytes = "bytes", tag = "17")]
    DataSet(Bytes),
    #[prost(message, tag = "18")]
    Template(Template),
}

/// An instance of a user-defined type.
#[derive(Clone, PartialEq, Message)]
pub struct Template {
    #[prost(bytes = "bytes", repeated, tag = "2")]
    pub metrics: Vec<Bytes>,
    #[prost(bool, optional, tag = "5")]
    pub is_definition: Option<bool>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Properties {
    #[prost(string, repeated, tag = "1")]
    keys: Vec<String>,
    #[prost(message, repeated, tag = "2")]
    values: Vec<Property>,
}

#[derive(Clone, PartialEq, Message)]
struct Property {
    #[prost(uint32, optional, tag = "3")]
    int_value: Option<u32>,
}

const INT8: u32 = 1;
const INT16: u32 = 2;
const INT32: u32 = 3;
const INT64: u32 = 4;
pub const BOOLEAN: u32 = 11;
const GOOD_QUALITY: u32 = 192;
/// The `uuid` by which Eclipse Tahu marks a payload whose `body` is the real one, compressed.
pub const COMPRESSED: &str = "SPBV1.0_COMPRESSED";

fn unreadable(error: prost::DecodeError) -> Fault {
    Cause::Malformed.because(format!("it is not a Sparkplug B payload ({error})"))
}

/// The body is GZIP or zlib's DEFLATE, and its first bytes tell which.
fn expand(body: &[u8], max_bytes: usize) -> Result<Bytes, Fault> {
    let limit = max_bytes as u64 + 1;
    let mut expanded = Vec::new();
    let read = match body {
        [0x1F, 0x8B, ..] => GzDecoder::new(body).take(limit).read_to_end(&mut expanded),
        _ => ZlibDecoder::new(body).take(limit).read_to_end(&mut expanded),
    };
    match read {
        Ok(bytes) if bytes <= max_bytes => Ok(expanded.into()),
        Ok(_) => Err(Cause::Oversize.because("it expands to over `max_message_bytes`")),
        Err(error) => Err(Cause::Malformed.because(format!("it cannot be expanded ({error})"))),
    }
}

pub fn timestamp(milliseconds: u64) -> Timestamp {
    Timestamp(i64::try_from(milliseconds).unwrap_or(i64::MAX))
}

impl Payload {
    pub fn read(bytes: &[u8], max_bytes: usize) -> Result<Self, Fault> {
        let outer = Self::decode(bytes).map_err(unreadable)?;
        let Some(body) = outer.body.as_ref().filter(|_| outer.uuid.as_deref() == Some(COMPRESSED))
        else {
            return Ok(outer);
        };
        let inner = Self::decode(expand(body, max_bytes)?).map_err(unreadable)?;
        Ok(Self {
            timestamp: inner.timestamp.or(outer.timestamp),
            seq: inner.seq.or(outer.seq),
            ..inner
        })
    }

    /// The number that ties a death to its birth.
    pub fn birth_number(&self) -> Option<u64> {
        let mut metrics = self.metrics.iter().filter_map(|bytes| Metric::read(bytes).ok());
        match metrics.find(|metric| metric.name.as_deref() == Some("bdSeq"))?.value? {
            Datum::Int(number) => Some(number.into()),
            Datum::Long(number) => Some(number),
            _ => None,
        }
    }
}

impl Metric {
    pub fn read(bytes: &Bytes) -> Result<Self, Fault> {
        Self::decode(bytes.clone()).map_err(unreadable)
    }

    /// Its `Quality` property, if that is other than good: 0 is bad, and 500 stale.
    pub fn bad_quality(&self) -> Option<u32> {
        let Properties { keys, values } = self.properties.as_ref()?;
        let (_, quality) = keys.iter().zip(values).find(|(key, _)| *key == "Quality")?;
        quality.int_value.filter(|&code| code != GOOD_QUALITY)
    }
}

impl Datum {
    /// As a plain message would spell it. Whole numbers travel unsigned, and need their `datatype`.
    pub fn text(&self, datatype: Option<u32>) -> Option<String> {
        let whole = match self {
            Self::Int(bits) => u64::from(*bits),
            Self::Long(bits) => *bits,
            Self::Float(number) => return Some(format!("{number:?}")),
            Self::Double(number) => return Some(format!("{number:?}")),
            Self::Boolean(flag) => return Some(flag.to_string()),
            Self::Text(text) => return Some(text.trim().to_owned()),
            Self::Bytes(_) | Self::DataSet(_) | Self::Template(_) => return None,
        };
        // Implementations differ in whether they extend a narrow type's sign, so only its bits count.
        Some(match datatype? {
            INT8 => (whole as i8).to_string(),
            INT16 => (whole as i16).to_string(),
            INT32 => (whole as i32).to_string(),
            INT64 => whole.cast_signed().to_string(),
            _ => whole.to_string(),
        })
    }
}
