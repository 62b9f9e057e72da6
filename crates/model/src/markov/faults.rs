//! Fault modes, what sensors make of them (paper E), and how their rates are learnt.
//!
//! Faults of a mode arrive at a constant rate. Its prior is a gamma distribution, so recorded
//! faults and time in service update it exactly. Sensors fail independently of each other.

use serde::Serialize;
use statrs::function::gamma::{checked_gamma_lr, ln_gamma};

use crate::units::{PerYear, Probability, Years};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    /// It waits for the periodic outage.
    Periodic,
    /// It is mended with the unit in service.
    Live,
    /// It needs an emergency outage.
    Emergency,
    /// It trips the unit, unless a sensor sees it coming.
    Trip,
}

crate::choices!(Level {
    "periodic" => Level::Periodic,
    "live" => Level::Live,
    "emergency" => Level::Emergency,
    "trip" => Level::Trip,
});

/// What a set of fault modes leads to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Consequences {
    pub trips: PerYear,
    /// Calls for maintenance, with the trips that sensors prevent.
    pub calls: PerYear,
    pub prevented: PerYear,
}

impl Consequences {
    /// Adds a mode that its sensors miss with the chance `missed`.
    pub fn add(&mut self, level: Level, rate: PerYear, missed: Probability) {
        match level {
            Level::Periodic => {}
            Level::Live | Level::Emergency => self.calls += rate,
            Level::Trip => {
                self.trips += rate * missed.0;
                self.prevented += rate * (1.0 - missed.0);
                self.calls += rate * (1.0 - missed.0);
            }
        }
    }
}

/// The chance that none of so many `sensors` works.
pub fn missed_by(sensors: usize, failure: Probability) -> Probability {
    Probability((0..sensors).map(|_| failure.0).product())
}

/// What is believed of a rate: a gamma distribution, as so many faults in so many years.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RateBelief {
    pub faults: f64,
    pub exposure: Years,
}

impl RateBelief {
    /// A prior that counts for as much as `weight` of the asset's own record.
    pub fn prior(mean: PerYear, weight: Years) -> Self {
        Self { faults: mean.0 * weight.0, exposure: weight }
    }

    pub fn after(self, faults: usize, in_service: Years) -> Self {
        Self { faults: self.faults + faults as f64, exposure: self.exposure + in_service }
    }

    pub fn mean(self) -> PerYear {
        PerYear(self.faults / self.exposure.0)
    }

    /// The rate that the true one is below with the given `chance`.
    ///
    /// Newton's method on the logarithms of both, in which the distribution is concave. It starts
    /// below the root, and so rises to it without overshooting. The inverse in `statrs` loses the
    /// small quantiles of the rare modes, and is too slow for a scrape.
    pub fn quantile(self, chance: Probability) -> PerYear {
        let shape = self.faults;
        if shape <= 0.0 {
            return PerYear(0.0);
        }
        let ln_norm = ln_gamma(shape);
        let wanted = libm::log(chance.0);
        let mut ln_x = (wanted + ln_norm + libm::log(shape)) / shape;
        if shape > 30.0 {
            ln_x = libm::log(shape - 4.0 * shape.sqrt());
        }
        for _ in 0..50 {
            let x = libm::exp(ln_x);
            // The starting value is exact for so small an x.
            let Some(below) = checked_gamma_lr(shape, x).ok().filter(|_| x > 1e-9) else { break };
            let slope = libm::exp(shape * ln_x - x - ln_norm) / below;
            let step = (wanted - libm::log(below)) / slope;
            if !step.is_finite() {
                break;
            }
            ln_x += step;
            if step.abs() < 1e-5 {
                break;
            }
        }
        PerYear(libm::exp(ln_x) / self.exposure.0)
    }
}
