//! Markov models of wear, failure and maintenance (paper E).

pub mod chain;
pub mod faults;
pub mod maintenance;
pub mod repair;
pub mod stages;

#[cfg(test)]
mod tests;
