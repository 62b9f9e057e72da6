//! Telling a thermometer's fault from the unit's, by what tonnes of oil cannot do.
//!
//! Nothing cools oil in minutes, so a sudden fall proves the sensor wrong. A sudden rise could be a
//! fault inside the tank, and stays undetermined until the reading falls back.

use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Severity, Timing, after,
};
use engine::asset::declare;
use engine::asset::event::EventKind;
use engine::asset::settings::Table;
use model::time::{Span, Timestamp};
use model::units::{Celsius, Kelvin, shown};
use serde::{Deserialize, Serialize};

use super::diagnostic_inputs::DiagnosticInputs;
use super::signals::TOP_OIL;

/// How long a jump is held against the sensor.
const MEMORY: Span = Span::days(1);
/// Equal readings further apart than this are a coincidence.
const LONGEST_GAP: Span = Span::hours(1);
/// Oil is taken to cool at most this much faster than its time constant says.
const FASTEST_COOLING: f64 = 2.0;
/// And to heat at most as if it were heading for this many times its rated rise, as at 2.3 per unit.
const FASTEST_HEATING: f64 = 4.0;

declare! {
    CONDITIONS: ConditionSpec;
    THERMOMETER_FAULT: Condition = Condition::new(
        "thermometer_fault",
        "A temperature sensor is wrong",
        "Check the sensor, its wiring and its transmitter. Temperatures and ageing are in doubt \
         until then.",
    );
    TOP_OIL_JUMP: Condition = Condition::new(
        "top_oil_jump",
        "The top oil rose faster than load can heat it; sensor or asset is undetermined",
        "Check the oil by another instrument, and look at the gas and the pressure.",
    ).needs(EventKind::Inspection);
}

#[derive(Debug)]
pub struct Settings {
    tolerance: Kelvin,
    timing: Timing,
}

impl Settings {
    pub fn read(table: &Table) -> Self {
        let table = table.table("limits").table(THERMOMETER_FAULT.spec.name);
        let help = "How far the top oil may jump beyond what is physical, or lie below the ambient";
        Self {
            tolerance: (table.get("tolerance_k", help))
                .within(1.0, 200.0)
                .assumed(Kelvin(15.0), "covers pumps that start and a sunlit ambient sensor"),
            timing: after(Span::hours(3), Span::hours(1)).read(&table),
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Jump {
    time: Timestamp,
    from: Celsius,
    to: Celsius,
    within: Span,
}

impl Jump {
    fn in_words(self) -> String {
        format!("top_oil went from {} to {} in {}", shown(self.from), shown(self.to), self.within)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Thermometers {
    /// The last top-oil reading, possible or not.
    last: Option<(Timestamp, Celsius)>,
    /// The least and the most that the model has given since that reading last changed.
    modelled_meanwhile: Option<[Celsius; 2]>,
    proven: Option<Jump>,
    undetermined: Option<Jump>,
}

impl Thermometers {
    pub fn note_impossible(&mut self, time: Timestamp, top_oil: Celsius) {
        self.last = Some((time, top_oil));
    }

    pub fn shift(&mut self, by: Span) {
        let jumps = self.proven.iter_mut().chain(&mut self.undetermined).map(|jump| &mut jump.time);
        jumps.chain(self.last.as_mut().map(|(time, _)| time)).for_each(|time| *time = *time + by);
    }

    /// Takes in a top-oil reading. Returns whether it was a jump.
    pub fn observe(
        &mut self,
        time: Timestamp,
        to: Celsius,
        inputs: &DiagnosticInputs,
        settings: &Settings,
    ) -> bool {
        let Some((then, from)) = self.last.replace((time, to)) else { return false };
        let so_far = self.modelled_meanwhile.filter(|_| to == from && time - then <= LONGEST_GAP);
        self.modelled_meanwhile = inputs.readings.ambient.and(modelled(inputs)).map(|oil| {
            let [least, most] = so_far.unwrap_or([oil; 2]);
            [Celsius(least.0.min(oil.0)), Celsius(most.0.max(oil.0))]
        });
        let jump = Jump { time, from, to, within: time - then };
        let tolerance = settings.tolerance;
        if (to - from).0.abs() <= tolerance.0 || jump.within < Span::ZERO {
            return false;
        }
        let constants = &inputs.nameplate.constants;
        let lags = jump.within / constants.oil_lag();
        let most_fall = (from - inputs.ambient()).0.max(0.0) * (lags * FASTEST_COOLING).min(1.0);
        let most_rise = constants.top_oil_rise * FASTEST_HEATING * lags;
        // A leap to where the oil should be shows that the reading before it was the wrong one.
        let expected =
            modelled(inputs).filter(|&oil| oil > inputs.ambient()).unwrap_or(inputs.ambient());
        let leapt = to - from > most_rise + tolerance;
        let fell = lags < 1.0 && (from - to).0 > most_fall + tolerance.0;
        if fell || leapt && to < expected + tolerance {
            self.proven = Some(jump);
            self.undetermined = None;
        } else if leapt {
            self.undetermined = Some(jump);
        }
        fell || leapt
    }

    /// The reading has stood perfectly still while the oil must have moved.
    pub fn is_frozen(&self, settings: &Settings) -> bool {
        self.modelled_meanwhile.is_some_and(|[least, most]| most - least > settings.tolerance)
    }

    /// `oil_alone_is_hot` says that the winding's sensor agrees with the model and the oil's does not.
    pub fn judge(
        &self,
        inputs: &DiagnosticInputs,
        oil_alone_is_hot: bool,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let now = inputs.now();
        // A new sensor need not agree with the one before it.
        let replaced = inputs.sensor_replaced(&[&TOP_OIL.spec]);
        let is_recent = |jump: &Jump| {
            (Span::ZERO..MEMORY).contains(&(now - jump.time))
                && Some(jump.time - jump.within) > replaced
        };
        let leap = self.undetermined.filter(is_recent);
        let finding = leap.map(|jump| (Severity::Warning, Evidence::text(jump.in_words())));
        conditions.judge(&TOP_OIL_JUMP, now, Timing::default(), finding);

        let (words, timing) = match (self.proven.filter(is_recent), inputs.readings.top_oil) {
            (Some(jump), _) => {
                (Some(format!("{}, which oil cannot do", jump.in_words())), Timing::default())
            }
            (None, Some(oil)) if self.is_frozen(settings) => {
                let oil = shown(oil);
                let change = shown(settings.tolerance);
                let words = format!(
                    "top_oil stays at {oil} while load and ambient move the oil by over {change}"
                );
                (Some(words), Timing { raise_after: Span::ZERO, ..settings.timing })
            }
            (None, Some(oil)) => {
                (contradiction(oil, inputs, oil_alone_is_hot, settings), settings.timing)
            }
            (None, None) => return conditions.unknown(&THERMOMETER_FAULT),
        };
        let finding = words.map(|words| (Severity::Notice, Evidence::text(words)));
        conditions.judge(&THERMOMETER_FAULT, now, timing, finding);
    }
}

fn modelled(inputs: &DiagnosticInputs) -> Option<Celsius> {
    Some(inputs.model?.state.top_oil)
}

fn contradiction(
    oil: Celsius,
    inputs: &DiagnosticInputs,
    oil_alone_is_hot: bool,
    settings: &Settings,
) -> Option<String> {
    let readings = &inputs.readings;
    // A unit that is switched off can lag a warm morning by any amount.
    let warmer_air =
        readings.ambient.filter(|&air| readings.in_service && air - oil > settings.tolerance);
    let other = match (readings.contradicted_hot_spot, warmer_air) {
        _ if oil_alone_is_hot => "far above the model, with which hot_spot agrees".to_owned(),
        (Some(winding), _) => format!("yet hot_spot reads {}; it is not used", shown(winding)),
        (None, Some(air)) => format!("yet the ambient reads {}", shown(air)),
        (None, None) => return None,
    };
    Some(format!("top_oil reads {}, {other}", shown(oil)))
}
