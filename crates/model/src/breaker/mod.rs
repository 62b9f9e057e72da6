//! Circuit breakers and GIS compartments: their SF6, and the wear of their contacts.

pub mod contacts;
pub mod leak;
pub mod sf6;

crate::quantities! {
    KilogramsPerCubicMetre "kg/m³";
    Kilograms "kg";
    KilogramsPerYear "kg/year";
    Milliseconds "ms";
}
