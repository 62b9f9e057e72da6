//! The units in which readings may arrive, and conversion between them.

use super::settings::suggestion;

#[derive(Debug, PartialEq)]
pub struct Unit {
    /// The usual spelling first. Matching ignores spaces, and case where that is not ambiguous.
    spellings: &'static [&'static str],
    /// The base unit as it ends a metric's name. Units with the same base convert to each other.
    pub base: &'static str,
    to_base: Conversion,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    scale: f64,
    offset: f64,
}

impl Conversion {
    pub const NONE: Self = Self { scale: 1.0, offset: 0.0 };

    /// For values that must first be multiplied by `factor`.
    pub fn after_scaling(self, factor: f64) -> Self {
        Self { scale: self.scale * factor, ..self }
    }

    pub fn apply(self, value: f64) -> f64 {
        value * self.scale + self.offset
    }
}

const fn unit(spellings: &'static [&'static str], base: &'static str, scale: f64) -> Unit {
    Unit { spellings, base, to_base: Conversion { scale, offset: 0.0 } }
}

const fn temperature(spellings: &'static [&'static str], scale: f64, offset: f64) -> Unit {
    Unit { spellings, base: "celsius", to_base: Conversion { scale, offset } }
}

pub const CELSIUS: Unit = temperature(&["°C", "C", "℃", "celsius"], 1.0, 0.0);
pub const PER_UNIT: Unit = unit(&["pu", "p.u.", "p.u", "per unit", "ratio"], "ratio", 1.0);
pub const PERCENT: Unit = unit(&["%", "percent", "pct", "%RH", "%RS"], "ratio", 0.01);
pub const PPM: Unit = unit(&["ppm", "µL/L", "mg/kg", "ppmv"], "ratio", 1e-6);
pub const AMPERES: Unit = unit(&["A", "amp", "amps", "amperes"], "amperes", 1.0);
pub const MILLIAMPERES: Unit = unit(&["mA"], "amperes", 1e-3);
pub const MICROAMPERES: Unit = unit(&["µA"], "amperes", 1e-6);
pub const KILOAMPERES: Unit = unit(&["kA"], "amperes", 1e3);
pub const KILOVOLTS: Unit = unit(&["kV"], "volts", 1e3);
pub const HECTOPASCALS: Unit = unit(&["hPa", "mbar"], "pascals", 100.0);
pub const KILOPASCALS: Unit = unit(&["kPa"], "pascals", 1e3);
pub const OHMS: Unit = unit(&["ohm", "ohms", "Ω"], "ohms", 1.0);
pub const PICOFARADS: Unit = unit(&["pF"], "farads", 1e-12);
pub const MM_PER_HOUR: Unit = unit(&["mm/h", "mm/hr"], "meters_per_second", 1e-3 / 3600.0);
pub const MG_PER_CM2: Unit = unit(&["mg/cm2", "mg/cm²"], "grams_per_square_meter", 10.0);
pub const MILLIMETRES: Unit = unit(&["mm"], "meters", 1e-3);
pub const MEGAVOLT_AMPERES: Unit = unit(&["MVA"], "volt_amperes", 1e6);
pub const MEGAWATTS: Unit = unit(&["MW"], "watts", 1e6);
pub const MEGAVARS: Unit = unit(&["Mvar"], "vars", 1e6);
pub const SECONDS: Unit = unit(&["s", "sec"], "seconds", 1.0);
pub const MILLISECONDS: Unit = unit(&["ms"], "seconds", 1e-3);
/// For counts, positions and contacts.
pub const NONE: Unit = unit(&[""], "", 1.0);

static UNITS: &[Unit] = &[
    CELSIUS,
    temperature(&["°F", "F", "℉", "fahrenheit"], 5.0 / 9.0, -160.0 / 9.0),
    temperature(&["K", "kelvin"], 1.0, -273.15),
    PER_UNIT,
    PERCENT,
    PPM,
    unit(&["ppb"], "ratio", 1e-9),
    AMPERES,
    MILLIAMPERES,
    MICROAMPERES,
    KILOAMPERES,
    SECONDS,
    MILLISECONDS,
    KILOVOLTS,
    unit(&["V", "volts"], "volts", 1.0),
    HECTOPASCALS,
    KILOPASCALS,
    unit(&["Pa"], "pascals", 1.0),
    unit(&["MPa"], "pascals", 1e6),
    unit(&["bar", "barg"], "pascals", 1e5),
    unit(&["psi", "psig"], "pascals", 6894.757),
    unit(&["mmHg"], "pascals", 133.3224),
    unit(&["inHg"], "pascals", 3386.389),
    OHMS,
    PICOFARADS,
    unit(&["nF"], "farads", 1e-9),
    MILLIMETRES,
    unit(&["inch", "inches"], "meters", 0.0254),
    MEGAVOLT_AMPERES,
    unit(&["kVA"], "volt_amperes", 1e3),
    unit(&["VA"], "volt_amperes", 1.0),
    MEGAWATTS,
    unit(&["kW"], "watts", 1e3),
    unit(&["W"], "watts", 1.0),
    MEGAVARS,
    unit(&["kvar"], "vars", 1e3),
    unit(&["var"], "vars", 1.0),
    MM_PER_HOUR,
    unit(&["mm/min"], "meters_per_second", 1e-3 / 60.0),
    unit(&["in/h", "in/hr"], "meters_per_second", 0.0254 / 3600.0),
    MG_PER_CM2,
    unit(&["µg/cm2", "µg/cm²"], "grams_per_square_meter", 0.01),
    unit(&["g/m2", "g/m²"], "grams_per_square_meter", 1.0),
    NONE,
];

/// Whether text is a unit of anything.
pub fn is_spelling(text: &str) -> bool {
    !text.trim().is_empty() && spelled(text, UNITS.iter()).is_some()
}

fn spelled(given: &str, mut among: impl Iterator<Item = &'static Unit>) -> Option<&'static Unit> {
    /// The last is a degree sign in UTF-8, saved again as if it were Windows-1252.
    const DEGREES: [&str; 9] = ["degrees", "degree", "deg.", "deg", "grad", "°", "º", "˚", "â°"];
    let plain = |text: &str| text.replace(['µ', 'μ'], "u").replace([' ', '_'], "").to_lowercase();
    // With a small o for the degree sign. `of` and `OK` are words.
    let given = plain(if matches!(given, "oC" | "oF") { &given[1..] } else { given });
    let scale = DEGREES.iter().find_map(|word| given.strip_prefix(word));
    among.find(|unit| {
        let wanted = scale.filter(|_| unit.base == CELSIUS.base).unwrap_or(&given);
        unit.spellings.iter().any(|spelling| plain(spelling) == wanted)
    })
}

impl Unit {
    pub fn symbol(&self) -> &'static str {
        self.spellings.first().copied().unwrap_or_default()
    }

    pub fn to_base(&self, value: f64) -> f64 {
        self.to_base.apply(value)
    }

    /// How far two sound sensors may differ at a `level` in this unit. These are assumptions: 5 K,
    /// or else 15 % of the level, but at least the noise of a usual sensor near zero.
    pub fn usual_agreement(&self, level: f64) -> f64 {
        let noise = match self.symbol() {
            "°C" => return 5.0,
            "" => return 0.5,
            "pu" => 0.05,
            "ppm" | "%" | "A" | "µA" | "kPa" => 5.0,
            _ => 0.5,
        };
        (0.15 * level).max(noise)
    }

    /// The units that convert to this one.
    pub fn relatives(&self) -> impl Iterator<Item = &'static Self> {
        UNITS.iter().filter(|unit| unit.base == self.base)
    }

    /// How to turn values in the unit spelled `given` into this unit.
    pub fn conversion_from(&self, given: &str) -> Result<Conversion, String> {
        let Some(from) = spelled(given, self.relatives()) else {
            // A load converts from ppb, but nobody should be told to give it so.
            let is_trace = |unit: &Self| unit.base == PPM.base && unit.to_base(1.0) <= 1e-6;
            let is_usual = |unit: &&Self| is_trace(unit) == is_trace(self);
            let remedy = match self.base {
                "" => "it takes no unit".to_owned(),
                _ => suggestion("", self.relatives().filter(is_usual).map(Self::symbol)),
            };
            return Err(format!("{given:?} is not a unit of this signal: {remedy}"));
        };
        let from = from.to_base;
        let to = self.to_base;
        Ok(Conversion {
            scale: from.scale / to.scale,
            offset: (from.offset - to.offset) / to.scale,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn readings_convert_to_the_signals_own_unit() {
        let cases = [
            (CELSIUS, "degF", 212.0, 100.0),
            (CELSIUS, "degrees Fahrenheit", 212.0, 100.0),
            (CELSIUS, "deg. F", 212.0, 100.0),
            (CELSIUS, "oC", 5.0, 5.0),
            (CELSIUS, "Â°C", 5.0, 5.0),
            (CELSIUS, "K", 300.0, 26.85),
            (PER_UNIT, "%", 85.0, 0.85),
            (KILOPASCALS, "bar", 0.3, 30.0),
            (MICROAMPERES, "mA", 0.25, 250.0),
            (MILLIAMPERES, "uA", 250.0, 0.25),
        ];
        for (unit, given, value, expected) in cases {
            let converted = unit.conversion_from(given).unwrap().apply(value);
            assert!((converted - expected).abs() < 1e-9, "{value} {given} gave {converted}");
        }
    }

    #[test]
    fn a_unit_of_another_dimension_is_refused_with_the_alternatives() {
        assert!(CELSIUS.conversion_from("of").is_err());
        assert!(CELSIUS.conversion_from("kV").unwrap_err().contains("°F"));
    }
}
