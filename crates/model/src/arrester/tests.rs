use std::f64::consts::TAU;

use proptest::prelude::*;
use testing::seeded;

use super::Degrees;
use super::counter::SurgeCounter;
use super::history::{Completed, LeakageHistory};
use super::reliability::{Unit, reliability, time_to};
use super::simulated::Recording;
use super::waveform::{Unusable, analyse};
use crate::time::{Span, Timestamp};
use crate::units::{Hertz, PerYear, Probability};

/// 2026-01-01T00:00:00Z
const START: Timestamp = Timestamp(1_767_225_600_000);

impl Recording {
    fn error(self, setting: Degrees) -> Result<f64, Unusable> {
        let (current, voltage) = self.samples();
        let (leakage, _) = analyse(Self::RATE, &current, &voltage, setting)?;
        Ok(leakage.resistive_peak.0 / Self::RESISTIVE_UA - 1.0)
    }
}

#[test]
fn the_resistive_peak_is_recovered_within_5_percent() {
    let mut errors = Vec::new();
    for hertz in [49.5, 50.5, 59.5, 60.5] {
        for exponent in [1.0, 2.0, 3.0, 5.0, 8.0] {
            for _ in 0..20 {
                let recording =
                    Recording { hertz, exponent, seed: errors.len() as u64, ..Recording::USUAL };
                errors.push(recording.error(Degrees(0.0)).unwrap());
            }
        }
    }
    let worst = errors.iter().fold(0.0, |worst, error| error.abs().max(worst));
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    println!("{} records: mean error {mean:.4}, worst {worst:.4}", errors.len());
    assert!(worst < 0.05);
}

#[test]
fn a_degree_of_lead_hides_its_share_of_the_capacitive_current_until_it_is_set() {
    for lead_degrees in [-1.0, 1.0] {
        let recording = Recording { lead_degrees, ..Recording::USUAL };
        let unset = recording.error(Degrees(0.0)).unwrap();
        assert!((unset + 0.175 * lead_degrees).abs() < 0.03, "{unset}");
        assert!(recording.error(Degrees(lead_degrees)).unwrap().abs() < 0.03);
    }
    assert_eq!(Recording::USUAL.error(Degrees(-10.0)), Err(Unusable::Negative));
}

#[test]
fn a_bad_record_is_refused_with_its_cause() {
    let (current, voltage) = Recording::USUAL.samples();
    let cause = |rate, current: &[f64], voltage: &[f64]| {
        analyse(Hertz(rate), current, voltage, Degrees(0.0)).unwrap_err()
    };
    let changed = |change: fn(usize, f64) -> f64| {
        current.iter().enumerate().map(|(i, &x)| change(i, x)).collect::<Vec<_>>()
    };
    assert_eq!(cause(1e4, &current[1..], &voltage), Unusable::Malformed);
    assert_eq!(cause(1e4, &changed(|_, _| f64::NAN), &voltage), Unusable::Malformed);
    assert_eq!(cause(1e4, &[], &[]), Unusable::TooShort);
    assert_eq!(cause(1e4, &current[..500], &voltage[..500]), Unusable::TooShort);
    assert_eq!(cause(1e4, &changed(|_, x| -x), &voltage), Unusable::Reversed);
    assert_eq!(
        cause(1e4, &changed(|i, x| x + f64::from(i == 77) * 20.0), &voltage),
        Unusable::NotPeriodic("current")
    );
    assert!(matches!(cause(10.0, &current, &voltage), Unusable::Frequency(_)));
    assert_eq!(
        Recording { hertz: 1000.0, ..Recording::USUAL }.error(Degrees(0.0)),
        Err(Unusable::TooSlow)
    );
}

#[test]
fn surges_are_counted_across_resets_and_misreadings() {
    let cases: [(&str, &[u64], u64); 8] = [
        ("the first reading is history", &[57, 57, 59], 2),
        ("a reset", &[5, 7, 0, 2], 4),
        ("a reset that was missed", &[10, 12, 1, 3], 5),
        ("a 16-bit counter wraps", &[65_534, 65_535, 1], 2),
        ("a zero while the monitor starts", &[7, 0, 0, 7, 8], 1),
        ("a wild reading", &[5, 65_535, 5, 6], 1),
        ("a used counter is fitted", &[3, 900, 901], 1),
        ("one with a lower count is fitted", &[57, 40, 41], 1),
    ];
    for (what, readings, surges) in cases {
        let mut counter = SurgeCounter::default();
        assert_eq!(
            readings.iter().map(|&reading| counter.read(reading, 50)).sum::<u64>(),
            surges,
            "{what}"
        );
    }
}

#[test]
fn the_total_of_surges_outlasts_the_record_of_their_times() {
    let mut counter = SurgeCounter::default();
    (0..1000).for_each(|day| counter.add(START + Span::days(day), 2));
    assert_eq!(counter.since(None), 2000);
    assert_eq!(counter.since(Some(START + Span::days(999))), 2);
}

#[test]
fn twenty_years_of_history_stay_small_and_keep_their_baseline() {
    let (mut history, always) = (LeakageHistory::default(), |_: Timestamp, _: Span| true);
    for hour in 1..=20 * 8760 {
        let value = if hour <= 7 * 24 { 80.0 } else { 100.0 * 1.01f64.powf(hour as f64 / 720.0) };
        if history.add(START + Span::hours(hour), Span::hours(1), value) == Some(Completed::Day) {
            history.baseline(7, always);
        }
    }
    assert_eq!(history.baseline(7, always), Some(80.0));
    assert!((history.trend(always).unwrap().0 - 0.01).abs() < 1e-4);
    assert!(serde_json::to_string(&history).unwrap().len() < 2500);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn reliability_is_that_of_the_integrated_rate(constant in 1e-3..0.1, ageing in 0.0..0.05, growth in 0.0..0.5, level in 0.1..0.99) {
        let unit = Unit { arrester: PerYear(constant), earth: PerYear(1e-5), ageing: PerYear(ageing), ageing_growth: PerYear(growth) };
        let time = time_to(&[unit; 3], Probability(level)).unwrap();
        let rate = |step: u32| constant + 1e-5 + ageing * (growth * time.as_years() * (f64::from(step) + 0.5) / 1e3).exp();
        let integrated = (-3.0 * (0..1000).map(rate).sum::<f64>() * time.as_years() / 1e3).exp();
        prop_assert!((integrated - level).abs() < 1e-4);
        prop_assert!((reliability([unit; 3], time).0 - level).abs() < 1e-4);
    }

    #[test]
    fn no_record_gives_anything_but_a_number_or_a_cause(
        noise in prop::collection::vec((-1.0..1.0f64, -1.0..1.0f64), 0..400),
        (amount, size, cycle) in (0.0..1.0f64, -300..13i32, 2.0..120.0f64),
    ) {
        let sample = |(index, (a, b)): (usize, &(f64, f64))| {
            let (angle, scale) = (TAU * index as f64 / cycle, 10f64.powi(size));
            (scale * (angle.cos() + amount.powi(4) * a), scale * (angle.sin() + amount.powi(4) * b))
        };
        let (current, voltage): (Vec<_>, Vec<_>) = noise.iter().enumerate().map(sample).unzip();
        if let Ok((leakage, voltage)) = analyse(Hertz(50.0 * cycle), &current, &voltage, Degrees(0.0)) {
            prop_assert!((leakage.resistive_peak.0 + leakage.total.0 + voltage.0).is_finite());
        }
    }
}
