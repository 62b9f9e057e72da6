//! How values are written in the site file.
//!
//! The engine reads the file. The trait stands here because Rust lets only its own crate implement
//! it for every quantity, and for the choices of the models.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, TimeZone, Weekday};

use crate::time::{Span, Timestamp};
use crate::units::Measure;
use crate::zone::Tz;

/// A value and the byte offset at which it, or its key, stands in the file.
#[derive(Debug)]
pub struct Node {
    pub value: Value,
    pub offset: usize,
    /// A key has asked for it.
    pub used: Cell<bool>,
    /// The keys that were looked for in this table, if it was opened as one.
    pub asked: RefCell<Option<Vec<String>>>,
}

#[derive(Debug)]
pub enum Value {
    Integer(i128),
    Float(f64),
    Bool(bool),
    /// Also a date or time, as it was written.
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    pub fn new(value: Value, offset: usize) -> Self {
        Self { value, offset, used: Cell::new(false), asked: RefCell::new(None) }
    }

    pub fn entries(&self) -> &[(String, Node)] {
        match &self.value {
            Value::Table(entries) => entries,
            _ => &[],
        }
    }
}

pub trait Setting: Sized {
    /// Completes "give ...", as in "a number in kV".
    fn expected() -> String;
    /// The error follows the key's name, as in "must be a number, not text".
    fn parse(node: &Node) -> Result<Self, String>;
    /// As it would be written in the site file.
    fn text(&self) -> String;
}

pub trait Bounded {
    type Bound: Setting + Copy;
    fn lies_within(&self, least: Self::Bound, most: Self::Bound) -> bool;
}

pub fn mismatch(wanted: &str, node: &Node) -> String {
    let found = match node.value {
        Value::Integer(_) => "a whole number",
        Value::Float(_) => "a decimal number",
        Value::Bool(_) => "true or false",
        Value::Text(_) => "text in quotes",
        Value::List(_) => "a list",
        Value::Table(_) => "a table",
    };
    format!("must be {wanted}, not {found}")
}

impl<T: Measure> Setting for T {
    fn expected() -> String {
        if T::SYMBOL.is_empty() {
            "a number".to_owned()
        } else {
            format!("a number in {}", T::SYMBOL)
        }
    }
    fn parse(node: &Node) -> Result<Self, String> {
        match node.value {
            Value::Integer(number) => Ok(T::new(number as f64)),
            Value::Float(number) if number.is_finite() => Ok(T::new(number)),
            Value::Float(number) => Err(format!("cannot be {number}")),
            _ => Err(mismatch("a number", node)),
        }
    }
    fn text(&self) -> String {
        // Six digits hide the binary rounding of a computed default.
        let number: f64 = format!("{:.6e}", self.get()).parse().unwrap_or(self.get());
        let plain = number == 0.0 || (1e-4..1e9).contains(&number.abs());
        if plain { number.to_string() } else { format!("{number:e}") }
    }
}

impl<T: Measure> Bounded for T {
    type Bound = f64;
    fn lies_within(&self, least: f64, most: f64) -> bool {
        (least..=most).contains(&self.get())
    }
}

macro_rules! whole_numbers {
    ($($integer:ty),*) => {$(
        impl Setting for $integer {
            fn expected() -> String { "a whole number".to_owned() }
            fn parse(node: &Node) -> Result<Self, String> {
                let Value::Integer(number) = node.value else {
                    return Err(mismatch("a whole number", node));
                };
                Self::try_from(number).map_err(|_| {
                    format!("cannot be {number}, which is outside {} to {}", Self::MIN, Self::MAX)
                })
            }
            fn text(&self) -> String { self.to_string() }
        }
        impl Bounded for $integer {
            type Bound = Self;
            fn lies_within(&self, least: Self, most: Self) -> bool { (least..=most).contains(self) }
        }
    )*};
}
whole_numbers!(u8, u16, u32, u64, usize, i64, i128);

impl Setting for bool {
    fn expected() -> String {
        "true or false".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let Value::Bool(flag) = node.value else { return Err(mismatch("true or false", node)) };
        Ok(flag)
    }
    fn text(&self) -> String {
        self.to_string()
    }
}

impl Setting for String {
    fn expected() -> String {
        "text".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let Value::Text(text) = &node.value else { return Err(mismatch("text in quotes", node)) };
        Ok(text.clone())
    }
    fn text(&self) -> String {
        format!("{self:?}")
    }
}

/// Reads a duration such as `500ms`, `1h 30m` or `200h`.
pub fn parse_span(text: &str) -> Result<Span, String> {
    let unreadable =
        |_| format!("cannot be read as a duration: {text:?}; write it like 10s, 2h or 30d");
    humantime::parse_duration(text.trim()).map(Span::from).map_err(unreadable)
}

impl Setting for Span {
    fn expected() -> String {
        "a duration".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        match &node.value {
            Value::Text(text) => parse_span(text),
            _ => Err(mismatch("a duration in quotes, such as \"10s\" or \"2h\"", node)),
        }
    }
    fn text(&self) -> String {
        let units = [(Self::days(1), "d"), (Self::hours(1), "h"), (Self::minutes(1), "m")];
        let whole =
            |(unit, _): &(Self, &str)| self.0 % unit.0 == 0 && (self.0 != 0 || unit.0 == 1000);
        let mut units = units.into_iter().chain([(Self::seconds(1), "s")]);
        let (unit, symbol) = units.find(whole).unwrap_or((Self(1), "ms"));
        format!("\"{}{symbol}\"", self.0 / unit.0)
    }
}

impl Bounded for Span {
    type Bound = Self;
    fn lies_within(&self, least: Self, most: Self) -> bool {
        (least..=most).contains(self)
    }
}

/// Reads an ISO 8601 date or time. One without an offset is in `zone`; a date is its midnight.
pub fn local_time(text: &str, zone: Tz) -> Option<Timestamp> {
    let text = text.trim().replacen(' ', "T", 1).replace(',', ".");
    if let Ok(time) = DateTime::parse_from_rfc3339(&text) {
        return Some(time.into());
    }
    let with_offset = ["%Y-%m-%dT%H:%M%#z", "%Y-%m-%dT%H:%M:%S%.f%#z", "%Y%m%dT%H%M%S%.f%#z"];
    if let Some(time) =
        with_offset.iter().find_map(|form| DateTime::parse_from_str(&text, form).ok())
    {
        return Some(time.into());
    }
    let naive = (text.parse::<NaiveDateTime>().ok())
        .or_else(|| NaiveDateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M").ok())
        .or_else(|| NaiveDateTime::parse_from_str(&text, "%Y%m%dT%H%M%S%.f").ok())
        .or_else(|| Some(text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN)))?;
    // A time that summer time skips, as midnight is in some zones, stands for the hour after it.
    let after_gap = || naive.checked_add_signed(chrono::TimeDelta::hours(1));
    (zone.from_local_datetime(&naive).earliest())
        .or_else(|| zone.from_local_datetime(&after_gap()?).earliest())
        .map(Timestamp::from)
}

/// In UTC unless it states an offset. Where the hour matters, read text and use [`local_time`].
impl Setting for Timestamp {
    fn expected() -> String {
        "a date".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let text = String::parse(node).map_err(|_| mismatch("a date such as 2004-06-01", node))?;
        local_time(&text, Tz::UTC).ok_or_else(|| format!("is not a date like 2004-06-01: {text:?}"))
    }
    fn text(&self) -> String {
        self.to_string()
    }
}

fn list_text<T: Setting>(items: &[T]) -> String {
    format!("[{}]", items.iter().map(T::text).collect::<Vec<_>>().join(", "))
}

impl<T: Setting> Setting for Vec<T> {
    fn expected() -> String {
        format!("a list, each {}", T::expected())
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let Value::List(items) = &node.value else { return Err(mismatch("a list in [ ]", node)) };
        let parse = |(index, item)| T::parse(item).map_err(|why| format!("item {index} {why}"));
        (1..).zip(items).map(parse).collect()
    }
    fn text(&self) -> String {
        list_text(self)
    }
}

impl<T: Setting, const N: usize> Setting for [T; N] {
    fn expected() -> String {
        format!("a list of {N}, each {}", T::expected())
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let wrong_length = |items: Vec<T>| format!("must have {N} items, not {}", items.len());
        Vec::<T>::parse(node)?.try_into().map_err(wrong_length)
    }
    fn text(&self) -> String {
        list_text(self)
    }
}

impl<T: Bounded> Bounded for Vec<T> {
    type Bound = T::Bound;
    fn lies_within(&self, least: T::Bound, most: T::Bound) -> bool {
        self.iter().all(|item| item.lies_within(least, most))
    }
}

impl<T: Bounded, const N: usize> Bounded for [T; N] {
    type Bound = T::Bound;
    fn lies_within(&self, least: T::Bound, most: T::Bound) -> bool {
        self.iter().all(|item| item.lies_within(least, most))
    }
}

impl<T: Setting> Setting for BTreeMap<String, T> {
    fn expected() -> String {
        format!("a table, each value {}", T::expected())
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let Value::Table(entries) = &node.value else { return Err(mismatch("a table", node)) };
        let parse = |(key, item): &(String, Node)| {
            Ok((key.clone(), T::parse(item).map_err(|why| format!("entry {key:?} {why}"))?))
        };
        entries.iter().map(parse).collect()
    }
    fn text(&self) -> String {
        let entries = self.iter().map(|(key, item)| format!("{key:?} = {}", item.text()));
        format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
    }
}

/// Picks one of `options` by name, in any case.
pub fn choose<T: Copy>(given: &str, options: &[(&str, T)]) -> Result<T, String> {
    // Choices have hyphens and keys have underscores, which is easily mixed up.
    let plain = |word: &str| word.trim().replace('_', "-");
    let found = options.iter().find(|(name, _)| plain(name).eq_ignore_ascii_case(&plain(given)));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        format!("cannot be {given:?}: {}", suggestion(given, options.iter().map(|(name, _)| *name)))
    })
}

/// Makes a `Copy + PartialEq` enum a [`Setting`]: `choices!(Paper { "kraft" => Paper::Kraft });`
#[macro_export]
macro_rules! choices {
    ($type:ty { $($name:literal => $choice:expr),+ $(,)? }) => {
        impl $crate::setting::Setting for $type {
            fn expected() -> String {
                format!("one of {}", [$(concat!("\"", $name, "\"")),+].join(", "))
            }
            fn parse(node: &$crate::setting::Node) -> Result<Self, String> {
                let given = <String as $crate::setting::Setting>::parse(node)?;
                $crate::setting::choose(&given, &[$(($name, $choice)),+])
            }
            fn text(&self) -> String {
                let name = [$(($name, $choice)),+].into_iter().find(|(_, choice)| choice == self);
                format!("{:?}", name.map_or("", |(name, _)| name))
            }
        }
    };
}
pub use choices;

/// "did you mean `x`?" if one of `known` is close to `given`, or else the list of them.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_LISTED: usize = 40;
    let mut known: Vec<&str> = known.into_iter().collect();
    known.sort_unstable();
    known.dedup();
    let given = given.to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        let without_unit = name.strip_prefix(&given).is_some_and(|rest| rest.starts_with('_'));
        let without_region = name.strip_suffix(&given).is_some_and(|rest| rest.ends_with('/'));
        let spelling = strsim::normalized_damerau_levenshtein(&given, &name);
        if without_unit || without_region { spelling.max(0.8) } else { spelling }
    };
    let scored = known.iter().map(|name| (likeness(name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, name)) if score >= 0.5 => format!("did you mean `{name}`?"),
        Some(_) if known.len() > MOST_LISTED => {
            format!("use one such as {}", known[..MOST_LISTED].join(", "))
        }
        Some(_) => format!("use one of {}", known.join(", ")),
        None => "none is defined".to_owned(),
    }
}

/// The same for a time zone, of which there are too many to list.
pub fn zone_suggestion(given: &str) -> String {
    let hint = Some(suggestion(given, Tz::names())).filter(|hint| hint.ends_with('?'));
    hint.unwrap_or_else(|| "name a region and city, such as Europe/Berlin or Asia/Tehran".into())
}

choices!(Weekday {
    "mon" => Weekday::Mon,
    "tue" => Weekday::Tue,
    "wed" => Weekday::Wed,
    "thu" => Weekday::Thu,
    "fri" => Weekday::Fri,
    "sat" => Weekday::Sat,
    "sun" => Weekday::Sun,
});

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_iso_8601_gives_the_same_time() {
        let forms = [
            "2026-03-01T08:00:00Z",
            "2026-03-01T09:00:00+01",
            "2026-03-01 09:00+0100",
            "20260301T080000Z",
            "20260301T090000",
            "2026-03-01 09:00:00,000",
        ];
        for form in forms {
            assert_eq!(
                local_time(form, "Europe/Oslo".parse().unwrap()),
                Some(Timestamp(1_772_352_000_000)),
                "{form}"
            );
        }
    }
}
