//! What was made of one file, and everything in it that was left out.

use std::collections::BTreeMap;

use serde::Serialize;

const PLACES_KEPT: usize = 3;
const MAX_QUOTED: usize = 60;

#[derive(Clone, Debug, Default, Serialize)]
pub struct FileReport {
    pub name: String,
    /// Below the titles, and not blank.
    pub rows: u64,
    pub time_columns: Vec<String>,
    /// Those in which times that carry none were read.
    pub timezones: Vec<String>,
    /// Its gas and other samples hold as long as a laboratory's.
    pub laboratory: bool,
    pub columns: Vec<UsedColumn>,
    pub ignored_columns: Vec<IgnoredColumn>,
    pub findings: BTreeMap<Finding, Places>,
    /// What was assumed in reading it, or why it was passed over.
    pub remarks: Vec<String>,
}

/// A column, or a tag of a long table.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct UsedColumn {
    pub column: String,
    pub signal: String,
    /// The unit from which it was converted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// Nothing in the file says whose signal it is.
    #[serde(skip)]
    pub is_presumed: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct IgnoredColumn {
    pub column: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    UnreadableTime,
    SkippedHour,
    UnknownZone,
    WildTime,
    TooManyCells,
    TooFewCells,
    UnknownName,
    OtherCompartment,
    UnreadableValue,
    UnknownQuality,
    NotRecorded,
    BeyondDetection,
    OutsidePeriod,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Places {
    pub count: u64,
    pub first: Vec<Place>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Place {
    pub line: u64,
    pub text: String,
}

impl Finding {
    /// What it counts, and the remedy.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::UnreadableTime => ("rows left out for want of a readable time", ""),
            Self::SkippedHour => (
                "rows left out in the hour that daylight saving skips",
                "if the logger keeps standard time, give its offset, such as --timezone +01:00",
            ),
            Self::UnknownZone => {
                ("rows left out for an unknown zone", "name the zone with --timezone")
            }
            Self::WildTime => (
                "readings left out for a time far from all others",
                "--from and --to can take them in",
            ),
            Self::TooManyCells => (
                "rows left out for having more cells than there are titles",
                "a cell that holds the separator, such as a decimal comma, needs quotes",
            ),
            Self::TooFewCells => {
                ("rows with fewer cells than there are titles, read from the left", "")
            }
            Self::UnknownName => {
                ("rows left out for naming no signal or asset of the site", "--map can name them")
            }
            Self::OtherCompartment => {
                ("samples left out because they are not from the main tank", "")
            }
            Self::UnreadableValue => ("cells left out for holding no number", ""),
            Self::UnknownQuality => (
                "readings used although their quality is not known to be good",
                "name the good ones with --good-quality, and no others are used",
            ),
            Self::NotRecorded => ("cells marked as not recorded", ""),
            Self::BeyondDetection => {
                ("gases beyond detection, taken as 0 if below it and as the limit if above", "")
            }
            Self::OutsidePeriod => ("readings outside --from and --to", ""),
        }
    }

    /// Whether something may have been lost that the user meant to be read.
    pub fn is_warning(self) -> bool {
        self < Self::NotRecorded
    }
}

/// The start of a cell, for a message.
pub fn short(text: &str) -> String {
    let mut letters = text.chars();
    let start: String = letters.by_ref().take(MAX_QUOTED).collect();
    if letters.next().is_some() { start + "..." } else { start }
}

impl FileReport {
    pub fn note(&mut self, finding: Finding, line: u64, text: impl FnOnce() -> String) {
        let places = self.findings.entry(finding).or_default();
        places.count += 1;
        if places.first.len() < PLACES_KEPT
            && places.first.last().is_none_or(|last| last.line != line)
        {
            places.first.push(Place { line, text: short(&text()) });
        }
    }

    /// A sentence for each finding that is, or is not, a warning.
    pub fn sentences(&self, warnings: bool) -> impl Iterator<Item = String> {
        let findings =
            self.findings.iter().filter(move |(finding, _)| finding.is_warning() == warnings);
        findings.map(|(finding, places)| {
            let (what, remedy) = finding.words();
            let first: Vec<_> = places
                .first
                .iter()
                .map(|place| format!("line {} {:?}", place.line, place.text))
                .collect();
            let sentence = format!("{what}: {} ({})", places.count, first.join(", "));
            if remedy.is_empty() { sentence } else { format!("{sentence}; {remedy}") }
        })
    }

    pub fn hints(&self) -> impl Iterator<Item = String> {
        let hinted = |ignored: &IgnoredColumn| {
            Some(format!("{:?} is not read: {}", ignored.column, ignored.hint.as_ref()?))
        };
        self.ignored_columns.iter().filter_map(hinted)
    }
}
