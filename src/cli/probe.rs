//! `check --probe`: reads each point once.

use engine::asset::settings::parse_span;
use model::time::Span;
use model::units::with_unit;
use sources::probe;
use sources::probe::{PointReport, SourceReport};
use sources::settings::mqtt_point::is_filter;

use super::print::table;
use crate::config::Site;

const ORDERS: [&str; 4] = ["ABCD", "CDAB", "BADC", "DCBA"];

#[derive(clap::Args)]
#[group(id = "probing")]
pub struct Args {
    /// Read each point once, and show its raw and decoded values
    #[arg(long)]
    pub probe: bool,
    /// How long the probe waits for MQTT messages
    #[arg(long, requires = "probe", value_name = "DURATION", default_value = "10s", value_parser = parse_span)]
    wait: Span,
    /// What the probe listens to besides the points' topics
    #[arg(long, requires = "probe", value_name = "FILTER", default_value = "#", value_parser = filter)]
    topic: String,
}

fn filter(text: &str) -> Result<String, &'static str> {
    is_filter(text).then(|| text.to_owned()).ok_or("write it like north/# or north/+/load")
}

/// What the sources answered.
#[derive(serde::Serialize)]
pub struct Probe {
    sources: Vec<SourceReport>,
}

impl Probe {
    pub fn run(site: &Site, args: &Args) -> anyhow::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        // The report says all that the log would.
        let _quiet = tracing::subscriber::set_default(tracing::subscriber::NoSubscriber::new());
        let sources = runtime.block_on(probe::run(
            &site.sources,
            &site.engine,
            &args.topic,
            args.wait.into(),
        ));
        // A name that is still being looked up must not hold the result back.
        runtime.shutdown_background();
        Ok(Self { sources })
    }

    pub fn text(&self) -> String {
        self.sources.iter().map(source_text).collect()
    }

    /// Whether every point gave a usable value.
    pub fn succeeded(&self) -> bool {
        let usable = |point: &PointReport| point.problem.is_none();
        self.sources.iter().all(|source| source.up && source.points.iter().all(usable))
    }
}

fn source_text(source: &SourceReport) -> String {
    let SourceReport { name, address, points, messages, .. } = source;
    let state =
        source.problem.as_deref().unwrap_or(if source.up { "answers" } else { "no answer" });
    let mut out = format!("\n{name} ({address}): {state}\n");
    let is_modbus = source.protocol == "modbus";
    let last_columns = if is_modbus { &ORDERS[..] } else { &["time"] };
    let row = |point: &PointReport| {
        let value = point.value.map(|value| with_unit(value, point.unit));
        let in_order = |order| point.orders.get(order).map(|&value| with_unit(value, ""));
        let last = if is_modbus { ORDERS.map(in_order).to_vec() } else { vec![point.time.clone()] };
        let cells =
            [Some(point.signal.clone()), Some(point.origin.clone()), point.raw.clone(), value];
        cells.into_iter().chain(last).map(|cell| cell.unwrap_or_else(|| "-".to_owned()))
    };
    out += &table(
        &[&["signal", "from", "raw", "value"], last_columns].concat(),
        points.iter().map(row),
    );
    for point in points {
        out.extend(
            point.problem.as_ref().map(|problem| format!("  {}: {problem}\n", point.signal)),
        );
    }
    out.extend(
        messages.values().filter_map(|heard| Some(format!("  {}\n", heard.problem.as_ref()?))),
    );
    let rows = messages.iter().map(|(topic, heard)| {
        let used = if heard.matched { "yes" } else { "matched nothing" };
        let retained = if heard.retained { "yes" } else { "no" };
        [topic.clone(), retained.to_owned(), used.to_owned(), heard.payload.clone()]
    });
    if !messages.is_empty() {
        out += &format!("\n{}", table(&["topic", "retained", "used", "last payload"], rows));
    }
    out
}
