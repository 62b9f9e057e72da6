//! `substationd` reads a substation's sensors and keeps a running model of each asset: how it is
//! now, how likely it is to fail, and what should be done by when.
//!
//! The product is the program. Its commands, site file, JSON and metrics are its interface, and
//! the library offers only [`main`]. `docs/architecture.md` is the map of the source.
#![warn(missing_docs)]

mod chart;
mod cli;
mod config;
mod daemon;
mod demo;
mod forecast;
#[cfg(fuzzing)]
pub mod fuzz;
mod samples;
mod serve;
mod store;

pub use cli::main;
