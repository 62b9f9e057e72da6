//! Simulated units whose true wear is not the model's.
//!
//! The outcomes of work are paper E's, but the stays are Weibull, each unit has a hidden pace of its
//! own, and one finding in ten is wrong. The fleets were fixed before their first run.

use engine::asset::event::EventKind::{self, Inspection, MajorWork, MinorWork, Replacement};
use rand::{RngExt, SeedableRng};
use rand_distr::{LogNormal, Weibull};
use rand_pcg::Pcg64Mcg;

const HIDDEN_PACE_SIGMA: f64 = 0.3;
const WRONG_FINDINGS: f64 = 0.1;
const MAJOR_COST: f64 = 2e5;
pub const FAILURE_COST: f64 = 1.6e6;
/// A gas monitor sees this share of last stages, after this mean delay.
const GASSING_SHARE: f64 = 0.8;
const GASSING_DELAY_DAYS: f64 = 30.0;
const FALSE_ALARMS_PER_YEAR: f64 = 0.05;
const FALSE_ALARM_DAYS: u32 = 30;

#[derive(Clone, Copy)]
pub struct Fleet {
    pub name: &'static str,
    pub rates: [f64; 3],
    /// The shape of the stays, and the mean of that Weibull law at scale 1.
    shape: (f64, f64),
    sudden_per_year: f64,
    /// The range of the load's part of the pace, which the product is told.
    paces: (f64, f64),
    has_gas_monitors: bool,
    pub inspection_cost: f64,
    pub minor_cost: f64,
    pub years: i64,
    /// The inspection interval of the record that is learnt from.
    pub inspected_every: i64,
    /// The keys that make the product start from rates that are ten times wrong.
    pub wrong_start: &'static str,
}

/// Paper E's 400 kV rates and costs.
pub const FAST: Fleet = Fleet {
    name: "Fast",
    rates: [0.43, 0.28, 0.56],
    shape: (1.5, 0.902_745),
    sudden_per_year: 0.005,
    paces: (0.6, 1.4),
    has_gas_monitors: false,
    inspection_cost: 400.0,
    minor_cost: 1000.0,
    years: 20,
    inspected_every: 365,
    wrong_start: "",
};
pub const SLOW: Fleet = Fleet {
    name: "Slow",
    rates: [0.043, 0.028, 0.056],
    shape: (2.0, 0.886_227),
    sudden_per_year: 0.002,
    years: 40,
    inspected_every: 1095,
    wrong_start: "wear.deterioration_per_year = [0.43, 0.28, 0.56]\nwear.chance_per_year = 0.02",
    ..FAST
};
pub const DEAR: Fleet =
    Fleet { name: "Fast, dear visits", inspection_cost: 1e4, minor_cost: 2e4, ..FAST };
pub const MONITORED: Fleet =
    Fleet { name: "Monitored", paces: (0.3, 2.0), has_gas_monitors: true, ..FAST };
pub const DEAR_MONITORED: Fleet =
    Fleet { name: "Monitored, dear visits", paces: (0.3, 2.0), has_gas_monitors: true, ..DEAR };

#[derive(Clone)]
pub struct Unit {
    fleet: Fleet,
    pub seen_pace: f64,
    hidden_pace: f64,
    stage: usize,
    days_in_stage: f64,
    stay_days: f64,
    /// The day of its last stage on which it starts to gas.
    gasses_after: f64,
    false_alarm_days: u32,
    random: Pcg64Mcg,
}

impl Unit {
    pub fn new(fleet: Fleet, seed: u64) -> Self {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut unit = Self {
            fleet,
            seen_pace: random.random_range(fleet.paces.0..fleet.paces.1),
            hidden_pace: 1.0,
            stage: 0,
            days_in_stage: 0.0,
            stay_days: 0.0,
            gasses_after: 0.0,
            false_alarm_days: 0,
            random,
        };
        unit.undergo(Replacement);
        unit
    }

    fn scale_days(&self) -> f64 {
        365.0
            / (self.fleet.rates[self.stage]
                * self.seen_pace
                * self.hidden_pace
                * self.fleet.shape.1)
    }

    fn enter(&mut self, stage: usize) {
        self.stage = stage;
        self.days_in_stage = 0.0;
        self.stay_days =
            self.random.sample(Weibull::new(self.scale_days(), self.fleet.shape.0).unwrap());
        let delay = GASSING_DELAY_DAYS * self.random.sample::<f64, _>(rand_distr::Exp1);
        self.gasses_after = if self.random.random_bool(GASSING_SHARE) { delay } else { f64::MAX };
    }

    pub fn is_gassing(&self) -> bool {
        let is_real = self.stage == 2 && self.days_in_stage > self.gasses_after;
        self.fleet.has_gas_monitors && (is_real || self.false_alarm_days > 0)
    }

    /// The chance that it fails today. Charging this in place of the failures takes noise out of
    /// the costs, and no bias in.
    pub fn chance_today(&self) -> f64 {
        let hazard = |days: f64| (days / self.scale_days()).powf(self.fleet.shape.0);
        let worn = if self.stage == 2 {
            hazard(self.days_in_stage + 1.0) - hazard(self.days_in_stage)
        } else {
            0.0
        };
        -(-worn - self.fleet.sudden_per_year / 365.0).exp_m1()
    }

    pub fn survives_a_day(&mut self) -> bool {
        self.days_in_stage += 1.0;
        self.false_alarm_days = self.false_alarm_days.saturating_sub(1);
        if self.random.random_bool(FALSE_ALARMS_PER_YEAR / 365.0) {
            self.false_alarm_days = FALSE_ALARM_DAYS;
        }
        if self.days_in_stage >= self.stay_days {
            if self.stage == 2 {
                return false;
            }
            self.enter(self.stage + 1);
        }
        !self.random.random_bool(self.fleet.sudden_per_year / 365.0)
    }

    /// Whether a copy of it fails within a year if it is left alone.
    pub fn would_fail(&self, seed: u64) -> bool {
        let mut copy = Self { random: Pcg64Mcg::seed_from_u64(seed), ..self.clone() };
        !(0..365).all(|_| copy.survives_a_day())
    }

    /// Returns the cost, and the stage that an inspection reports.
    pub fn undergo(&mut self, work: EventKind) -> (f64, Option<u8>) {
        let luck: f64 = self.random.random();
        let mut found = None;
        match (work, self.stage) {
            (Inspection, 1) if luck < WRONG_FINDINGS => {
                found = Some(if self.random.random() { 1 } else { 3 })
            }
            (Inspection, _) if luck < WRONG_FINDINGS => found = Some(2),
            (Inspection, stage) => found = Some(stage as u8 + 1),
            (MinorWork, 1) if luck < 0.5 => self.enter(0),
            (MinorWork, 1) if luck > 0.99 => self.enter(2),
            (MinorWork, 2) if luck < 0.1 => self.enter(1),
            (MajorWork, 1..) => self.enter(usize::from(luck > 0.9)),
            (Replacement, _) => {
                self.hidden_pace =
                    self.random.sample(LogNormal::new(0.0, HIDDEN_PACE_SIGMA).unwrap());
                self.enter(0);
            }
            _ => {}
        }
        let cost = match work {
            Inspection => self.fleet.inspection_cost,
            MinorWork => self.fleet.minor_cost,
            MajorWork => MAJOR_COST,
            _ => FAILURE_COST,
        };
        (cost, found)
    }
}
