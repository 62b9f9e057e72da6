//! From the registers of one poll to values. Nothing here does any I/O.

use std::collections::BTreeMap;

use crate::decoded::{Cause, DecodedPoint, Fault, Raw};
use crate::modbus::settings::register::{
    Byte, Code, Encoding, Extent, Layout, Order, RegisterPoint,
};
use crate::modbus::settings::{Device, Verify};

/// What one poll learnt of each extent. A bit is a word that is 0 or 1.
pub type Image = BTreeMap<Extent, Result<Vec<u16>, Fault>>;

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

/// The number in `words`, before scaling.
pub fn number(layout: &Layout, words: &[u16]) -> f64 {
    let pattern = pattern(layout, words);
    match (layout.bit, layout.encoding) {
        (Some(bit), _) => (pattern >> bit & 1) as f64,
        (_, Encoding::Unsigned(_)) => pattern as f64,
        (_, Encoding::Signed(bits)) => signed(pattern, bits) as f64,
        (_, Encoding::Float(32)) => f32::from_bits(pattern as u32).into(),
        (_, Encoding::Float(_)) => f64::from_bits(pattern),
    }
}

fn is_code(code: Code, layout: &Layout, words: &[u16]) -> bool {
    let pattern = pattern(layout, words);
    let is_float = |code: f64| match layout.encoding {
        Encoding::Float(32) => f32::from_bits(pattern as u32) == code as f32,
        Encoding::Float(_) => f64::from_bits(pattern) == code,
        _ => false,
    };
    match code {
        Code::Decimal(code) => is_float(code),
        Code::Whole(code) => {
            code == pattern.into()
                || code == signed(pattern, layout.encoding.bits()).into()
                || is_float(code as f64)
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
        let (extent, found) = (layout.extent, number(layout, found));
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
    let raw = Raw::Registers(found.to_vec());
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
    if number.is_nan() || point.invalid.iter().any(|&code| is_code(code, &point.layout, found)) {
        return Ok(DecodedPoint::invalid(index, raw, "the device has no reading"));
    }
    Ok(point.target.decode(index, raw, number))
}

/// One result for each of the device's points.
pub fn decode(device: &Device, image: &Image) -> Vec<DecodedPoint> {
    let decode_or_fail = |(index, point)| {
        decode_point(index, point, device, image)
            .unwrap_or_else(|fault| DecodedPoint::failed(index, fault))
    };
    device.points.iter().enumerate().map(decode_or_fail).collect()
}
