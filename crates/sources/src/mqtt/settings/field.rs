//! The path to a value in a JSON message.

use std::fmt;

use engine::asset::settings::{Node, Setting};

/// A place in a JSON document, such as `air.temp`, `phases[0]` or `readings[].value`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Field {
    written: String,
    /// Keys, places in a list, and [`Field::EACH`].
    pub steps: Vec<String>,
}

impl Field {
    /// The step that stands for every item of a list.
    pub const EACH: &str = "[]";
    const MAX_STEPS: usize = 16;

    pub fn new(written: &str) -> Result<Self, String> {
        let mut steps = Vec::new();
        let path = written.strip_prefix("$.").unwrap_or(written);
        for part in path.split('.') {
            let mut key = part;
            let mut places = Vec::new();
            // Brackets around anything else, as in `oil[C]`, are part of the key.
            while let Some((rest, place)) =
                key.strip_suffix(']').and_then(|key| key.rsplit_once('['))
                && (place == "*" || place.bytes().all(|digit| digit.is_ascii_digit()))
            {
                places.push(if matches!(place, "" | "*") { Self::EACH } else { place });
                key = rest;
            }
            let key = Some(key).filter(|key| !key.is_empty() || places.is_empty());
            steps.extend(key.into_iter().chain(places.into_iter().rev()).map(str::to_owned));
        }
        if steps.iter().any(String::is_empty) || steps.len() > Self::MAX_STEPS {
            return Err(format!("cannot be {written:?}; write it like air.temp or phases[0]"));
        }
        if steps.iter().filter(|step| *step == Self::EACH).count() > 1 {
            return Err("may have [] only once".to_owned());
        }
        Ok(Self { written: written.to_owned(), steps })
    }

    pub fn is_batch(&self) -> bool {
        self.steps.iter().any(|step| step == Self::EACH)
    }

    pub(super) fn join(&self, inner: &Self) -> Self {
        let dot = if self.steps.is_empty() { "" } else { "." };
        Self {
            written: format!("{self}{dot}{inner}"),
            steps: [&self.steps[..], &inner.steps].concat(),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.written)
    }
}

impl Setting for Field {
    fn expected() -> String {
        "a JSON path".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        Self::new(&String::parse(node)?)
    }
    fn text(&self) -> String {
        self.written.text()
    }
}
