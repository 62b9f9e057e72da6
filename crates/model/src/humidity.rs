//! Relative humidity from the dew point.

use crate::units::{Celsius, Percent};

/// By the Magnus formula over water, with the constants of Alduchov and Eskridge (1996).
/// A dew point above the air's temperature is a sensor's error, and counts as saturation.
pub fn relative_humidity(air: Celsius, dew_point: Celsius) -> Percent {
    let exponent = |Celsius(degrees)| 17.625 * degrees / (243.04 + degrees);
    Percent(100.0 * libm::exp(exponent(dew_point) - exponent(air)).min(1.0))
}
