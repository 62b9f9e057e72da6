//! Tests against real services and independent implementations. `tests/run` installs them.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a panic fails a test")]

#[path = "../support/mod.rs"]
mod support;

mod cable;
mod comtrade;
mod daemon;
mod deploy;
mod iec;
mod ingest;
mod lightning;
mod plan;
mod serve;
mod transformer;
