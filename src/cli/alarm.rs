//! `alarm`: the alarm log, and acknowledging and shelving.

use std::path::PathBuf;

use anyhow::Context;
use engine::Recorded;
use engine::alarm::{ActionKind, AlarmAction, ListedAlarm};
use model::setting::parse_span;
use model::time::{Span, Timestamp};
use model::zone::Tz;
use serde_json::json;

use super::Format;
use super::print::table;
use super::select::asset_name;
use crate::daemon::{Client, site_in_use};
use crate::store::Change;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the alarms, oldest first
    List {
        /// The site file
        site: PathBuf,
        /// Only those of this asset
        #[arg(long, value_name = "NAME")]
        asset: Option<String>,
        /// Only those that stand, or were urgent and are not acknowledged
        #[arg(long)]
        open: bool,
    },
    /// Say that you have seen an alarm; this does not clear it
    Ack {
        #[command(flatten)]
        target: Target,
        /// Also the earlier open alarms of the same condition
        #[arg(long)]
        and_earlier: bool,
    },
    /// Quiet the alerts of an alarm's condition for a time, unless it gets worse; needs --note
    Shelve {
        #[command(flatten)]
        target: Target,
        /// How long, such as 30m or 2d; at most 30 days
        #[arg(long = "for", value_name = "DURATION", default_value = "8h", value_parser = parse_span)]
        length: Span,
    },
    /// End the shelving early
    Unshelve(Target),
}

#[derive(clap::Args)]
struct Target {
    /// The site file
    site: PathBuf,
    /// The alarm's id, as `alarm list` shows it
    id: String,
    /// Who you are
    #[arg(long, value_name = "NAME")]
    by: String,
    /// Why, or what you have done
    #[arg(long, alias = "reason", value_name = "TEXT")]
    note: Option<String>,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let (target, kind, verbs) = match args.action {
        Action::List { site, asset, open } => return list(&site, asset.as_deref(), open, format),
        Action::Ack { target, and_earlier } => (
            target,
            ActionKind::Acknowledge { and_earlier },
            ["Acknowledged", "Already acknowledged"],
        ),
        Action::Shelve { target, length } => {
            anyhow::ensure!(target.note.is_some(), "say why the alarm is shelved, with --note");
            (target, ActionKind::Shelve(length), ["Shelved", "Already shelved"])
        }
        Action::Unshelve(target) => (target, ActionKind::Unshelve, ["Unshelved", "Not shelved"]),
    };
    let site = site_in_use(&target.site)?;
    let zone = site.engine.site().timezone;
    let mut client = Client::new(site);
    let action = AlarmAction::new(&target.id, kind, &target.by, &target.note.unwrap_or_default());
    let result = client.change(&Change::Alarm(action.clone()))?;
    let alarm = client.alarms()?.into_iter().find(|alarm| alarm.id == action.id);
    let alarm = alarm.context("the alarm is no longer in the log")?;
    format.print(&json!({ "result": result, "alarm": alarm }), |_| {
        let verb = verbs[usize::from(result == Recorded::Repeat)];
        format!("{verb}: {}, {}. It is {}.", alarm.asset, alarm.title, state(&alarm, zone))
    })
}

fn list(
    file: &std::path::Path,
    asset: Option<&str>,
    open: bool,
    format: Format,
) -> anyhow::Result<()> {
    let site = site_in_use(file)?;
    let zone = site.engine.site().timezone;
    let asset = asset.map(|name| asset_name(&site.engine, name)).transpose()?;
    let mut alarms = Client::new(site).alarms()?;
    alarms.retain(|alarm| {
        (alarm.open || !open) && asset.as_ref().is_none_or(|own| alarm.asset == *own)
    });
    format.print(&json!({ "alarms": alarms }), |_| {
        if alarms.is_empty() {
            return format!("No alarm {}.", if open { "is open" } else { "has been logged" });
        }
        let row = |alarm: &ListedAlarm| {
            let times =
                if alarm.count > 1 { format!(", {} times", alarm.count) } else { String::new() };
            [
                to_the_second(alarm.raised, zone),
                alarm.id.clone(),
                alarm.asset.clone(),
                alarm.severity.name().to_owned(),
                format!("{}{times}", alarm.condition),
                state(alarm, zone),
                alarm.evidence.clone(),
            ]
        };
        let header = ["raised", "id", "asset", "severity", "condition", "state", "when raised"];
        table(&header, alarms.iter().map(row))
    })
}

fn state(alarm: &ListedAlarm, zone: Tz) -> String {
    let mut parts = vec![match alarm.cleared {
        Some(time) => format!("cleared after {}", time - alarm.raised),
        None => "active".to_owned(),
    }];
    match &alarm.acknowledged_by {
        Some(name) => parts.push(format!("acknowledged by {name}")),
        None => parts.extend(alarm.open.then(|| "not acknowledged".to_owned())),
    }
    parts.extend(
        alarm.shelved_until.map(|end| format!("shelved until {}", to_the_second(end, zone))),
    );
    parts.join(", ")
}

fn to_the_second(time: Timestamp, zone: Tz) -> String {
    zone.local(time).format("%Y-%m-%d %H:%M:%S").to_string()
}
