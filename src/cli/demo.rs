//! `demo`: runs the simulated substation, and tells what is going on in it.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, ensure};
use engine::asset::settings::local_time;
use model::time::Timestamp;
use model::zone::Tz;
use serde_json::Value;

use super::render::{fields, items, text};
use super::{Format, print};
use crate::daemon::Client;
use crate::demo;
use crate::demo::{Demo, Options};

const ROW_INTERVAL: Duration = Duration::from_secs(2);

/// The title, the place in the assessment's assets, a factor and the number of decimals.
const COLUMNS: [(&str, &str, f64, usize); 10] = [
    ("T1 load", "/T1/signals/load/value", 1.0, 2),
    ("hot spot °C", "/T1/hot_spot_celsius", 1.0, 0),
    ("ageing ×", "/T1/ageing_rate_ratio", 1.0, 2),
    ("C1 °C", "/C1/conductor_celsius", 1.0, 0),
    ("RH %", "/weather/signals/humidity/value", 1.0, 0),
    ("L1 strength", "/L1/strength_ratio", 1.0, 2),
    ("backflashes: clean", "/L1/clean_backflashovers_per_100km_year", 1.0, 3),
    ("live", "/L1/backflashovers_per_100km_year", 1.0, 3),
    ("SA1 µA", "/SA1/corrected_resistive_amperes", 1e6, 0),
    ("fails/year", "/SA1/failure_rate_per_year", 1.0, 4),
];

#[derive(clap::Args)]
pub struct Args {
    /// Where to serve the pages, the metrics and the API
    #[arg(long, default_value = "127.0.0.1:9464", value_name = "ADDRESS")]
    listen: SocketAddr,
    /// Send the weather through this broker, such as mqtt://127.0.0.1:1883
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,
    /// Simulated seconds for each real one
    #[arg(long, default_value_t = 1200.0)]
    speed: f64,
}

pub fn run(Args { listen, mqtt, speed }: Args, format: Format) -> anyhow::Result<()> {
    ensure!((1.0..=10_000.0).contains(&speed), "--speed must be 1 to 10000");
    tracing::info!("simulating the last two months at Neka");
    let demo = Demo::prepare(Options { listen, broker: mqtt, speed })?;
    let site = crate::config::load(&demo.site_file())?;
    let start = demo.start();
    let token = demo.token.clone();
    demo.run(move |address| {
        let ready = serde_json::json!({ "url": format!("http://{address}/"), "token": token, "simulated": true });
        let welcome = format!(
            "A simulated substation, with time running {speed} times too fast. Ctrl-C ends it.\n\
             Pages: http://{address}/    Metrics: http://{address}/metrics    Token for its form: {token}"
        );
        if format.print(&ready, |_| welcome).is_ok() && format == Format::Text {
            // The daemon runs on without its narrator, and the narrator ends with the daemon.
            std::thread::spawn(move || narrate(Client::new(site), start));
        }
    })
}

/// Prints a row of figures every few seconds, with each turn of the story and each new condition.
fn narrate(mut daemon: Client, start: Timestamp) -> anyhow::Result<()> {
    let mut told = "";
    let mut known = BTreeSet::new();
    loop {
        let document = daemon.assessment()?;
        let mut out = String::new();
        let now = local_time(text(&document["time"]), Tz::UTC).context("no time")?;
        if demo::happening(now - start) != told {
            told = demo::happening(now - start);
            out += &format!(
                "\n{told}\n  hour{}\n",
                COLUMNS.map(|(title, ..)| format!("  {title}")).concat()
            );
        }
        out += &format!("{:6.1}{}\n", (now - start).as_hours(), row(&document["assets"]));
        let mut active = BTreeSet::new();
        for (name, asset) in fields(&document["assets"]) {
            for condition in items(&asset["conditions"]) {
                let line = format!(
                    "{} on {name}: {}",
                    text(&condition["severity"]),
                    text(&condition["title"])
                );
                if !known.contains(&line) {
                    out += &format!("        ! {line}\n");
                }
                active.insert(line);
            }
        }
        known = active;
        print::verbatim(out.as_bytes())?;
        std::thread::sleep(ROW_INTERVAL);
    }
}

fn row(assets: &Value) -> String {
    let cell = |(title, place, factor, decimals): (&str, &str, f64, usize)| {
        let number = assets.pointer(place).and_then(Value::as_f64);
        let shown =
            number.map_or("-".to_owned(), |number| format!("{:.decimals$}", number * factor));
        format!(" {shown:>width$}", width = title.chars().count() + 1)
    };
    COLUMNS.map(cell).concat()
}
