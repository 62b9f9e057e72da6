//! A line's insulation in the present weather: its strength, and the warning of wet pollution.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Limits, Severity, Timing,
};
use engine::asset::event::EventKind;
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::Quantity;
use engine::asset::{Context, declare};
use model::lightning::air;
use model::lightning::pollution::{Deposit, Pollution};
use model::time::{Span, Timestamp};
use model::units::{MgPerCm2, Milliamperes, Ohms, Percent, Ratio, shown};

use super::settings::Settings;
use super::{FOOTING_RESISTANCE, LEAKAGE};
use crate::weather::{AIR_PRESSURE, AMBIENT, ESDD, HUMIDITY, RAIN};

declare! {
    CONDITIONS: ConditionSpec;
    WET_POLLUTION: Condition = Condition::new(
        "wet_pollution",
        "Polluted insulators may flash over when wet",
        "Wash the insulators before the next fog or drizzle",
    ).needs(EventKind::Washing);
}

/// From this wetness on, a dirty string is in danger now and not only at the next fog.
const WET: Ratio = Ratio(0.5);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Insulation {
    pub density: Ratio,
    pub humidity_factor: Ratio,
    /// How many of temperature, pressure and humidity are measured.
    air_readings: usize,
    pub esdd: MgPerCm2,
    pub is_esdd_measured: bool,
    /// Absent while neither humidity nor rain is measured.
    pub wetness: Option<Ratio>,
    /// What the deposit leaves of the strength now, and when it is fully wet.
    pub pollution_factor: Ratio,
    wet_factor: Ratio,
    pub footing: Ohms,
    /// The flash density over that of the site file. Every rate grows with it.
    pub flash_factor: Ratio,
}

pub fn last_washing(context: Context) -> Option<Timestamp> {
    let cleans = |kind| matches!(kind, EventKind::Washing | EventKind::Replacement);
    let found =
        context.events.standing().rfind(|event| cleans(event.kind) && event.time <= context.now);
    found.map(|event| event.time)
}

impl Insulation {
    pub fn new(
        settings: &Settings,
        deposit: &Deposit,
        flash_factor: Ratio,
        context: Context,
    ) -> Self {
        let inputs = context.inputs;
        let pollution = &settings.pollution;
        let ambient = inputs.get(&AMBIENT);
        let pressure = inputs.get(&AIR_PRESSURE);
        let humidity = inputs.get(&HUMIDITY);
        let is_raining = inputs.get(&RAIN).map(|rain| rain >= Pollution::LEAST_RAIN);
        let density = air::density(ambient, pressure, settings.altitude);
        let humidity_factor = match (ambient, humidity, is_raining) {
            (Some(ambient), Some(humidity), None | Some(false)) => {
                air::humidity_factor(ambient, humidity, density)
            }
            _ => Ratio(1.0),
        };
        let wetness = match is_raining {
            Some(true) => Some(Ratio(1.0)),
            Some(false) => Some(pollution.wetness(humidity.unwrap_or(Percent(0.0)))),
            None => humidity.map(|humidity| pollution.wetness(humidity)),
        };
        let (esdd, is_esdd_measured) = esdd(pollution, deposit, context);
        Self {
            density,
            humidity_factor,
            air_readings: [ambient.is_some(), pressure.is_some(), humidity.is_some()]
                .into_iter()
                .filter(|&known| known)
                .count(),
            esdd,
            is_esdd_measured,
            wetness,
            // Lightning comes with rain, so a string that nobody observes is taken as wet.
            pollution_factor: pollution.strength(esdd, wetness.unwrap_or(Ratio(1.0))),
            wet_factor: pollution.strength(esdd, Ratio(1.0)),
            footing: inputs.get(&FOOTING_RESISTANCE).unwrap_or(settings.design.footing.resistance),
            flash_factor,
        }
    }

    /// The strength of a clean string in the present air.
    pub fn clean(&self) -> Ratio {
        self.density * self.humidity_factor.0
    }

    pub fn live(&self) -> Ratio {
        self.clean() * self.pollution_factor.0
    }

    /// The strength in a storm's rain, as the string is and if it were washed.
    pub fn in_rain(&self) -> [Ratio; 2] {
        [self.density * self.wet_factor.0, self.density]
    }

    pub fn air_source(&self) -> &'static str {
        match self.air_readings {
            0 => "assumed",
            3 => "measured",
            _ => "partly_measured",
        }
    }

    pub fn esdd_source(&self) -> &'static str {
        if self.is_esdd_measured { "measured" } else { "estimated" }
    }

    pub fn explanation(&self) -> String {
        let wetness = self.wetness.map_or(
            "taken as wet, as neither humidity nor rain is measured".to_owned(),
            |wetness| format!("{} wet", shown(Percent(100.0 * wetness.0))),
        );
        format!(
            "Air density {} ({}) x humidity factor {} x pollution factor {}, from an ESDD of {} ({}), {wetness}. \
             The pollution factor follows the curve `pollution.wet_strength`, whose default is an assumption.",
            shown(self.density),
            self.air_source().replace('_', " "),
            shown(self.humidity_factor),
            shown(self.pollution_factor),
            shown(self.esdd),
            self.esdd_source(),
        )
    }
}

/// The deposit on the strings, and whether that is a measurement.
fn esdd(pollution: &Pollution, deposit: &Deposit, context: Context) -> (MgPerCm2, bool) {
    let sample = context.inputs.sample(&ESDD);
    let unwashed = context.inputs.get(&ESDD).unwrap_or(pollution.level * deposit.unwashed().0);
    // The site's gauge is not washed with the line, so a washing counts unless the line's own sample is newer.
    let is_after_sample = |washed: &Timestamp| {
        sample.is_none_or(|sample| sample.from_weather || sample.time <= *washed)
    };
    match last_washing(context).filter(is_after_sample) {
        Some(washed) => {
            let regained = deposit.regained(pollution, washed, context.now);
            (unwashed * regained.0, sample.is_some() && regained.0 > 0.99)
        }
        None => (unwashed, sample.is_some()),
    }
}

pub struct Warning {
    pub creepage: Limits<Ratio>,
    pub leakage: Limits<Milliamperes>,
}

impl Warning {
    pub fn read(line: &Table) -> Self {
        let timing = Timing { raise_after: Span::minutes(10), clear_after: Span::hours(1) };
        let levels = [0.9, 1.0, 1.25].map(|level| Some(Ratio(level)));
        let creepage = Limits { levels, falling: false, hysteresis: 0.02, timing };
        // Leakage comes in bursts, and one of them may be the last before a flashover.
        let timing = Timing { raise_after: Span::ZERO, ..timing };
        let levels = [50.0, 100.0, 500.0].map(|level| Some(Milliamperes(level)));
        let leakage = Limits { levels, falling: false, hysteresis: 10.0, timing };
        let of_leakage = Condition::new("leakage", "", "");
        Self {
            creepage: creepage.read(
                line,
                &WET_POLLUTION,
                Basis::Assumption,
                "around the least creepage of paper A",
            ),
            leakage: leakage.read(
                line,
                &of_leakage,
                Basis::Assumption,
                "around the 100 mA at which Chrzan (2010) warns",
            ),
        }
    }

    /// `demand` is the creepage that the deposit calls for, over what there is.
    pub fn judge(
        &self,
        insulation: &Insulation,
        demand: Ratio,
        context: Context,
        conditions: &mut Conditions,
    ) {
        let active = conditions.severity(&WET_POLLUTION);
        let is_wet = insulation.wetness.is_some_and(|wetness| wetness >= WET);
        let by_creepage = self.creepage.crossed(demand, active).map(|(severity, limit)| {
            let text = format!(
                "an ESDD of {} ({}) calls for {} times the creepage that the strings have, and they are {}",
                shown(insulation.esdd),
                insulation.esdd_source(),
                shown(demand),
                if is_wet { "wet" } else { "not known to be wet" },
            );
            let severity = if is_wet { severity } else { Severity::Notice };
            (severity, Evidence::measured(demand, limit).saying(text))
        });
        let leakage = context.inputs.get(&LEAKAGE);
        let by_leakage = leakage.and_then(|leakage| {
            let (severity, limit) = self.leakage.crossed(leakage, active)?;
            let text =
                format!("a string leaks {} against a limit of {}", shown(leakage), shown(limit));
            Some((severity, Evidence::measured(leakage, limit).saying(text)))
        });
        let severity =
            |finding: &Option<(Severity, Evidence)>| finding.as_ref().map(|found| found.0);
        let is_leaking = by_leakage.is_some() && severity(&by_leakage) >= severity(&by_creepage);
        let (finding, timing) = match is_leaking {
            true => (by_leakage, self.leakage.timing),
            false => (by_creepage, self.creepage.timing),
        };
        let has_reported = |quantity: &Quantity| {
            context.inputs.held().iter().any(|sample| sample.channel.quantity == quantity)
        };
        let has_lost_sensor = (leakage.is_none() && has_reported(&LEAKAGE.spec))
            || (insulation.wetness.is_none() && has_reported(&HUMIDITY.spec));
        if has_lost_sensor && severity(&finding) < active {
            conditions.unknown(&WET_POLLUTION);
        } else {
            conditions.judge(&WET_POLLUTION, context.now, timing, finding);
        }
    }
}
