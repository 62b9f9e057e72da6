//! Simulated years of a cable whose soil and conductor are 15 % off their settings.

use std::f64::consts::TAU;
use std::ops::Range;

use engine::asset::condition::Severity;
use model::cable::transient::{Boundary, Duty, Heat, Ladder};
use model::time::Span;
use model::units::{Amperes, Celsius, Seconds};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use crate::cable::Cable;
use crate::testing::{Bench, START};

const EVERY: Span = Span::minutes(5);

fn site(soil: f64, capacity: f64, resistance: f64) -> Bench {
    Bench::new(&format!(
        "[cable.C1]\nvoltage_kv = 63\n\
         conductor = {{ area_mm2 = 400, dc_resistance_ohm_per_km = {} }}\n\
         laying = {{ soil_resistivity_k_m_per_w = {soil}, soil_capacity_j_per_m3_k = {} }}",
        0.047 * resistance,
        2e6 * capacity,
    ))
}

fn ladder(bench: &Bench) -> Ladder {
    bench.engine.peers().named::<Cable>("C1").unwrap().2.settings().ladder.clone()
}

struct World {
    bench: Bench,
    random: Pcg64,
    truth: Ladder,
    heat: Option<Heat>,
    rating: f64,
    season: f64,
    has_surface_sensor: bool,
    silent_steps: u32,
}

impl World {
    fn new(seed: u64) -> Self {
        let (bench, mut random) = (site(1.0, 1.0, 1.0), Pcg64::seed_from_u64(seed));
        let mut off = || if random.random() { 1.15 } else { 0.85 };
        let truth = ladder(&site(off(), off(), off()));
        let (rating, season) =
            (ladder(&bench).circuit.rating(Celsius(20.0)).0, random.random_range(0.0..TAU));
        Self {
            bench,
            random,
            truth,
            heat: None,
            rating,
            season,
            has_surface_sensor: seed.is_multiple_of(2),
            silent_steps: 0,
        }
    }

    /// Returns the true conductor temperature, and the worst condition.
    fn step(&mut self, overload: Option<f64>) -> (Celsius, Option<Severity>) {
        let days = (self.bench.now - START).as_days();
        let season = (self.season + TAU * days / 365.0).sin();
        let [a, b, c, d] = [(); 4].map(|()| self.random.sample::<f64, _>(StandardNormal));
        let soil = Celsius(14.0 + 7.0 * season);
        let usual = self.rating * (0.6 + 0.08 * season + 0.2 * (TAU * days).sin() + 0.02 * a);
        let current = overload.map_or(usual, |share| share * self.truth.circuit.rating(soil).0);
        let duty =
            Duty { current: Amperes(current), energised: true, boundary: Boundary::Ambient(soil) };
        let mean = Duty { current: Amperes(self.rating * (0.62 + 0.08 * season)), ..duty };
        let heat = self.heat.get_or_insert_with(|| self.truth.steady(mean));
        let surface = (soil + self.truth.surface_rise(heat)).0 + 0.5 * b;
        let [conductor, _] =
            self.truth.advance(heat, duty, &self.truth.step(Seconds(EVERY.as_seconds())));
        // About two dropouts a month, of up to two days, but none during the overload.
        self.silent_steps = match self.silent_steps {
            _ if overload.is_some() => 0,
            0 if self.random.random_ratio(1, 4000) => self.random.random_range(1..576),
            steps => steps.saturating_sub(1),
        };
        if self.silent_steps == 0 {
            let readings = [
                ("C1.current", current * (1.0 + 0.01 * c)),
                ("weather.soil", soil.0 + 0.3 * d),
                ("C1.surface", surface),
            ];
            self.bench.set(&readings[..if self.has_surface_sensor { 3 } else { 2 }]).engine.flush();
        }
        self.bench.wait(EVERY);
        let conditions = &self.bench.engine.peers().named::<Cable>("C1").unwrap().1.conditions;
        (conductor, conditions.active().map(|(_, active)| active.severity).max())
    }

    /// The worst condition over some healthy days.
    fn pass(&mut self, days: u32) -> Option<Severity> {
        (0..days * 288).map(|_| self.step(None).1).max().flatten()
    }
}

/// Prints its findings, and returns the false warnings and the misses.
fn campaign(seeds: Range<u64>) -> (usize, usize) {
    let years: Vec<_> = seeds.clone().map(|seed| World::new(seed).pass(365)).collect();
    let count = |least| years.iter().filter(|&&worst| worst >= Some(least)).count();
    let false_warnings = count(Severity::Warning);
    println!(
        "{} healthy years: {false_warnings} with a warning, {} with a notice",
        years.len(),
        count(Severity::Notice)
    );

    let (mut hot, mut missed, mut delays, mut lateness) = (0, 0, Vec::new(), Vec::new());
    for seed in seeds {
        let mut world = World::new(seed);
        let (days, share) =
            (world.random.random_range(20..60), world.random.random_range(1.2..1.8));
        world.pass(days);
        let day: Vec<_> = (0..288).map(|_| world.step(Some(share))).collect();
        let minutes = |step: usize| 5 * step as i64;
        let warned =
            day.iter().position(|&(_, worst)| worst >= Some(Severity::Warning)).map(minutes);
        let overheated =
            day.iter().position(|&(conductor, _)| conductor > Celsius(90.0)).map(minutes);
        (hot, missed) = (
            hot + usize::from(overheated.is_some()),
            missed + usize::from(overheated.is_some() && warned.is_none()),
        );
        delays.extend(warned);
        lateness.extend(warned.zip(overheated).map(|(warned, overheated)| warned - overheated));
    }
    delays.sort_unstable();
    lateness.retain(|&minutes| minutes > 0);
    println!(
        "{} overloads: {hot} overheated, {missed} of those missed; {} warned of after a median of {:?} and at most {:?} min; \
         warned after passing 90 °C by {lateness:?} min",
        years.len(),
        delays.len(),
        delays.get(delays.len() / 2),
        delays.last(),
    );
    (false_warnings, missed)
}

#[test]
fn healthy_years_raise_no_warning_and_overloads_do() {
    assert_eq!(campaign(0..2), (0, 0));
}

#[test]
#[ignore = "the figures in the manual: cargo test --lib cable_campaign -- --ignored --nocapture"]
fn cable_campaign() {
    let seeds = std::env::var("SEEDS").map_or(16, |count| count.parse().unwrap());
    // The manual reports the misses: a model cannot see all that wrong settings hide.
    assert_eq!(campaign(1000..1000 + seeds).0, 0);
}
