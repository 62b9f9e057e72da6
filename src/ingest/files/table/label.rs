//! The time zone that a title or a line above the table names.

use super::clock::Zone;
use super::number::in_ascii;
use super::spelling;
use crate::model::time::{Span, Timestamp};
use crate::model::zone::Tz;

/// Midwinter and midsummer of 2026, between them on both of a zone's offsets.
const SEASONS: [Timestamp; 2] = [Timestamp(1_768_435_200_000), Timestamp(1_784_073_600_000)];

#[derive(Clone, Debug, PartialEq)]
pub enum Label {
    Certain(Zone),
    /// Such as `CET` or Windows' `(UTC+01:00) Amsterdam`, which may or may not have summer time.
    Regional {
        name: String,
        east: Option<Span>,
    },
}

impl Label {
    pub fn in_text(text: &str) -> Option<Self> {
        let text = in_ascii(text);
        let words = || text.split([' ', '(', ')', '[', ']', ',', ';', '=']);
        let named = words().filter(|word| word.contains('/')).find_map(|word| word.parse().ok());
        if let Some(zone) = named {
            return Some(Self::Certain(zone));
        }
        if let Some((east, after)) = from_utc(&text) {
            let has_places = after.strip_prefix(") ").is_some_and(|rest| !rest.is_empty());
            return Some(match has_places && text.contains(":") {
                true => Self::Regional { name: text.to_string(), east: Some(east) },
                false => Self::Certain(Zone::East(east)),
            });
        }
        let notes = text.split(['(', '[', ',']).skip(1).map(|it| it.trim_matches([')', ']', ' ']));
        notes.chain(words().next_back()).find_map(Self::alone)
    }

    fn alone(name: &str) -> Option<Self> {
        let lower = name.to_lowercase();
        let east = spelling::fixed_zone(&lower);
        let is_abbreviation = (3..=4).contains(&name.len())
            && name.bytes().all(|letter| letter.is_ascii_uppercase())
            && (east.is_some() || name.ends_with("ST") || name.ends_with("DT"));
        let is_long = ["standard time", "daylight time", "summer time"]
            .iter()
            .any(|end| lower.ends_with(&format!(" {end}")));
        match is_abbreviation || is_long {
            true => Some(Self::Regional { name: name.to_owned(), east }),
            false => east.filter(|_| name.len() <= 6).map(|east| Self::Certain(Zone::East(east))),
        }
    }

    /// A regional name is the site's own zone if that fits it. The error is the name.
    pub fn zone(&self, site: Tz) -> Result<Zone, &str> {
        let (name, east) = match self {
            Self::Certain(zone) => return Ok(*zone),
            Self::Regional { name, east } => (name, east),
        };
        let fits = |season: Timestamp| {
            let local = season.to_utc().with_timezone(&site);
            local.offset().abbreviation() == name
                || *east == Some(Timestamp::from(local.naive_local().and_utc()) - season)
        };
        if SEASONS.into_iter().any(fits) { Ok(site.into()) } else { Err(name) }
    }
}

/// The offset in `time_utc`, `DateTimeUtc` or `GMT - 5`, and the text after it.
fn from_utc(text: &str) -> Option<(Span, &str)> {
    let lower = text.to_ascii_lowercase();
    let is_word = |&(at, _): &(usize, &str)| {
        let is_upper = |at: usize| text[at..].starts_with(char::is_uppercase);
        let (before, after) = (&text[..at], &text[at + 3..]);
        let starts = !before.ends_with(char::is_alphabetic)
            || (before.ends_with(char::is_lowercase) && is_upper(at));
        let is_joined = |word| lower[..at].ends_with(word) || lower[at + 3..].starts_with(word);
        (starts && !after.starts_with(char::is_lowercase)) || is_joined("time")
    };
    let (at, _) = lower.match_indices("utc").chain(lower.match_indices("gmt")).find(is_word)?;
    let rest = &text[at + 3..];
    let end = rest.find(|letter: char| !letter.is_ascii_digit() && !" +-:".contains(letter));
    let (offset, after) = rest.split_at(end.unwrap_or(rest.len()));
    let has_offset = offset.contains(['+', '-']) && offset.contains(|it: char| it.is_ascii_digit());
    let east =
        if has_offset { spelling::fixed_zone(&offset.replace(' ', ""))? } else { Span::ZERO };
    Some((east, after))
}
