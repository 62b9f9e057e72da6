//! Oil level and tank pressure, apart from what the oil's expansion does to them.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Limits, Severity, after, falling, rising,
};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::Input;
use engine::asset::tracked::STEP;
use model::time::{Span, Timestamp};
use model::transformer::drift::{Drift, Point};
use model::units::{Celsius, Kilopascals, Measure, Pascals, Percent, Ratio, shown};
use serde::{Deserialize, Serialize};

use super::diagnostic_inputs::DiagnosticInputs;
use super::learnt::Learnt;
use super::signals::{OIL_LEVEL, PRESSURE};

/// The mean oil, which is what expands, has this share of the top oil's rise.
const MEAN_OIL_SHARE: f64 = 0.8;
/// A fast rise is measured from the mean pressure over about this long.
const FAST: Span = Span::minutes(10);
/// Between readings further apart than this, a rise cannot be called fast.
const LONGEST_GAP: Span = Span::minutes(70);
/// Any of these may add or take oil or gas.
const OPENING: &[EventKind] =
    &[EventKind::MinorWork, EventKind::MajorWork, EventKind::OilTreatment, EventKind::Replacement];

declare! {
    OUTPUTS: OutputSpec;
    CORRECTED_LEVEL: Output<Ratio> = Output::new(
        "corrected_oil_level_ratio",
        "Oil level at 20 °C",
        "Oil level corrected to 20 °C, as a share of the gauge's scale; absent until the slope is known",
    ).trend();
    CORRECTED_PRESSURE: Output<Pascals> = Output::new(
        "corrected_pressure_pascals",
        "Pressure at 20 °C",
        "Gauge pressure of the tank corrected to 20 °C; absent until the slope is known",
    ).trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    OIL_LEAK: Condition = Condition::new(
        "oil_leak",
        "The oil level has fallen by more than temperature explains",
        "Look for oil under the unit and at gaskets, valves and radiators. If there is none, check \
         the gauge. Record the repair as minor work.",
    ).needs(EventKind::MinorWork).shows_wear();
    OIL_LEVEL_LOW: Condition = Condition::new(
        "oil_level_low",
        "The oil level is low",
        "Find the leak and top up before the Buchholz relay or the winding is uncovered.",
    ).worded("the oil level is {}").needs(EventKind::MinorWork).is_fault(FaultType::OilLoss);
    PRESSURE_LEAK: Condition = Condition::new(
        "pressure_leak",
        "The tank's pressure has fallen by more than temperature explains",
        "Look for a leak of gas or oil, through which wet air can enter. Record the repair as minor work.",
    ).needs(EventKind::MinorWork).shows_wear();
    PRESSURE_HIGH: Condition = Condition::new(
        "pressure_high",
        "The tank's pressure is high",
        "Reduce the load, check the breather and the relief device, and sample the gas.",
    ).worded("the pressure is {}").needs(EventKind::Inspection);
    PRESSURE_RISE: Condition = Condition::new(
        "pressure_rise",
        "The tank's pressure rose fast",
        "Suspect an internal fault. Keep people away, prepare to switch the unit out, and sample the gas.",
    ).needs(EventKind::Inspection).is_fault(FaultType::Protection);
}

#[derive(Debug)]
struct GaugeSettings<T> {
    per_kelvin: Option<f64>,
    leak: Limits<T>,
}

#[derive(Debug)]
pub struct Settings {
    level: GaugeSettings<Percent>,
    pressure: GaugeSettings<Kilopascals>,
    low_level: Limits<Percent>,
    high_pressure: Limits<Kilopascals>,
    fast_rise: Limits<Kilopascals>,
}

impl Settings {
    pub fn read(asset: &Table) -> Self {
        let table = asset.table("tank");
        let basis = Basis::Assumption;
        let slope = |key, help| table.get(key, help).within(0.0, 5.0).optional();
        let slow = after(Span::hours(6), Span::days(2));
        let quick = after(Span::minutes(10), Span::hours(1));
        Self {
            level: GaugeSettings {
                per_kelvin: slope(
                    "level_percent_per_k",
                    "Rise of the level per kelvin of mean oil; learnt if absent",
                ),
                leak: rising([None, Some(5.0), Some(20.0)], 2.0, slow).read(
                    asset,
                    &OIL_LEAK,
                    basis,
                    "more than a gauge drifts",
                ),
            },
            pressure: GaugeSettings {
                per_kelvin: slope(
                    "pressure_kpa_per_k",
                    "Rise of the pressure per kelvin of mean oil; learnt if absent",
                ),
                leak: rising([None, Some(8.0), None], 3.0, slow).read(
                    asset,
                    &PRESSURE_LEAK,
                    basis,
                    "more than the barometer moves",
                ),
            },
            low_level: falling([None, Some(15.0), Some(5.0)], 3.0, quick).read(
                asset,
                &OIL_LEVEL_LOW,
                basis,
                "near the gauge's lowest mark",
            ),
            high_pressure: rising(
                [None, Some(55.0), Some(65.0)],
                5.0,
                after(Span::ZERO, Span::minutes(10)),
            )
            .read(
                asset,
                &PRESSURE_HIGH,
                basis,
                "relief devices often open near 70 kPa",
            ),
            fast_rise: rising([None, None, Some(10.0)], 3.0, after(Span::ZERO, Span::hours(6)))
                .read(asset, &PRESSURE_RISE, basis, "more than load does in minutes"),
        }
    }
}

/// One gauge's slow drift.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Gauge {
    drift: Learnt<Drift>,
    leaking: bool,
}

impl Gauge {
    fn step<T: Measure>(
        &mut self,
        input: &Input<T>,
        inputs: &DiagnosticInputs,
        settings: &GaugeSettings<T>,
    ) {
        if let Some(point) = point(input, inputs) {
            self.drift.learn(inputs.now()).step(point, STEP, settings.per_kelvin, self.leaking);
        }
    }

    fn judge<T: Measure>(
        &mut self,
        (input, condition): (&'static Input<T>, &Condition),
        inputs: &DiagnosticInputs,
        settings: &GaugeSettings<T>,
        conditions: &mut Conditions,
    ) {
        let work = inputs.last_work(OPENING);
        let new_gauge = inputs.sensor_replaced(&[&input.spec]);
        // A new gauge mends no leak, so only its own readings can end the condition.
        if self.drift.follow(work.max(new_gauge)) && work >= new_gauge {
            conditions.clear(condition);
        }
        if point(input, inputs).is_some() {
            let fall = T::new(self.drift.get().fall(settings.per_kelvin));
            let crossed = settings.leak.crossed(fall, conditions.severity(condition));
            let finding = crossed.map(|(severity, limit)| {
                let fell = shown(fall);
                let most = shown(limit);
                let words = format!("It is {fell} below its usual value; the limit is {most}");
                let evidence = Evidence::measured(fall, limit).saying(words);
                let loses_oil = severity == Severity::Urgent && input.spec == OIL_LEVEL.spec;
                (severity, if loses_oil { evidence.of_fault(FaultType::OilLoss) } else { evidence })
            });
            conditions.judge(condition, inputs.now(), settings.leak.timing, finding);
        } else {
            conditions.unknown(condition);
        }
        self.leaking = conditions.severity(condition).is_some();
    }

    fn corrected<T: Measure>(
        &self,
        input: &Input<T>,
        inputs: &DiagnosticInputs,
        settings: &GaugeSettings<T>,
    ) -> Option<(f64, f64)> {
        let point = point(input, inputs)?;
        let slope = self.drift.get().slope(settings.per_kelvin);
        slope.is_known.then(|| (slope.corrected(point), slope.per_kelvin))
    }
}

/// The last pressure reading, and the mean of those before it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Recent {
    time: Timestamp,
    last: Point,
    mean: Point,
    knew_oil: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tank {
    level: Gauge,
    pressure: Gauge,
    recent: Option<Recent>,
}

impl Tank {
    /// Takes in a pressure reading. Nothing delays a fast rise.
    pub fn observe_pressure(
        &mut self,
        pressure: Kilopascals,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let now = inputs.now();
        let oil = mean_oil(inputs);
        let replaced = inputs.sensor_replaced(&[&PRESSURE.spec]);
        let is_near = |recent: &Recent| {
            (Span::ZERO..=LONGEST_GAP).contains(&(now - recent.time))
                && Some(recent.time) > replaced
        };
        let last = Point { value: pressure.0, oil: oil.unwrap_or_default() };
        let knew_oil = oil.is_some();
        let mean = self.recent.filter(is_near).map_or(last, |mut recent| {
            recent.mean.follow(recent.last, now - recent.time, FAST);
            Point {
                oil: if knew_oil == recent.knew_oil { recent.mean.oil } else { last.oil },
                ..recent.mean
            }
        });
        self.recent = Some(Recent { time: now, last, mean, knew_oil });
        let slope = self.pressure.drift.get().slope(settings.pressure.per_kelvin);
        // Cooling that the pressure does not follow is no rise.
        let rise = Kilopascals(slope.unexplained(mean, last).min(last.value - mean.value));
        let limits = &settings.fast_rise;
        let crossed = limits.crossed(rise, conditions.severity(&PRESSURE_RISE));
        let finding = crossed.map(|(severity, limit)| {
            let from = shown(Kilopascals(mean.value));
            let to = shown(pressure);
            (severity, Evidence::measured(rise, limit).saying(format!("From {from} to {to}")))
        });
        // Work on a unit that is out of service changes its pressure, and proves nothing.
        if inputs.readings.in_service {
            conditions.judge(&PRESSURE_RISE, now, limits.timing, finding);
        } else {
            conditions.unknown(&PRESSURE_RISE);
        }
        conditions.watch(&PRESSURE_HIGH, now, &settings.high_pressure, pressure);
    }

    pub fn shift(&mut self, by: Span) {
        self.level.drift.shift(by);
        self.pressure.drift.shift(by);
        self.recent = self.recent.map(|recent| Recent { time: recent.time + by, ..recent });
    }

    /// Moves on by one step of the grid.
    pub fn step(&mut self, inputs: &DiagnosticInputs, settings: &Settings) {
        self.level.step(&OIL_LEVEL, inputs, &settings.level);
        self.pressure.step(&PRESSURE, inputs, &settings.pressure);
    }

    pub fn judge(
        &mut self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        self.level.judge((&OIL_LEVEL, &OIL_LEAK), inputs, &settings.level, conditions);
        self.pressure.judge((&PRESSURE, &PRESSURE_LEAK), inputs, &settings.pressure, conditions);
        // A unit that is out of service may be drained on purpose, but topping it up still counts.
        let is_judged = inputs.readings.in_service || conditions.severity(&OIL_LEVEL_LOW).is_some();
        let level = inputs.context.inputs.get(&OIL_LEVEL).filter(|_| is_judged);
        conditions.watch(&OIL_LEVEL_LOW, inputs.now(), &settings.low_level, level);
    }

    pub fn report(&self, inputs: &DiagnosticInputs, settings: &Settings, report: &mut Report) {
        let explain = |slope: f64, unit| {
            format!("Corrected by {} {unit} per kelvin of mean oil.", shown(slope))
        };
        if let Some((level, slope)) = self.level.corrected(&OIL_LEVEL, inputs, &settings.level) {
            report.set(&CORRECTED_LEVEL, Ratio(level / 100.0));
            report.explain(&CORRECTED_LEVEL, || explain(slope, Percent::SYMBOL));
        }
        if let Some((pressure, slope)) =
            self.pressure.corrected(&PRESSURE, inputs, &settings.pressure)
        {
            report.set(&CORRECTED_PRESSURE, Pascals(pressure * 1e3));
            report.explain(&CORRECTED_PRESSURE, || explain(slope, Kilopascals::SYMBOL));
        }
        report.limits(OIL_LEVEL.spec.name, &settings.low_level);
        report.limits(PRESSURE.spec.name, &settings.high_pressure);
    }
}

/// A top oil that rests on an assumed ambient would pass the seasons off as a leak.
fn mean_oil(inputs: &DiagnosticInputs) -> Option<Celsius> {
    inputs.readings.top_oil.or(inputs.readings.ambient)?;
    Some(inputs.ambient() + (inputs.top_oil()? - inputs.ambient()) * MEAN_OIL_SHARE)
}

/// Absent while the unit is out of service, when it may be drained or opened.
fn point<T: Measure>(input: &Input<T>, inputs: &DiagnosticInputs) -> Option<Point> {
    let value = inputs.context.inputs.get(input).filter(|_| inputs.readings.in_service)?;
    Some(Point { value: value.get(), oil: mean_oil(inputs)? })
}
