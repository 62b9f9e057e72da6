//! How likely the records of a fleet are under one chain.
//!
//! A record is folded as a gateway folds its belief. What the belief must be divided by after each
//! stretch of survival, finding and failure is the chance of that observation.

use super::stages::{PerStep, Stages, Workmanship};
use super::wear::{Passage, Wear};
use crate::units::{PerYear, Years};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Observation {
    /// Failures would have been recorded from here on. A unit is only in a register if it has
    /// survived until then, so what came before teaches nothing.
    Entry,
    /// An inspection found this stage, counted from 0.
    Found(usize),
    MinorWork,
    MajorWork,
    Failure,
    /// It still worked: it is in service, or was retired.
    Working,
}

/// One life of one unit.
#[derive(Clone, Debug, PartialEq)]
pub struct UnitRecord {
    /// How fast it wears; 1 is the reference duty.
    pub pace: f64,
    /// By age. They include one [`Observation::Entry`].
    pub observations: Vec<(Years, Observation)>,
}

/// A chain at the reference duty.
#[derive(Clone, Debug, PartialEq)]
pub struct Rates {
    /// The inverse of the mean stay in each stage.
    pub deterioration: Vec<PerYear>,
    pub steps_each: usize,
    /// Failures that strike at any age.
    pub chance: PerYear,
    pub workmanship: Workmanship,
}

impl Rates {
    pub fn stages(&self) -> Stages {
        Stages { count: self.deterioration.len(), steps_each: self.steps_each }
    }

    /// Without the failures by chance.
    pub fn wear(&self) -> Wear {
        Wear { rates: self.stages().split(&self.deterioration), sudden: PerYear(0.0) }
    }
}

/// Times are counted in ticks of 22 minutes, and written with four digits of this base.
const BASE: usize = 64;
const DIGITS: u32 = 4;
const TICKS_PER_YEAR: f64 = 365.0 * 64.0;

/// A chain that is made ready for many records.
pub struct Likelihood<'a> {
    rates: &'a Rates,
    wear: Wear,
    /// For each digit of a time, the passages over 1 to 63 of its units.
    passages: Vec<Vec<Passage>>,
    /// For each finding, its chance in each step.
    findings: Vec<PerStep>,
}

/// One record, folded so far.
struct Progress {
    belief: PerStep,
    age: Years,
    log_likelihood: f64,
}

impl<'a> Likelihood<'a> {
    pub fn new(rates: &'a Rates) -> Self {
        let wear = rates.wear();
        let multiples = |digit| {
            let unit = wear.passage(Years(BASE.pow(digit) as f64 / TICKS_PER_YEAR));
            let all = std::iter::successors(Some(unit.clone()), |last| Some(last.then(&unit)));
            all.take(BASE - 1).collect()
        };
        let stages = rates.stages();
        let findings =
            (0..stages.count).map(|found| rates.workmanship.finding_chances(found, stages));
        Self {
            rates,
            wear,
            passages: (0..DIGITS).map(multiples).collect(),
            findings: findings.collect(),
        }
    }

    pub fn log_of(&self, records: &[UnitRecord]) -> f64 {
        let fold = |record: &UnitRecord| {
            let mut progress = self.start();
            for &(age, observation) in &record.observations {
                self.survive(&mut progress, age, record.pace);
                self.observe(&mut progress, observation, record.pace);
            }
            progress.log_likelihood
        };
        records.iter().map(fold).sum()
    }

    /// The failures to expect in each band of ages, given what was known of each unit at the time.
    pub fn expected_failures(
        &self,
        records: &[UnitRecord],
        width: Years,
        bands: usize,
    ) -> Vec<f64> {
        let mut expected = vec![0.0; bands];
        for record in records {
            let mut progress = self.start();
            let mut is_observed = false;
            for &(age, observation) in &record.observations {
                for (band, sum) in expected.iter_mut().enumerate() {
                    let end = Years(age.0.min(width.0 * (band + 1) as f64));
                    let before = progress.log_likelihood;
                    self.survive(&mut progress, end, record.pace);
                    *sum += if is_observed { before - progress.log_likelihood } else { 0.0 };
                }
                self.observe(&mut progress, observation, record.pace);
                is_observed |= observation == Observation::Entry;
            }
        }
        expected
    }

    fn start(&self) -> Progress {
        let belief = PerStep::only(0, self.wear.rates.len());
        Progress { belief, age: Years(0.0), log_likelihood: 0.0 }
    }

    fn survive(&self, progress: &mut Progress, age: Years, pace: f64) {
        let years = (age - progress.age).0;
        if years <= 0.0 {
            return;
        }
        let mut ticks =
            ((years * pace * TICKS_PER_YEAR).round() as usize).min(BASE.pow(DIGITS) - 1);
        for passages in &self.passages {
            if let Some(index) = (ticks % BASE).checked_sub(1) {
                progress.belief = passages[index].of(&progress.belief);
            }
            ticks /= BASE;
        }
        progress.normalise();
        progress.log_likelihood -= self.rates.chance.0 * years;
        progress.age = age;
    }

    fn observe(&self, progress: &mut Progress, observation: Observation, pace: f64) {
        let work = &self.rates.workmanship;
        let stages = self.rates.stages();
        match observation {
            Observation::Entry => progress.log_likelihood = 0.0,
            Observation::Found(stage) => {
                progress.weigh(&self.findings[stage.min(stages.count - 1)])
            }
            Observation::MinorWork => progress.belief = work.after_minor(&progress.belief, stages),
            Observation::MajorWork => progress.belief = work.after_major(&progress.belief, stages),
            Observation::Failure => {
                let mut rates = PerStep::only(stages.steps() - 1, stages.steps());
                let wear_out = self.wear.rates.of_last() * pace;
                rates.iter_mut().for_each(|rate| *rate = *rate * wear_out + self.rates.chance.0);
                progress.weigh(&rates);
            }
            Observation::Working => {}
        }
    }
}

impl Progress {
    fn weigh(&mut self, chances: &PerStep) {
        self.belief.iter_mut().zip(chances.iter()).for_each(|(share, chance)| *share *= chance);
        self.normalise();
    }

    fn normalise(&mut self) {
        self.log_likelihood += libm::log(self.belief.total().max(f64::MIN_POSITIVE));
        self.belief = self.belief.normalised();
    }
}
