//! Application messages (ASDUs): the header, the monitored types, and all that we can send.
//!
//! A client can send only an [`Interrogation`]. Nothing here encodes a control or a clock setting.

use super::link::MAX_ASDU_BYTES;
use super::time_tag::TimeTag;

pub const ALL_STATIONS: u16 = 0xFFFF;
pub const MAX_ADDRESS: u32 = 0xFF_FFFF;
const HEADER_BYTES: usize = 6;
const ADDRESS_BYTES: usize = 3;

pub mod type_id {
    pub const SINGLE: u8 = 1;
    pub const FLOAT: u8 = 13;
    pub const SINGLE_WITH_TIME: u8 = 30;
    pub const FLOAT_WITH_TIME: u8 = 36;
    pub const END_OF_INITIALISATION: u8 = 70;
    pub const INTERROGATION: u8 = 100;
    pub const COUNTER_INTERROGATION: u8 = 101;
}

/// Causes of transmission.
pub mod cause {
    pub const BACKGROUND: u8 = 2;
    pub const SPONTANEOUS: u8 = 3;
    pub const REQUESTED: u8 = 5;
    pub const ACTIVATION: u8 = 6;
    pub const CONFIRMATION: u8 = 7;
    pub const TERMINATION: u8 = 10;
    pub const INTERROGATED: u8 = 20;
    pub const LAST_COUNTER_GROUP: u8 = 41;
    pub const UNKNOWN_TYPE: u8 = 44;
    pub const UNKNOWN_CAUSE: u8 = 45;
    pub const UNKNOWN_STATION: u8 = 46;
    pub const UNKNOWN_ADDRESS: u8 = 47;
    pub const NEGATIVE: u8 = 0x40;
    pub const TEST: u8 = 0x80;
}

pub mod quality {
    pub const INVALID: u8 = 0x80;
    pub const NOT_TOPICAL: u8 = 0x40;
    pub const SUBSTITUTED: u8 = 0x20;
    pub const BLOCKED: u8 = 0x10;
    pub const OVERFLOW: u8 = 0x01;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Asdu<'a> {
    pub type_id: u8,
    pub cause: u8,
    pub negative: bool,
    pub test: bool,
    pub originator: u8,
    pub station: u16,
    count: u8,
    /// Only the first object has an address, and the others follow it.
    is_sequence: bool,
    pub body: &'a [u8],
}

/// One value with its address.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Object {
    pub address: u32,
    /// Absent for a double point that is neither on nor off.
    pub value: Option<f64>,
    pub quality: u8,
    pub time: Option<TimeTag>,
}

#[derive(Clone, Copy)]
enum Element {
    Single,
    Double,
    Step,
    Bits,
    Normalised,
    NormalisedWithoutQuality,
    Scaled,
    Float,
    Counter,
    /// 16 single points, then 16 bits that say which have changed.
    PackedSingles,
    /// The start signals or output circuits of a protection relay, one bit each.
    PackedProtection,
}

impl Element {
    /// What a type holds, and the size of one object without its address.
    fn of(type_id: u8) -> Option<(Self, usize)> {
        let (element, bytes) = match type_id {
            1 | 2 | 30 => (Self::Single, 1),
            3 | 4 | 31 => (Self::Double, 1),
            5 | 6 | 32 => (Self::Step, 2),
            7 | 8 | 33 => (Self::Bits, 5),
            9 | 10 | 34 => (Self::Normalised, 3),
            11 | 12 | 35 => (Self::Scaled, 3),
            13 | 14 | 36 => (Self::Float, 5),
            15 | 16 | 37 => (Self::Counter, 5),
            // A protection event is a double point and an elapsed time.
            17 | 38 => (Self::Double, 3),
            18 | 19 | 39 | 40 => (Self::PackedProtection, 4),
            20 => (Self::PackedSingles, 5),
            21 => (Self::NormalisedWithoutQuality, 2),
            _ => return None,
        };
        let time_bytes = match type_id {
            30.. => 7,
            // The short tag of IEC 101, which gateways pass on. It has no hour, so it is not used.
            2 | 4 | 6 | 8 | 10 | 12 | 14 | 16..=19 => 3,
            _ => 0,
        };
        Some((element, bytes + time_bytes))
    }

    /// The value and its quality.
    fn decode(self, bytes: &[u8]) -> (Option<f64>, u8) {
        let byte = |place: usize| bytes.get(place).copied().unwrap_or(0);
        let two = [byte(0), byte(1)];
        let four = [byte(0), byte(1), byte(2), byte(3)];
        let (value, quality) = match self {
            Self::Single => (f64::from(byte(0) & 1), byte(0) & 0xF0),
            Self::Double => {
                let state = [None, Some(0.0), Some(1.0), None][usize::from(byte(0) & 3)];
                return (state, byte(0) & 0xF0);
            }
            // Seven bits with a sign. The eighth says that the tap changer is moving.
            Self::Step => (f64::from((byte(0) << 1).cast_signed() >> 1), byte(1)),
            Self::Bits => (u32::from_le_bytes(four).into(), byte(4)),
            Self::Normalised => (f64::from(i16::from_le_bytes(two)) / 32768.0, byte(2)),
            Self::NormalisedWithoutQuality => (f64::from(i16::from_le_bytes(two)) / 32768.0, 0),
            Self::Scaled => (i16::from_le_bytes(two).into(), byte(2)),
            Self::Float => (f32::from_le_bytes(four).into(), byte(4)),
            // A counter's other flags are its carry, its adjustment and a sequence number.
            Self::Counter => (i32::from_le_bytes(four).into(), byte(4) & quality::INVALID),
            Self::PackedSingles => (u16::from_le_bytes(two).into(), byte(4)),
            Self::PackedProtection => (byte(0).into(), byte(1) & 0xF0),
        };
        (Some(value), quality)
    }
}

impl<'a> Asdu<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, &'static str> {
        let Some((&[type_id, count, cause, originator, low, high], body)) =
            bytes.split_first_chunk::<HEADER_BYTES>()
        else {
            return Err("a message is shorter than its header");
        };
        Ok(Self {
            type_id,
            cause: cause & 0x3F,
            negative: cause & cause::NEGATIVE != 0,
            test: cause & cause::TEST != 0,
            originator,
            station: u16::from_le_bytes([low, high]),
            count: count & 0x7F,
            is_sequence: count & 0x80 != 0,
            body,
        })
    }

    /// Whether it states how things are, and not that they have changed. A time tag on such a value
    /// is that of the last change, which may be months ago.
    pub fn is_snapshot(&self) -> bool {
        use cause::{BACKGROUND, INTERROGATED, LAST_COUNTER_GROUP, REQUESTED};
        matches!(self.cause, BACKGROUND | REQUESTED | INTERROGATED..=LAST_COUNTER_GROUP)
    }

    /// The objects of a monitored type. The error follows the type's number.
    pub fn objects(&self) -> Result<impl Iterator<Item = Object> + use<'a>, &'static str> {
        let Self { type_id, is_sequence, body, .. } = *self;
        let (element, size) = Element::of(type_id).ok_or("is not a monitored type")?;
        let count = usize::from(self.count);
        let addresses = if is_sequence { 1 } else { count };
        // One byte of padding is harmless. More suggests other sizes of the fields.
        let spare = body.len().checked_sub(addresses * ADDRESS_BYTES + count * size);
        if !matches!(spare, Some(0 | 1)) {
            return Err("has a length that does not fit its number of objects");
        }
        let address_at = |at: usize| u32::from_le_bytes([body[at], body[at + 1], body[at + 2], 0]);
        Ok((0..count).map(move |place| {
            let (address, start) = if is_sequence {
                (address_at(0) + place as u32, ADDRESS_BYTES + place * size)
            } else {
                let at = place * (ADDRESS_BYTES + size);
                (address_at(at), at + ADDRESS_BYTES)
            };
            let bytes = &body[start..start + size];
            let (value, quality) = element.decode(bytes);
            let time = bytes.last_chunk().filter(|_| type_id >= 30).copied().map(TimeTag);
            Object { address, value, quality, time }
        }))
    }

    /// The same message as a server's answer to it. `cause` may include [`cause::NEGATIVE`].
    pub fn answer(&self, cause: u8, station: u16) -> Vec<u8> {
        let count = self.count | u8::from(self.is_sequence) << 7;
        let cause = cause | if self.test { cause::TEST } else { 0 };
        let [low, high] = station.to_le_bytes();
        [&[self.type_id, count, cause, self.originator, low, high], self.body].concat()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interrogation {
    General,
    /// Reads all counters, and neither freezes nor resets them.
    Counters,
}

impl Interrogation {
    pub fn type_id(self) -> u8 {
        match self {
            Self::General => type_id::INTERROGATION,
            Self::Counters => type_id::COUNTER_INTERROGATION,
        }
    }

    pub fn qualifier(self) -> u8 {
        match self {
            Self::General => 20,
            Self::Counters => 5,
        }
    }

    pub fn encode(self, station: u16) -> [u8; 10] {
        let [low, high] = station.to_le_bytes();
        [self.type_id(), 1, cause::ACTIVATION, 0, low, high, 0, 0, 0, self.qualifier()]
    }
}

/// A value as a server sends it.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    pub address: u32,
    /// A single point, which is on unless its value is 0. Otherwise it is a float.
    pub is_state: bool,
    pub value: f32,
    pub is_valid: bool,
    pub time: Option<TimeTag>,
}

impl Measurement {
    pub fn type_id(&self) -> u8 {
        match (self.is_state, self.time) {
            (true, None) => type_id::SINGLE,
            (true, Some(_)) => type_id::SINGLE_WITH_TIME,
            (false, None) => type_id::FLOAT,
            (false, Some(_)) => type_id::FLOAT_WITH_TIME,
        }
    }
}

/// Encodes the first measurements, for as long as they are of one type and fit into one ASDU.
/// Returns it with their number, or `None` if there are none.
pub fn encode_measurements(
    cause: u8,
    originator: u8,
    station: u16,
    measurements: impl Iterator<Item = Measurement>,
) -> Option<(Vec<u8>, usize)> {
    let mut measurements = measurements.peekable();
    let type_id = measurements.peek()?.type_id();
    let fitting = (MAX_ASDU_BYTES - HEADER_BYTES) / (ADDRESS_BYTES + Element::of(type_id)?.1);
    let [low, high] = station.to_le_bytes();
    let mut asdu = vec![type_id, 0, cause, originator, low, high];
    for measurement in measurements.take_while(|next| next.type_id() == type_id).take(fitting) {
        let Measurement { address, is_state, value, is_valid, time } = measurement;
        let quality = if is_valid { 0 } else { quality::INVALID };
        asdu[1] += 1;
        asdu.extend(&address.to_le_bytes()[..ADDRESS_BYTES]);
        if is_state {
            asdu.push(quality | u8::from(value > 0.0));
        } else {
            asdu.extend(value.to_le_bytes());
            asdu.push(quality);
        }
        asdu.extend(time.iter().flat_map(|tag| tag.0));
    }
    let count = asdu[1].into();
    Some((asdu, count))
}
