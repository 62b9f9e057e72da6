//! The models against published figures, closed forms and slower methods.

mod line;
mod risk;
mod station;
mod waves;

use std::sync::Arc;

use super::line::LineDesign;
use crate::asset::line::Line;
use crate::engine::testing::{Bench, assert_within_share};

/// The line of a site that has one.
fn design(tables: &str) -> Arc<LineDesign> {
    let bench = Bench::new(tables);
    Arc::clone(&bench.engine.assets().all::<Line>().next().unwrap().2.settings.design)
}
