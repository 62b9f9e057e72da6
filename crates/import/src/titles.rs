//! The spellings of titles: roles, units in brackets, and laboratory names.

use engine::asset::unit::is_spelling;

use super::table::in_ascii;
use super::time_title::names_a_time;

const OPENING: [char; 3] = ['(', '[', '（'];
const CLOSING: [char; 3] = [')', ']', '）'];

/// What laboratories call the quantities.
const LABORATORY_NAMES: [(&str, &str); 19] = [
    ("hydrogen", "h2"),
    ("methane", "ch4"),
    ("ethane", "c2h6"),
    ("ethylene", "c2h4"),
    ("ethene", "c2h4"),
    ("acetylene", "c2h2"),
    ("ethyne", "c2h2"),
    ("carbon_monoxide", "co"),
    ("carbon_dioxide", "co2"),
    ("oxygen", "o2"),
    ("nitrogen", "n2"),
    ("2_fal", "furfural"),
    ("2fal", "furfural"),
    ("2_furfural", "furfural"),
    ("2_furaldehyde", "furfural"),
    ("moisture", "water"),
    ("h2o", "water"),
    ("water_content", "water"),
    ("sample_temperature", "water_temperature"),
];

/// The columns that hold something other than one signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Time,
    Date,
    Signal,
    Value,
    Asset,
    Unit,
    Quality,
    Zone,
    Compartment,
}

impl Role {
    /// In letters alone. The first title of each is its name in `--map`.
    const TITLES: [(Self, &str); 9] = [
        (Self::Time, "time"),
        (Self::Date, "date"),
        (
            Self::Signal,
            "signal tag tagname tagpath varname point pointname variable parameter field measurement sensor channel metric quantity gas name path",
        ),
        (Self::Value, "value varvalue val reading result wert valeur valor"),
        (
            Self::Asset,
            "asset assetid assetname assetno equipment equipmentid equipmentname equipmentno equipmentnumber equipnum equipid transformer transformerid transformername transformerno trafo unitid unitno serialnumber serialno serial sn",
        ),
        (Self::Unit, "unit units uom engineeringunits engunits einheit"),
        (
            Self::Quality,
            "quality qualitycode statuscode validity good isgood valid qualität status",
        ),
        (Self::Zone, "timezone tz utcoffset gmtoffset zeitzone"),
        (
            Self::Compartment,
            "compartment apprtype apparatustype apparatus equipmenttype equiptype eqptype tank samplepoint samplingpoint samplelocation",
        ),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::TITLES.iter().map(|&(role, _)| role).find(|role| role.name() == name)
    }

    /// Its name in `--map`.
    pub fn name(self) -> &'static str {
        Self::TITLES[self as usize].1.split(' ').next().unwrap_or_default()
    }

    pub fn any_fits(title: &str) -> bool {
        Self::TITLES.iter().any(|(role, _)| role.rank(title).is_some())
    }

    /// How well a title fits: 0 is best.
    pub fn rank(self, title: &str) -> Option<usize> {
        if self == Self::Time {
            return names_a_time(title).then_some(0);
        }
        let title = title.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        let (_, titles) = Self::TITLES.iter().find(|(role, _)| *role == self)?;
        titles.split(' ').position(|known| known == title)
    }
}

pub fn same(one: &str, other: &str) -> bool {
    let letters = |text: &'_ str| text.to_lowercase().split_whitespace().collect::<String>();
    letters(one) == letters(other)
}

/// In lower case, with an underscore between words.
pub fn key(text: &str) -> String {
    let text = in_ascii(text).to_lowercase();
    let words = text.split([' ', '_', '-', '#', '\n']).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}

/// `list` is words with spaces between them.
pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Such a unit could as well name a phase or a sensor.
pub fn is_letter(text: &str) -> bool {
    matches!(text.as_bytes(), [letter] if letter.is_ascii_alphabetic())
}

pub fn last_word(title: &str) -> String {
    key(title).rsplit(['_', '.']).next().unwrap_or_default().to_owned()
}

/// Whether it is what historians add to a title where others put the unit.
pub fn is_no_unit(text: &str) -> bool {
    ["", "value", "valuey", "avg", "average", "mean"].contains(&&*key(text))
}

/// The [`key`] of a title without its unit or a closing `Value`.
pub fn stem(title: &str) -> String {
    let name = key(without_brackets(title).map_or(title, |(name, _)| name));
    let bare = name.rsplit_once(['_', '.']).filter(|(_, word)| is_no_unit(word));
    bare.map_or(&*name, |(bare, _)| bare).to_owned()
}

/// Whether a title such as `Alarm limit` or `Tap time` is of something about a signal.
pub fn is_about_a_signal(title: &str) -> bool {
    const WORDS: &str = "limit threshold setpoint enabled enable delay count counter priority \
                         ack acked text message time timestamp date quality";
    is_among(&last_word(title), WORDS) || key(title).ends_with("alarm_level")
}

/// The words of a title that may be its unit, as in `Air (°F) Avg` or `Temp_degF_2`. A plain word
/// among others, as in `Bus bar pressure`, is not.
pub fn units_within(title: &str) -> impl Iterator<Item = &str> {
    let bracketed =
        title.split(OPENING).skip(1).filter_map(|rest| Some(rest.split_once(CLOSING)?.0));
    let is_mark = |letter: char| {
        " ,_\n".contains(letter) || OPENING.contains(&letter) || CLOSING.contains(&letter)
    };
    let marked =
        title.split(is_mark).filter_map(|word| match word.find(['°', 'º', '℉', '℃', '%']) {
            Some(at) => Some(&word[at..]),
            None => word.to_lowercase().starts_with("deg").then_some(word),
        });
    let last = title.split(is_mark).rfind(|word| !is_no_unit(word));
    bracketed.chain(marked).chain(last.filter(|word| word.len() > 1))
}

pub fn quantity_name(text: &str) -> String {
    let key = key(text);
    LABORATORY_NAMES.iter().find(|(name, _)| *name == key).map_or(key, |(_, own)| (*own).to_owned())
}

/// `Top oil (°F)` as `Top oil` and `°F`.
pub fn without_brackets(title: &str) -> Option<(&str, &str)> {
    let (name, inside) = title.strip_suffix(CLOSING)?.rsplit_once(OPENING)?;
    Some((name.trim_end_matches([' ', ',', '_', '\n']), inside.trim()))
}

/// The ways to take a title as a name and a unit, the likeliest first.
pub fn readings_of(title: &str) -> Vec<(&str, &str)> {
    let mut readings = vec![(title, "")];
    if let Some((name, unit)) = without_brackets(title) {
        readings.push((name, unit));
        // `Hydrogen (H2) [ppm]`
        readings.extend(without_brackets(name).map(|(name, _)| (name, unit)));
        return readings;
    }
    for (at, mark) in title.rmatch_indices([' ', ',', '_', '/', '\n']).take(3) {
        let rest = title[at + 1..].trim();
        // `O2/N2` is a ratio, and not oxygen in a unit called N2.
        if mark == "/" && !is_spelling(rest) && !is_no_unit(rest) {
            continue;
        }
        let name = title[..at].trim_end_matches([' ', ',', '/']).trim_end_matches(" in");
        readings.push((without_brackets(name).map_or(name, |(name, _)| name), rest));
    }
    readings
}
