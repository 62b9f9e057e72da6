//! Many stations side by side: which needs a visit first, and why.
//!
//! It reads the JSON of `/api/v1/assessment`, and only what every release has given there.

mod page;
mod routes;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use engine::asset::condition::Severity;
use engine::plan::Plan;
use model::time::{Span, Timestamp, rfc3339};
pub use routes::{Published, router};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// In the order of need. A station of which nothing is known may be worse than one with a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Normal,
    NoSensors,
    Notice,
    /// Some or all of its signals have no reading.
    Blind,
    Warning,
    Unknown,
    Urgent,
}

impl From<Severity> for Level {
    fn from(severity: Severity) -> Self {
        match severity {
            Severity::Notice => Self::Notice,
            Severity::Warning => Self::Warning,
            Severity::Urgent => Self::Urgent,
        }
    }
}

impl Level {
    pub fn name(self) -> &'static str {
        ["normal", "no sensors", "notice", "blind", "warning", "unknown", "urgent"][self as usize]
    }
}

/// The present state. While that is unknown, also the last state that was known.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Status {
    pub state: Level,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_known_state: Option<Level>,
}

impl Status {
    fn new(state: Level, is_current: bool) -> Self {
        match is_current {
            true => Self { state, last_known_state: None },
            false => Self { state: Level::Unknown, last_known_state: Some(state) },
        }
    }

    fn last(self) -> Level {
        self.last_known_state.unwrap_or(self.state)
    }

    fn rank(self) -> Reverse<(Level, Option<Level>)> {
        Reverse((self.state.max(self.last()), self.last_known_state))
    }

    pub fn words(self) -> String {
        let last = self.last_known_state.map(|last| format!(", was {}", last.name()));
        self.state.name().to_owned() + &last.unwrap_or_default()
    }
}

#[derive(Debug, Serialize)]
pub struct Station {
    /// Absent if it has never answered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub site: Option<String>,
    /// Its URL or file.
    pub gateway: String,
    #[serde(flatten)]
    pub status: Status,
    /// Of what is shown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub age_seconds: Option<f64>,
    /// Why it is unknown, and trouble with its daemon or its sources.
    pub problems: Vec<String>,
    pub urgent: usize,
    pub warnings: usize,
    pub blind_signals: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk_cost_per_year: Option<f64>,
    pub simulated: bool,
}

#[derive(Debug, Serialize)]
pub struct RankedAsset {
    pub site: String,
    pub asset: String,
    pub kind: String,
    #[serde(flatten)]
    pub status: Status,
    pub in_service: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure_probability_1y_ratio: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk_cost_per_year: Option<f64>,
}

/// An active condition, or an urgent alarm that has cleared and that nobody has acknowledged.
#[derive(Debug, Serialize, Deserialize)]
pub struct RankedAlarm {
    #[serde(default)]
    pub site: String,
    #[serde(default)]
    pub asset: String,
    #[serde(alias = "name")]
    pub condition: String,
    pub title: String,
    pub severity: Severity,
    #[serde(alias = "since", with = "rfc3339")]
    pub raised: Timestamp,
    #[serde(default)]
    pub evidence: String,
    #[serde(default)]
    pub action: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    cleared: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    acknowledged: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shelved_until: Option<String>,
    /// Its station is unknown, so this is the last that was heard.
    #[serde(skip_deserializing)]
    outdated: bool,
}

impl RankedAlarm {
    pub fn remarks(&self) -> Vec<&'static str> {
        let remarks = [
            (self.outdated, "last known"),
            (self.cleared.is_some(), "cleared"),
            (self.acknowledged.is_some(), "acknowledged"),
            (self.shelved_until.is_some(), "shelved"),
        ];
        remarks.into_iter().filter_map(|(holds, remark)| holds.then_some(remark)).collect()
    }
}

/// What the ranking reads of an assessment.
#[derive(Deserialize)]
pub struct Summary {
    pub site: String,
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    assets: BTreeMap<String, AssetSummary>,
    #[serde(default)]
    sources: Vec<SourceSummary>,
    /// Absent if it was read from the store of a stopped daemon.
    daemon: Option<BTreeMap<String, Value>>,
}

#[derive(Deserialize)]
struct AssetSummary {
    kind: String,
    in_service: bool,
    conditions: Vec<RankedAlarm>,
    #[serde(default)]
    cleared_alarms: Vec<RankedAlarm>,
    #[serde(default)]
    signals: BTreeMap<String, SignalSummary>,
    failure_probability_1y_ratio: Option<f64>,
    risk_cost_per_year: Option<f64>,
    planning: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct SignalSummary {
    value: Option<f64>,
}

#[derive(Deserialize)]
struct SourceSummary {
    name: String,
    up: bool,
    #[serde(default)]
    points: Vec<PointSummary>,
}

#[derive(Deserialize)]
struct PointSummary {
    signal: String,
}

impl Summary {
    fn is_cut_off(sources: &[SourceSummary], signal: &str) -> bool {
        let delivers = |source: &SourceSummary| {
            source.points.iter().any(|point| point.signal.eq_ignore_ascii_case(signal))
        };
        let any = |up| sources.iter().any(|source| source.up == up && delivers(source));
        any(false) && !any(true)
    }

    fn problems(&self) -> Vec<String> {
        let Some(daemon) = &self.daemon else {
            return vec!["its daemon was not running".to_owned()];
        };
        let own = daemon.iter().filter(|(field, _)| field.ends_with("_problem"));
        let down = self.sources.iter().filter(|source| !source.up);
        (own.filter_map(|(_, problem)| problem.as_str().map(str::to_owned)))
            .chain(down.map(|source| format!("the source {} is down", source.name)))
            .collect()
    }
}

/// Each list has the most pressing first.
#[derive(Debug, Default, Serialize)]
pub struct Fleet {
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    pub stations: Vec<Station>,
    pub alarms: Vec<RankedAlarm>,
    pub assets: Vec<RankedAsset>,
    pub plan: Plan,
}

impl Fleet {
    /// `known` is the newest that the gateway has said, with its age. With a `problem` it does not
    /// tell the present state.
    pub fn add(&mut self, gateway: &str, known: Option<(Summary, Span)>, problem: Option<String>) {
        let is_current = problem.is_none();
        let mut station = Station {
            site: None,
            gateway: gateway.to_owned(),
            status: Status { state: Level::Unknown, last_known_state: None },
            age_seconds: None,
            problems: problem.into_iter().collect(),
            urgent: 0,
            warnings: 0,
            blind_signals: 0,
            risk_cost_per_year: None,
            simulated: false,
        };
        if let Some((summary, age)) = known {
            station.age_seconds = Some(age.as_seconds());
            station.problems.extend(summary.problems());
            station.simulated =
                summary.daemon.as_ref().and_then(|it| it.get("simulated")) == Some(&true.into());
            station.site = Some(summary.site.clone());
            let worst = self.add_assets(&mut station, summary, is_current);
            station.status = Status::new(worst, is_current);
        }
        self.stations.push(station);
    }

    /// Returns the state of the station.
    fn add_assets(&mut self, station: &mut Station, summary: Summary, is_current: bool) -> Level {
        let Summary { site, assets, sources, daemon, .. } = summary;
        let mut worst = match assets.values().all(|asset| asset.signals.is_empty()) {
            true => Level::NoSensors,
            false if daemon.is_none() || sources.iter().any(|source| !source.up) => Level::Blind,
            false => Level::Normal,
        };
        for (name, asset) in assets {
            let is_blind = |(signal, reading): &(&String, &SignalSummary)| {
                reading.value.is_none()
                    || Summary::is_cut_off(&sources, &format!("{name}.{signal}"))
            };
            let blind = asset.signals.iter().filter(is_blind).count();
            let mut state = if blind > 0 { Level::Blind } else { Level::Normal };
            for alarm in asset.conditions.into_iter().chain(asset.cleared_alarms) {
                state = state.max(alarm.severity.into());
                station.urgent += usize::from(alarm.severity == Severity::Urgent);
                station.warnings += usize::from(alarm.severity == Severity::Warning);
                let site = site.clone();
                let asset = name.clone();
                self.alarms.push(RankedAlarm { site, asset, outdated: !is_current, ..alarm });
            }
            station.blind_signals += blind;
            if let Some(risk) = asset.risk_cost_per_year {
                *station.risk_cost_per_year.get_or_insert(0.0) += risk;
            }
            worst = worst.max(state);
            if asset.signals.is_empty() && asset.planning.is_some() {
                state = state.max(Level::NoSensors);
            }
            // The weather and the station as a whole are named after their kinds.
            if name != asset.kind {
                self.assets.push(RankedAsset {
                    site: site.clone(),
                    asset: name,
                    kind: asset.kind,
                    status: Status::new(state, is_current),
                    in_service: asset.in_service,
                    failure_probability_1y_ratio: asset.failure_probability_1y_ratio,
                    risk_cost_per_year: asset.risk_cost_per_year,
                });
            }
        }
        worst
    }

    /// By state, and then by expected loss. An asset ranks by its last known state, so that the
    /// sound assets of a silent station do not bury the warnings of the others.
    pub fn rank(&mut self) {
        let by_loss =
            |a: Option<f64>, b: Option<f64>| b.unwrap_or(0.0).total_cmp(&a.unwrap_or(0.0));
        self.stations.sort_by(|a, b| {
            (a.status.rank().cmp(&b.status.rank()))
                .then(by_loss(a.risk_cost_per_year, b.risk_cost_per_year))
                .then_with(|| a.name().cmp(b.name()))
        });
        self.assets.sort_by(|a, b| {
            (b.status.last().cmp(&a.status.last()))
                .then(by_loss(a.risk_cost_per_year, b.risk_cost_per_year))
                .then_with(|| (&a.site, &a.asset).cmp(&(&b.site, &b.asset)))
        });
        self.alarms.sort_by_cached_key(|alarm| {
            let is_seen = alarm.acknowledged.is_some() || alarm.shelved_until.is_some();
            (Reverse(alarm.severity), is_seen, Reverse(alarm.raised), alarm.site.clone())
        });
    }
}

impl Station {
    pub fn name(&self) -> &str {
        self.site.as_deref().unwrap_or(&self.gateway)
    }

    pub fn age(&self) -> String {
        let age = self.age_seconds.map(|seconds| Span::seconds(seconds as i64));
        age.map_or_else(|| "never heard".to_owned(), super::pages::words::rough)
    }
}
