//! Cooling, judged by the measured top-oil rise against the modelled one.
//!
//! No unit matches its constants, so the usual ratio of the two is learnt, within narrow bounds
//! that a lost bank of fans cannot hide in. The mean over an hour shows a failure under load. The
//! mean over a day, in which sunshine counts for little, shows one at light load.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Limits, after, falling, rising,
};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::tracked::STEP;
use model::time::Span;
use model::units::{Celsius, Kelvin, Ratio, shown};
use serde::{Deserialize, Serialize};

use super::diagnostic_inputs::DiagnosticInputs;
use super::learnt::Learnt;
use super::loading::CARRYING_LOAD;
use super::signals::TOP_OIL;
use crate::weather::AMBIENT;

/// An excess is a share of at least this rise, over an hour and over a day: sun and wind are worth
/// several kelvin at any load. The last holds until the unit's usual ratio is known.
const LEAST_HOURLY_RISE: Kelvin = Kelvin(40.0);
const LEAST_DAILY_RISE: Kelvin = Kelvin(22.0);
const LEAST_UNLEARNT_RISE: Kelvin = Kelvin(50.0);
/// A smaller rise says too little about the cooling.
pub const LEAST_TELLING_RISE: Kelvin = Kelvin(10.0);
/// The constants count for this much observation, and observation for at most the second.
const BIAS_PRIOR: Span = Span::days(2);
const BIAS_MEMORY: Span = Span::days(30);
const MOST_BIAS: f64 = 0.25;
const REPAIR: &[EventKind] = &[EventKind::MinorWork, EventKind::MajorWork, EventKind::Replacement];

declare! {
    OUTPUTS: OutputSpec;
    MODELLED_TOP_OIL: Output<Celsius> = Output::new(
        "modelled_top_oil_celsius",
        "Top oil by the model",
        "Top oil from load and ambient alone, while a measured one is in use",
    ).trend();
    EXCESS: Output<Ratio> = Output::new(
        "top_oil_excess_ratio",
        "Top-oil rise beyond the expected",
        "By what share the measured top-oil rise exceeds the expected one; scaled down at light load",
    ).trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    COOLING_FAILURE: Condition = Condition::new(
        "cooling_failure",
        "The top oil is hotter than load and ambient explain",
        "Check fans, pumps, radiator valves and fouling, then the thermometer. The ratings are \
         already reduced. Record the repair as minor work.",
    ).needs(EventKind::MinorWork);
    TOP_OIL_BELOW_MODEL: Condition = Condition::new(
        "top_oil_below_model",
        "The top oil is much cooler than the model; sensor or settings is undetermined",
        "Check the thermometer's pocket, the unit of the load, the rated current and the thermal \
         constants. Until then the hot spot may be too low and a cooling failure can pass unseen.",
    );
    COOLERS_IDLE: Condition = Condition::new(
        "coolers_idle",
        "The oil is hot and not every cooler is running",
        "Start the coolers by hand, and check their supply and thermostat.",
    ).worded("the top oil is {}").needs(EventKind::MinorWork);
}

#[derive(Debug)]
pub struct Settings {
    too_hot: Limits<Ratio>,
    too_cool: Limits<Ratio>,
    idle_at: Limits<Celsius>,
}

impl Settings {
    pub fn read(table: &Table) -> Self {
        let hours = Span::hours;
        let day = Span::days(1);
        let hot = rising([None, Some(0.25), Some(0.7)], 0.1, after(hours(2), day));
        let cool = falling([Some(-0.35), None, None], 0.15, after(hours(6), Span::days(7)));
        let idle =
            rising([None, Some(85.0), None], 5.0, after(Span::minutes(30), Span::minutes(10)));
        let basis = Basis::Assumption;
        Self {
            too_hot: hot.read(
                table,
                &COOLING_FAILURE,
                basis,
                "about half of what losing the fans adds",
            ),
            too_cool: cool.read(
                table,
                &TOP_OIL_BELOW_MODEL,
                basis,
                "more than rain and wind take away",
            ),
            idle_at: idle.read(table, &COOLERS_IDLE, basis, "above common thermostat settings"),
        }
    }
}

/// The cooling that a rating can count on.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub rating: Ratio,
    pub rise_factor: f64,
}

/// Rises over ambient.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Rises {
    measured: Kelvin,
    modelled: Kelvin,
}

impl Rises {
    /// One step of an exponential mean.
    fn follow(self, new: Self, memory: Span) -> Self {
        let follow = |mean: Kelvin, new: Kelvin| mean + (new - mean) * (STEP / memory);
        Self {
            measured: follow(self.measured, new.measured),
            modelled: follow(self.modelled, new.modelled),
        }
    }
}

/// The mean rises over a period, and the share by which the measured one exceeds the expected.
#[derive(Clone, Copy)]
struct Comparison {
    period: &'static str,
    rises: Rises,
    excess: Ratio,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Bias {
    /// The usual measured rise over the modelled one, less 1.
    share: f64,
    learnt_for: Span,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cooling {
    /// At the last top-oil reading. Between readings the model moves on and the reading does not.
    compared: Option<Rises>,
    hourly: Option<Rises>,
    daily: Learnt<Rises>,
    bias: Learnt<Bias>,
    misread: bool,
    failed: bool,
    #[serde(default)]
    too_cool: bool,
    idle: bool,
}

impl Cooling {
    /// Takes in a new top-oil reading.
    pub fn compare(&mut self, inputs: &DiagnosticInputs) {
        self.compared = rises(inputs);
    }

    pub fn shift(&mut self, by: Span) {
        self.daily.shift(by);
        self.bias.shift(by);
    }

    /// Moves on by one step of the grid.
    pub fn step(&mut self, inputs: &DiagnosticInputs, settings: &Settings) {
        self.compared = self.compared.filter(|_| rises(inputs).is_some());
        self.hourly =
            self.compared.map(|new| self.hourly.unwrap_or(new).follow(new, Span::hours(1)));
        let Some((new, rises)) = self.compared.zip(self.hourly).filter(|_| !self.misread) else {
            return;
        };
        let daily = self.daily.learn(inputs.now());
        *daily = daily.follow(new, Span::days(1));
        let [_, most] = self.comparisons(rises);
        let is_sound = !self.failed && settings.too_hot.crossed(most.excess, None).is_none();
        if is_sound && rises.modelled > LEAST_TELLING_RISE {
            let bias = self.bias.learn(inputs.now());
            bias.learnt_for = BIAS_MEMORY.min(bias.learnt_for + STEP);
            let surprise = rises.measured / rises.modelled - 1.0 - bias.share;
            let share = bias.share + surprise * (STEP / (BIAS_PRIOR + bias.learnt_for));
            bias.share = share.clamp(-MOST_BIAS, MOST_BIAS);
        }
    }

    /// While the top oil is known to be `misread`, it is no evidence against the cooling.
    pub fn judge(
        &mut self,
        inputs: &DiagnosticInputs,
        misread: bool,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let now = inputs.now();
        let readings = &inputs.readings;
        self.misread = misread;
        let new_sensor = inputs.sensor_replaced(&[&TOP_OIL.spec, &AMBIENT.spec]);
        let overhaul = inputs.last_work(&[EventKind::MajorWork, EventKind::Replacement]);
        self.bias.follow(overhaul.max(new_sensor));
        if self.daily.follow(inputs.last_work(REPAIR).max(new_sensor)) {
            conditions.clear(&COOLING_FAILURE);
            conditions.clear(&TOP_OIL_BELOW_MODEL);
        }
        let (least, most) =
            self.present(inputs).map(|rises| self.comparisons(rises).into()).unzip();
        // Without a load it may not be energised, and then even the core is cold.
        let least = least.filter(|_| readings.load > Some(CARRYING_LOAD));
        let judged = [
            (&COOLING_FAILURE, &settings.too_hot, most),
            (&TOP_OIL_BELOW_MODEL, &settings.too_cool, least),
        ];
        for (condition, limits, comparison) in judged {
            let Some(comparison @ Comparison { excess, .. }) = comparison else {
                conditions.unknown(condition);
                continue;
            };
            let crossed = limits.crossed(excess, conditions.severity(condition));
            let finding = crossed.filter(|_| !misread).map(|(severity, limit)| {
                let evidence = Evidence::measured(excess, limit);
                (severity, evidence.saying(self.in_words(inputs, comparison)))
            });
            conditions.judge(condition, now, limits.timing, finding);
        }
        match readings.fan_stage {
            Some(stage) if readings.in_service && stage < inputs.nameplate.fans.top_stage() => {
                conditions.watch(&COOLERS_IDLE, now, &settings.idle_at, inputs.top_oil());
            }
            Some(_) => conditions.judge(&COOLERS_IDLE, now, settings.idle_at.timing, None),
            None => conditions.unknown(&COOLERS_IDLE),
        }
        self.failed = conditions.severity(&COOLING_FAILURE).is_some();
        self.too_cool = conditions.severity(&TOP_OIL_BELOW_MODEL).is_some();
        self.idle = conditions.severity(&COOLERS_IDLE).is_some();
    }

    /// The top oil alone is far above the model: the winding's own sensor agrees with the model.
    pub fn blames_thermometer(&self, inputs: &DiagnosticInputs) -> bool {
        self.present(inputs).is_some_and(|rises| {
            let oil = rises.measured - self.expected(rises);
            let winding = self.winding_excess(inputs, rises);
            oil > LEAST_HOURLY_RISE / 4.0
                && winding.is_some_and(|winding| winding.0.abs() < oil.0 / 3.0)
        })
    }

    /// Coolers that are merely not needed yet are counted on to start.
    pub fn capacity(&self, inputs: &DiagnosticInputs) -> Capacity {
        let stage = inputs.readings.fan_stage.filter(|_| self.idle);
        let failing = self.present(inputs).filter(|_| self.failed);
        let usual = 1.0 + self.bias.get().share;
        let rise_factor = failing.map_or(usual, |rises| {
            usual.max(rises.measured.0 / rises.modelled.0.max(LEAST_TELLING_RISE.0))
        });
        Capacity {
            rating: stage.map_or(Ratio(1.0), |stage| inputs.nameplate.fans.rating(stage)),
            rise_factor: rise_factor.max(1.0),
        }
    }

    pub fn report(&self, inputs: &DiagnosticInputs, settings: &Settings, report: &mut Report) {
        let compared = inputs.readings.top_oil.and(inputs.model);
        report.set(&MODELLED_TOP_OIL, compared.map(|model| model.state.top_oil));
        report.limits(EXCESS.spec.name, &settings.too_hot);
        if let Some([least, most]) = self.present(inputs).map(|rises| self.comparisons(rises)) {
            // The figure is the one that a condition which stands was judged by.
            let shows_most = self.failed || !self.too_cool && most.excess > Ratio(0.0);
            let comparison = if shows_most { most } else { least };
            report.set(&EXCESS, comparison.excess);
            report.explain(&EXCESS, || {
                let bias = (100.0 * self.bias.get().share).round() + 0.0;
                let rises = self.rises_in_words(inputs, comparison);
                format!("{rises}. This unit usually runs {bias:+} % from its constants.")
            });
        }
    }

    /// Before any time has passed, as in `assess`, the readings are taken for a steady state.
    fn present(&self, inputs: &DiagnosticInputs) -> Option<Rises> {
        let rises = rises(inputs)?;
        let model = inputs.model?;
        let steady = Rises { modelled: model.state.top_oil - inputs.ambient(), ..rises };
        if model.running_for == Span::ZERO { Some(steady) } else { self.hourly }
    }

    /// Oil can lag behind a warming air, but oil that has kept up has not lost its cooling.
    fn expected(&self, rises: Rises) -> Kelvin {
        Kelvin(rises.modelled.0.max(0.0)) * (1.0 + self.bias.get().share)
    }

    /// Over the last hour and the last day; the one with the lesser excess first.
    fn comparisons(&self, hourly: Rises) -> [Comparison; 2] {
        let unlearnt = BIAS_PRIOR / (BIAS_PRIOR + self.bias.get().learnt_for);
        let compare = |period, rises: Rises, least: Kelvin| {
            let expected = self.expected(rises);
            let least = least + (LEAST_UNLEARNT_RISE - least) * unlearnt;
            let excess = Ratio((rises.measured - expected).0 / expected.0.max(least.0));
            Comparison { period, rises, excess }
        };
        let hour = compare("hour", hourly, LEAST_HOURLY_RISE);
        let day = compare("day", *self.daily.get(), LEAST_DAILY_RISE);
        if hour.excess < day.excess { [hour, day] } else { [day, hour] }
    }

    /// How far a measured hot spot is above the one that load and ambient explain.
    fn winding_excess(&self, inputs: &DiagnosticInputs, rises: Rises) -> Option<Kelvin> {
        let measured = inputs.readings.hot_spot.or(inputs.readings.contradicted_hot_spot)?;
        Some(measured - inputs.model?.state.hot_spot() - (self.expected(rises) - rises.modelled))
    }

    /// It gives the present rise first, as that is what the thermometers beside it show.
    fn rises_in_words(
        &self,
        inputs: &DiagnosticInputs,
        Comparison { period, rises, .. }: Comparison,
    ) -> String {
        let present = inputs.top_oil().map_or(rises.measured, |oil| oil - inputs.ambient());
        let [present, mean, expected] = [present, rises.measured, self.expected(rises)]
            .map(|rise| shown(Kelvin(rise.0.round())));
        format!(
            "The oil is {present} above ambient. Its mean rise over about the last {period} is \
             {mean}, where {expected} is expected"
        )
    }

    fn in_words(&self, inputs: &DiagnosticInputs, comparison: Comparison) -> String {
        let both = self.rises_in_words(inputs, comparison);
        let rises = comparison.rises;
        let oil = rises.measured - self.expected(rises);
        match self.winding_excess(inputs, rises) {
            _ if oil.0 < 0.0 => both,
            Some(winding) if winding > oil / 2.0 => {
                format!("{both}; the winding's sensor confirms it, at {} too much", shown(winding))
            }
            _ => format!(
                "{both}; no second sensor confirms it, so cooling or thermometer is undetermined"
            ),
        }
    }
}

/// Absent unless the unit is in service and its top oil, load and ambient are all measured.
fn rises(inputs: &DiagnosticInputs) -> Option<Rises> {
    let readings = &inputs.readings;
    let model = inputs.model?;
    let ambient = readings.ambient.filter(|_| readings.in_service)?;
    let modelled = model.state.top_oil + model.start_error?;
    Some(Rises { measured: readings.top_oil? - ambient, modelled: modelled - ambient })
}
