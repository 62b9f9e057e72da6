//! The grammar of dates and times of day, over text in lower case.

use model::time::{Span, Timestamp};

use super::date::{
    Digits, Spelled, Suffix, TimeOfDay, Written, full_year, midnight, offset, time_of_day,
};
use super::number::in_ascii;

const MONTHS: [&str; 12] = [
    "january januar janvier enero",
    "february februar février fevrier febrero",
    "march märz mars marzo mrz",
    "april avril abril",
    "may mai mayo maj mei",
    "june juni juin junio",
    "july juli juillet julio",
    "august août aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember desember décembre diciembre",
];
/// Zone names with one meaning, in hours east. CST, IST and BST have several.
const ZONES: [(&str, i64); 17] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("cet", 1),
    ("cest", 2),
    ("mez", 1),
    ("mesz", 2),
    ("eet", 2),
    ("eest", 3),
    ("est", -5),
    ("edt", -4),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// Words that say nothing of the moment, apart from the days of the week.
const FILLERS: [&str; 13] =
    ["t", "at", "of", "de", "kl", "st", "nd", "rd", "th", "年", "月", "日", "um"];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// The halves of the day by their first hour. The last six stand before the time.
const HALVES: [(&str, u32); 12] = [
    ("am", 0),
    ("pm", 12),
    ("a.m.", 0),
    ("p.m.", 12),
    ("a. m.", 0),
    ("p. m.", 12),
    ("上午", 0),
    ("下午", 12),
    ("午前", 0),
    ("午後", 12),
    ("오전", 0),
    ("오후", 12),
];

/// What is left to read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

pub fn date_and_time(text: &str) -> Option<Spelled> {
    if let Some(written) = compact(Cursor(text)) {
        return Some(Spelled::Certain(written));
    }
    let mut rest = Cursor(text);
    let (mut numbers, mut month, mut mark, mut clock) = (Vec::new(), None, ' ', None);
    while let Some(letter) = rest.0.chars().next() {
        let is_ordinal = mark == '-'
            && matches!(numbers[..], [Digits { count: 4, .. }, Digits { count: 3, .. }]);
        let date_is_whole = is_ordinal || numbers.len() + usize::from(month.is_some()) == 3;
        if date_is_whole && clock.is_none() && { rest }.half().is_some() {
            clock = Some(rest.clock()?);
        } else if letter.is_ascii_digit() {
            let mut ahead = rest;
            let digits = ahead.digits(9)?;
            if clock.is_none() && (date_is_whole || (digits.count <= 2 && ahead.0.starts_with(':')))
            {
                clock = Some(rest.clock()?);
            } else {
                numbers.push(digits);
                rest = ahead;
            }
        } else if letter.is_alphabetic() {
            match rest.word() {
                word if FILLERS.contains(&word) || abbreviates(word, WEEKDAYS) => {}
                word if month.is_none() => {
                    month = Some((1..).zip(MONTHS).find(|(_, names)| abbreviates(word, names))?.0);
                }
                _ => return None,
            }
        } else {
            mark = if numbers.len() == 1 && letter != ' ' { letter } else { mark };
            rest.take(&['-', '/', '.', ',', ' ', '_', ':', '@'])?;
        }
    }
    let (clock, zone) = clock.unwrap_or((Span::ZERO, Suffix::Absent));
    let day = match (month, &numbers[..]) {
        (Some(month), &[year @ Digits { count: 4, .. }, day] | &[day, year]) => {
            midnight(full_year(year)?, month, day.value)?
        }
        (None, &[Digits { count: 4, value }, month, day]) => {
            midnight(value, month.value, day.value)?
        }
        (None, &[Digits { count: 4, value: year }, Digits { count: 3, value: day }])
            if mark == '-' =>
        {
            let days = midnight(year, 1, 1)?..=midnight(year, 12, 31)?;
            Some(*days.start() + Span::days(i64::from(day) - 1)).filter(|day| days.contains(day))?
        }
        (None, &[first, second, third]) => {
            return Some(Spelled::Unordered { numbers: [first, second, third], mark, clock, zone });
        }
        _ => return None,
    };
    Some(Spelled::Certain(Written { shown: day + clock, zone }))
}

/// A time of day with no date.
pub fn time_alone(text: &str) -> Option<TimeOfDay> {
    let text = in_ascii(text).to_lowercase();
    let mut rest = Cursor(&text);
    let has_mark = !text.bytes().all(|byte| byte.is_ascii_digit());
    rest.clock().filter(|_| has_mark && rest.0.is_empty())
}

/// Whether it is AM or PM, in any of their spellings.
pub fn is_half(text: &str) -> bool {
    HALVES.iter().any(|(word, _)| word.eq_ignore_ascii_case(text))
}

pub fn is_compact(text: &str) -> bool {
    compact(Cursor(text)).is_some()
}

/// A fixed zone such as `+01:00` or `utc-5`.
pub fn fixed_zone(text: &str) -> Option<Span> {
    let mut rest = Cursor(text);
    match (rest.zone()?, rest.0) {
        (Suffix::East(east), "") => Some(east),
        _ => None,
    }
}

fn abbreviates(word: &str, names: &str) -> bool {
    word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

/// `20260113`, `202601130800`, `20260113080000000` or `20260113t080000z`.
fn compact(mut rest: Cursor) -> Option<Written> {
    let day: Timestamp = midnight(rest.exactly(4)?, rest.exactly(2)?, rest.exactly(2)?)?;
    if rest.0.is_empty() {
        return Some(Written { shown: day, zone: Suffix::Absent });
    }
    // Ten or thirteen digits are an epoch.
    let joined = rest.take(&['t', ' ', '_', '-', ':']).is_none();
    if joined && !matches!(rest.0.bytes().take_while(u8::is_ascii_digit).count(), 4 | 6 | 9) {
        return None;
    }
    let (clock, zone) = rest.clock()?;
    rest.0.is_empty().then_some(Written { shown: day + clock, zone })
}

impl<'a> Cursor<'a> {
    fn take(&mut self, letters: &[char]) -> Option<char> {
        let letter = self.0.chars().next()?;
        self.0 = self.0.strip_prefix(letters)?;
        Some(letter)
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.0) =
            self.0.split_at(self.0.find(|letter| !wanted(letter)).unwrap_or(self.0.len()));
        taken
    }

    fn word(&mut self) -> &'a str {
        self.take_while(char::is_alphabetic)
    }

    fn digits(&mut self, most: usize) -> Option<Digits> {
        let count = self.0.bytes().take(most).take_while(u8::is_ascii_digit).count();
        let value = self.0[..count].parse().ok()?;
        self.0 = &self.0[count..];
        Some(Digits { value, count })
    }

    fn exactly(&mut self, count: usize) -> Option<u32> {
        self.digits(count).filter(|digits| digits.count == count).map(|digits| digits.value)
    }

    /// Minutes or seconds, after any of the marks.
    fn sixtieths(&mut self, marks: &[char]) -> Option<u32> {
        let mut ahead = *self;
        ahead.take(marks);
        let value = ahead.digits(2)?.value;
        *self = ahead;
        Some(value)
    }

    fn half(&mut self) -> Option<u32> {
        let text = self.0.trim_start();
        let start;
        (self.0, start) =
            HALVES.iter().find_map(|&(word, start)| Some((text.strip_prefix(word)?, start)))?;
        self.0 = self.0.trim_start();
        Some(start)
    }

    fn clock(&mut self) -> Option<TimeOfDay> {
        let half = self.half();
        let mut hour = self.digits(2)?.value;
        // After `08:00` a dash starts an offset. In `08-00-00` it does not.
        let marks: &[char] =
            if self.0.starts_with('-') { &['-'] } else { &[':', '.', 'h', '时', '時', '分'] };
        let (minute, second) = (self.sixtieths(marks), self.sixtieths(marks));
        let mut fraction = Span::ZERO;
        let is_joined = self.0.starts_with(|letter: char| letter.is_ascii_digit());
        if second.is_some() && (is_joined || self.take(&['.', ',', ':']).is_some()) {
            let digits = self.take_while(|letter| letter.is_ascii_digit());
            fraction = Span(format!("{digits:0<3.3}").parse().ok()?);
        }
        self.take(&['分', '秒']);
        match half.or_else(|| self.half()) {
            Some(start) if hour <= 12 => hour = hour % 12 + start,
            None | Some(12) if minute.is_some() => {}
            _ => return None,
        }
        let clock = time_of_day(hour, minute.unwrap_or(0), second.unwrap_or(0))?;
        Some((clock + fraction, self.zone()?))
    }

    fn zone(&mut self) -> Option<Suffix> {
        self.0 = self.0.trim_start();
        let name = self.word();
        if matches!(name, "" | "utc" | "gmt")
            && let Some(sign) = self.take(&['+', '-'])
        {
            let zone = offset(
                sign == '+',
                self.digits(2)?.value,
                self.sixtieths(&[':', '.']).unwrap_or(0),
            );
            // A name after an offset, as in `+0100 CET` or `+01:00[Europe/Oslo]`, adds nothing.
            self.take_while(|letter| !letter.is_ascii_digit());
            return zone;
        }
        match ZONES.iter().find(|(known, _)| *known == name) {
            Some(&(_, hours)) => Some(Suffix::East(Span::hours(hours))),
            None if matches!(name, "" | "uhr" | "h") => Some(Suffix::Absent),
            None => {
                let mut letters = [0; 5];
                letters.get_mut(..name.len())?.copy_from_slice(name.as_bytes());
                Some(Suffix::Named(letters))
            }
        }
    }
}
