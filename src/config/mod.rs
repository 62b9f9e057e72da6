//! Parses and checks the site file.

pub mod fault_records;
mod learnt;
pub mod partial;
pub mod server;
pub mod store;
pub mod system_zones;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use engine::Engine;
use engine::asset::life::Policies;
use engine::asset::settings;
pub use engine::asset::settings::Invalid;
use engine::asset::settings::{Assumption, DescribedKeys, Document};
use engine::plan::PlanSettings;
use model::time::{Span, Timestamp};
use sources::settings::Sources;
use sources::text_file::read_text;

/// A site file that has been checked.
pub struct Site {
    pub file: SiteFile,
    /// The site's assets, before any reading or stored state.
    pub engine: Engine,
    pub sources: Sources,
    pub server: server::ServerSettings,
    pub store: store::StoreSettings,
    pub fault_records: fault_records::FaultRecordSettings,
    pub plan: PlanSettings,
    pub policies: Policies,
    /// The defaults in use outside the assets' tables.
    pub assumptions: Vec<Assumption>,
}

/// What a site was read from.
#[derive(Clone, Default)]
pub struct SiteFile {
    pub path: PathBuf,
    pub text: Arc<str>,
}

pub use learnt::load_unlearnt;

pub fn load(file: &Path) -> Result<Site, Invalid> {
    let site = parse(&read_text(file).map_err(|why| Invalid::unreadable(file, &why))?, file)?;
    warn_of_future_dates(&site.engine, chrono::Utc::now().into());
    warn_of_size(&site);
    Ok(site)
}

/// No error: a larger site runs where it is given the memory.
fn warn_of_size(site: &Site) {
    /// The largest site that is tested under the unit's cap.
    const MOST_ASSETS: usize = 800;
    const MOST_POINTS: usize = 8000;
    let assets = site.engine.assets().iter().filter(|asset| asset.kind.single.is_none()).count();
    let points = site.sources.targets().count();
    if assets > MOST_ASSETS || points > MOST_POINTS {
        tracing::warn!(
            "the site has {assets} assets and {points} points, and the systemd unit's `MemoryMax` \
             of 256M is sure to hold only {MOST_ASSETS} and {MOST_POINTS}; raise it by 32M for each \
             further 100 assets or 1,000 points, or split the site"
        );
    }
}

/// No error: the asset may be on order, or the clock may be what is wrong.
fn warn_of_future_dates(engine: &Engine, now: Timestamp) {
    // A date that was meant in another time zone may be a day ahead.
    let assets = engine.assets().iter();
    let mut early = assets.filter(|asset| asset.commissioned > Some(now + Span::days(1)));
    if let Some(first) = early.next() {
        let others = if early.next().is_some() { " and others" } else { "" };
        tracing::warn!(
            "`commissioned` of {}{others} is in the future, so it is taken to be new; check the \
             date, and this machine's clock, which shows {now}",
            first.name
        );
    }
}

/// Reads a site from its text. Paths in it are relative to `file`, which need not exist.
pub fn parse(text: &str, file: &Path) -> Result<Site, Invalid> {
    let document = settings::parse(text).map_err(|problems| Invalid::new(file, text, &problems))?;
    let site = read(&document, &document, SiteFile { path: file.to_owned(), text: text.into() });
    match (site, document.problems()) {
        (Some(site), problems) if problems.is_empty() => Ok(site),
        (_, problems) => Err(Invalid::new(file, text, &problems)),
    }
}

/// Every key that reading these sites asks for, whether they set it or not.
pub fn describe_keys(sites: &[&str]) -> DescribedKeys {
    let mut described = DescribedKeys::new();
    for document in sites.iter().filter_map(|text| settings::parse(text).ok()) {
        let document = document.describing(described);
        read(&document, &document, SiteFile::default());
        described = document.described();
    }
    described
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The sources and the server are read from `links`.
fn read(document: &Document, links: &Document, file: SiteFile) -> Option<Site> {
    let (root, links, folder) = (document.root(), links.root(), folder_of(&file.path));
    let learnt = learnt::read(&root.table("site"), folder);
    let mut engine = Engine::read_with(&root, assets::KINDS, learnt);
    let sources = Sources::read(&links, &engine, folder);
    let server = server::ServerSettings::read(&links.table("server"), folder);
    let store = store::StoreSettings::read(&root.table("store"), folder);
    let fault_records =
        fault_records::FaultRecordSettings::read(&root.table("fault_records"), &engine, folder);
    let plan = PlanSettings::read(&root.table("plan"), &engine);
    let policies = Policies::read(&root);
    let sources = sources?;
    sources.announce_to(&mut engine);
    Some(Site {
        file,
        engine,
        sources,
        server: server?,
        store: store?,
        fault_records,
        plan: plan?,
        policies: policies?,
        assumptions: root.take_assumptions(),
    })
}
