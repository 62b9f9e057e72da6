//! From the registers of one poll to values. Nothing here does any I/O.

use std::collections::BTreeMap;

use engine::Value;

use crate::decoded::{Cause, DecodedPoint, Fault, Raw};
use crate::modbus::settings::register::{
    Byte, Code, Encoding, Extent, Layout, Order, RegisterPoint,
};
use crate::modbus::settings::{Device, Verify};

/// What one poll learnt of each extent. A bit is a word that is 0 or 1.
pub type Image = BTreeMap<Extent, Result<Vec<u16>, Fault>>;

/// No sensor needs more, and devices use a larger one, such as 8000 in hex, for "none".
const MAX_EXPONENT: f64 = 20.0;

/// The value's bits, with the most significant first.
fn pattern(layout: &Layout, words: &[u16]) -> u64 {
    let swapped = matches!(layout.order, Order::Badc | Order::Dcba);
    let append = |bits: u64, word: &u16| {
        bits << 16 | u64::from(if swapped { word.swap_bytes() } else { *word })
    };
    match (layout.byte, layout.order, words) {
        (Some(Byte::High), _, [word]) => u64::from(word >> 8),
        (Some(Byte::Low), _, [word]) => u64::from(word & 0xFF),
        (_, Order::Abcd | Order::Badc, _) => words.iter().fold(0, append),
        (_, Order::Cdab | Order::Dcba, _) => words.iter().rev().fold(0, append),
    }
}

fn signed(pattern: u64, bits: u32) -> i64 {
    (pattern << (64 - bits)).cast_signed() >> (64 - bits)
}

/// NaN if a digit is above 9.
fn from_bcd(pattern: u64) -> f64 {
    format!("{pattern:X}").parse::<u64>().map_or(f64::NAN, |number| number as f64)
}

/// IEEE 754 binary16: a sign, 5 bits of exponent, and 10 of fraction.
fn from_half_float(pattern: u64) -> f64 {
    let fraction = (pattern & 0x3FF) as f64 / 1024.0;
    let magnitude = match (pattern >> 10 & 0x1F) as i32 {
        0 => fraction * 2_f64.powi(-14),
        0x1F if fraction == 0.0 => f64::INFINITY,
        0x1F => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    };
    if pattern & 0x8000 == 0 { magnitude } else { -magnitude }
}

/// The number in `words`, before scaling. NaN if they hold none.
fn number(layout: &Layout, words: &[u16]) -> f64 {
    let pattern = pattern(layout, words);
    match (layout.bit, layout.encoding) {
        (Some(bit), _) => (pattern >> bit & 1) as f64,
        (_, Encoding::Unsigned(_)) => pattern as f64,
        (_, Encoding::Signed(bits)) => signed(pattern, bits) as f64,
        (_, Encoding::SignAndMagnitude(bits)) => {
            let magnitude = (pattern & ((1 << (bits - 1)) - 1)).cast_signed();
            (if signed(pattern, bits) < 0 { -magnitude } else { magnitude }) as f64
        }
        (_, Encoding::Bcd(_)) => from_bcd(pattern),
        (_, Encoding::Float(16)) => from_half_float(pattern),
        (_, Encoding::Float(32)) => f32::from_bits(pattern as u32).into(),
        (_, Encoding::Float(_)) => f64::from_bits(pattern),
    }
}

/// A point's value in its signal's unit. `registers` are its own, and then any exponent's.
pub fn value(point: &RegisterPoint, layout: &Layout, registers: &[u16]) -> Option<f64> {
    let (own, rest) = registers.split_at_checked(layout.extent.count.into())?;
    let exponent = point.exponent.map_or(0.0, |exponent| number(&exponent, rest));
    // Dividing makes 647 with an exponent of -1 exactly 64.7.
    let factor = 10_f64.powi(exponent.abs() as i32);
    let raw = number(layout, own);
    let shifted = if exponent < 0.0 { raw / factor } else { raw * factor };
    (exponent.abs() <= MAX_EXPONENT).then(|| point.target.convert(shifted))
}

fn is_code(code: Code, layout: &Layout, words: &[u16]) -> bool {
    let pattern = pattern(layout, words);
    let is_value = |code: f64| match layout.encoding {
        Encoding::Float(32) => f32::from_bits(pattern as u32) == code as f32,
        Encoding::Unsigned(_) | Encoding::Signed(_) => false,
        _ => number(&Layout { bit: None, ..*layout }, words) == code,
    };
    let is_twos_complement = !matches!(layout.encoding, Encoding::SignAndMagnitude(_));
    match code {
        Code::Decimal(code) => is_value(code),
        Code::Whole(code) => {
            code == pattern.into()
                || is_twos_complement && code == signed(pattern, layout.encoding.bits()).into()
                || is_value(code as f64)
        }
    }
}

fn words(image: &Image, extent: Extent) -> Result<&[u16], Fault> {
    match image.get(&extent) {
        Some(read) => read.as_deref().map_err(Fault::clone),
        None => Err(Cause::Timeout.because("the device fell silent before it was read")),
    }
}

/// Why the device's test constant shows that no value can be trusted, if it does.
fn mismatch(verify: &Verify, image: &Image) -> Result<Option<String>, Fault> {
    let Verify { layout, equals } = verify;
    let found = words(image, layout.extent)?;
    Ok((!is_code(Code::Decimal(*equals), layout, found) && number(layout, found) != *equals).then(|| {
        let extent = layout.extent;
        let found = number(layout, found);
        format!("{extent} should hold {equals} and holds {found}; check `order` and the device's type")
    }))
}

fn decode_point(
    index: usize,
    point: &RegisterPoint,
    device: &Device,
    image: &Image,
) -> Result<DecodedPoint, Fault> {
    let found = words(image, point.layout.extent)?;
    let exponent = point.exponent.map(|layout| words(image, layout.extent)).transpose()?;
    let registers = [found, exponent.unwrap_or_default()].concat();
    let raw = Raw::Registers(registers.clone());
    if let Some(verify) = &device.verify
        && let Some(why) = mismatch(verify, image)?
    {
        return Ok(DecodedPoint::invalid(index, raw, why));
    }
    for status in &point.status {
        let word = words(image, status.extent)?.first().copied().unwrap_or_default();
        if word & status.must_be_clear != 0 || !word & status.must_be_set != 0 {
            let why = format!("its status in {} is {word:04X}", status.extent);
            return Ok(DecodedPoint::invalid(index, raw, why));
        }
    }
    let number = number(&point.layout, found);
    let is_listed = point.invalid.iter().any(|&code| is_code(code, &point.layout, found));
    let why = if is_listed || number.is_nan() && matches!(point.layout.encoding, Encoding::Float(_))
    {
        "the device has no reading".to_owned()
    } else if number.is_nan() {
        "it has a digit above 9, so it is not BCD; check `type`".to_owned()
    } else if let Some(why) = point.target.range_problem(number) {
        why
    } else if let Some(value) = value(point, &point.layout, &registers) {
        return Ok(DecodedPoint::of(index, raw, Value::Number(value)));
    } else {
        format!("its exponent is beyond ±{MAX_EXPONENT}")
    };
    Ok(DecodedPoint::invalid(index, raw, why))
}

/// One result for each of the device's points.
pub fn decode(device: &Device, image: &Image) -> Vec<DecodedPoint> {
    let decode_or_fail = |(index, point)| {
        decode_point(index, point, device, image)
            .unwrap_or_else(|fault| DecodedPoint::failed(index, fault))
    };
    device.points.iter().enumerate().map(decode_or_fail).collect()
}
