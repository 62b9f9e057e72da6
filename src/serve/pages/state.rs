//! The state of an asset. Silence is no proof of health, so it also says what cannot be seen.

use std::collections::HashMap;

use assets::weather;
use engine::asset::condition::Severity;
use engine::{AssetAssessment, Quality, SignalHealth};
use maud::{Markup, html};

use super::parts::{badge, marked};
use super::words::title;
use crate::serve::View;

#[derive(Clone, Copy, PartialEq)]
pub enum Visibility {
    Full,
    PartlyBlind,
    Blind,
    NoSensors,
}

impl Visibility {
    pub fn words(self) -> &'static str {
        match self {
            Self::Full => "Normal",
            Self::PartlyBlind => "Partly blind",
            Self::Blind => "Blind",
            Self::NoSensors => "No sensors",
        }
    }
}

/// The worst of an asset's conditions, and of its alarms that wait to be acknowledged.
pub fn worst(asset: &AssetAssessment) -> Option<Severity> {
    let waiting =
        asset.alarms.all().filter(|(_, alarm)| alarm.is_open() && alarm.cleared.is_some());
    let active = asset.conditions.first().map(|worst| worst.severity);
    waiting.map(|(_, alarm)| alarm.severity).chain(active).max()
}

/// A signal, with the asset that it belongs to.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub owner: &'a AssetAssessment,
    pub signal: &'a SignalHealth,
    /// Its source, if that is down. Its last reading may still hold, but no new one can come.
    pub down_source: Option<&'a str>,
}

impl Input<'_> {
    pub fn is_blind(&self) -> bool {
        self.signal.value.is_none() || self.down_source.is_some()
    }

    pub fn is_good(&self) -> bool {
        self.signal.quality == Quality::Good && self.down_source.is_none()
    }

    pub fn badge(&self) -> Markup {
        let quality = self.signal.quality;
        let state = match quality {
            Quality::Impossible => "warning",
            _ if self.down_source.is_some() && !matches!(quality, Quality::Stale) => {
                return marked("unknown", "Source down");
            }
            Quality::Good => "good",
            Quality::Missing | Quality::Stale | Quality::Invalid => "unknown",
            _ => "notice",
        };
        marked(state, &title(quality.name()))
    }
}

/// The signals of a view, joined with the health of their sources.
pub struct Sensors<'a> {
    /// By a signal's name in lower case: its source, unless one that delivers it is up.
    down_sources: HashMap<String, Option<&'a str>>,
    weather: Option<&'a AssetAssessment>,
}

impl<'a> Sensors<'a> {
    /// The view must have the sources' points.
    pub fn of(view: &'a View) -> Self {
        let mut down_sources = HashMap::new();
        if view.sources.iter().any(|source| !source.up) {
            for source in &view.sources {
                let down = (!source.up).then_some(&*source.name);
                for point in &source.points {
                    let known = down_sources.entry(point.signal.to_lowercase()).or_insert(down);
                    *known = known.and(down);
                }
            }
        }
        Self { down_sources, weather: view.assessment.asset(weather::KIND.name) }
    }

    pub fn own(&self, owner: &'a AssetAssessment) -> impl Iterator<Item = Input<'a>> {
        owner.signals.iter().map(move |signal| {
            let name = || format!("{}.{}", owner.name, signal.channel).to_lowercase();
            let known = (!self.down_sources.is_empty()).then(|| self.down_sources.get(&name()));
            Input { owner, signal, down_source: known.flatten().copied().flatten() }
        })
    }

    /// The asset's own signals, and those of the weather that it has no reading of its own for.
    pub fn used_by(&self, asset: &'a AssetAssessment) -> Vec<Input<'a>> {
        let is_used = |input: &Input| {
            let quantity = input.signal.channel.quantity;
            let overrides =
                |own: &SignalHealth| own.channel.quantity == quantity && own.value.is_some();
            asset.kind.weather.contains(&quantity) && !asset.signals.iter().any(overrides)
        };
        let borrowed = self.weather.into_iter().flat_map(|weather| self.own(weather));
        self.own(asset).chain(borrowed.filter(is_used)).collect()
    }

    pub fn visibility(&self, asset: &'a AssetAssessment) -> Visibility {
        let used = self.used_by(asset);
        // The weather alone tells the state of a line, but not of an asset that wears.
        let is_weather_enough = asset.signals.is_empty() && asset.kind.wear.is_none();
        let needed = if is_weather_enough { &used[..] } else { &used[..asset.signals.len()] };
        if needed.is_empty() {
            Visibility::NoSensors
        } else if needed.iter().all(Input::is_blind) {
            Visibility::Blind
        } else if used.iter().any(Input::is_blind) {
            Visibility::PartlyBlind
        } else {
            Visibility::Full
        }
    }

    /// The class that colours an asset: its worst severity, `unknown` or `good`.
    pub fn class(&self, asset: &'a AssetAssessment) -> &'static str {
        match worst(asset) {
            Some(severity) => severity.name(),
            None if self.visibility(asset) == Visibility::Full => "good",
            None => "unknown",
        }
    }

    pub fn badges(&self, asset: &'a AssetAssessment) -> Markup {
        let visibility = self.visibility(asset);
        html! {
            @if let Some(severity) = worst(asset) { (badge(severity)) " " }
            @if visibility != Visibility::Full {
                (marked("unknown", visibility.words()))
            } @else if worst(asset).is_none() {
                (marked("good", visibility.words()))
            }
            @if !asset.in_service { " " span.tag { "Out of service" } }
        }
    }
}
