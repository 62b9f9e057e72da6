//! `event`: recording, listing and withdrawing work and faults.

mod from_file;

use std::path::PathBuf;

use anyhow::{Context, Error, bail};
use engine::Recorded;
use engine::asset::event::{Amounts, Event, EventKind};
use engine::asset::settings::local_time;
use engine::plan::complete_event;
use import::table::Dialect;
use model::breaker::Kilograms;
use model::time::{Span, Timestamp};
use model::units::{Kiloamperes, Seconds};
use model::zone::Tz;
use serde::Serialize;

use super::Format;
use super::print::{table, to_the_minute};
use super::select::asset_name;
use crate::config::Site;
use crate::daemon::{Client, site_in_use, wall_clock};

/// An undated command that is given again this soon is a retry.
const RETRY_WINDOW: Span = Span::minutes(10);

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Record one event
    Record(RecordArgs),
    /// Record past work from a CSV or .xlsx file
    ///
    /// The columns are asset, kind and date, and optionally time, stage, mode, note, by and id.
    /// Nothing is recorded unless every row is good, and a row that was recorded before is skipped.
    Import {
        /// The site file
        site: PathBuf,
        /// The table of events
        file: PathBuf,
        #[command(flatten)]
        dialect: Dialect,
    },
    /// List the events, oldest first
    List {
        /// The site file
        site: PathBuf,
        /// Only those of this asset
        #[arg(long, value_name = "NAME")]
        asset: Option<String>,
    },
    /// Undo an event's effects; it stays in the list
    Withdraw {
        /// The site file
        site: PathBuf,
        /// The event's id, as `event list` shows it
        id: String,
    },
}

#[derive(clap::Args)]
struct RecordArgs {
    /// The site file
    site: PathBuf,
    /// The asset's name
    asset: String,
    /// inspection, minor_work, major_work, replacement, fault, washing, oil_treatment,
    /// out_of_service, in_service, sensor_replaced, gas_top_up, interruption or through_fault
    kind: EventKind,
    /// When it happened, such as 2026-03-01 or 2026-03-01T14:30, in the site's time zone [default: now]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,
    /// The wear stage that an inspection found, from 1 for as new
    #[arg(long)]
    stage: Option<u8>,
    /// The mode of a fault, or `failure` if the asset itself failed and was repaired. For a
    /// replacement, `failure` or `retired`. For a replaced sensor, its signal
    #[arg(visible_alias = "signal", long)]
    mode: Option<String>,
    /// The mass of SF6 that a top-up added
    #[arg(long, value_name = "KG")]
    gas_kg: Option<f64>,
    /// The RMS current of an interruption or a through fault: one value, or one for each phase
    #[arg(long, value_name = "KA", value_delimiter = ',')]
    current_ka: Vec<f64>,
    /// How long a through fault lasted
    #[arg(long)]
    seconds: Option<f64>,
    /// Free text
    #[arg(long)]
    note: Option<String>,
    /// Who records it [default: your user name]
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
    /// Your own id, such as a work order's [default: made from the event's content]
    #[arg(long)]
    id: Option<String>,
}

#[derive(Serialize)]
struct EventReceipt {
    result: Recorded,
    event: Event,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    match args.action {
        Action::Record(args) => record(args, format),
        Action::Import { site, file, dialect } => {
            from_file::run(site_in_use(&site)?, &file, &dialect, format)
        }
        Action::List { site, asset } => list(site_in_use(&site)?, asset.as_deref(), format),
        Action::Withdraw { site, id } => withdraw(site_in_use(&site)?, &id, format),
    }
}

/// Absent if the gateway's clock has not been set.
pub(super) fn now() -> Option<Timestamp> {
    Some(wall_clock()).filter(|&now| now >= Timestamp::CLOCK_IS_SET)
}

fn complete(event: Event) -> anyhow::Result<Event> {
    complete_event(event, now()).map_err(Error::msg)
}

fn record(args: RecordArgs, format: Format) -> anyhow::Result<()> {
    let RecordArgs {
        site,
        asset,
        kind,
        at,
        stage,
        mode,
        gas_kg,
        current_ka,
        seconds,
        note,
        by,
        id,
    } = args;
    let site = site_in_use(&site)?;
    let zone = site.engine.site().timezone;
    let asset = asset_name(&site.engine, &asset)?;
    let mut client = Client::new(site);
    let time = match &at {
        Some(text) => local_time(text, zone).with_context(|| {
            format!("--at {text:?} is no time; write it like 2026-03-01 or 2026-03-01T14:30")
        })?,
        None => {
            let now = now().context("the gateway's clock is not set; give the time with --at")?;
            now.next_multiple(Span::seconds(1)) - Span::seconds(1)
        }
    };
    let [id, note] = [id, note].map(Option::unwrap_or_default);
    // Under `sudo -u substationd`, the person is the one who ran sudo.
    let user = || ["SUDO_USER", "USER"].into_iter().find_map(|name| std::env::var(name).ok());
    let by = by.or_else(user).unwrap_or_default();
    let amounts = Amounts {
        gas_kg: gas_kg.map(Kilograms),
        current_ka: current_ka.into_iter().map(Kiloamperes).collect(),
        seconds: seconds.map(Seconds),
    };
    let mut event =
        Event { id, asset, kind, time, stage, mode, note, by, amounts, withdrawn: false };
    let known = client.events()?;
    if at.is_none() {
        let latest = known.iter().rfind(|known| known.asset == event.asset && !known.withdrawn);
        let retried = match event.id.as_str() {
            "" => latest.filter(|latest| time - latest.time < RETRY_WINDOW && latest.time <= time),
            id => known.iter().find(|known| known.id == id),
        };
        if let Some(first) = retried.filter(|first| {
            (first.kind, first.stage, &first.mode, &first.amounts)
                == (kind, stage, &event.mode, &event.amounts)
        }) {
            event.id = first.id.clone();
            event.time = first.time;
        }
    }
    let event = complete(event)?;
    let earlier = known.into_iter().find(|known| known.id == event.id);
    if earlier.as_ref().is_some_and(|earlier| earlier.withdrawn) {
        bail!("the event {} has been withdrawn; to record it anew, give it another --id", event.id);
    }
    let receipt =
        EventReceipt { result: client.record(event.clone())?, event: earlier.unwrap_or(event) };
    format.print(&receipt, |receipt| receipt.text("Recorded", "Already recorded", zone))
}

fn withdraw(site: Site, id: &str, format: Format) -> anyhow::Result<()> {
    let zone = site.engine.site().timezone;
    let mut client = Client::new(site);
    let result = client.withdraw(id)?;
    let event = client.events()?.into_iter().find(|event| event.id == id);
    let receipt =
        EventReceipt { result, event: event.context("the event is no longer in the log")? };
    format.print(&receipt, |receipt| receipt.text("Withdrawn", "Already withdrawn", zone))
}

fn list(site: Site, asset: Option<&str>, format: Format) -> anyhow::Result<()> {
    let zone = site.engine.site().timezone;
    let asset = asset.map(|name| asset_name(&site.engine, name)).transpose()?;
    let mut events = Client::new(site).events()?;
    events.retain(|event| asset.as_ref().is_none_or(|asset| event.asset == *asset));
    format.print(&serde_json::json!({ "events": events }), |_| {
        let row = |event: &Event| {
            let state = if event.withdrawn { "withdrawn" } else { "" };
            let (asset, id, note) =
                (event.asset.clone(), event.id.clone(), event.note.replace('\n', " "));
            [
                to_the_minute(event.time, zone),
                asset,
                what(event),
                id,
                state.to_owned(),
                event.by.clone(),
                note,
            ]
        };
        match events.is_empty() {
            true => "No event has been recorded.".to_owned(),
            false => {
                table(&["time", "asset", "event", "id", "", "by", "note"], events.iter().map(row))
            }
        }
    })
}

fn what(event: &Event) -> String {
    let detail = event.stage.map(|stage| format!("stage {stage}")).or_else(|| event.mode.clone());
    let detail = detail.or_else(|| (!event.amounts.is_empty()).then(|| event.amounts.to_string()));
    event.kind.name().to_owned() + &detail.map(|detail| format!(" ({detail})")).unwrap_or_default()
}

impl EventReceipt {
    fn text(&self, new: &str, repeat: &str, zone: Tz) -> String {
        let verb = if self.result == Recorded::New { new } else { repeat };
        let event = &self.event;
        format!(
            "{verb}: {} of {} at {}, id {}",
            what(event),
            event.asset,
            to_the_minute(event.time, zone),
            event.id
        )
    }
}
