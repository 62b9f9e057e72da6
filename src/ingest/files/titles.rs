//! The spellings of titles: roles, units in brackets, and laboratory names.

use super::table::in_ascii;

/// What laboratories call the quantities.
const LABORATORY_NAMES: [(&str, &str); 15] = [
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
}

impl Role {
    /// The first title of each is its name in `--map`.
    const TITLES: [(Self, &str); 7] = [
        (Self::Time, "time"),
        (Self::Date, "date"),
        (
            Self::Signal,
            "signal tag tagname tag_name point point_name variable parameter field measurement sensor channel metric quantity gas name",
        ),
        (Self::Value, "value val reading result wert valeur valor"),
        (
            Self::Asset,
            "asset asset_id asset_name equipment equipment_id transformer serial_number serial_no",
        ),
        (Self::Unit, "unit units uom engineering_units"),
        (Self::Quality, "quality status"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        let is_named = |titles: &str| titles.split(' ').next() == Some(name);
        Self::TITLES.iter().find(|(_, titles)| is_named(titles)).map(|&(role, _)| role)
    }

    pub fn any_fits(title: &str) -> bool {
        let title = key(title);
        Self::TITLES.iter().any(|(role, _)| role.rank_of_key(&title).is_some())
    }

    /// How well a title fits: 0 is best.
    pub fn rank(self, title: &str) -> Option<usize> {
        self.rank_of_key(&key(title))
    }

    fn rank_of_key(self, title: &str) -> Option<usize> {
        if self == Self::Time {
            let parts = ["sampl", "time", "dat", "zeit", "epoch", "unix", "fecha", "tid", "utc"];
            let is_short = matches!(title, "t" | "ts" | "dt");
            return parts
                .iter()
                .position(|part| title.contains(part) || is_short)
                .map(|rank| rank.min(1));
        }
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

pub fn quantity_name(text: &str) -> String {
    let key = key(text);
    LABORATORY_NAMES.iter().find(|(name, _)| *name == key).map_or(key, |(_, own)| (*own).to_owned())
}

/// `Top oil (°F)` as `Top oil` and `°F`.
pub fn without_brackets(title: &str) -> Option<(&str, &str)> {
    let (name, inside) = title.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?;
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
    for (at, _) in title.rmatch_indices([' ', ',', '_', '/', '\n']).take(3) {
        let name = title[..at].trim_end_matches([' ', ',', '/']).trim_end_matches(" in");
        readings
            .push((without_brackets(name).map_or(name, |(name, _)| name), title[at + 1..].trim()));
    }
    readings
}
