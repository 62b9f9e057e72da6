//! Tests of the real binary that need no service.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a panic fails a test")]

#[path = "../support/mod.rs"]
mod support;

mod cases;
mod comtrade;
mod daemon;
mod demo;
mod docs;
mod files;
mod fleet;
mod forecast;
mod iec;
mod ingest;
mod layers;
mod learn;
mod life;
mod lightning;
mod plan;
mod report;
mod sample;
mod serve;
mod site_file;
mod studies;
mod transformer;
