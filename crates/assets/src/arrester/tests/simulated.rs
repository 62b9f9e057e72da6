//! Simulated years of an arrester whose response to voltage and temperature is 15 % off its settings.

use std::f64::consts::TAU;

use engine::asset::condition::{Conditions, Severity};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::{ARRESTER, HOURLY};
use crate::arrester::{Arrester, LEAKAGE_GROWTH};
use crate::testing::{Bench, START};
use crate::tests::assert_quoted;

const PHASES: [&str; 3] =
    ["SA1.resistive_leakage_a", "SA1.resistive_leakage_b", "SA1.resistive_leakage_c"];

struct World {
    bench: Bench,
    random: Pcg64,
    exponent: f64,
    doubling_k: f64,
    sound_ua: [f64; 3],
    season: f64,
    /// Slow wanderings of the air's temperature and of the voltage, each with a deviation of 1.
    drifts: [f64; 2],
    /// The hours that a shower has left, and whether the gauge catches it.
    shower: (u32, bool),
    wetness: f64,
    /// The hours for which the weather station and the monitor stay silent.
    silences: [u32; 2],
}

impl World {
    fn new(seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let [exponent, doubling_k] =
            [3.0, 30.0].map(|set| set * if random.random() { 1.15 } else { 0.85 });
        let (usual, season) = (random.random_range(50.0..120.0), random.random_range(0.0..TAU));
        let sound_ua = [(); 3].map(|()| usual * random.random_range(0.8..1.2));
        let (drifts, shower, wetness, silences) = Default::default();
        Self {
            bench: Bench::new(ARRESTER),
            random,
            exponent,
            doubling_k,
            sound_ua,
            season,
            drifts,
            shower,
            wetness,
            silences,
        }
    }

    fn noise(&mut self) -> f64 {
        self.random.sample(StandardNormal)
    }

    fn hour(&mut self, growth: [f64; 3]) -> &Conditions {
        let days = (self.bench.now - START).as_days();
        let daylight = (TAU * days).sin();
        self.drifts = self.drifts.map(|drift| 0.98 * drift + 0.2 * self.noise());
        let air = 12.0
            + 14.0 * (self.season + TAU * days / 365.0).sin()
            + 5.0 * daylight
            + 3.0 * self.drifts[0];
        let voltage = 1.0 + 0.015 * self.drifts[1];
        self.shower = match self.shower {
            (0, _) if self.random.random_ratio(1, 70) => {
                (self.random.random_range(1..16), self.random.random_ratio(9, 10))
            }
            (hours, seen) => (hours.saturating_sub(1), seen),
        };
        let is_raining = self.shower.0 > 0;
        let humidity =
            (72.0 - 14.0 * daylight - 5.0 * self.drifts[0] + 2.0 * self.noise()).clamp(20.0, 100.0);
        self.wetness = if is_raining || humidity > 92.0 {
            self.random.random_range(1.0..7.0)
        } else {
            0.4 * self.wetness
        };
        self.silences = self.silences.map(|hours| match hours {
            0 if self.random.random_ratio(1, 400) => self.random.random_range(1..72),
            _ => hours.saturating_sub(1),
        });
        if self.silences[0] == 0 {
            let (air, rain) = (air + 0.3 * self.noise(), f64::from(is_raining && self.shower.1));
            self.bench.set(&[
                ("weather.ambient", air),
                ("weather.humidity", humidity),
                ("weather.rain", rain),
            ]);
        }
        if self.silences[1] == 0 {
            // The sun warms the arrester by up to 8 K, which no sensor shows.
            let warmth = (air + 8.0 * daylight.max(0.0) - 20.0) / self.doubling_k;
            let stress = voltage.powf(self.exponent) * warmth.exp2();
            for ((name, sound), growth) in PHASES.into_iter().zip(self.sound_ua).zip(growth) {
                let surface = self.wetness * self.random.random_range(0.5..1.5);
                let reading = sound * (growth + surface) * stress * (1.0 + 0.05 * self.noise());
                self.bench.set(&[(name, reading)]);
            }
            let [measured, total] =
                [0.003, 0.01].map(|noise| voltage * (1.0 + noise * self.noise()));
            self.bench.set(&[
                ("SA1.voltage", 231.0 * measured),
                ("SA1.leakage", 0.9 * total * (1.0 + self.wetness)),
            ]);
        }
        self.bench.wait(HOURLY).engine.flush();
        &self.bench.engine.peers().named::<Arrester>("SA1").unwrap().1.conditions
    }

    /// The conditions that some healthy days raised, each with its worst severity.
    fn pass(&mut self, days: u32) -> Vec<(String, Severity)> {
        (1..24 * days).for_each(|_| _ = self.hour([1.0; 3]));
        let episodes = self.hour([1.0; 3]).episodes().iter();
        episodes.map(|episodes| (episodes.name.clone(), episodes.worst_severity)).collect()
    }

    /// The hours from the onset of ageing to the warning of growth, and the true growth by then.
    fn age(&mut self, phases: usize, growth_after: impl Fn(f64) -> f64) -> Option<(u32, f64)> {
        let days = self.random.random_range(20..120);
        self.pass(days);
        (0..24 * 200).map(|hour| (hour, growth_after(f64::from(hour) / 24.0))).find(
            |&(_, growth)| {
                let growths =
                    std::array::from_fn(|phase| if phase < phases { growth } else { 1.0 });
                self.hour(growths).severity(&LEAKAGE_GROWTH) >= Some(Severity::Warning)
            },
        )
    }
}

fn spread(values: impl Iterator<Item = f64>, decimals: usize) -> String {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    let [least, median, most] = [0, values.len() / 2, values.len() - 1].map(|at| values[at]);
    format!("{least:.decimals$} | {median:.decimals$} | {most:.decimals$} |")
}

/// How one seed's arrester was found to age.
struct Warned {
    days_after_doubling: f64,
    growth_by_then: f64,
    hours_after_tripling: f64,
}

/// Panics if a healthy year raises anything, or if ageing is missed.
fn trial(seed: u64) -> Warned {
    assert_eq!(World::new(seed).pass(365), [], "seed {seed}");
    let phases = if seed.is_multiple_of(2) { 1 } else { 3 };
    let mut world = World::new(seed);
    let doubling_days = world.random.random_range(10.0..90.0);
    let gradual = world.age(phases, |days| (days / doubling_days).exp2());
    let (hours, growth_by_then) = gradual.expect("a warning of the gradual rise");
    let sudden = World::new(seed).age(phases, |_| 3.0).expect("a warning of the tripling");
    Warned {
        days_after_doubling: f64::from(hours) / 24.0 - doubling_days,
        growth_by_then,
        hours_after_tripling: sudden.0.into(),
    }
}

#[test]
fn healthy_years_raise_nothing_and_ageing_raises_a_warning() {
    for seed in 0..2 {
        trial(seed);
    }
}

#[test]
#[ignore = "slow: cargo test -p substationd-assets --lib arrester_campaign -- --ignored"]
fn arrester_campaign() {
    let trials = Vec::from_iter((1000..1010).map(trial));
    assert_quoted(&[
        spread(trials.iter().map(|warned| warned.days_after_doubling), 1),
        spread(trials.iter().map(|warned| warned.growth_by_then), 2),
        spread(trials.iter().map(|warned| warned.hours_after_tripling), 0),
    ]);
}
