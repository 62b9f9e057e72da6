//! The table `[fault_records]`, and the events that a COMTRADE record gives by it.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use assets::transformer::Transformer;
use engine::Engine;
use engine::asset::event::{Amounts, Event, EventKind};
use engine::asset::settings::{Table, local_time, suggestion};
use import::comtrade::{AnalogChannel, Config, Record};
use model::fault_current::Envelope;
use model::time::{Span, Timestamp};
use model::units::{Amperes, Hertz, Kiloamperes, Seconds};
use model::zone::Tz;

/// A transformer's overloads stay below this many times its rated current.
const LEAST_THROUGH_FAULT: f64 = 3.0;
/// The poles of one operation, and the phases of one fault, are no further apart than this.
const ONE_OPERATION: Seconds = Seconds(0.1);

#[derive(Clone, Debug)]
pub struct FaultRecordSettings {
    pub folder: Option<PathBuf>,
    pub code_page: Option<&'static encoding_rs::Encoding>,
    pub bays: Vec<Bay>,
    zone: Tz,
    frequency: Hertz,
}

/// Three current channels of a recorder, and the asset through which those currents flow.
#[derive(Clone, Debug)]
pub struct Bay {
    asset: String,
    /// For a transformer. A bay without it is a breaker's.
    rated_current: Option<Amperes>,
    /// Part of the record's station or device name. Empty for any record.
    device: String,
    /// Empty if the record has only three currents.
    channels: Vec<String>,
}

impl Bay {
    /// The error says what to write instead.
    pub fn new(
        engine: &Engine,
        asset: &str,
        device: String,
        channels: Vec<String>,
    ) -> Result<Self, String> {
        let asset = &engine.assets()[engine.catalogue().asset(asset)?];
        let rated_current = asset.model::<Transformer>().and_then(Transformer::rated_current);
        if rated_current.is_none() && !asset.model.takes_amounts(EventKind::Interruption) {
            return Err("name a breaker, or a transformer that has `rated_current_a`".to_owned());
        }
        if !matches!(channels.len(), 0 | 3) {
            return Err("name three channels, for phases A, B and C".to_owned());
        }
        Ok(Self { asset: asset.name.to_string(), rated_current, device, channels })
    }

    fn is_in(&self, config: &Config) -> bool {
        let device = self.device.to_lowercase();
        [&config.station, &config.device].iter().any(|name| name.to_lowercase().contains(&device))
    }

    /// Their places in the record.
    fn find_channels(&self, config: &Config) -> anyhow::Result<Vec<usize>> {
        let currents =
            config.analog.iter().enumerate().filter(|(_, it)| amperes_per_unit(it).is_some());
        let names = || currents.clone().map(|(_, channel)| &*channel.name);
        if self.channels.is_empty() {
            ensure!(names().count() > 0, "none of its channels is a current in A or kA");
            ensure!(
                names().count() == 3,
                "it has {} currents; give the names or numbers of the three of {} in `channels` \
                 or --channels, from: {}",
                names().count(),
                self.asset,
                names().take(40).collect::<Vec<_>>().join(", "),
            );
            return Ok(currents.map(|(index, _)| index).collect());
        }
        let find = |name: &String| {
            let by_number = name.parse::<usize>().ok();
            let mut found = currents.clone().filter(|(index, it)| {
                it.name.eq_ignore_ascii_case(name) || by_number == Some(index + 1)
            });
            match (found.next(), found.next()) {
                (Some((index, _)), None) => Ok(index),
                (Some(_), Some(_)) => {
                    bail!("several currents are called {name:?}; give the channel's number")
                }
                _ => bail!("it has no current {name:?}; {}", suggestion(name, names())),
            }
        };
        self.channels.iter().map(find).collect()
    }
}

fn amperes_per_unit(channel: &AnalogChannel) -> Option<f64> {
    // Russian recorders write the unit in their own letters.
    match &*channel.unit.to_lowercase() {
        "a" | "а" | "amp" | "amps" => Some(1.0),
        "ka" | "ка" => Some(1e3),
        _ => None,
    }
}

impl FaultRecordSettings {
    pub fn read(table: &Table, engine: &Engine, folder: &Path) -> Self {
        let read_bay = |table: &Table| {
            let asset: Option<String> = table
                .get("asset", "The breaker or transformer that carries these currents")
                .required();
            let device: Option<String> = table
                .get("device", "Part of the station's or recorder's name in its records")
                .required();
            let channels = table
                .get(
                    "channels",
                    "Names or numbers of the currents of phases A, B and C, if it has more",
                )
                .optional();
            Bay::new(engine, &asset?, device?, channels.unwrap_or_default())
                .map_err(|remedy| table.refuse_all("this bay cannot be used", remedy))
                .ok()
        };
        let code_page =
            |label: &String| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let watched: Option<String> = table
            .get("folder", "A folder that is watched for COMTRADE records, relative to this file")
            .optional();
        let bays: Vec<_> = table.list("bays").iter().filter_map(read_bay).collect();
        if watched.is_some() && !table.has("bays") {
            table.refuse(
                "folder",
                "has no use without `bays`",
                "say whose currents the records hold",
            );
        }
        Self {
            folder: watched.map(|path| folder.join(path)),
            code_page: table
                .get("encoding", "The code page of names that are neither Unicode nor Western")
                .check(|label| code_page(label).is_some(), "use a name such as windows-1251 or gbk")
                .optional()
                .and_then(|label| code_page(&label)),
            bays,
            zone: engine.site().timezone,
            frequency: engine.site().frequency,
        }
    }

    /// The events in a record, without ids. The same record always gives the same events.
    pub fn events_in(&self, file: &Path) -> anyhow::Result<Vec<Event>> {
        let record = Record::open(file, self.code_page)?;
        let config = &record.config;
        let start = self.start_of(config).context("its time never was in the site's time zone")?;
        let bays: Vec<_> = self.bays.iter().filter(|bay| bay.is_in(config)).collect();
        ensure!(
            !bays.is_empty(),
            "no bay in [fault_records] has the device {:?} of {:?}; add one, or give --asset",
            config.device,
            config.station,
        );
        let mut events = Vec::new();
        for bay in bays {
            for (at, kind, amounts) in self.findings(&record, bay)? {
                let note = format!(
                    "Fault record of {}",
                    config.device.chars().take(100).collect::<String>()
                );
                events.push(Event {
                    amounts,
                    note,
                    ..Event::new(&bay.asset, kind, start + Span::from(at))
                });
            }
        }
        Ok(events)
    }

    fn start_of(&self, config: &Config) -> Option<Timestamp> {
        match config.utc_offset {
            Some(east) => Some(config.start - east),
            None => local_time(&config.start.to_utc().naive_utc().to_string(), self.zone),
        }
    }

    fn findings(
        &self,
        record: &Record,
        bay: &Bay,
    ) -> anyhow::Result<Vec<(Seconds, EventKind, Amounts)>> {
        let channels = bay.find_channels(&record.config)?;
        let samples = record.samples(&channels)?;
        ensure!(!record.is_cut_short(&samples), "its data is cut short; copy the record again");
        let frequency = record.config.frequency_hz.map_or(self.frequency, Hertz);
        let mut by_phase = Vec::new();
        for (phase, (&channel, values)) in channels.iter().zip(&samples.values).enumerate() {
            let channel = &record.config.analog[channel];
            let scale = amperes_per_unit(channel).unwrap_or(1.0);
            let amperes: Vec<f64> = values.iter().map(|value| value * scale).collect();
            let envelope = Envelope::new(&samples.times, &amperes, frequency);
            if let Some(rated) = bay.rated_current {
                let faults = envelope.overcurrents(rated * LEAST_THROUGH_FAULT);
                by_phase
                    .extend(faults.iter().map(|it| (it.at, phase, it.current, Some(it.duration))));
            } else {
                // A few steps of the converter, and no less than a CT's own noise.
                let noise = Amperes((3.0 * channel.step.abs() * scale).max(5.0));
                by_phase.extend(
                    envelope.interruptions(noise).iter().map(|it| (it.at, phase, it.current, None)),
                );
            }
        }
        by_phase.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let kind = bay.rated_current.map_or(EventKind::Interruption, |_| EventKind::ThroughFault);
        let operations = by_phase.chunk_by(|a, b| b.0 - a.0 <= ONE_OPERATION).map(|poles| {
            let mut amounts =
                Amounts { current_ka: vec![Kiloamperes(0.0); 3], ..Amounts::default() };
            for &(_, phase, current, duration) in poles {
                let current = Kiloamperes(current.0.round() / 1e3);
                if amounts.current_ka.iter().all(|other| current >= *other) {
                    amounts.seconds = duration.map(|it| Seconds((it.0 * 1e3).round() / 1e3));
                }
                amounts.current_ka[phase].0 = amounts.current_ka[phase].0.max(current.0);
            }
            (poles[0].0, kind, amounts)
        });
        Ok(operations.collect())
    }
}
