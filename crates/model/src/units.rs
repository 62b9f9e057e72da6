//! Physical quantities as types. Values are converted once, where they enter or leave the program.

/// A number with a unit.
pub trait Measure: Copy + PartialOrd {
    /// The unit as people write it; empty for a pure number.
    const SYMBOL: &'static str;
    fn new(value: f64) -> Self;
    fn get(self) -> f64;
}

impl Measure for f64 {
    const SYMBOL: &'static str = "";
    fn new(value: f64) -> Self {
        value
    }
    fn get(self) -> f64 {
        self
    }
}

/// Declares quantity types. Each can be added, subtracted, scaled by a number and divided by its
/// own kind, unless it is marked `absolute`.
#[macro_export]
macro_rules! quantities {
    ($($(#[$doc:meta])* $name:ident $symbol:literal $($additive:ident)?;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub f64);

        impl $crate::units::Measure for $name {
            const SYMBOL: &'static str = $symbol;
            fn new(value: f64) -> Self { Self(value) }
            fn get(self) -> f64 { self.0 }
        }
        $crate::units::quantities!(@arithmetic $name $($additive)?);
    )*};
    (@arithmetic $name:ident absolute) => {};
    (@arithmetic $name:ident) => {
        impl std::ops::Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self { Self(self.0 + other.0) }
        }
        impl std::ops::AddAssign for $name {
            fn add_assign(&mut self, other: Self) { self.0 += other.0; }
        }
        impl std::ops::Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self { Self(self.0 - other.0) }
        }
        impl std::ops::Mul<f64> for $name {
            type Output = Self;
            fn mul(self, factor: f64) -> Self { Self(self.0 * factor) }
        }
        impl std::ops::Div<f64> for $name {
            type Output = Self;
            fn div(self, divisor: f64) -> Self { Self(self.0 / divisor) }
        }
        impl std::ops::Div for $name {
            type Output = f64;
            fn div(self, other: Self) -> f64 { self.0 / other.0 }
        }
        impl std::iter::Sum for $name {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                Self(terms.fold(0.0, |sum, term| sum + term.0))
            }
        }
    };
}
pub use quantities;

quantities! {
    /// A temperature. The difference of two is in [`Kelvin`].
    Celsius "°C" absolute;
    /// A temperature difference.
    Kelvin "K";
    Amperes "A";
    Kiloamperes "kA";
    Milliamperes "mA";
    Microamperes "µA";
    Kilovolts "kV";
    Ohms "Ω";
    Hertz "Hz";
    Metres "m";
    Millimetres "mm";
    Microseconds "µs";
    /// A length of time that is added up in steps too small for a [`Span`](super::time::Span).
    Seconds "s";
    Years "years";
    Pascals "Pa";
    Hectopascals "hPa";
    Kilopascals "kPa";
    Percent "%";
    Ppm "ppm";
    MillimetresPerHour "mm/h";
    /// Equivalent salt deposit density.
    MgPerCm2 "mg/cm²";
    /// A share of a rated or reference value.
    Ratio "";
    Probability "";
    /// A rate of failures or other events.
    PerYear "/year";
    /// An amount in the site's currency.
    Money "";
}

impl Celsius {
    pub const ABSOLUTE_ZERO: Self = Self(-273.15);

    /// The temperature above absolute zero.
    pub fn absolute(self) -> Kelvin {
        self - Self::ABSOLUTE_ZERO
    }
}

impl std::ops::Sub for Celsius {
    type Output = Kelvin;
    fn sub(self, other: Self) -> Kelvin {
        Kelvin(self.0 - other.0)
    }
}

impl std::ops::Add<Kelvin> for Celsius {
    type Output = Self;
    fn add(self, rise: Kelvin) -> Self {
        Self(self.0 + rise.0)
    }
}

impl std::ops::Sub<Kelvin> for Celsius {
    type Output = Self;
    fn sub(self, fall: Kelvin) -> Self {
        Self(self.0 - fall.0)
    }
}

/// A number to about four significant digits, for people to read.
pub fn rounded(value: f64) -> String {
    let size = value.abs();
    if size == 0.0 {
        return "0".to_owned();
    }
    if !(1e-3..1e9).contains(&size) {
        return format!("{value:.2e}");
    }
    let decimals = (3 - size.log10().floor() as i32).max(0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

/// A [`rounded`] number followed by its unit.
pub fn with_unit(value: f64, symbol: &str) -> String {
    format!("{} {symbol}", rounded(value)).trim_end().to_owned()
}

/// A quantity as people read it, such as `98.2 °C`.
pub fn shown<T: Measure>(value: T) -> String {
    with_unit(value.get(), T::SYMBOL)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_to_four_digits_without_trailing_zeros() {
        let cases =
            [(98.2345, "98.23"), (1200.0, "1200"), (0.5, "0.5"), (-0.0, "0"), (2.74e-5, "2.74e-5")];
        for (value, text) in cases {
            assert_eq!(rounded(value), text);
        }
        assert_eq!(shown(Celsius(20.0) + Kelvin(78.0)), "98 °C");
    }
}
