//! The models against published figures, closed forms and slower methods.

mod layout;
mod line;
mod openetran;
mod risk;
mod station;
mod storm;
mod waves;

use std::sync::Arc;

use model::lightning::line::LineDesign;
use testing::assert_within_share;

use crate::line::Line;
use crate::testing::Bench;

/// The line of a site that has one.
fn design(tables: &str) -> Arc<LineDesign> {
    let bench = Bench::new(tables);
    Arc::clone(&bench.engine.peers().all::<Line>().next().unwrap().2.settings.design)
}
