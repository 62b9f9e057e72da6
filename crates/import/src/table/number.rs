//! Numbers as people and locales write them.

use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// With the decimal mark that its spelling proves, if any.
    Certain(f64, Option<Decimal>),
    /// Such as `1,234`: a fraction if `mark` is the decimal mark, and otherwise a thousand times that.
    Either { mark: Decimal, fraction: f64 },
}

/// The usual spellings, such as `-12.5` and `12,5`. One that could be a thousand with a mark in it
/// is read only if the mark is a point and `point_is_decimal`.
pub fn quick(bytes: &[u8], point_is_decimal: bool) -> Option<f64> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let digits = bytes.strip_prefix(b"-").unwrap_or(bytes);
    if !digits.first()?.is_ascii_digit() {
        return None;
    }
    let mut whole = 0_u64;
    let mut point = None;
    for (index, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = whole.wrapping_mul(10).wrapping_add(u64::from(byte - b'0')),
            b'.' | b',' if point.is_none() => point = Some(index),
            _ => return None,
        }
    }
    if digits.len() >= POWERS.len() {
        return str::from_utf8(bytes).ok()?.parse().ok();
    }
    // Both operands are exact, so the quotient is the correctly rounded value.
    let decimals = point.map_or(0, |point| digits.len() - point - 1);
    let size = whole as f64 / POWERS[decimals];
    let in_doubt = decimals == 3 && digits.len() <= 7 && digits[0] != b'0';
    let is_sure = !in_doubt || (point_is_decimal && digits.contains(&b'.'));
    is_sure.then_some(if digits.len() < bytes.len() { -size } else { size })
}

/// With Persian, Arabic and full-width digits and typographic signs put into ASCII.
pub fn in_ascii(text: &str) -> Cow<'_, str> {
    let shifted =
        |letter: char, from: char, to: u8| char::from(to + (letter as u32 - from as u32) as u8);
    let plain = |letter| match letter {
        '\u{ff01}'..='\u{ff5e}' => shifted(letter, '\u{ff01}', b'!'),
        '\u{660}'..='\u{669}' => shifted(letter, '\u{660}', b'0'),
        '\u{6f0}'..='\u{6f9}' => shifted(letter, '\u{6f0}', b'0'),
        '₀'..='₉' => shifted(letter, '₀', b'0'),
        '\u{66b}' => '.',
        '\u{66c}' | '’' => '\'',
        '−' | '–' | '‐' | '‑' => '-',
        _ if letter.is_whitespace() => ' ',
        _ => letter,
    };
    if text.is_ascii() { text.into() } else { text.chars().map(plain).collect() }
}

/// The number with which ASCII `text` starts, and what follows it.
pub fn leading(text: &str) -> Option<(Number, &str)> {
    // A spreadsheet marks a number that is kept as text with an apostrophe.
    let text = text.strip_prefix('\'').unwrap_or(text);
    let (sign, text) = match text.strip_prefix('-') {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !".,' ".contains(letter));
    let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
    let (exponent, rest) = rest.split_at(exponent_length(rest));
    let digits = digits.trim();
    let value = |whole: &str, fraction: &str| {
        let whole = whole.replace(|letter: char| !letter.is_ascii_digit(), "");
        format!("{sign}{whole}.{fraction}{exponent}").parse::<f64>().ok()
    };
    let Some(last) = digits.rfind(['.', ',']) else {
        return is_grouped(digits).then_some((Number::Certain(value(digits, "")?, None), rest));
    };
    let whole = &digits[..last];
    let symbol = &digits[last..=last];
    let fraction = &digits[last + 1..];
    let (mark, other) = if symbol == "." {
        (Decimal::Point, Decimal::Comma)
    } else {
        (Decimal::Comma, Decimal::Point)
    };
    let number = if whole.contains(symbol) {
        is_grouped(digits).then_some(Number::Certain(value(digits, "")?, Some(other)))?
    } else if whole.len() <= 3 && exponent.is_empty() && is_grouped(digits) {
        Number::Either { mark, fraction: value(whole, fraction)? }
    } else {
        is_grouped(whole).then_some(Number::Certain(value(whole, fraction)?, Some(mark)))?
    };
    Some((number, rest))
}

fn exponent_length(text: &str) -> usize {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return 0 };
    let digits = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match digits.bytes().take_while(u8::is_ascii_digit).count() {
        0 => 0,
        count => text.len() - digits.len() + count,
    }
}

/// Whether any marks among the digits stand between thousands.
fn is_grouped(digits: &str) -> bool {
    let Some(mark) = digits.chars().find(|letter| !letter.is_ascii_digit()) else { return true };
    let mut groups = digits.split(mark);
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The decimal mark that a cell proves.
pub fn evidence(text: &str) -> Option<Decimal> {
    match leading(in_ascii(text).trim_start_matches(['<', '>', ' '])) {
        Some((Number::Certain(_, mark), rest))
            if !rest.contains(|letter: char| letter.is_ascii_digit()) =>
        {
            mark
        }
        _ => None,
    }
}
