//! What a title says of a column of times. Only whole words count: `Oxidation` is no date.

use super::titles::{is_among, without_brackets};

const TIME: &str = "t ts dt stamp epoch unix utc uhr fecha heure hora ora tid dato horodatage \
                    时间 日期 时刻";
/// Also as the start or the end of a word, as in `timestamp` and `probendatum`.
const TIME_PARTS: &str = "time date datum zeit";
const NO_TIME: &str = "update updated validate timer timeout";
/// With which a title is still only that of the time.
const NEUTRAL: &str = "local gmt z s ms us ns sec string of and day";
const SAMPLING: &str = "sampl collect source taken drawn probe entnahme";
const PAPERWORK: &str = "report export print insert creat modif updat enter approv server calibr \
                         install commission manufactur bericht eingang";
const ASIDE: &str = "due next max min id no nr number rate";
const COUNTER: &str = "uptime runtime run running operating elapsed duration laufzeit betriebszeit";

/// The likeliest to be the readings' time is first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeTitle {
    OfSampling,
    Plain,
    /// Such as `Test date`.
    Qualified,
    Silent,
    /// Such as `Report date` or `Time of max`.
    OfSomethingElse,
    /// Such as `Uptime`.
    Counter,
}

impl TimeTitle {
    pub fn of(title: &str) -> Self {
        let words = words(title);
        let has = |list: &str| words.iter().any(|word| is_among(word, list));
        let has_start = |list: &str| {
            list.split(' ').any(|start| words.iter().any(|word| word.starts_with(start)))
        };
        let is_time = words.iter().any(|word| is_time_word(word));
        let is_participle = matches!(&words[..], [only] if only.ends_with("ed"));
        let is_plain = words.iter().all(|word| is_time_word(word) || is_among(word, NEUTRAL));
        match () {
            () if has(COUNTER) => Self::Counter,
            () if has_start(PAPERWORK) || has(ASIDE) => Self::OfSomethingElse,
            () if has_start(SAMPLING) && (is_time || is_participle) => Self::OfSampling,
            () if is_time && is_plain => Self::Plain,
            () if is_time => Self::Qualified,
            () => Self::Silent,
        }
    }
}

/// Whether it speaks of a moment at all, so that bare numbers below it may be times.
pub fn names_a_time(title: &str) -> bool {
    TimeTitle::of(title) != TimeTitle::Counter && words(title).iter().any(|word| is_time_word(word))
}

fn is_time_word(word: &str) -> bool {
    let has_part = |part| word.starts_with(part) || word.ends_with(part);
    is_among(word, TIME) || (TIME_PARTS.split(' ').any(has_part) && !is_among(word, NO_TIME))
}

/// In lower case, outside any brackets. A capital after a small letter starts a word.
fn words(title: &str) -> Vec<String> {
    let title = without_brackets(title).map_or(title, |(name, _)| name);
    let (mut spaced, mut last) = (String::new(), ' ');
    for letter in title.chars() {
        spaced.extend((last.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
        last = letter;
    }
    let words = spaced.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(String::from).collect()
}
