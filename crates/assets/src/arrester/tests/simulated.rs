//! Simulated years of an arrester whose response to voltage and temperature is 15 % off its settings.

use std::f64::consts::TAU;
use std::ops::Range;

use engine::asset::condition::{Conditions, Severity};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::{ARRESTER, HOURLY};
use crate::arrester::{Arrester, LEAKAGE_GROWTH};
use crate::testing::{Bench, START};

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

fn spread(mut values: Vec<f64>) -> String {
    values.sort_by(f64::total_cmp);
    format!(
        "least {:.2}, median {:.2}, most {:.2}",
        values[0],
        values[values.len() / 2],
        values[values.len() - 1]
    )
}

/// Prints its findings, and returns the false warnings and the misses.
fn campaign(seeds: Range<u64>) -> (usize, usize) {
    let raised: Vec<_> = seeds.clone().flat_map(|seed| World::new(seed).pass(365)).collect();
    let count = seeds.clone().count();
    println!("{count} healthy years raised {raised:?}");

    let (mut gradual, mut sudden) = (Vec::new(), Vec::new());
    for seed in seeds {
        let (mut world, phases) = (World::new(seed), if seed.is_multiple_of(2) { 1 } else { 3 });
        let doubling_days = world.random.random_range(10.0..90.0);
        let found = world.age(phases, |days| (days / doubling_days).exp2());
        gradual
            .extend(found.map(|(hours, growth)| (f64::from(hours) / 24.0 - doubling_days, growth)));
        sudden.extend(World::new(seed).age(phases, |_| 3.0).map(|(hours, _)| f64::from(hours)));
    }
    let missed = 2 * count - gradual.len() - sudden.len();
    let (days, growths) = gradual.into_iter().unzip();
    println!(
        "{missed} missed; gradual: days after doubling {}; growth by then {}",
        spread(days),
        spread(growths)
    );
    println!("sudden tripling: hours {}", spread(sudden));
    (raised.iter().filter(|(_, severity)| *severity >= Severity::Warning).count(), missed)
}

#[test]
fn healthy_years_raise_no_warning_and_ageing_does() {
    assert_eq!(campaign(0..2), (0, 0));
}

#[test]
#[ignore = "the figures in the manual: cargo test --lib arrester_campaign -- --ignored --nocapture"]
fn arrester_campaign() {
    let seeds = std::env::var("SEEDS").map_or(10, |count| count.parse().unwrap());
    assert_eq!(campaign(1000..1000 + seeds), (0, 0));
}
