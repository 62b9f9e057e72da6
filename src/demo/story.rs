//! What the simulated sensors read. Every figure here is invented.
//!
//! In the past, T2 has begun to gas, CB1 to lose SF6 and one phase of SA1 to leak. The live story starts at noon and
//! repeats every three days: an overload, a night of fog, and a day on which T2 loses its fans.

use std::f64::consts::TAU;
use std::ops::Range;

use assets::transformer::Transformer;
use engine::asset::Peers;
use model::breaker::{KilogramsPerCubicMetre, sf6};
use model::time::{Span, Timestamp};
use model::transformer::thermal::{Constants, Duty};
use model::units::{Celsius, Ratio, Seconds};
use rand::{RngExt, SeedableRng};

const CYCLE_HOURS: f64 = 72.0;
const OVERLOAD: Range<f64> = 1.5..7.0;
const FOG: Range<f64> = 10.0..17.0;
const FAN_LOSS: Range<f64> = 26.0..58.0;
/// The hours over which SA1's slow ageing runs away. Its reported level lags by most of a day.
const BREAKDOWN: Range<f64> = -19.0..5.0;

/// One instant of the story.
pub struct Scene {
    /// Since the start; negative in the past.
    hour: f64,
    oil: [f64; 2],
}

type Sensor = fn(&Scene) -> f64;

/// Each signal, and its value in a scene.
pub static SIGNALS: &[(&str, Sensor)] = &[
    ("weather.ambient", |scene| ambient(scene.hour) + scene.noise(1, 0.1)),
    ("weather.humidity", |scene| humidity(scene.hour) + scene.noise(2, 0.5)),
    ("weather.air_pressure", |scene| 1006.0 + 4.0 * wave(scene.hour, 130.0)),
    ("weather.rain", |scene| 4.0 * during(scene.hour, -1100.0..-1092.0)),
    ("weather.esdd", |scene| 0.05 + 0.25 * progress(scene.hour, -1092.0..0.0)),
    ("weather.soil", |scene| soil(scene.hour)),
    ("T1.load", |scene| load(0, scene.hour) + scene.noise(3, 0.005)),
    ("T1.top_oil", |scene| scene.oil[0] + scene.noise(4, 0.2)),
    ("T1.h2", |scene| scene.gas(5, 14.0, 0.0)),
    ("T1.water_saturation", |scene| 4.0 + scene.noise(6, 0.1)),
    ("T1.oil_level", |scene| 50.0 + 0.5 * (scene.oil[0] - 55.0) + scene.noise(7, 0.1)),
    ("T1.alarm_buchholz", |_| 0.0),
    ("TC1.tap", |scene| (9.0 + 3.4 * wave(scene.hour, 24.0)).round()),
    ("TC1.temperature", |scene| scene.oil[0] - 4.0 + scene.noise(50, 0.2)),
    ("T2.load", |scene| load(1, scene.hour) + scene.noise(8, 0.005)),
    ("T2.top_oil", |scene| scene.oil[1] + scene.noise(9, 0.2)),
    ("T2.pressure", |scene| 25.0 + 0.4 * (scene.oil[1] - 55.0) + scene.noise(23, 0.1)),
    ("T2.water", |scene| 11.0 + scene.noise(24, 0.3)),
    ("T2.h2", |scene| scene.gas(10, 22.0, 70.0)),
    ("T2.ch4", |scene| scene.gas(11, 12.0, 170.0)),
    ("T2.c2h6", |scene| scene.gas(12, 8.0, 45.0)),
    ("T2.c2h4", |scene| scene.gas(13, 5.0, 260.0)),
    ("T2.c2h2", |scene| scene.gas(14, 0.0, 0.0)),
    ("T2.co", |scene| scene.gas(15, 260.0, 40.0)),
    ("T2.co2", |scene| scene.gas(16, 2400.0, 200.0)),
    ("B1.capacitance_a", |scene| scene.bushing_capacitance(50, 497.0)),
    ("B1.capacitance_b", |scene| scene.bushing_capacitance(51, 502.0)),
    ("B1.capacitance_c", |scene| scene.bushing_capacitance(52, 500.0)),
    ("B1.tan_delta_a", |scene| 0.26 + scene.noise(53, 0.01)),
    ("B1.tan_delta_b", |scene| 0.28 + scene.noise(54, 0.01)),
    ("B1.tan_delta_c", |scene| 0.25 + scene.noise(55, 0.01)),
    ("C1.current", |scene| cable_current(scene.hour) + scene.noise(17, 3.0)),
    ("C1.surface", |scene| cable_surface(scene.hour) + scene.noise(25, 0.1)),
    ("CB1.gas_pressure", |scene| breaker_pressure(scene.hour) + scene.noise(40, 0.3)),
    ("CB1.gas_temperature", |scene| ambient(scene.hour) + scene.noise(41, 0.1)),
    ("SA1.resistive_leakage_a", |scene| scene.leakage(18, 82.0)),
    ("SA1.resistive_leakage_b", |scene| scene.leakage(19, 78.0 * arrester_ageing(scene.hour))),
    ("SA1.resistive_leakage_c", |scene| scene.leakage(20, 85.0)),
    ("SA1.surge_count", |scene| {
        17.0 + f64::from(scene.hour > -1095.0) + f64::from(scene.hour > -0.6)
    }),
    ("SA2.resistive_leakage", |scene| scene.leakage(21, 74.0)),
    ("L1.leakage", |scene| 0.8 + 60.0 * episode(scene.hour, FOG) + scene.noise(22, 0.1)),
    ("L1.footing_resistance", |_| 30.0),
];

#[derive(Clone, Copy)]
pub struct Story {
    pub start: Timestamp,
    transformers: [Constants; 2],
}

impl Story {
    pub fn new(start: Timestamp, assets: Peers) -> Option<Self> {
        let constants = |name| Some(assets.named::<Transformer>(name)?.2.constants());
        Some(Self { start, transformers: [constants("T1")?, constants("T2")?] })
    }

    /// In the order of [`SIGNALS`].
    pub fn values(&self, time: Timestamp) -> impl Iterator<Item = f64> + use<> {
        let hour = (time - self.start).as_hours();
        let scene = Scene { hour, oil: [0, 1].map(|unit| self.top_oil(unit, hour)) };
        SIGNALS.iter().map(move |(_, value)| value(&scene))
    }

    /// Oil forgets within half a day, so that much of its past gives its temperature.
    fn top_oil(&self, unit: usize, hour: f64) -> f64 {
        const STEPS: i32 = 36;
        const STEP: Span = Span::minutes(20);
        let course = |steps_ago: i32| {
            let hour = hour - (f64::from(steps_ago) + 0.5) * STEP.as_hours();
            let fans_lost = if unit == 1 { episode(hour, FAN_LOSS) } else { 0.0 };
            self.transformers[unit].course(Duty {
                load: Some(Ratio(load(unit, hour))),
                ambient: Celsius(ambient(hour)),
                cooler_rating: Ratio(1.0 - 0.35 * fans_lost),
            })
        };
        let step = |state, steps_ago| course(steps_ago).after(state, Seconds(STEP.as_seconds()));
        (0..STEPS).rev().fold(course(STEPS).steady, step).top_oil.0
    }
}

/// What a visitor should know is going on, this long after the start.
pub fn happening(since_start: Span) -> &'static str {
    match since_start.as_hours().rem_euclid(CYCLE_HOURS) {
        _ if since_start < Span::minutes(30) => {
            "A dry thunderstorm is moving off. One severe stroke has hit L1 close to the station."
        }
        hour if OVERLOAD.contains(&hour) => {
            "A parallel feed has tripped: T1 and cable C1 are overloaded."
        }
        hour if FOG.contains(&hour) => "Fog wets the salt on the lines' insulators.",
        hour if FAN_LOSS.contains(&hour) => "T2's fans have stopped, and nothing reports it.",
        _ => "Ordinary load and weather. Arrester SA1 is ageing on phase b, and T2 is gassing.",
    }
}

impl Scene {
    /// Evenly within `size` of zero, and the same whenever this instant is asked for.
    fn noise(&self, sensor: u64, size: f64) -> f64 {
        noise_at(self.hour, sensor) * size
    }

    /// A monitor's reading, which changes every four hours. The `fault` has built up over 25 days.
    fn gas(&self, sensor: u64, healthy: f64, fault: f64) -> f64 {
        let sampled = (self.hour / 4.0).floor() * 4.0;
        let growth = (1.0 + sampled / 600.0).clamp(0.0, 4.0);
        (healthy + fault * growth) * (1.0 + 0.02 * noise_at(sampled, sensor))
    }

    /// In pF. It follows the mean of T1's oil and the air.
    fn bushing_capacitance(&self, sensor: u64, at_20_celsius: f64) -> f64 {
        let core = self.oil[0].midpoint(ambient(self.hour));
        at_20_celsius * (1.0 + 0.00025 * (core - 20.0)) + self.noise(sensor, 0.2)
    }

    fn leakage(&self, sensor: u64, at_20_celsius: f64) -> f64 {
        at_20_celsius
            * ((ambient(self.hour) - 20.0) / 30.0).exp2()
            * (1.0 + self.noise(sensor, 0.02))
    }
}

fn noise_at(hour: f64, sensor: u64) -> f64 {
    rand_pcg::Pcg32::seed_from_u64(hour.to_bits() ^ sensor).random_range(-1.0..1.0)
}

fn wave(hour: f64, period: f64) -> f64 {
    (TAU * hour / period).cos()
}

/// From 0 before the `hours` to 1 after them.
fn progress(hour: f64, hours: Range<f64>) -> f64 {
    ((hour - hours.start) / (hours.end - hours.start)).clamp(0.0, 1.0)
}

/// 1 within the `hours`, with half an hour to rise and to fall.
fn during(hour: f64, hours: Range<f64>) -> f64 {
    progress(hour, hours.start..hours.start + 0.5) - progress(hour, hours.end - 0.5..hours.end)
}

/// As [`during`], in every cycle of the live story.
fn episode(hour: f64, hours: Range<f64>) -> f64 {
    if hour < 0.0 { 0.0 } else { during(hour % CYCLE_HOURS, hours) }
}

fn ambient(hour: f64) -> f64 {
    23.0 + 5.0 * wave(hour - 3.0, 24.0) + 2.0 * wave(hour, 210.0)
}

fn humidity(hour: f64) -> f64 {
    let clear = 62.0 - 10.0 * wave(hour - 3.0, 24.0);
    let fog = episode(hour, FOG);
    clear + (99.0 - clear) * fog
}

fn load(unit: usize, hour: f64) -> f64 {
    let usual = 0.66 + 0.14 * wave(hour - 5.0, 24.0) + 0.04 * wave(hour, 168.0);
    if unit == 0 { usual + 0.55 * episode(hour, OVERLOAD) } else { usual + 0.08 }
}

fn soil(hour: f64) -> f64 {
    19.0 + wave(hour, 1500.0)
}

fn cable_current(hour: f64) -> f64 {
    620.0 * load(0, hour) + 150.0 * episode(hour, OVERLOAD)
}

/// The far soil has settled at the mean loss, and the near soil follows the last few hours'.
fn cable_surface(hour: f64) -> f64 {
    let loss = |halves: i32| (cable_current(hour - f64::from(halves) / 2.0) / 690.0).powi(2);
    soil(hour) + 13.0 + 18.0 * (1..=12).map(loss).sum::<f64>() / 12.0
}

/// The leakage of SA1's phase b over what it was when sound.
fn arrester_ageing(hour: f64) -> f64 {
    1.0 + 0.8 * progress(hour, -900.0..0.0) + 5.0 * progress(hour, BREAKDOWN)
}

/// In kPa. The breaker loses a fifth of its gas in a year, until it is down to its alarm.
fn breaker_pressure(hour: f64) -> f64 {
    let left = 1.0 - 0.12 * progress(hour, -1440.0..3820.0);
    sf6::pressure(KilogramsPerCubicMetre(46.0 * left), Celsius(ambient(hour))).0
}
