//! Physics and statistics. Numbers go in and numbers come out.

pub mod arrester;
pub mod breaker;
pub mod bushing;
pub mod cable;
pub mod counter;
pub mod fault_current;
pub mod figure;
pub mod gas;
pub mod humidity;
pub mod ledger;
pub mod lightning;
pub mod markov;
pub mod memo;
pub mod setting;
pub mod time;
pub mod timeline;
pub mod transformer;
pub mod units;
pub mod zone;
