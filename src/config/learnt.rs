//! The key `learnt` of `[site]`, and the file of rates that it names.

use std::path::Path;

use engine::Engine;
use engine::asset::life::LearntRates;
use engine::asset::settings::{self, Invalid, Table};
use sources::text_file::read_text;

const KEY: &str = "learnt";

pub(super) fn read(site: &Table, folder: &Path) -> LearntRates {
    let help = "The file of wear and failure rates that `substationd learn` wrote";
    let Some(name) = site.get::<String>(KEY, help).optional() else {
        return LearntRates::default();
    };
    let path = folder.join(name);
    let rates = read_text(&path).map_err(|why| format!("cannot be read: {why}")).and_then(|text| {
        LearntRates::parse(&text, assets::KINDS).map_err(|problems| {
            let first = problems.first().map(|problem| problem.message.as_str());
            format!("names {}, in which {}", path.display(), first.unwrap_or_default())
        })
    });
    rates.unwrap_or_else(|complaint| {
        site.refuse(KEY, complaint, "write it with `substationd learn`, or take the key out");
        LearntRates::default()
    })
}

/// A site's assets with the rates that they would have without `learnt`, whose file may not exist
/// yet. Learning starts from these, so that a register is never counted twice.
pub fn load_unlearnt(file: &Path) -> Result<Engine, Invalid> {
    let text = read_text(file).map_err(|why| Invalid::unreadable(file, &why))?;
    let document =
        settings::parse(&text).map_err(|problems| Invalid::new(file, &text, &problems))?;
    let root = document.root();
    let engine = Engine::read(&root, assets::KINDS);
    if root.has_problems() {
        super::parse(&text, file)?;
    }
    Ok(engine)
}
