//! The settings for dissolved gas.

use std::array::from_fn;

use engine::asset::condition::{Condition, Timing, after};
use engine::asset::settings::Table;
use model::gas::{Fluid, Gas, Norms, Oxygen, PpmPerYear};
use model::time::{Span, Timestamp};
use model::units::{Ppm, Ratio};
use model::zone::Tz;

use super::{DISSOLVED_GAS, GAS_RISING, PAPER_GASSING, SUDDEN_ACETYLENE};
use crate::transformer::signals::GASES;

/// A site's own figures for one gas, in place of the guide's.
#[derive(Clone, Copy, Debug)]
struct OwnNorms {
    typical: Option<Ppm>,
    high: Option<Ppm>,
    rise: Option<Ppm>,
    rate: Option<PpmPerYear>,
}

/// When the carbon oxides point to the paper.
#[derive(Debug)]
pub struct PaperLimits {
    pub co: Ppm,
    pub co2: Ppm,
    /// Of CO2 to CO.
    pub low_ratio: f64,
    pub high_ratio: f64,
    pub timing: Timing,
}

#[derive(Debug)]
pub struct Settings {
    zone: Tz,
    pub fluid: Fluid,
    pub oxygen: Option<Oxygen>,
    own: [OwnNorms; 7],
    noise: [Ppm; 7],
    noise_share: Ratio,
    pub max_cycle: Span,
    pub seepage: Ratio,
    /// For the five fault gases, in the order of [`Gas::ALL`].
    pub warning: [Ppm; 5],
    urgent: [Ppm; 5],
    urgent_multiple: Option<f64>,
    pub arcing: Ppm,
    /// In 30 days, for those gases but acetylene.
    pub warning_rise: [Ppm; 4],
    pub sudden_acetylene: Ppm,
    pub paper: PaperLimits,
    pub status_timing: Timing,
    pub rising_timing: Timing,
    pub acetylene_timing: Timing,
}

impl Settings {
    pub fn read(asset: &Table, zone: Tz) -> Self {
        let table = asset.table("gas");
        let limits = |condition: &Condition| asset.table("limits").table(condition.spec.name);
        let timing = |condition| after(Span::ZERO, Span::days(3)).read(&limits(condition));
        let oxygen = "O2/N2 at most 0.2 (sealed) or above it (breathing), if it is not measured";
        let noise = "Least change that is not noise, for H2, CH4, C2H6, C2H4, C2H2, CO and CO2";
        let fluid = (asset.get("fluid", "The insulating liquid; `natural_ester` is from soybeans"))
            .assumed(Fluid::Mineral, "most units have it");
        let own = Gas::ALL.map(|gas| OwnNorms::read(&table.table(GASES[gas as usize].spec.name)));
        // A site's own level 3 and rise are also where it wants its warnings.
        let warning = [725.0, 400.0, 900.0, 175.0, 7.0].map(Ppm);
        let warning: [Ppm; 5] = from_fn(|gas| own[gas].high.unwrap_or(warning[gas]));
        let urgent = [7250.0, 4000.0, 9000.0, 800.0, 35.0_f64];
        let urgent = from_fn(|gas| Ppm(urgent[gas].max(2.0 * warning[gas].0)));
        let rise = [80.0, 40.0, if fluid.is_natural_ester() { 240.0 } else { 60.0 }, 25.0];
        let rise = from_fn(|gas| own[gas].rise.unwrap_or(Ppm(rise[gas])));
        let levels = limits(&DISSOLVED_GAS);
        Self {
            zone,
            fluid,
            own,
            seepage: (table
                .get("seepage_share", "Share of the gas that the paper gives back after degassing"))
            .within(0.0, 1.0)
            .assumed(Ratio(0.2), "a little more than is commonly seen"),
            warning: (levels.get(
                "warning_ppm",
                "Warning above these levels of H2, CH4, C2H6, C2H4 and C2H2, unless the gas is at rest",
            ))
            .within(0.0, 1e6)
            .assumed(warning, "`high_ppm` if it is given; lower for the gases of hotter faults"),
            urgent: (levels.get("urgent_ppm", "Urgent from these levels, or a warning at rest"))
                .within(0.0, 2e6)
                .assumed(urgent, "far beyond what healthy units hold"),
            arcing: (levels.get(
                "arcing_ppm",
                "Urgent from this much acetylene, unless it is at rest or the fault is thermal",
            ))
            .within(0.0, 1e6)
            .assumed(Ppm(10.0_f64.max(warning[4].0)), "nine in ten labelled arcs had more"),
            warning_rise: (limits(&GAS_RISING).get(
                "warning_ppm",
                "Warning at these rises of H2, CH4, C2H6 and C2H4 in 30 days, or at half of them if the gassing speeds up",
            ))
            .within(0.0, 1e6)
            .assumed(rise, "`rise_ppm` if it is given; more than sound units make"),
            paper: PaperLimits::read(&limits(&PAPER_GASSING), timing(&PAPER_GASSING)),
            oxygen: table.get("oxygen", oxygen).optional(),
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
            urgent_multiple: (levels.get(
                "urgent_multiple",
                "Urgent at this many times a fault gas's level for status 3, in place of `urgent_ppm`",
            ))
            .within(1.0, 1e6)
            .optional(),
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
        let guide = Norms::of(gas, self.fluid, oxygen.unwrap_or(Oxygen::High), age);
        let own = self.own[gas as usize];
        let typical = own.typical.unwrap_or(guide.typical);
        Norms {
            typical,
            high: own.high.unwrap_or(Ppm(guide.high.0.max(typical.0))),
            rise: own.rise.unwrap_or(guide.rise),
            rates: own.rate.map_or(guide.rates, |rate| [rate; 2]),
        }
    }

    /// The day at the site, as a report gives it.
    pub fn date(&self, time: Timestamp) -> String {
        time.to_utc().with_timezone(&self.zone).format("%F").to_string()
    }

    pub fn urgent(&self, gas: Gas, norms: Norms) -> Ppm {
        self.urgent_multiple.map_or(self.urgent[gas as usize], |multiple| norms.high * multiple)
    }

    /// The site has set a rate, and so wants a warning above it.
    pub fn has_own_rate(&self, gas: Gas) -> bool {
        self.own[gas as usize].rate.is_some()
    }

    /// The least change from `level` that is believed.
    pub fn noise(&self, gas: Gas, level: Ppm) -> Ppm {
        self.noise[gas as usize] + level * self.noise_share.0
    }
}

impl PaperLimits {
    fn read(table: &Table, timing: Timing) -> Self {
        const RECALLED: &str = "unverified; attributed to IEC 60599";
        let read = |key, help, default: f64| {
            table.get(key, help).within(0.0, 1e6).assumed(default, RECALLED)
        };
        Self {
            co: Ppm(read("co_ppm", "CO above this points to hot paper, with `low_ratio`", 1000.0)),
            low_ratio: read("low_ratio", "CO2 is then less than this many times CO", 3.0),
            co2: Ppm(read(
                "co2_ppm",
                "CO2 above this points to warm paper, with `high_ratio`",
                1e4,
            )),
            high_ratio: read("high_ratio", "CO2 is then more than this many times CO", 10.0),
            timing,
        }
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
