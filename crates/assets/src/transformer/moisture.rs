//! Water in the oil and the paper, and the margin to the hot spot at which it boils out.
//!
//! The paper's water is inferred from the oil's as if the two were in equilibrium. They are near it
//! only in warm oil and on average, so samples are averaged over a week and a cold week is left out.
//!
//! A laboratory's sample counts beside the monitor while it is fresh, and the worse governs. It
//! counts alone where there is no monitor.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Limits, Timing, after, falling, rising,
};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::laboratory::SAMPLE_LIFE;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::Sample;
use model::gas::{Fluid, ONE_SAMPLE};
use model::time::{Span, Timestamp};
use model::transformer::curve::Curve;
use model::transformer::water::{Equilibrium, Solubility};
use model::units::{Celsius, Kelvin, Measure, Percent, Ppm, Ratio, shown};
use serde::{Deserialize, Serialize};

use super::diagnostic_inputs::DiagnosticInputs;
use super::learnt::Learnt;
use super::signals::{WATER, WATER_SATURATION, WATER_TEMPERATURE};

/// A temperature belongs to a water sample if it is this close in time.
const SAME_TIME: Span = Span::hours(1);
const PAPER_MEMORY: Span = Span::days(7);
/// After an outage, one sample stands for no more than this.
const MOST_WEIGHT: Span = Span::days(1);
/// Paper takes up water over months, so an estimate outlasts a cold season.
const PAPER_LIFE: Span = Span::days(730);
/// The oil's water follows the load and the season, so a monitor soon knows better than a sample.
const FRESH_SAMPLE: Span = Span::days(30);

declare! {
    OUTPUTS: OutputSpec;
    SATURATION: Output<Ratio> = Output::new(
        "water_saturation_ratio",
        "Oil saturation",
        "Water in the oil as a share of what it could dissolve at its temperature",
    ).trend();
    PAPER_WATER: Output<Ratio> = Output::new(
        "paper_water_ratio",
        "Water in the paper",
        "Water as a share of the paper's dry mass, from equilibrium with warm oil",
    ).trend();
    BUBBLING_MARGIN: Output<Kelvin> = Output::new(
        "bubbling_margin_kelvin",
        "Bubbling margin",
        "How far the hot spot is below the temperature at which the paper's water forms bubbles",
    ).trend();
}

declare! {
    CONDITIONS: ConditionSpec;
    WET_OIL: Condition = Condition::new(
        "wet_oil",
        "The oil is near saturation with water",
        "Test the oil's breakdown voltage, check the breather and the seals, and dry the oil.",
    ).worded("the oil is {} saturated").needs(EventKind::OilTreatment);
    WATER_HIGH: Condition = Condition::new(
        "water_high",
        "The oil holds much water, at a temperature that is not known",
        "Sample again and record the oil's temperature as `water_temperature`.",
    ).worded("the oil holds {} of water").needs(EventKind::Inspection);
    WET_PAPER: Condition = Condition::new(
        "wet_paper",
        "The paper is wet",
        "Confirm it with a dielectric response test and plan drying. Avoid overloads until then.",
    ).worded("the paper holds {} water").needs(EventKind::OilTreatment).shows_wear();
    BUBBLING_RISK: Condition = Condition::new(
        "bubbling_risk",
        "The hot spot is near the temperature at which wet paper forms bubbles",
        "Reduce the load now. Bubbles in the winding can cause a flashover.",
    ).worded("the margin to bubbling is {}").is_fault(FaultType::Bubbling);
}

#[derive(Debug)]
pub struct Settings {
    solubility: Solubility,
    warm: Celsius,
    given_paper_water: Option<Percent>,
    bubbling: Curve,
    saturation: Limits<Percent>,
    content: Limits<Ppm>,
    paper: Limits<Percent>,
    margin: Limits<Kelvin>,
}

impl Settings {
    pub fn read(asset: &Table, fluid: Fluid) -> Self {
        const USUAL: &str = "common practice for mineral oil";
        let table = asset.table("moisture");
        let basis = Basis::Assumption;
        let oil = Solubility::of(fluid);
        // An ester's limits in ppm are those that give the same saturation as mineral oil's.
        let room = Celsius(20.0);
        let scale = (oil.saturated(room) / Solubility::MINERAL_OIL.saturated(room)).round();
        let solubility = |key, help, least, most, default| {
            let field = table.get(key, help).within(least, most);
            match fluid {
                Fluid::Mineral => field.sourced(default, "a published fit for new mineral oil"),
                _ => field.assumed(default, "unverified; recalled for this ester"),
            }
        };
        let is_curve = |points: &Vec<[f64; 2]>| !points.is_empty() && Curve::is_in_order(points);
        let bubbling =
            [[0.5, 195.0], [1.0, 165.0], [2.0, 140.0], [3.0, 125.0], [4.0, 115.0], [7.0, 100.0]];
        let bubbling = (table.get(
            "bubbling_celsius",
            "Pairs of water in the paper in % and the hot spot at which bubbles form",
        ))
        .within(0.0, 300.0)
        .check(is_curve, "give pairs in order of water, as in [[1, 165], [2, 140], [4, 115]]")
        .assumed(bubbling.to_vec(), "unverified; drawn through the loading guide's 140 °C at 2 %");
        let slow = after(Span::days(1), Span::days(3));
        let quick = after(Span::minutes(1), Span::minutes(10));
        Self {
            solubility: Solubility {
                a: solubility(
                    "solubility_a",
                    "The oil dissolves 10^(a − b/T) ppm, with T in kelvin",
                    3.0,
                    10.0,
                    oil.a,
                ),
                b: solubility("solubility_b", "The b of that law", 300.0, 3000.0, oil.b),
            },
            warm: (table.get(
                "equilibrium_above_celsius",
                "Oil that is colder on average says nothing about the paper",
            ))
            .within(0.0, 100.0)
            .assumed(Celsius(35.0), "cold oil takes months to reach equilibrium"),
            given_paper_water: (table
                .get("paper_water_percent", "From a test; used while the oil gives no estimate"))
            .within(0.0, 15.0)
            .optional(),
            bubbling: Curve(bubbling),
            saturation: rising([Some(30.0), Some(50.0), None], 5.0, slow)
                .read(asset, &WET_OIL, basis, USUAL),
            content: rising([Some(25.0 * scale), Some(40.0 * scale), None], 3.0 * scale, slow)
                .read(
                    asset,
                    &WATER_HIGH,
                    basis,
                    "common practice for mineral oil; for an ester, the same saturation at 20 °C",
                ),
            paper: rising([Some(2.5), Some(3.5), None], 0.3, slow)
                .read(asset, &WET_PAPER, basis, USUAL),
            margin: falling([None, Some(10.0), Some(0.0)], 3.0, quick).read(
                asset,
                &BUBBLING_RISK,
                basis,
                "the curve is uncertain by about 10 K",
            ),
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Estimate {
    water: Percent,
    time: Timestamp,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Paper {
    /// Of the samples, with the time that they stand for.
    mean: Option<(Equilibrium, Span)>,
    /// From when the oil was last warm.
    estimate: Option<Estimate>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Water {
    sampled: Option<Timestamp>,
    /// Since the sample before it.
    interval: Span,
    saturation: Option<Ratio>,
    paper: Paper,
    /// Without the newest sample, whose temperature may come a little after it.
    paper_before: Paper,
    /// The top oil when a laboratory's sample was drawn, for one that gives no temperature.
    #[serde(default)]
    sampled_oil: Option<(Timestamp, Celsius)>,
    /// The laboratory's newest sample with water.
    #[serde(default)]
    laboratory: Option<Analysed>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Analysed {
    time: Timestamp,
    content: Option<Ppm>,
    saturation: Option<Ratio>,
    paper: Option<Percent>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Moisture(Learnt<Water>);

const DRYING: &[EventKind] = &[EventKind::OilTreatment, EventKind::Replacement];
static WATER_CONDITIONS: [&Condition; 4] = [&WET_OIL, &WATER_HIGH, &WET_PAPER, &BUBBLING_RISK];

impl Moisture {
    /// Takes in the water reading that holds, and judges.
    pub fn update(
        &mut self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let now = inputs.now();
        if self.0.follow(inputs.last_work(DRYING)) {
            WATER_CONDITIONS.into_iter().for_each(|condition| conditions.clear(condition));
        }
        let sample = sample(inputs);
        if let Some(sample) = sample {
            self.0.learn(sample.time).take(sample, inputs, settings);
        }
        let analysed = self.analyse(inputs, settings);
        let earlier = self.0.get().laboratory.map(|earlier| earlier.time);
        if analysed.is_some() || earlier.is_some() {
            self.0.learn(analysed.map_or(now, |it| it.time)).laboratory = analysed;
        }
        if analysed.map(|it| it.time) < earlier && sample.is_none() {
            // It was withdrawn, and no monitor will clear what it raised.
            WATER_CONDITIONS.into_iter().for_each(|condition| conditions.clear(condition));
        }
        let analysed = self.laboratory(inputs, sample.is_some(), SAMPLE_LIFE);
        // No second laboratory sample is coming to confirm the first.
        let is_final = analysed.is_some() && sample.is_none();
        let saturation = self.saturation(inputs).map(|share| Percent(100.0 * share.0));
        conditions.watch(&WET_OIL, now, &undelayed(settings.saturation, is_final), saturation);
        let monitored = sample.and_then(|sample| sample.value).map(Ppm);
        let content = worse(monitored, analysed.and_then(|it| it.content));
        let content = saturation.map(|_| Ppm(0.0)).or(content);
        conditions.watch(&WATER_HIGH, now, &undelayed(settings.content, is_final), content);
        let paper = self.paper_water(inputs, settings);
        conditions.watch(&WET_PAPER, now, &undelayed(settings.paper, is_final), paper);
        self.judge_bubbling(inputs, settings, conditions);
    }

    pub fn shift(&mut self, by: Span) {
        let Water { sampled, paper, paper_before, .. } = self.0.shift(by);
        let estimates = paper
            .estimate
            .iter_mut()
            .chain(&mut paper_before.estimate)
            .map(|estimate| &mut estimate.time);
        estimates.chain(sampled).for_each(|time| *time = *time + by);
    }

    pub fn judge_bubbling(
        &self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        conditions.watch(
            &BUBBLING_RISK,
            inputs.now(),
            &settings.margin,
            self.margin(inputs, settings),
        );
    }

    pub fn paper_water(&self, inputs: &DiagnosticInputs, settings: &Settings) -> Option<Percent> {
        self.estimate(inputs).map(|estimate| estimate.water).or(settings.given_paper_water)
    }

    pub fn bubbling_point(
        &self,
        inputs: &DiagnosticInputs,
        settings: &Settings,
    ) -> Option<Celsius> {
        settings.bubbling.at(self.paper_water(inputs, settings)?.0).map(Celsius)
    }

    pub fn report(&self, inputs: &DiagnosticInputs, settings: &Settings, report: &mut Report) {
        report.set(&SATURATION, self.saturation(inputs));
        report.limits(SATURATION.spec.name, &as_shares(settings.saturation));
        let Some(water) = self.paper_water(inputs, settings) else { return };
        report.set(&PAPER_WATER, Ratio(water.0 / 100.0));
        report.limits(PAPER_WATER.spec.name, &as_shares(settings.paper));
        report.explain(&PAPER_WATER, || match self.estimate(inputs) {
            Some(Estimate { time, .. }) => format!(
                "{}, good to about 1 point, from samples of oil above {}; the last was at {time}.",
                shown(water),
                shown(settings.warm),
            ),
            None => "Given in the site file.".to_owned(),
        });
        if let Some((margin, point)) =
            self.margin(inputs, settings).zip(self.bubbling_point(inputs, settings))
        {
            report.set(&BUBBLING_MARGIN, margin);
            report.limits(BUBBLING_MARGIN.spec.name, &settings.margin);
            report.explain(&BUBBLING_MARGIN, || {
                format!(
                    "Paper with {} water is taken to form bubbles at {}.",
                    shown(water),
                    shown(point)
                )
            });
        }
    }

    fn saturation(&self, inputs: &DiagnosticInputs) -> Option<Ratio> {
        let monitored = sample(inputs).and(self.0.get().saturation);
        let analysed = self.laboratory(inputs, monitored.is_some(), SAMPLE_LIFE);
        worse(monitored, analysed.and_then(|it| it.saturation))
    }

    fn estimate(&self, inputs: &DiagnosticInputs) -> Option<Estimate> {
        let monitored =
            self.0.get().paper.estimate.filter(|it| inputs.now() - it.time < PAPER_LIFE);
        let is_monitored = monitored.map(|it| it.time) > self.0.get().laboratory.map(|it| it.time);
        let analysed = self.laboratory(inputs, is_monitored, PAPER_LIFE);
        match analysed.and_then(|it| Some(Estimate { water: it.paper?, time: it.time })) {
            Some(analysed) if !is_monitored => Some(analysed),
            Some(analysed) => monitored.filter(|it| it.water > analysed.water).or(Some(analysed)),
            None => monitored,
        }
    }

    /// The laboratory's newest sample, while it counts.
    fn laboratory(
        &self,
        inputs: &DiagnosticInputs,
        is_monitored: bool,
        life: Span,
    ) -> Option<Analysed> {
        let life = if is_monitored { FRESH_SAMPLE } else { life };
        self.0.get().laboratory.filter(|it| inputs.now() - it.time <= life)
    }

    fn analyse(&mut self, inputs: &DiagnosticInputs, settings: &Settings) -> Option<Analysed> {
        let mut samples = inputs.context.laboratory.standing();
        let sample =
            samples.rfind(|it| it.get(&WATER).is_some() || it.get(&WATER_SATURATION).is_some());
        let sample = sample.filter(|it| Some(it.time) >= inputs.last_work(DRYING))?;
        let time = sample.time;
        if let Some(oil) = inputs.top_oil().filter(|_| apart(inputs.now(), time) < ONE_SAMPLE) {
            self.0.learn(time).sampled_oil = Some((time, oil));
        }
        let top_oil =
            self.0.get().sampled_oil.filter(|&(then, _)| then == time).map(|(_, oil)| oil);
        let content = sample.get(&WATER);
        let oil = sample.get(&WATER_TEMPERATURE).or(top_oil);
        let measured = sample.get(&WATER_SATURATION).map(|share| Ratio((share.0 / 100.0).min(1.0)));
        let saturation = measured.or_else(|| Some(settings.solubility.saturation(content?, oil?)));
        let equilibrium = saturation.zip(oil).map(|(share, oil)| Equilibrium::of(share, oil));
        let paper = equilibrium.and_then(|it| it.water_in_paper(settings.warm));
        Some(Analysed { time, content, saturation, paper })
    }

    fn margin(&self, inputs: &DiagnosticInputs, settings: &Settings) -> Option<Kelvin> {
        Some(self.bubbling_point(inputs, settings)? - inputs.hot_spot()?)
    }
}

impl Water {
    fn take(&mut self, sample: &Sample, inputs: &DiagnosticInputs, settings: &Settings) {
        let interval = self.sampled.map_or(SAME_TIME, |last| apart(sample.time, last));
        if interval >= ONE_SAMPLE {
            self.sampled = Some(sample.time);
            self.interval = interval;
            self.saturation = None;
            self.paper_before = self.paper;
        } else if self.saturation.is_some() && apart(inputs.now(), sample.time) >= ONE_SAMPLE {
            return;
        }
        let (Some(value), oil) = (sample.value, temperature_of(sample, inputs)) else { return };
        self.saturation = if sample.channel.is(&WATER_SATURATION) {
            Some(Ratio((value / 100.0).clamp(0.0, 1.0)))
        } else {
            oil.map(|oil| settings.solubility.saturation(Ppm(value.max(0.0)), oil))
        };
        self.paper = self.paper_before;
        let Some((saturation, oil)) = self.saturation.zip(oil) else { return };
        let new = Equilibrium::of(saturation, oil);
        let own = self.interval.min(MOST_WEIGHT);
        let before = self.paper.mean.filter(|_| self.interval < PAPER_MEMORY);
        let (mean, weight) = before.map_or((new, own), |(mean, weight)| {
            let weight = PAPER_MEMORY.min(weight + own);
            (mean.blend(new, own / weight), weight)
        });
        self.paper.mean = Some((mean, weight));
        if let Some(water) = mean.water_in_paper(settings.warm) {
            self.paper.estimate = Some(Estimate { water, time: sample.time });
        }
    }
}

/// The water reading that holds and is not from before a drying. A saturation is better than a
/// content of the same time, as it needs no law of solubility.
fn sample<'a>(inputs: &DiagnosticInputs<'a>) -> Option<&'a Sample> {
    let held = inputs.context.inputs;
    let sample = match (held.sample(&WATER_SATURATION), held.sample(&WATER)) {
        (Some(saturation), Some(content)) if content.time - saturation.time > SAME_TIME => content,
        (saturation, content) => saturation.or(content)?,
    };
    (Some(sample.time) >= inputs.last_work(DRYING)).then_some(sample)
}

fn temperature_of(sample: &Sample, inputs: &DiagnosticInputs) -> Option<Celsius> {
    let belongs = |time| apart(time, sample.time) <= SAME_TIME;
    let own = inputs.context.inputs.sample(&WATER_TEMPERATURE).filter(|own| belongs(own.time));
    own.and_then(|own| own.value)
        .map(Celsius)
        .or(inputs.top_oil().filter(|_| belongs(inputs.now())))
}

fn worse<T: PartialOrd>(one: Option<T>, other: Option<T>) -> Option<T> {
    if other > one { other } else { one }
}

fn apart(a: Timestamp, b: Timestamp) -> Span {
    (a - b).max(b - a)
}

fn undelayed<T: Measure>(limits: Limits<T>, at_once: bool) -> Limits<T> {
    Limits { timing: if at_once { Timing::default() } else { limits.timing }, ..limits }
}

fn as_shares(limits: Limits<Percent>) -> Limits<Ratio> {
    rising(limits.levels.map(|level| Some(level?.0 / 100.0)), 0.0, limits.timing)
}
