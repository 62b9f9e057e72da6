//! The readings that bear on a transformer's temperatures, gathered in one pass.

use engine::asset::inputs::Inputs;
use engine::asset::signal::Channel;
use model::transformer::thermal::{Course, Duty};
use model::transformer::windings::LoadSplit;
use model::units::{Celsius, Kelvin, Ratio};

use super::nameplate::Nameplate;
use super::signals::{FAN_STAGE, FLOW, HOT_SPOT, LOAD, TAP, TOP_OIL};
use crate::flow::{Flow, keep_higher};
use crate::weather::AMBIENT;

/// A winding is never colder than its oil. This allows for where the two sensors sit.
const HOT_SPOT_BELOW_OIL: Kelvin = Kelvin(15.0);

#[derive(Clone, Copy, Debug, Default)]
pub struct Readings {
    /// Of the worst phase and winding, as measured, also while the unit is out of service.
    pub load: Option<Ratio>,
    /// Of each of three windings, and how that heats them.
    pub windings: Option<([Ratio; 3], LoadSplit)>,
    pub ambient: Option<Celsius>,
    pub top_oil: Option<Celsius>,
    /// The highest. Absent also when the top oil contradicts it.
    pub hot_spot: Option<Celsius>,
    /// Those that name their winding, unless the top oil contradicts them.
    pub winding_hot_spots: [Option<Celsius>; 3],
    pub contradicted_hot_spot: Option<Celsius>,
    pub fan_stage: Option<usize>,
    /// The factor on the load for the losses at the present tap.
    pub tap_factor: f64,
    pub in_service: bool,
    /// How many channels drive the thermal model.
    pub drivers: u8,
}

/// The electrical readings that name no winding, and those of each winding.
#[derive(Default)]
pub struct Flows {
    pub unnamed: Flow,
    pub windings: Option<[Flow; 3]>,
}

impl Flows {
    pub fn gather(inputs: &Inputs) -> Self {
        let mut flows = Self::default();
        for sample in inputs.valid() {
            sample.value.map(|value| flows.take(&sample.channel, value));
        }
        flows
    }

    /// Returns whether the reading is an electrical one.
    #[inline(always)]
    pub fn take(&mut self, channel: &Channel, value: f64) -> bool {
        let flow = match channel.index.filter(|_| !channel.is(&HOT_SPOT)) {
            Some(index) => &mut self.windings.get_or_insert_default()[usize::from(index).min(2)],
            None => &mut self.unnamed,
        };
        if channel.is(&LOAD) {
            keep_higher(&mut flow.per_unit, Ratio(value.abs()));
            return true;
        }
        flow.take(&FLOW, channel, value)
    }

    /// The measured load of each winding.
    pub fn winding_loads(&self, nameplate: &Nameplate) -> [Option<Ratio>; 3] {
        std::array::from_fn(|index| {
            let flow = &self.windings.as_ref()?[index];
            flow.load(&nameplate.windings.rated[index], nameplate.power_factor)
        })
    }

    /// The highest load that is measured anywhere.
    #[inline(always)]
    pub fn load(&self, nameplate: &Nameplate) -> Option<Ratio> {
        let mut highest = self.unnamed.load(&nameplate.rated, nameplate.power_factor);
        if self.windings.is_some() {
            for load in self.winding_loads(nameplate).into_iter().flatten() {
                keep_higher(&mut highest, load);
            }
        }
        highest
    }
}

impl Readings {
    pub fn gather(inputs: &Inputs, nameplate: &Nameplate, in_service: bool) -> Self {
        let mut now = Self { in_service, tap_factor: 1.0, ..Self::default() };
        let mut flows = Flows::default();
        for sample in inputs.valid() {
            let (channel, Some(value)) = (&sample.channel, sample.value) else { continue };
            if channel.is(&TOP_OIL) {
                now.top_oil = Some(Celsius(value));
            } else if channel.is(&HOT_SPOT) {
                keep_higher(&mut now.hot_spot, Celsius(value));
                if let Some(index) = channel.index {
                    let own = &mut now.winding_hot_spots[usize::from(index).min(2)];
                    keep_higher(own, Celsius(value));
                }
            } else if channel.is(&AMBIENT) {
                if now.ambient.is_none() || !sample.from_weather {
                    now.ambient = Some(Celsius(value));
                }
                now.drivers += 1;
            } else if now.take_position(channel, value, nameplate) || flows.take(channel, value) {
                now.drivers += 1;
            }
        }
        now.take_flows(&flows, nameplate);
        if let Some(oil) = now.top_oil {
            let is_too_cold = |hot: &mut Celsius| *hot < oil - HOT_SPOT_BELOW_OIL;
            now.contradicted_hot_spot = now.hot_spot.take_if(is_too_cold);
            now.winding_hot_spots.iter_mut().for_each(|own| _ = own.take_if(is_too_cold));
        }
        now
    }

    /// Returns whether the reading is of the fan stage or the tap.
    #[inline(always)]
    pub fn take_position(&mut self, channel: &Channel, value: f64, nameplate: &Nameplate) -> bool {
        if channel.is(&FAN_STAGE) {
            self.fan_stage = Some(value.round() as usize);
        } else if channel.is(&TAP) {
            self.tap_factor = nameplate.taps.load_factor(value);
        } else {
            return false;
        }
        true
    }

    /// Takes the load from `flows`, if they give one.
    #[inline(always)]
    pub fn take_flows(&mut self, flows: &Flows, nameplate: &Nameplate) {
        let Some(highest) = flows.load(nameplate) else { return };
        self.load = Some(highest);
        if let Some(three) = &nameplate.windings.three {
            let measured = flows.winding_loads(nameplate);
            let assumed = nameplate.windings.assumed_loads;
            let loads =
                std::array::from_fn(|index| measured[index].or(assumed[index]).unwrap_or(highest));
            let (highest, split) = three.split(loads, nameplate.constants.winding_exponent);
            self.load = Some(highest);
            self.windings = Some((loads, split));
        }
    }

    /// The load that heats it: none while it is out of service.
    pub fn carried_load(&self) -> Option<Ratio> {
        if self.in_service { self.load } else { Some(Ratio(0.0)) }
    }

    pub fn split(&self) -> Option<LoadSplit> {
        self.windings.map(|(_, split)| split)
    }

    /// Absent while the load is not known. `stage` counts unless the stage is measured.
    pub fn duty(&self, nameplate: &Nameplate, stage: usize) -> Option<Duty> {
        let load = self.load? * self.tap_factor;
        Some(Duty {
            load: self.in_service.then_some(load),
            ambient: self.ambient.unwrap_or(nameplate.assumed_ambient),
            cooler_rating: nameplate.fans.rating(self.fan_stage.unwrap_or(stage)),
        })
    }

    pub fn course(&self, nameplate: &Nameplate, stage: usize) -> Option<Course> {
        Some(nameplate.constants.split_course(self.duty(nameplate, stage)?, self.split()))
    }
}
