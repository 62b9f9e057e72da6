//! The load on a winding or a cable, from whichever of current and power is measured.
//!
//! Heat does not depend on the direction of the flow, so every sign is dropped.

use engine::asset::settings::Table;
use engine::asset::signal::{Channel, Input, Quantity};
use engine::asset::unit;
use model::time::Span;
use model::units::{Amperes, Kilovolts, Ratio, quantities, shown};

quantities! {
    Megavoltamperes "MVA";
    Megawatts "MW";
    Megavars "Mvar";
}

/// A voltage outside these shares of the rated one is another winding's, a phase's to earth, or a
/// dead busbar's.
const CREDIBLE_VOLTAGE: std::ops::RangeInclusive<f64> = 0.7..=1.3;
/// Below this share of the rated voltage the asset is switched off, and the reading is no mistake.
const DEAD_VOLTAGE: f64 = 0.01;

const fn flow<T>(name: &'static str, unit: &'static unit::Unit, help: &'static str) -> Input<T> {
    Input::new(name, unit, help).possible(-1e6, 1e6).stuck_after(Span::days(3)).safety()
}

pub const fn current(help: &'static str) -> Input<Amperes> {
    flow("current", &unit::AMPERES, help).per_phase()
}

pub const fn apparent_power() -> Input<Megavoltamperes> {
    flow("apparent_power", &unit::MEGAVOLT_AMPERES, "Apparent power of the three phases together")
}

pub const fn active_power() -> Input<Megawatts> {
    flow(
        "active_power",
        &unit::MEGAWATTS,
        "Active power of the three phases together, in either direction",
    )
}

pub const fn reactive_power() -> Input<Megavars> {
    flow(
        "reactive_power",
        &unit::MEGAVARS,
        "Reactive power of the three phases together, in either direction",
    )
}

pub const fn voltage() -> Input<Kilovolts> {
    let help =
        "Voltage between phases where the power is measured; without it the rated voltage is used";
    Input::new("voltage", &unit::KILOVOLTS, help).possible(-1.0, 1500.0)
}

/// One kind's own declarations of these signals.
pub struct FlowSignals {
    pub current: &'static Input<Amperes>,
    pub apparent: &'static Input<Megavoltamperes>,
    pub active: &'static Input<Megawatts>,
    pub reactive: &'static Input<Megavars>,
    pub voltage: &'static Input<Kilovolts>,
}

impl FlowSignals {
    /// Whether a reading on `channel` is enough to give a load.
    pub fn gives_load(&self, channel: &Channel) -> bool {
        channel.is(self.current) || channel.is(self.apparent) || channel.is(self.active)
    }

    pub fn is_power(&self, quantity: &Quantity) -> bool {
        [&self.apparent.spec, &self.active.spec, &self.reactive.spec].contains(&quantity)
    }

    /// What a current or a power reads at the rated load.
    pub fn rated(&self, quantity: &Quantity, rated: &Rated) -> Option<f64> {
        if *quantity == self.current.spec {
            return Some(rated.current?.0);
        }
        rated.power.filter(|_| self.is_power(quantity)).map(|power| power.0)
    }
}

/// What is known of the rating of a winding or a cable.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rated {
    pub power: Option<Megavoltamperes>,
    /// Between phases.
    pub voltage: Option<Kilovolts>,
    pub current: Option<Amperes>,
}

pub fn three_phase_power(voltage: Kilovolts, current: Amperes) -> Megavoltamperes {
    Megavoltamperes(3f64.sqrt() * voltage.0 * current.0 / 1e3)
}

pub fn read_power_factor(table: &Table) -> Ratio {
    // It is named beside each load that rests on it, and concerns no other asset.
    table
        .get("power_factor", "Assumed while `active_power` comes without `reactive_power`")
        .within(0.1, 1.0)
        .or(Ratio(0.95))
}

/// The readings at one place, with the highest of the phases.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flow {
    pub per_unit: Option<Ratio>,
    pub current: Option<Amperes>,
    apparent: Option<Megavoltamperes>,
    active: Option<Megawatts>,
    reactive: Option<Megavars>,
    voltage: Option<Kilovolts>,
}

impl Flow {
    /// Returns whether the channel is one of `signals`.
    #[inline]
    pub fn take(&mut self, signals: &FlowSignals, channel: &Channel, value: f64) -> bool {
        let size = value.abs();
        if channel.is(signals.current) {
            keep_higher(&mut self.current, Amperes(size));
        } else if channel.is(signals.apparent) {
            keep_higher(&mut self.apparent, Megavoltamperes(size));
        } else if channel.is(signals.active) {
            keep_higher(&mut self.active, Megawatts(size));
        } else if channel.is(signals.reactive) {
            keep_higher(&mut self.reactive, Megavars(size));
        } else if channel.is(signals.voltage) {
            self.voltage = Some(Kilovolts(size));
        } else {
            return false;
        }
        true
    }

    /// The current over the rated one. Of several measurements the highest counts, and an assumed
    /// power factor only where there is nothing else.
    #[inline(always)]
    pub fn load(&self, rated: &Rated, power_factor: Ratio) -> Option<Ratio> {
        let mut highest = self.of_current(rated);
        if let Some(load) = self.apparent().and_then(|power| self.of_power(power, rated)) {
            keep_higher(&mut highest, load);
        }
        highest.or_else(|| self.of_power(Megavoltamperes(self.active?.0 / power_factor.0), rated))
    }

    /// How the load follows from a power, if it does.
    pub fn power_in_words(&self, rated: &Rated, power_factor: Ratio) -> Option<String> {
        if self.of_current(rated) >= self.load(rated, power_factor) {
            return None;
        }
        let power = match self.apparent() {
            Some(power) => shown(power),
            None => format!(
                "{} at an assumed `power_factor` of {}",
                shown(self.active?),
                shown(power_factor)
            ),
        };
        let voltage = match self.credible_voltage(rated) {
            Some(voltage) => format!("the measured {}", shown(voltage)),
            None => "the rated voltage".to_owned(),
        };
        Some(format!("{power} and {voltage}"))
    }

    /// Says why a reading that the load would depend on is not used.
    pub fn unused(&self, rated: &Rated) -> Option<String> {
        let has_power = self.apparent.is_some() || self.active.is_some();
        if self.current.is_some() && rated.current.is_none() {
            return Some("the current is not used, as `rated_current_a` is not set".to_owned());
        }
        if has_power && rated.power.is_none() {
            return Some("the power is not used, as `rated_power_mva` is not set".to_owned());
        }
        let measured = self.voltage.filter(|_| has_power)?;
        let Some(nominal) = rated.voltage else {
            return Some("the voltage is not used, as `rated_voltage_kv` is not set".to_owned());
        };
        (self.credible_voltage(rated).is_none() && measured / nominal > DEAD_VOLTAGE).then(|| {
            format!(
                "the voltage reads {} where {} between phases is rated, and is not used",
                shown(measured),
                shown(nominal)
            )
        })
    }

    #[inline]
    fn of_current(&self, rated: &Rated) -> Option<Ratio> {
        let mut highest = self.per_unit;
        if let Some((current, rated)) = self.current.zip(rated.current) {
            keep_higher(&mut highest, Ratio(current / rated));
        }
        highest
    }

    #[inline]
    fn apparent(&self) -> Option<Megavoltamperes> {
        let mut highest = self.apparent;
        if let Some((active, reactive)) = self.active.zip(self.reactive) {
            keep_higher(&mut highest, Megavoltamperes(active.0.hypot(reactive.0)));
        }
        highest
    }

    /// At a lower voltage the same power takes more current.
    fn of_power(&self, power: Megavoltamperes, rated: &Rated) -> Option<Ratio> {
        let voltages = rated.voltage.zip(self.credible_voltage(rated));
        Some(Ratio(power / rated.power? * voltages.map_or(1.0, |(rated, now)| rated / now)))
    }

    fn credible_voltage(&self, rated: &Rated) -> Option<Kilovolts> {
        let (measured, rated) = self.voltage.zip(rated.voltage)?;
        CREDIBLE_VOLTAGE.contains(&(measured / rated)).then_some(measured)
    }
}

pub fn keep_higher<T: PartialOrd + Copy>(highest: &mut Option<T>, value: T) {
    if *highest < Some(value) {
        *highest = Some(value);
    }
}

/// A share as people read it, such as `139 %`.
pub fn percent(share: Ratio) -> String {
    format!("{:.0} %", 100.0 * share.0)
}
