//! The impulse strength of clean external insulation in the present air.
//!
//! Strength goes with air density times a humidity factor (paper A, equation 14), both to the power
//! 1, as they do for lightning impulses on long gaps. Humid air is stronger. The factor holds for 1
//! to 20 g/m³ over the density, and not for insulation in rain.

use crate::units::{Celsius, Hectopascals, Metres, Percent, Ratio};

const REFERENCE_TEMPERATURE: Celsius = Celsius(20.0);
const REFERENCE_PRESSURE: Hectopascals = Hectopascals(1013.0);
const REFERENCE_G_PER_M3: f64 = 11.0;
/// Of the air density in thunderstorms, from paper A.
const SCALE_HEIGHT: Metres = Metres(8590.0);
/// Of the pressure, as in the usual altitude factor for insulation.
const PRESSURE_SCALE_HEIGHT: Metres = Metres(8150.0);

/// Relative air density. What is not measured is taken from the altitude.
pub fn density(
    temperature: Option<Celsius>,
    pressure: Option<Hectopascals>,
    altitude: Metres,
) -> Ratio {
    if temperature.is_none() && pressure.is_none() {
        return Ratio((-(altitude / SCALE_HEIGHT)).exp());
    }
    let at_altitude = || (-(altitude / PRESSURE_SCALE_HEIGHT)).exp();
    let pressure = pressure.map_or_else(at_altitude, |pressure| pressure / REFERENCE_PRESSURE);
    let temperature = temperature.unwrap_or(REFERENCE_TEMPERATURE);
    Ratio(pressure * (REFERENCE_TEMPERATURE.absolute() / temperature.absolute()))
}

pub fn humidity_factor(temperature: Celsius, humidity: Percent, density: Ratio) -> Ratio {
    let saturation_hpa = 6.11 * (17.6 * temperature.0 / (243.0 + temperature.0)).exp();
    let g_per_m3 = saturation_hpa * humidity.0.min(100.0) / (0.4615 * temperature.absolute().0);
    Ratio(1.0 + 0.0096 * ((g_per_m3 / density.0).clamp(1.0, 20.0) - REFERENCE_G_PER_M3))
}
