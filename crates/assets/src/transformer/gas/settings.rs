//! The settings for dissolved gas.

use engine::asset::condition::{Condition, Timing, after};
use engine::asset::settings::Table;
use model::gas::{Gas, Norms, Oxygen, PpmPerYear};
use model::time::Span;
use model::units::{Ppm, Ratio};

use super::{DISSOLVED_GAS, GAS_RISING, SUDDEN_ACETYLENE};
use crate::transformer::signals::GASES;

/// A site's own figures for one gas, in place of the guide's.
#[derive(Clone, Copy, Debug)]
struct OwnNorms {
    typical: Option<Ppm>,
    high: Option<Ppm>,
    rise: Option<Ppm>,
    rate: Option<PpmPerYear>,
}

#[derive(Debug)]
pub struct Settings {
    pub oxygen: Option<Oxygen>,
    own: [OwnNorms; 7],
    noise: [Ppm; 7],
    noise_share: Ratio,
    pub max_cycle: Span,
    pub urgent_multiple: f64,
    pub sudden_acetylene: Ppm,
    pub status_timing: Timing,
    pub rising_timing: Timing,
    pub acetylene_timing: Timing,
}

impl Settings {
    pub fn read(asset: &Table) -> Self {
        let table = asset.table("gas");
        let limits = |condition: &Condition| asset.table("limits").table(condition.spec.name);
        let timing = |condition| after(Span::ZERO, Span::days(3)).read(&limits(condition));
        let oxygen = "O2/N2 at most 0.2 (sealed) or above it (breathing), if it is not measured";
        let noise = "Least change that is not noise, for H2, CH4, C2H6, C2H4, C2H2, CO and CO2";
        Self {
            oxygen: table.get("oxygen", oxygen).optional(),
            own: Gas::ALL.map(|gas| OwnNorms::read(&table.table(GASES[gas as usize].spec.name))),
            noise: (table.get("noise_ppm", noise))
                .within(0.0, 1e5)
                .assumed([10.0, 5.0, 5.0, 5.0, 1.0, 50.0, 500.0].map(Ppm), "suits online monitors"),
            noise_share: (table
                .get("noise_share", "Share of the level that is added to `noise_ppm`"))
            .within(0.0, 1.0)
            .assumed(Ratio(0.15), "the spread between laboratories and between monitors"),
            max_cycle: (table
                .get("max_cycle", "A polled value that stays this long counts as a new sample"))
            .within(Span::minutes(2), Span::days(7))
            .assumed(Span::hours(5), "most monitors sample every 1 to 4 hours"),
            urgent_multiple: (limits(&DISSOLVED_GAS)
                .get("urgent_multiple", "Urgent at this many times the `high_ppm` of a fault gas"))
            .within(1.0, 1e6)
            .assumed(10.0, "far beyond what healthy units hold"),
            sudden_acetylene: (limits(&SUDDEN_ACETYLENE).get(
                "rise_ppm",
                "Rise within a month or between samples, if it is above the noise",
            ))
            .within(0.1, 1e5)
            .assumed(Ppm(2.0), "twice a monitor's noise"),
            status_timing: timing(&DISSOLVED_GAS),
            rising_timing: timing(&GAS_RISING),
            acetylene_timing: timing(&SUDDEN_ACETYLENE),
        }
    }

    /// With no knowledge of the oxygen, the guide's stricter table applies.
    pub fn norms(&self, gas: Gas, oxygen: Option<Oxygen>, age: Option<Span>) -> Norms {
        let guide = Norms::of(gas, oxygen.unwrap_or(Oxygen::High), age);
        let own = self.own[gas as usize];
        let typical = own.typical.unwrap_or(guide.typical);
        Norms {
            typical,
            high: own.high.unwrap_or(Ppm(guide.high.0.max(typical.0))),
            rise: own.rise.unwrap_or(guide.rise),
            rates: own.rate.map_or(guide.rates, |rate| [rate; 2]),
        }
    }

    /// The least change from `level` that is believed.
    pub fn noise(&self, gas: Gas, level: Ppm) -> Ppm {
        self.noise[gas as usize] + level * self.noise_share.0
    }
}

impl OwnNorms {
    fn read(table: &Table) -> Self {
        let ppm = |key, help| table.get(key, help).within(0.0, 1e6).optional();
        let own = Self {
            typical: ppm(
                "typical_ppm",
                "Status 2 above this level, in place of IEEE C57.104 table 1",
            ),
            high: ppm("high_ppm", "Status 3 above this level, in place of table 2"),
            rise: ppm("rise_ppm", "Status 2 above this rise, in place of table 3"),
            rate: (table.get("rate_ppm_per_year", "Status 3 above this rate, in place of table 4"))
                .within(0.0, 1e7)
                .optional(),
        };
        if own.high.is_some() && own.typical > own.high {
            table.refuse(
                "typical_ppm",
                "is above `high_ppm`",
                "give the lower level as the typical one",
            );
        }
        own
    }
}
