//! `fleet`: many stations side by side, with the plan that they share.

mod gateway;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use engine::asset::condition::Severity;
use engine::plan::{Plan, Survey, work_title};
use gateway::{Answer, Gateway};
use model::time::Span;
use rayon::prelude::*;

use super::print::table;
use super::{Format, remote};
use crate::config::{self, Site};
use crate::daemon::wall_clock;
use crate::serve::Server;
use crate::serve::fleet::{self, Fleet, Published, RankedAlarm, RankedAsset, Station};
use crate::serve::pages::words::{chance, money};

/// A gateway that does not answer holds one of these until its request times out.
const MOST_AT_ONCE: usize = 32;

#[derive(clap::Args)]
pub struct Args {
    /// A gateway's URL, a file with its `status --json`, or a folder of such files
    #[arg(value_name = "URL_OR_FILE")]
    gateways: Vec<String>,
    /// A file with one gateway on each line. After a URL it may name that gateway's token file
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    /// A site file whose time zone, [plan] and [server] tokens and certificate are used
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,
    /// Serve the ranking as a page, and keep it up to date [default: 127.0.0.1:9465]
    #[arg(long, alias = "listen", value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1:9465")]
    serve: Option<SocketAddr>,
    /// The pause between two rounds of asking, while serving
    #[arg(long, value_name = "TIME", default_value = "1min", value_parser = span)]
    every: Span,
    /// A station whose saved file is older than this is unknown
    #[arg(long, value_name = "TIME", default_value = "1day", value_parser = span)]
    stale_after: Span,
    /// Where each gateway's last answer is kept [default: ~/.cache/substationd/fleet]
    #[arg(long, value_name = "FOLDER")]
    cache: Option<PathBuf>,
    /// How many alarms, assets and jobs are printed. --json has all
    #[arg(long, value_name = "COUNT", default_value_t = 20)]
    top: usize,
    #[command(flatten)]
    access: remote::Access,
}

fn span(text: &str) -> Result<Span, &'static str> {
    let seconds = humantime::parse_duration(text).map(|time| time.as_secs());
    let seconds = seconds.ok().filter(|seconds| (1..4_000_000_000).contains(seconds));
    seconds.map(|seconds| Span::seconds(seconds as i64)).ok_or("give a time such as 30s or 2days")
}

pub fn run(mut args: Args, format: Format) -> anyhow::Result<()> {
    let gateways = gateway::listed(&args.gateways, args.list.as_deref(), &args.access)?;
    let mut site = match &args.site {
        Some(file) => config::load(file)?,
        None => config::parse("site.name = 'fleet'", Path::new("fleet.toml"))?,
    };
    args.cache = args.cache.or_else(|| {
        let home = || Some(std::env::home_dir()?.join(".cache"));
        Some(
            std::env::var_os("XDG_CACHE_HOME")
                .map(PathBuf::from)
                .or_else(home)?
                .join("substationd/fleet"),
        )
    });
    let mut fleet = survey(&gateways, &args, &site, None)?;
    let Some(listen) = args.serve else {
        return format.print(&fleet, |fleet| text(fleet, args.top));
    };
    site.server.listen = listen;
    let published = Published::default();
    let zone = site.engine.site().timezone;
    published.set(&fleet, zone)?;
    let server = Server::with_router(&site.server, fleet::router(published.clone()))?;
    tracing::info!("serving the fleet on {}", server.address);
    while server.is_running() {
        std::thread::sleep(std::time::Duration::from_secs_f64(args.every.as_seconds()));
        fleet = survey(&gateways, &args, &site, Some(&fleet.plan))?;
        published.set(&fleet, zone)?;
    }
    anyhow::bail!("the server has stopped")
}

fn survey(
    gateways: &[Gateway],
    args: &Args,
    site: &Site,
    previous: Option<&Plan>,
) -> anyhow::Result<Fleet> {
    let now = wall_clock();
    let ask = |gateway: &Gateway| gateway.ask(now, args.stale_after, args.cache.as_deref());
    let threads = rayon::ThreadPoolBuilder::new().num_threads(MOST_AT_ONCE.min(gateways.len()));
    let answers: Vec<_> =
        threads.build()?.install(|| gateways.par_iter().with_max_len(1).map(ask).collect());

    let mut fleet = Fleet { time: now, ..Fleet::default() };
    let mut survey = Survey::default();
    let mut left_out = Vec::new();
    for (gateway, Answer { newest, problem }) in gateways.iter().zip(answers) {
        let planned = match &newest {
            Some((heard, _)) => survey.add(&heard.assessment),
            None => Err("it has never answered".to_owned()),
        };
        left_out.extend(
            planned.err().map(|why| format!("{} is not in the plan: {why}", gateway.address)),
        );
        let known = newest.map(|(heard, summary)| (summary, (now - heard.time).max(Span::ZERO)));
        fleet.add(&gateway.address, known, problem);
    }
    fleet.rank();
    fleet.plan = Plan::for_survey(&survey, &site.plan, previous);
    fleet.plan.unmet.splice(0..0, left_out);
    Ok(fleet)
}

fn text(fleet: &Fleet, top: usize) -> String {
    let loss = |amount: Option<f64>| amount.map_or("-".to_owned(), money);
    let station = |station: &Station| {
        let counts = [station.urgent, station.warnings, station.blind_signals];
        let counts =
            counts.map(|count| station.site.as_ref().map_or("-".into(), |_| count.to_string()));
        let name = station.name().to_owned() + if station.simulated { " (simulated)" } else { "" };
        ([name, station.status.words(), station.age()].into_iter().chain(counts))
            .chain([loss(station.risk_cost_per_year), station.problems.join("; ")])
    };
    let alarm = |alarm: &RankedAlarm| {
        let asset = format!("{}/{}", alarm.site, alarm.asset);
        let raised = fleet.plan.date(alarm.raised);
        [
            alarm.severity.name().to_owned(),
            asset,
            raised.to_string(),
            alarm.title.clone(),
            alarm.remarks().join(", "),
        ]
    };
    let asset = |asset: &RankedAsset| {
        let state = asset.status.words() + if asset.in_service { "" } else { ", out of service" };
        let chance = asset.failure_probability_1y_ratio.map_or("-".to_owned(), chance);
        [
            format!("{}/{}", asset.site, asset.asset),
            asset.kind.clone(),
            state,
            chance,
            loss(asset.risk_cost_per_year),
        ]
    };
    let plan = &fleet.plan;
    let jobs = plan.jobs.iter().map(|job| {
        let [start, due] = [job.start, job.due].map(|time| plan.date(time).to_string());
        [
            start,
            format!("{}/{}", job.site, job.asset),
            work_title(job.work),
            job.priority().to_owned(),
            due,
        ]
    });
    let pressing = fleet.alarms.partition_point(|alarm| alarm.severity > Severity::Notice);
    let columns = [
        "station",
        "state",
        "age",
        "urgent",
        "warnings",
        "blind signals",
        "loss a year",
        "trouble",
    ];
    let text = [
        section("Stations", &columns, fleet.stations.iter().map(station), usize::MAX),
        section(
            "Alarms",
            &["severity", "asset", "raised", "what", ""],
            fleet.alarms[..pressing].iter().map(alarm),
            top,
        ),
        section(
            "Assets",
            &["asset", "kind", "state", "failure in a year", "loss a year"],
            fleet.assets.iter().map(asset),
            top,
        ),
        section("Shared plan", &["start", "asset", "work", "priority", "due"], jobs, top),
        section("Not met by the plan", &[], plan.unmet.iter().map(|unmet| [unmet.clone()]), top),
    ];
    text.join("\n").replace(['\u{a0}', '\u{202f}'], " ")
}

fn section<Row: IntoIterator<Item = String>>(
    title: &str,
    header: &[&str],
    rows: impl ExactSizeIterator<Item = Row>,
    top: usize,
) -> String {
    match rows.len() {
        0 => format!("{title}: none\n"),
        count if count > top => {
            format!("{title}: the first {top} of {count}\n{}", table(header, rows.take(top)))
        }
        _ => format!("{title}\n{}", table(header, rows)),
    }
}
