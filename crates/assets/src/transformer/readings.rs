//! The readings that bear on a transformer's temperatures, gathered in one pass.

use engine::asset::inputs::Inputs;
use model::transformer::thermal::Duty;
use model::units::{Celsius, Kelvin, Ratio};

use super::nameplate::Nameplate;
use super::signals::{CURRENT, FAN_STAGE, HOT_SPOT, LOAD, TAP, TOP_OIL};
use crate::weather::AMBIENT;

/// A winding is never colder than its oil. This allows for where the two sensors sit.
const HOT_SPOT_BELOW_OIL: Kelvin = Kelvin(15.0);

#[derive(Clone, Copy, Debug, Default)]
pub struct Readings {
    /// Of the worst phase, as measured, also while the unit is out of service.
    pub load: Option<Ratio>,
    pub ambient: Option<Celsius>,
    pub top_oil: Option<Celsius>,
    /// Absent also when the top oil contradicts it.
    pub hot_spot: Option<Celsius>,
    pub contradicted_hot_spot: Option<Celsius>,
    pub fan_stage: Option<usize>,
    /// The factor on the load for the losses at the present tap.
    pub tap_factor: f64,
    pub in_service: bool,
    /// How many channels drive the thermal model.
    pub drivers: u8,
}

impl Readings {
    pub fn gather(inputs: &Inputs, nameplate: &Nameplate, in_service: bool) -> Self {
        let mut now = Self { in_service, tap_factor: 1.0, ..Self::default() };
        for sample in inputs.valid() {
            let (channel, Some(value)) = (&sample.channel, sample.value) else { continue };
            if channel.is(&LOAD) {
                keep_higher(&mut now.load, Ratio(value.abs()));
            } else if channel.is(&AMBIENT) {
                if now.ambient.is_none() || !sample.from_weather {
                    now.ambient = Some(Celsius(value));
                }
            } else if let (true, Some(rated)) = (channel.is(&CURRENT), nameplate.rated_current) {
                keep_higher(&mut now.load, Ratio(value.abs() / rated.0));
            } else if channel.is(&FAN_STAGE) {
                now.fan_stage = Some(value.round() as usize);
            } else if channel.is(&TAP) {
                now.tap_factor = nameplate.taps.load_factor(value);
            } else {
                if channel.is(&TOP_OIL) {
                    now.top_oil = Some(Celsius(value));
                } else if channel.is(&HOT_SPOT) {
                    keep_higher(&mut now.hot_spot, Celsius(value));
                }
                continue;
            }
            now.drivers += 1;
        }
        if let Some(oil) = now.top_oil {
            now.contradicted_hot_spot = now.hot_spot.take_if(|hot| *hot < oil - HOT_SPOT_BELOW_OIL);
        }
        now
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
}

fn keep_higher<T: PartialOrd + Copy>(highest: &mut Option<T>, value: T) {
    if *highest < Some(value) {
        *highest = Some(value);
    }
}
