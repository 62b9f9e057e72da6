//! A simulated ONAF unit with its weather and sensors. It shares no code with the models.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

pub const STEPS_PER_DAY: u32 = 96;
const STEP_DAYS: f64 = 1.0 / STEPS_PER_DAY as f64;
const GASES: [&str; 7] = ["T1.h2", "T1.ch4", "T1.c2h6", "T1.c2h4", "T1.c2h2", "T1.co", "T1.co2"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    FanLoss,
    OilLeak,
    Arcing,
    ThermalGassing,
    WetPaper,
}

#[derive(Clone)]
pub struct Simulator {
    random: Pcg64,
    day: f64,
    /// Top-oil rise, loss ratio, exponent and time constant in days, each 15 % off the settings.
    constants: [f64; 4],
    climate: f64,
    peak_load: f64,
    /// Slow random departures of the ambient, the load and the barometer.
    wander: [f64; 3],
    raining: bool,
    /// Steps for which the oil sensors, the weather and the gas monitor stay silent.
    silent: [u32; 3],
    top_oil: f64,
    /// The oil that the gauges see: its temperature, and its share of the top oil's rise.
    mean_oil: (f64, f64),
    /// Per kelvin, for the level and the pressure.
    expansion: [f64; 2],
    gas: [f64; 7],
    paper_water: f64,
    oil_water: f64,
    /// With the day on which it began, and its size from 0 to 1.
    fault: Option<(Fault, f64, f64)>,
}

impl Simulator {
    pub fn new(seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let constants = [52.0, 6.0, 0.8, 75.0 / 1440.0]
            .map(|set| set * if random.random() { 1.15 } else { 0.85 });
        let mut between = |low: f64, high: f64| random.random_range(low..high);
        let climate = between(5.0, 18.0);
        Self {
            day: between(0.0, 365.0).floor(),
            constants,
            climate,
            peak_load: between(0.55, 0.85),
            wander: [0.0; 3],
            raining: false,
            silent: [0; 3],
            top_oil: climate + 25.0,
            mean_oil: (climate + 20.0, between(0.65, 0.9)),
            expansion: [between(0.3, 0.6), between(0.2, 0.45)],
            gas: [25.0, 12.0, 8.0, 15.0, 0.4, 350.0, 3000.0].map(|most| most * between(0.2, 1.0)),
            paper_water: between(0.7, 1.8),
            oil_water: 6.0,
            fault: None,
            random,
        }
    }

    pub fn inject(&mut self, fault: Fault) {
        self.fault = Some((fault, self.day, self.random.random()));
    }

    /// Moves on by a quarter of an hour, and returns the readings.
    pub fn step(&mut self) -> Vec<(&'static str, f64)> {
        self.day += STEP_DAYS;
        let (load, ambient) = self.heat();
        for silent in &mut self.silent {
            // About one dropout a fortnight each, of up to two days.
            let starts = self.random.random_bool(STEP_DAYS / 14.0);
            *silent = if starts {
                self.random.random_range(1..2 * STEPS_PER_DAY)
            } else {
                silent.saturating_sub(1)
            };
        }
        let (warmth, mut readings) = (self.mean_oil.0 - 20.0, Vec::new());
        if self.silent[0] == 0 {
            let lost =
                self.size(Fault::OilLeak, 0.2, 1.0).map_or(0.0, |(daily, days)| daily * days);
            readings.extend([
                ("T1.load", load * (1.0 + self.noise(0.01))),
                ("T1.top_oil", (2.0 * (self.top_oil + self.noise(0.5))).round() / 2.0),
                (
                    "T1.oil_level",
                    (50.0 + self.expansion[0] * warmth - lost + self.noise(0.5)).round(),
                ),
                (
                    "T1.pressure",
                    15.0 + self.expansion[1] * warmth + self.wander[2] + self.noise(0.3),
                ),
            ]);
        }
        if self.silent[1] == 0 {
            readings.push(("weather.ambient", ambient + self.noise(0.3)));
        }
        let samples = ((self.day / STEP_DAYS).round() as u32).is_multiple_of(STEPS_PER_DAY / 6);
        if samples && self.silent[2] == 0 {
            readings.extend(self.gas_sample());
            readings.push((
                "T1.water",
                (self.oil_water * (1.0 + self.noise(0.05)) + self.noise(0.5)).max(0.0),
            ));
        }
        readings
    }

    /// Returns the load and the ambient.
    fn heat(&mut self) -> (f64, f64) {
        for (index, spread) in [3.0, 0.06, 1.0].into_iter().enumerate() {
            let share = STEP_DAYS / 2.0;
            self.wander[index] +=
                self.noise(spread * (2.0 * share).sqrt()) - self.wander[index] * share;
        }
        self.raining ^= self.random.random_bool(STEP_DAYS * if self.raining { 4.0 } else { 0.3 });
        let (season, hour) = (self.season(), -((self.day - 0.1) * TAU).cos());
        let ambient = self.climate + 12.0 * season + 5.0 * hour + self.wander[0];
        let weekend = if self.day % 7.0 < 2.0 { 0.8 } else { 1.0 };
        let load = self.peak_load * weekend * (0.72 + 0.2 * hour - 0.08 * season + self.wander[1]);

        let [rise, ratio, exponent, lag] = self.constants;
        let fans = self.size(Fault::FanLoss, 1.4, 1.7).map_or(1.0, |(resistance, _)| resistance);
        let (rain, sun) =
            if self.raining { (0.8, 0.0) } else { (1.0, (3.0 + 2.0 * season) * hour.max(0.0)) };
        let losses = (1.0 + ratio * load * load) / (1.0 + ratio);
        let steady = ambient + sun + rise * fans * rain * losses.powf(exponent);
        self.top_oil += (steady - self.top_oil) * (1.0 - (-STEP_DAYS / lag / fans).exp());
        let mean = ambient + (self.top_oil - ambient) * self.mean_oil.1;
        self.mean_oil.0 += (mean - self.mean_oil.0) * 0.2;

        // Fessler's equation, turned round. The oil takes about a day to follow the paper.
        let wetting = self.size(Fault::WetPaper, 4.0, 5.0);
        let paper =
            wetting.map_or(self.paper_water, |(wet, days)| wet.min(self.paper_water + 0.2 * days));
        let kelvin = self.top_oil + 273.15;
        let vapour = (paper / 2.173e-5 / (4725.6 / kelvin).exp()).powf(1.0 / 0.6685);
        let saturation = vapour * 0.101_325 / (9.3876 - 3826.36 / (kelvin - 45.47)).exp();
        self.oil_water +=
            (saturation * 10f64.powf(7.0895 - 1567.0 / kelvin) - self.oil_water) * STEP_DAYS;
        (load, ambient)
    }

    fn gas_sample(&mut self) -> [(&'static str, f64); 7] {
        let arc = self
            .size(Fault::Arcing, 4.0, 30.0)
            .map_or(0.0, |(ppm, days)| ppm * (1.0 - (-days * 8.0).exp()));
        let hot =
            self.size(Fault::ThermalGassing, 0.7, 3.0).map_or(0.0, |(daily, days)| daily * days);
        let by_arc = [2.0, 0.4, 0.1, 0.8, 1.0, 0.0, 0.0];
        let by_heat = [0.2, 0.5, 0.15, 1.0, 0.0, 0.0, 0.0];
        let floor = [2.0, 1.0, 1.0, 1.0, 0.25, 10.0, 50.0];
        std::array::from_fn(|gas| {
            let level = self.gas[gas] * (1.0 + 0.1 * self.season())
                + arc * by_arc[gas]
                + hot * by_heat[gas];
            let wild = if self.random.random_bool(0.0005) { 40.0 * floor[gas] } else { 0.0 };
            (
                GASES[gas],
                (level * (1.0 + self.noise(0.05)) + self.noise(floor[gas]) + wild).max(0.0),
            )
        })
    }

    /// If this fault is present: its size between `least` and `most`, and its age in days.
    fn size(&self, fault: Fault, least: f64, most: f64) -> Option<(f64, f64)> {
        let (_, began, size) = self.fault.filter(|(present, ..)| *present == fault)?;
        Some((least + (most - least) * size, self.day - began))
    }

    fn season(&self) -> f64 {
        -(self.day / 365.0 * TAU).cos()
    }

    fn noise(&mut self, spread: f64) -> f64 {
        spread * self.random.sample::<f64, _>(StandardNormal)
    }
}
