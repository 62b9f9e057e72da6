//! Building an engine from the site file's tables.

use std::collections::HashSet;
use std::sync::Arc;

use model::time::Span;
use model::units::Hertz;
use model::zone::Tz;

use super::{Catalogue, Engine, Intake, Queue, Timing};
use crate::asset::life::{LearntRates, join_parts};
use crate::asset::settings::{Table, zone_suggestion};
use crate::asset::{Kind, Peers, Setup, SiteSettings, Tracked};

const MAX_ASSETS: usize = 5000;
const MAX_NAME_LENGTH: usize = 100;

impl Engine {
    /// An asset with a problem is left out, and the problem is noted in the document.
    pub fn read(root: &Table, kinds: &'static [&'static Kind]) -> Self {
        Self::read_with(root, kinds, LearntRates::default())
    }

    /// The same, with the rates of the file that `learnt` names.
    pub fn read_with(root: &Table, kinds: &'static [&'static Kind], learnt: LearntRates) -> Self {
        let table = root.table("site");
        let site = read_site(&table, learnt);
        let mut assets = Vec::new();
        let mut named = 0;
        let mut asset_tables = Vec::new();
        let mut catalogue = Catalogue::default();
        // A large site has many assets alike, and they share one list.
        let mut assumption_lists = HashSet::new();
        for &kind in kinds {
            let tables = match kind.single {
                Some(is_present) if is_present(Peers::around(&assets, &[])) => {
                    vec![(kind.name, root.table(kind.name))]
                }
                Some(_) => Vec::new(),
                None => root.named(kind.name),
            };
            for (name, table) in tables {
                if kind.single.is_none() {
                    check_name(name, &table, &catalogue, kinds);
                }
                named += usize::from(kind.single.is_none());
                if named > MAX_ASSETS {
                    table.refuse_all(format!("more than {MAX_ASSETS} assets"), "split the site");
                    break;
                }
                let setup = Setup {
                    site: &site,
                    root,
                    peers: Peers::around(&assets, &[]),
                    commissioned: None,
                };
                let Some(mut asset) = Tracked::read(name, kind, &table, setup) else {
                    if !table.has_problems() {
                        table.refuse_all(
                            format!("{name} is incomplete"),
                            "see `substationd manual site-file`",
                        );
                    }
                    catalogue.add_broken(name);
                    continue;
                };
                match assumption_lists.get(&asset.assumptions) {
                    Some(shared) => asset.assumptions = Arc::clone(shared),
                    None => drop(assumption_lists.insert(asset.assumptions.clone())),
                }
                catalogue.add(&asset);
                assets.push(asset);
                asset_tables.push(table);
            }
        }
        for (index, table) in asset_tables.iter().enumerate() {
            Self::with_peers(&mut assets, index, |asset, peers| asset.connect(table, peers));
        }
        join_parts(&mut assets);
        Self {
            site: Arc::new(site),
            kinds,
            timing: read_timing(&table),
            catalogue: Arc::new(catalogue),
            intakes: vec![Intake::default(); assets.len()],
            queue_limit: Queue::limit(assets.len()),
            group: Vec::new(),
            alarms: vec![Default::default(); assets.len()],
            alarm_sequence: 0,
            delivered_to: Vec::new(),
            arrivals: None,
            assets,
            latest: None,
            followed: None,
            repaired: Vec::new(),
        }
    }
}

fn is_legal_name(name: &str) -> bool {
    (1..=MAX_NAME_LENGTH).contains(&name.chars().count())
        && name.trim() == name
        && !name.contains(char::is_control)
}

const NAME_REMEDY: &str = "use 1 to 100 printable characters, with no space at either end";

fn check_name(name: &str, table: &Table, catalogue: &Catalogue, kinds: &[&Kind]) {
    let reserved =
        kinds.iter().any(|kind| kind.single.is_some() && kind.name.eq_ignore_ascii_case(name));
    if !is_legal_name(name) {
        table.refuse_all(format!("{name:?} cannot name an asset"), NAME_REMEDY);
    } else if reserved || catalogue.contains(name) {
        let remedy = "choose another; names must differ in more than case, also between kinds";
        table.refuse_all(format!("the name {name:?} is already taken"), remedy);
    }
}

fn read_site(table: &Table, learnt: LearntRates) -> SiteSettings {
    let name = (table.get::<String>("name", "The substation's name, which labels every metric"))
        .check(|name| is_legal_name(name), NAME_REMEDY)
        .required();
    let zone: String =
        table.get("timezone", "IANA time zone of timestamps that carry none").or("UTC".to_owned());
    let timezone = zone.parse().unwrap_or_else(|()| {
        let remedy = zone_suggestion(&zone);
        table.refuse("timezone", format!("is not a time zone: {zone:?}"), remedy);
        Tz::UTC
    });
    SiteSettings {
        name: name.unwrap_or_default(),
        timezone,
        learnt,
        currency: (table.get::<String>("currency", "The currency of every cost, such as \"EUR\""))
            .check(
                |name| is_legal_name(name) && name.chars().count() <= 12,
                "give 1 to 12 characters",
            )
            .optional(),
        frequency: (table.get("frequency_hz", "Power frequency"))
            .within(16.0, 60.0)
            .assumed(Hertz(50.0), "the most common"),
        stale_after: (table.get(
            "stale_after",
            "How long any reading holds, in place of each signal's own default",
        ))
        .within(Span(100), Span::days(3650))
        .optional(),
    }
}

fn read_timing(table: &Table) -> Timing {
    Timing {
        reorder_window: (table
            .get("reorder_window", "How long readings wait to be put in order of time"))
        .within(Span::ZERO, Span::hours(1))
        .or(Span::seconds(5)),
        backlog_wait: (table.get(
            "backlog_wait",
            "How long readings wait for a timestamped signal of their asset that has fallen behind",
        ))
        .within(Span::ZERO, Span::days(30))
        .or(Span::hours(6)),
        future_tolerance: (table
            .get("future_tolerance", "How far ahead of the gateway a timestamp may be"))
        .within(Span::ZERO, Span::days(36_500))
        .or(Span::minutes(5)),
        alarm_hold: (table.get(
            "alarm_hold",
            "How long a brief warning or urgent condition stays in the metrics, so that it is alerted",
        ))
        .within(Span::ZERO, crate::alarm::LONGEST_HOLD)
        .or(Span::minutes(10)),
    }
}
