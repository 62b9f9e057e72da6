//! Histories in CSV and .xlsx files, as spreadsheets, historians and laboratories save them.
//!
//! [`table`] turns a file into cells. [`timing`] and [`layout`] find what its columns mean,
//! [`rows`] turns its rows into readings, and [`spool`] puts those of all files in order of time.
//! Every file is read to its end before the first reading is given out, so a file that is refused
//! changes nothing.

mod compartment;
pub mod comtrade;
mod extent;
mod feeds;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod history;
mod layout;
mod names;
mod notes;
mod quality;
mod rows;
mod sheets;
mod spool;
pub mod table;
#[cfg(test)]
mod tests;
mod time_title;
mod timing;
mod titles;
mod value;
mod zones;

pub use history::{History, Options, Origin};
pub use notes::{FileReport, Finding, UsedColumn};
