//! A site of real assets and their sources, for tests and for the fuzzer.

use std::path::Path;

use engine::Engine;
use engine::asset::settings::{self, Invalid, Problem};

use crate::settings::Sources;

pub struct Site {
    pub engine: Engine,
    pub sources: Sources,
}

/// Paths in the text are relative to `folder`. The error is the report that a user would see.
pub fn read(text: &str, folder: &Path) -> Result<Site, String> {
    let report = |problems: Vec<Problem>| {
        Invalid::new(&folder.join("site.toml"), text, &problems).to_string()
    };
    let document = settings::parse(text).map_err(report)?;
    let engine = Engine::read(&document.root(), assets::KINDS);
    match (Sources::read(&document.root(), &engine, folder), document.problems()) {
        (Some(sources), problems) if problems.is_empty() => Ok(Site { engine, sources }),
        (_, problems) => Err(report(problems)),
    }
}
