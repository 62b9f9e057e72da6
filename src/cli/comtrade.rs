//! `comtrade`: showing and importing fault records.

use std::path::PathBuf;

use anyhow::{Context, Error};
use engine::Recorded;
use engine::plan::complete_event;
use import::comtrade::Record;
use model::fault_current::Envelope;
use model::units::{Hertz, rounded};
use serde::Serialize;
use serde_json::json;

use super::Format;
use super::print::table;
use crate::config::fault_records::Bay;
use crate::daemon::{Client, site_in_use};

/// One pass over the data reads as many channels as fit in this, at 8 bytes a value.
const MAX_VALUES_AT_ONCE: usize = 2_000_000;

#[derive(clap::Subcommand)]
pub enum Action {
    /// List a record's analogue channels, each with its highest RMS value
    Show {
        /// A .cfg or .cff file
        file: PathBuf,
        /// Also give this channel's samples, with --json
        #[arg(long, value_name = "NUMBER")]
        samples: Option<usize>,
        /// The code page of names that are neither Unicode nor Western, such as windows-1251
        #[arg(long, value_name = "NAME", value_parser = import::table::encoding)]
        encoding: Option<&'static encoding_rs::Encoding>,
    },
    /// Record each breaker's interrupted currents and each transformer's through faults, once
    Import {
        /// The site file
        site: PathBuf,
        /// .cfg or .cff files
        #[arg(required = true)]
        files: Vec<PathBuf>,
        /// The breaker or transformer, in place of the bays in [fault_records]
        #[arg(long, value_name = "NAME")]
        asset: Option<String>,
        /// The names or numbers of its three currents, if the record has more
        #[arg(long, value_name = "A,B,C", value_delimiter = ',', requires = "asset")]
        channels: Vec<String>,
    },
}

#[derive(Serialize)]
struct Channel<'a> {
    number: usize,
    name: &'a str,
    phase: &'a str,
    unit: &'a str,
    highest_rms: f64,
}

pub fn run(action: Action, format: Format) -> anyhow::Result<()> {
    match action {
        Action::Show { file, samples, encoding } => Record::open(&file, encoding)
            .and_then(|record| show(&record, samples, format))
            .with_context(|| file.display().to_string()),
        Action::Import { site, files, asset, channels } => {
            let site = site_in_use(&site)?;
            let mut settings = site.fault_records.clone();
            if let Some(asset) = asset {
                let bay = Bay::new(&site.engine, &asset, String::new(), channels);
                settings.bays = vec![bay.map_err(Error::msg).context("--asset")?];
            }
            let mut events = Vec::new();
            for file in &files {
                let found = settings.events_in(file);
                events.extend(
                    found.with_context(|| format!("nothing was recorded: {}", file.display()))?,
                );
            }
            let mut client = Client::new(site);
            let mut results = Vec::new();
            for event in events {
                let event = complete_event(event, super::event::now()).map_err(Error::msg)?;
                results.push((client.record(event.clone())?, event));
            }
            let listed =
                results.iter().map(|(result, event)| json!({ "result": result, "event": event }));
            format.print(&json!({ "events": Vec::from_iter(listed) }), |_| {
                let rows = results.iter().map(|(result, event)| {
                    let result =
                        if *result == Recorded::New { "recorded" } else { "already recorded" };
                    [
                        event.time.to_string(),
                        event.asset.clone(),
                        event.kind.name().into(),
                        event.amounts.to_string(),
                        result.into(),
                    ]
                });
                match results.is_empty() {
                    true => "The currents show no opening and no through fault.".to_owned(),
                    false => table(&["time", "asset", "event", "phases A, B and C", ""], rows),
                }
            })
        }
    }
}

fn show(record: &Record, wanted: Option<usize>, format: Format) -> anyhow::Result<()> {
    let config = &record.config;
    let times = record.samples(&[])?.times;
    let frequency = Hertz(config.frequency_hz.unwrap_or(50.0));
    let indices = Vec::from_iter(0..config.analog.len());
    let mut channels = Vec::new();
    for batch in indices.chunks((MAX_VALUES_AT_ONCE / times.len()).max(1)) {
        for (&index, values) in batch.iter().zip(record.samples(batch)?.values) {
            let channel = &config.analog[index];
            channels.push(Channel {
                number: index + 1,
                name: &channel.name,
                phase: &channel.phase,
                unit: &channel.unit,
                highest_rms: Envelope::new(&times, &values, frequency).highest().0,
            });
        }
    }
    let start = config.start.to_utc().naive_utc().to_string();
    let seconds = times.last().copied().unwrap_or_default();
    let mut document = json!({
        "station": config.station,
        "device": config.device,
        "start": start,
        "duration_seconds": seconds,
        "sample_count": times.len(),
        "channels": channels,
    });
    if let Some(number) = wanted {
        document["samples"] = json!({ "seconds": times, "values": record.samples(&[number.wrapping_sub(1)])?.values[0] });
    }
    format.print(&document, |_| {
        let rows = channels.iter().map(|it| {
            [
                it.number.to_string(),
                it.name.into(),
                it.phase.into(),
                format!("{} {}", rounded(it.highest_rms), it.unit),
            ]
        });
        format!(
            "{} at {}: {} s from {start} on its own clock\n{}",
            config.device,
            config.station,
            rounded(seconds),
            table(&["number", "channel", "phase", "highest RMS"], rows)
        )
    })
}
