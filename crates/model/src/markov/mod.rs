//! Markov models of wear, failure and maintenance (paper E).

pub mod chain;
pub mod faults;
pub mod forecast;
pub mod learning;
pub mod likelihood;
pub mod maintenance;
pub mod repair;
pub mod stages;
pub mod wear;

#[cfg(test)]
mod tests;
