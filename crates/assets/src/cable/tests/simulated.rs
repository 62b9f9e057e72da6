//! Simulated years of a cable whose soil and conductor are 15 % off their settings.

use std::f64::consts::TAU;
use std::ops::Range;

use engine::asset::condition::{Conditions, Episodes, Severity};
use model::cable::transient::{Boundary, Duty, Heat, Ladder};
use model::time::Span;
use model::units::{Amperes, Celsius, Seconds};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use crate::cable::Cable;
use crate::testing::{Bench, START};
use crate::tests::assert_quoted;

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
        (conductor, self.conditions().active().map(|(_, active)| active.severity).max())
    }

    fn conditions(&self) -> &Conditions {
        &self.bench.engine.peers().named::<Cable>("C1").unwrap().1.conditions
    }

    fn pass(&mut self, days: u32) {
        (0..days * 288).for_each(|_| _ = self.step(None));
    }
}

#[derive(Default)]
struct Findings {
    /// What the healthy years raised.
    false_alarms: Vec<Episodes>,
    /// Overloads that took the conductor past 90 °C, and those of them with a late warning or none.
    overheated: usize,
    late: usize,
    missed: usize,
    /// Overloads that stayed below 90 °C and raised a warning.
    needless: usize,
    median_delay_minutes: usize,
    longest_delay_minutes: usize,
}

fn campaign(seeds: Range<u64>) -> Findings {
    let mut findings = Findings::default();
    let mut delays = Vec::new();
    for seed in seeds {
        let mut healthy = World::new(seed);
        healthy.pass(365);
        findings.false_alarms.extend_from_slice(healthy.conditions().episodes());

        let mut world = World::new(seed);
        let days = world.random.random_range(20..60);
        let share = world.random.random_range(1.2..1.8);
        world.pass(days);
        let day: Vec<_> = (0..288).map(|_| world.step(Some(share))).collect();
        let warned = day.iter().position(|&(_, worst)| worst >= Some(Severity::Warning));
        let overheated = day.iter().position(|&(conductor, _)| conductor > Celsius(90.0));
        findings.overheated += usize::from(overheated.is_some());
        match (warned, overheated) {
            (Some(warned), Some(overheated)) => findings.late += usize::from(warned > overheated),
            (None, Some(_)) => findings.missed += 1,
            (Some(_), None) => findings.needless += 1,
            (None, None) => {}
        }
        delays.extend(warned.map(|step| 5 * step));
    }
    delays.sort_unstable();
    findings.median_delay_minutes = delays[delays.len() / 2];
    findings.longest_delay_minutes = delays[delays.len() - 1];
    findings
}

#[test]
fn healthy_years_raise_nothing_and_overloads_raise_a_warning() {
    let findings = campaign(0..2);
    assert_eq!(findings.false_alarms, []);
    assert_eq!(findings.missed, 0);
}

/// The manual reports the misses: a model cannot see all that wrong settings hide.
#[test]
#[ignore = "slow: cargo test -p substationd-assets --lib cable_campaign -- --ignored"]
fn cable_campaign() {
    let found = campaign(1000..1016);
    let is_notice = |each: &Episodes| each.worst_severity == Severity::Notice;
    assert!(found.false_alarms.iter().all(is_notice), "{:?}", found.false_alarms);
    let notices = found.false_alarms.iter().map(|each| format!("{} `{}`", each.count, each.name));
    assert_quoted(&[
        format!("No warning. Notices: {} |", Vec::from_iter(notices).join(", ")),
        format!("passed 90 °C | {} of 16 |", found.overheated),
        format!("warned of too late | {} |", found.late),
        format!("**missed** | **{}** |", found.missed),
        format!("stayed below 90 °C and raised a warning | {} |", found.needless),
        format!(
            "Median {} min, at most {} min",
            found.median_delay_minutes, found.longest_delay_minutes
        ),
    ]);
}
