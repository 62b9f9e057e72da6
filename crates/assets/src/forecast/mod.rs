//! Transformers and cables run forward from their present state, under loads and weather to come.
//!
//! A [`Scenario`] says what changes. Whatever it leaves open is taken from the weather forecast and
//! from the asset's last day. The equations are those that follow the readings, so a forecast
//! equals a replay, except that it keeps what thermometers have shown beyond the model.

mod air;
pub(crate) mod day_ahead;
mod last_day;
mod schedule;
mod simulation;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

pub(crate) use air::AirForecast;
use engine::asset::life::FaultType;
use engine::asset::{Peers, Tracked};
use engine::{Engine, Signal};
pub(crate) use last_day::LastDay;
use model::time::{Span, Timestamp, rfc3339};
use model::units::{Amperes, Celsius, Ratio, Seconds, with_unit};
pub(crate) use schedule::{Background, Given, GivenValue};
use serde::Serialize;
use simulation::Simulation;
pub(crate) use simulation::{Duty, Measures, ThermalModel};

use crate::cable::Cable;
use crate::transformer::Transformer;

pub const LONGEST: Span = Span::days(31);
/// A state older than this at the start of a scenario says too little about it.
const OLDEST_STATE: Span = Span::days(7);
/// Short against a winding's and a conductor's time constant, so that no peak is missed.
const STEP: Span = Span::seconds(150);
/// A factor on the load below this leaves none.
const NO_LOAD: f64 = 1e-3;

/// A value that a signal is to have.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub signal: Signal,
    pub value: f64,
    pub from: Timestamp,
    /// Without it, the value holds until the signal's next such change.
    pub to: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub from: Timestamp,
    pub to: Timestamp,
    /// Where changes that end overlap, the last in this list counts.
    pub changes: Vec<Change>,
    /// Only this asset. Otherwise those that the changes name, or else all whose load is known.
    pub asset: Option<usize>,
    /// Keep the temperatures through time.
    pub with_series: bool,
}

/// A quantity that limits the load.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Load,
    HotSpot,
    TopOil,
    Conductor,
}

impl Limit {
    pub fn name(self) -> &'static str {
        match self {
            Self::Load => "load",
            Self::HotSpot => "hot_spot",
            Self::TopOil => "top_oil",
            Self::Conductor => "conductor",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    WithinNormalLimits,
    WithinEmergencyLimits,
    BeyondEmergencyLimits,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Crossing {
    pub limit: Limit,
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
}

/// One quantity's highest value beside its limits, per unit for the load and otherwise in °C.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Peak {
    pub limit: Limit,
    pub value: f64,
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    pub normal_limit: f64,
    pub emergency_limit: f64,
}

/// The load and ambient up to a time, and the temperatures at it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Point {
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    pub load_ratio: Ratio,
    pub ambient_celsius: Celsius,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hot_spot_celsius: Option<Celsius>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub top_oil_celsius: Option<Celsius>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conductor_celsius: Option<Celsius>,
}

#[derive(Clone, Debug, Serialize)]
pub struct AssetForecast {
    #[serde(skip)]
    pub name: String,
    pub kind: &'static str,
    #[serde(with = "rfc3339")]
    pub from: Timestamp,
    #[serde(with = "rfc3339")]
    pub to: Timestamp,
    /// Otherwise it starts from the steady state at its first load.
    pub from_present_state: bool,
    pub verdict: Verdict,
    /// The current that a load of 1 stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rated_current_amperes: Option<Amperes>,
    pub peak_load_ratio: Ratio,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_hot_spot_celsius: Option<Celsius>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_top_oil_celsius: Option<Celsius>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_conductor_celsius: Option<Celsius>,
    pub added_loss_of_life_seconds: Seconds,
    /// The greatest factor on the whole load that keeps within the normal limits. Absent at no load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load_multiplier_ratio: Option<Ratio>,
    /// The limit that a greater factor would cross first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub binding_limit: Option<Limit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub emergency_load_multiplier_ratio: Option<Ratio>,
    /// The first normal limit that the load as given crosses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_exceeded: Option<Crossing>,
    pub peaks: Vec<Peak>,
    /// What it rests on, in sentences.
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub series: Vec<Point>,
}

pub fn can_forecast(asset: &Tracked) -> bool {
    asset.model::<Transformer>().is_some() || asset.model::<Cable>().is_some()
}

/// Forecasts each asset that the scenario concerns. The error says what to give instead.
///
/// A weather forecast is used if it is not stale at `now`.
pub fn run(
    mut engine: Engine,
    scenario: &Scenario,
    now: Timestamp,
) -> Result<Vec<AssetForecast>, String> {
    check(&engine, scenario)?;
    engine.flush();
    let assets = engine.assets();
    let mut peers = assets.to_vec();
    let named: BTreeSet<usize> = match scenario.asset {
        Some(asset) => [asset].into(),
        None => scenario.changes.iter().map(|change| change.signal.asset).collect(),
    };
    let candidates = || assets.iter().enumerate().filter(|(_, asset)| can_forecast(asset));
    let takes_all =
        scenario.asset.is_none() && !candidates().any(|(index, _)| named.contains(&index));
    let mut forecasts = Vec::new();
    for (index, asset) in candidates().filter(|(index, _)| takes_all || named.contains(index)) {
        let mut asset = asset.clone();
        let time = asset.clock().or(engine.latest()).unwrap_or(now);
        // A part's fault reaches its whole only once the part is up to date.
        for used in asset.uses.iter() {
            peers[used.index].project(time, engine.peers());
        }
        asset.project(time, Peers::around(&peers, &[]));
        let is_its = |signal: &Signal| {
            signal.asset == index || assets[signal.asset].kind.name == crate::weather::KIND.name
        };
        let changes = scenario.changes.iter().filter(|change| is_its(&change.signal));
        let run =
            AssetRun { asset: &asset, index, changes: changes.collect(), scenario, time, now };
        let context = asset.context(time);
        let forecast = match (asset.model::<Transformer>(), asset.model::<Cable>()) {
            (Some(transformer), _) => run.with(&transformer.thermal_model(context)),
            (_, Some(cable)) => run.with(&cable.thermal_model(context)),
            _ => continue,
        };
        match forecast {
            Ok(forecast) => forecasts.push(forecast),
            Err(_) if takes_all => {}
            Err(why) => return Err(why),
        }
    }
    if forecasts.is_empty() {
        return Err("no load of a transformer or cable is given or known; give one, such as \
                    T1.load or C1.current"
            .to_owned());
    }
    Ok(forecasts)
}

fn check(engine: &Engine, scenario: &Scenario) -> Result<(), String> {
    let length = scenario.to - scenario.from;
    if length <= Span::ZERO {
        return Err(
            "it covers no time; a forecast ends at its last row, so give two or more".into()
        );
    }
    if length > LONGEST {
        return Err(format!(
            "it covers {length}, and a forecast covers at most {LONGEST}; shorten it"
        ));
    }
    let assets = engine.assets();
    if let Some(asset) = scenario.asset.map(|index| &assets[index]).filter(|it| !can_forecast(it)) {
        return Err(format!("{} is no transformer or cable; name one of those", asset.name));
    }
    for Change { signal, value, from, .. } in &scenario.changes {
        let quantity = signal.channel.quantity;
        let rules = assets[signal.asset].sensors.rules(quantity);
        if !(rules.least..=rules.most).contains(value) {
            let [value, least, most] =
                [*value, rules.least, rules.most].map(|it| with_unit(it, quantity.unit.symbol()));
            let name = engine.catalogue().name(signal);
            return Err(format!(
                "{name} of {value} at {from} is impossible; give {least} to {most}, or add its unit"
            ));
        }
    }
    Ok(())
}

/// One asset's part of a scenario.
struct AssetRun<'a> {
    asset: &'a Tracked,
    index: usize,
    /// Its own and the weather's.
    changes: Vec<&'a Change>,
    scenario: &'a Scenario,
    /// Of its state.
    time: Timestamp,
    now: Timestamp,
}

impl AssetRun<'_> {
    fn with<M: ThermalModel>(&self, model: &M) -> Result<AssetForecast, String> {
        let Scenario { from, to, .. } = *self.scenario;
        let present =
            model.present().filter(|_| self.time < to && from - self.time <= OLDEST_STATE);
        let background = match present {
            Some(_) => model.background(self.now),
            None => model.background(self.now).without_state(),
        };
        let start = if present.is_some() { self.time } else { from };
        let schedule =
            schedule::make(model, &background, &self.changes, self.index, [start, from, to])
                .map_err(|time| {
                    let name = &self.asset.name;
                    let example = M::EXAMPLE_LOAD;
                    format!(
                        "nothing is known of the load of {name} from {time}; give it for the whole \
                     time, as with the step \"{name}.{example}\""
                    )
                })?;
        let (lead_in, duties) =
            schedule.duties.split_at(schedule.duties.partition_point(|duty| duty.end <= from));
        let first = duties.first().ok_or("the forecast covers no time")?;
        let standing =
            present.is_none().then(|| self.standing_duty(model, &background, first)).flatten();
        let before = standing.unwrap_or(*first);
        let mut simulation = Simulation {
            model,
            duties: lead_in,
            start: present.unwrap_or_else(|| model.steady(&before)),
            scaled_start: None,
            step: STEP,
        };
        simulation.start = simulation.end_state();
        simulation.duties = duties;
        // Heat that is only assumed from the load must not forbid a lower load.
        if present.is_none() && simulation.starts_too_hot() {
            simulation.scaled_start = Some(before);
        }
        let load = if standing.is_some() { "standing" } else { "first" };

        let mut notes = vec![match (present, model.present()) {
            (Some(_), _) if from - self.time < Span::hours(1) => {
                "It starts from its present state.".to_owned()
            }
            (Some(_), _) => format!(
                "It starts from its last known state, which is run forward by {} to the start.",
                from - self.time
            ),
            (None, Some(_)) => format!(
                "It starts from the steady state at the {load} load, as its last known state is {} from the start.",
                (from - self.time).max(self.time - from)
            ),
            (None, None) => format!("It starts from the steady state at the {load} load."),
        }];
        notes.extend(schedule.notes);
        notes.extend(model.restrictions());
        Ok(self.summarise(&simulation, present.is_some(), notes))
    }

    /// The `first` duty without the passing changes that begin with it, if its load is then known
    /// and is another.
    fn standing_duty<M: ThermalModel>(
        &self,
        model: &M,
        background: &Background,
        first: &Duty<M::Extra>,
    ) -> Option<Duty<M::Extra>> {
        let mut changes = self.changes.clone();
        changes.retain(|change| change.to.is_none() || change.from < first.start);
        let bounds = [first.start, first.start, first.end];
        let schedule = schedule::make(model, background, &changes, self.index, bounds).ok()?;
        let standing = schedule.duties.first().filter(|duty| duty.load != first.load)?;
        Some(Duty { ambient: first.ambient, ..*standing })
    }

    fn summarise<M: ThermalModel>(
        &self,
        simulation: &Simulation<M>,
        from_present_state: bool,
        mut notes: Vec<String>,
    ) -> AssetForecast {
        let outcome = simulation.follow(self.scenario.with_series);
        let [normal, emergency] = simulation.model.ceilings();
        let scaled = simulation.greatest_scale(normal);
        let from = simulation.duties.first().map_or(self.scenario.from, |duty| duty.start);
        if scaled.is_some_and(|(factor, _)| factor.0 < NO_LOAD) {
            notes.push(
                "No factor keeps it within its normal limits, as it is too hot even with no load. \
                 Take the load off until it has cooled."
                    .to_owned(),
            );
        } else if simulation.scaled_start.is_some() {
            notes.push(
                "That start is above a limit, so the factor also scales the load before the start."
                    .to_owned(),
            );
        } else if simulation.starts_too_hot() {
            notes.push(format!(
                "It starts above a limit. The factor on the load gives it {} to cool below it.",
                simulation::TIME_TO_COOL
            ));
        }
        let peak = |limit| outcome.peaks.iter().find(|it| it.limit == limit).map(|it| it.value);
        let verdict = if outcome.peaks.iter().any(|peak| peak.value > peak.emergency_limit) {
            Verdict::BeyondEmergencyLimits
        } else if outcome.first_exceeded.is_some() {
            Verdict::WithinEmergencyLimits
        } else {
            Verdict::WithinNormalLimits
        };
        AssetForecast {
            name: self.asset.name.to_string(),
            kind: self.asset.kind.name,
            from,
            to: self.scenario.to,
            from_present_state,
            verdict,
            rated_current_amperes: simulation.model.rated_current(),
            peak_load_ratio: Ratio(peak(Limit::Load).unwrap_or_default()),
            peak_hot_spot_celsius: peak(Limit::HotSpot).map(Celsius),
            peak_top_oil_celsius: peak(Limit::TopOil).map(Celsius),
            peak_conductor_celsius: peak(Limit::Conductor).map(Celsius),
            added_loss_of_life_seconds: outcome.life,
            load_multiplier_ratio: scaled.map(|(factor, _)| factor),
            binding_limit: scaled.map(|(_, limit)| limit),
            emergency_load_multiplier_ratio: (simulation.greatest_scale(emergency))
                .map(|(factor, _)| factor),
            first_exceeded: outcome.first_exceeded,
            peaks: outcome.peaks,
            notes,
            series: outcome.series,
        }
    }
}

/// Why a rating stops at the rated load.
pub(crate) fn no_overload(fault: FaultType) -> String {
    format!("No overload is allowed during an active fault: {}.", fault.title().to_lowercase())
}
