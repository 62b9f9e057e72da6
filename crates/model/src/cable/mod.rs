//! Power cables: from a datasheet to a thermal circuit, and from there to temperatures and ageing.

pub mod ageing;
pub mod circuit;
pub mod construction;
pub mod laying;
mod losses;
#[cfg(test)]
mod tests;
pub mod transient;

use super::units::quantities;

quantities! {
    OhmsPerKm "Ω/km";
    NanofaradsPerKm "nF/km";
    SquareMillimetres "mm²";
    WattsPerMetre "W/m";
    /// The thermal resistance of a length of cable, and also a material's thermal resistivity.
    KelvinMetresPerWatt "K·m/W";
    ElectronVolts "eV";
}
