//! The physics of an oil-filled transformer: heat, ageing, ratings, water and the tank.

pub mod ageing;
pub mod curve;
pub mod drift;
pub mod fit;
pub mod polymerisation;
pub mod rating;
#[cfg(test)]
mod tests;
pub mod thermal;
pub mod water;
pub mod windings;
