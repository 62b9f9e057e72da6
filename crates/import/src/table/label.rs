//! The time zone that a title or a line above the table names.

use model::time::{Span, Timestamp};
use model::zone::Tz;

use super::clock::Zone;
use super::number::in_ascii;
use super::spelling;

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
    /// As in `time_utc`, `Time (EST)` or `Date Time, GMT-05:00`.
    pub fn in_title(title: &str) -> Option<Self> {
        let title = in_ascii(title);
        let notes = title.split(['(', '[', ',']).skip(1).map(|it| it.trim_matches([')', ']', ' ']));
        let last = title.rsplit(' ').next().filter(|word| word.len() == 3 && is_known(word));
        let is_zone = |note: &&str| {
            let lower = note.to_lowercase();
            let is_abbreviation = (3..=4).contains(&note.len())
                && note.bytes().all(|letter| letter.is_ascii_uppercase())
                && (note.ends_with("ST") || note.ends_with("DT"))
                && !["DST", "TEST", "LAST"].contains(note);
            let seasons = [" standard time", " daylight time", " summer time"];
            is_known(note) || is_abbreviation || seasons.iter().any(|end| lower.ends_with(end))
        };
        Self::with_utc(&title).or_else(|| Self::of(notes.chain(last).find(is_zone)?))
    }

    /// Text that is known to be a zone, in a column of them or after `Time zone:`.
    pub fn of(text: &str) -> Option<Self> {
        let text = in_ascii(text);
        let name = text.trim_matches([' ', '.', '"']);
        let signed = if name.starts_with(|it: char| it.is_ascii_digit()) { "+" } else { "" };
        // `120` is in minutes more likely than not.
        let east = spelling::fixed_zone(&format!("{signed}{}", name.to_lowercase()))
            .filter(|_| name.contains(':') || name.matches(char::is_numeric).count() != 3);
        if name.is_empty()
            || ["local", "lokal"].iter().any(|it| name.to_lowercase().starts_with(it))
        {
            return None;
        }
        Self::with_utc(name).or(Some(match east {
            Some(east)
                if name.eq_ignore_ascii_case("z") || !name.starts_with(char::is_alphabetic) =>
            {
                Self::Certain(Zone::East(east))
            }
            _ => Self::Regional { name: name.to_owned(), east },
        }))
    }

    /// One with a region and city, or with an offset from UTC. Any further word, as in Windows'
    /// `GMT Standard Time`, makes that offset a region's.
    fn with_utc(text: &str) -> Option<Self> {
        let words = text.split([' ', '(', ')', '[', ']', ',', ';', '=']);
        let mut cities = words.filter(|word| word.contains('/') && !word.contains(':'));
        if let Some(zone) = cities.find_map(|word| word.parse::<Tz>().ok()) {
            return Some(Self::Certain(zone.into()));
        }
        let (east, after) = from_utc(text)?;
        let mut words = after.split(|letter: char| !letter.is_alphanumeric());
        let is_idle =
            |word: &str| ["", "time", "timestamp", "date", "datetime", "s", "ms"].contains(&word);
        Some(match words.all(|word| is_idle(&word.to_lowercase())) {
            true => Self::Certain(Zone::East(east)),
            false => Self::Regional { name: text.to_owned(), east: Some(east) },
        })
    }

    /// A regional name is the site's own zone if that fits it. The error is the name.
    pub fn zone(&self, site: Tz) -> Result<Zone, &str> {
        let (name, east) = match self {
            Self::Certain(zone) => return Ok(*zone),
            Self::Regional { name, east } => (name, east),
        };
        // `CET/CEST` is known by its first half, and `Eastern Standard Time` by its capitals.
        let first = name.split('/').next().filter(|_| !name.contains('.')).unwrap_or_default();
        let short = first.replace(|letter: char| !letter.is_ascii_uppercase(), "");
        let east = east.or_else(|| spelling::fixed_zone(&first.to_lowercase()));
        let fits = |season: Timestamp| {
            let local = season.to_utc().with_timezone(&site);
            local.offset().abbreviation() == short
                || east == Some(Timestamp::from(local.naive_local().and_utc()) - season)
        };
        if SEASONS.into_iter().any(fits) { Ok(site.into()) } else { Err(name) }
    }
}

fn is_known(name: &str) -> bool {
    !name.contains(char::is_lowercase) && spelling::fixed_zone(&name.to_lowercase()).is_some()
}

/// The offset in `time_utc`, `DateTimeUtc` or `GMT - 5`, and the text after it.
fn from_utc(text: &str) -> Option<(Span, &str)> {
    let lower = text.to_ascii_lowercase();
    let is_word = |&(at, _): &(usize, &str)| {
        let is_upper = |at: usize| text[at..].starts_with(char::is_uppercase);
        let before = &text[..at];
        let after = &text[at + 3..];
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
