//! The limits of an arrester's conditions. No standard sets any, so all are assumptions.

use engine::asset::condition::{Condition, Limits, Timing};
use engine::asset::settings::{Basis, Table};
use model::time::Span;
use model::units::{Kelvin, Kilovolts, Measure, Microamperes, Ratio};

use super::declarations::*;

pub struct ArresterLimits {
    pub growth: Limits<Ratio>,
    pub resistive: Limits<Microamperes>,
    pub third_harmonic: Limits<Microamperes>,
    pub trend: Limits<Ratio>,
    pub imbalance: Limits<Ratio>,
    pub total: Limits<Ratio>,
    pub jump: Limits<Ratio>,
    pub low: Limits<Ratio>,
    pub unjudged: Timing,
    pub voltage: Limits<Kilovolts>,
    pub heating: Limits<Kelvin>,
    pub surges: Limits<f64>,
}

/// Limits that take twice as long to clear as to be raised.
fn rising<T: Measure>(levels: [Option<f64>; 3], hysteresis: f64, raise_after: Span) -> Limits<T> {
    let timing = Timing { raise_after, clear_after: raise_after * 2.0 };
    Limits { levels: levels.map(|level| level.map(T::new)), falling: false, hysteresis, timing }
}

impl ArresterLimits {
    pub fn read(table: &Table, continuous: Option<Kilovolts>) -> Self {
        fn read<T: Measure>(
            of: &Table,
            by: Limits<T>,
            name: &Condition,
            why: &'static str,
        ) -> Limits<T> {
            by.read(of, name, Basis::Assumption, why)
        }
        let hours = Span::hours;
        let growth = rising([1.5, 2.0, 3.0].map(Some), 0.1, hours(12));
        let resistive = rising([350.0, 500.0, 1000.0].map(Some), 30.0, hours(2));
        let third = rising([None, Some(350.0), Some(500.0)], 30.0, hours(2));
        let trend = rising([Some(0.2), None, None], 0.05, hours(48));
        let imbalance = rising([Some(1.3), Some(1.6), None], 0.1, hours(12));
        let total = rising([1.2, 1.5, 3.0].map(Some), 0.05, hours(24));
        let jump = rising([None, Some(2.0), Some(3.0)], 0.2, hours(2));
        let low = Limits { falling: true, ..rising([Some(0.4), None, None], 0.1, hours(12)) };
        let most = continuous.map(Measure::get);
        let voltage = rising([None, most, None], 0.01 * most.unwrap_or(0.0), Span::minutes(1));
        let heating = rising([20.0, 30.0, 50.0].map(Some), 3.0, hours(1));
        let for_a_week = Timing { raise_after: Span::ZERO, clear_after: Span::days(6) };
        let surges =
            Limits { timing: for_a_week, ..rising([Some(10.0), None, None], 0.0, Span::ZERO) };
        Self {
            growth: read(table, growth, &LEAKAGE_GROWTH, "watch at 50 % more, test at 100 %"),
            resistive: read(table, resistive, &HIGH_RESISTIVE, "use the maker's if there is one"),
            third_harmonic: read(
                table,
                third,
                &HIGH_THIRD_HARMONIC,
                "use the maker's if there is one",
            ),
            trend: read(table, trend, &RISING, "faster than the seasons"),
            imbalance: read(table, imbalance, &PHASE_IMBALANCE, "the phases share their weather"),
            total: read(table, total, &TOTAL_LEAKAGE, "its capacitance does not change"),
            jump: read(table, jump, &TOTAL_JUMP, "far more than a sound arrester varies"),
            low: read(table, low, &LOW_LEAKAGE, "more than a wrong correction explains"),
            unjudged: Timing { raise_after: Span::days(10), clear_after: Span::ZERO }
                .read(&table.table("limits").table(UNJUDGED.spec.name)),
            voltage: read(table, voltage, &OVERVOLTAGE, "its continuous voltage"),
            heating: read(table, heating, &HEATING, "more than the sun does"),
            surges: read(table, surges, &MANY_SURGES, "more than a storm brings to one phase"),
        }
    }
}
