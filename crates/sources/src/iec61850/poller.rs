//! One association with an IED: polls, reports and the keep-alive.

use std::convert::Infallible;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::browse::browse;
use super::client::Client;
use super::device::{BlockWrite, Device, RequestError};
use super::inventory::Inventory;
use super::object::ObjectReference;
use super::points::{BoundPoint, Stamp};
use super::report::{Report, ReportBlock};
use crate::decoded::{Cause, DecodedPoint, Fault, excerpt};
use crate::scada::reconnect::CATCH_UP;
use crate::scada::timeline::{Occasion, Timeline};
use crate::task::Channels;
use crate::{lock, wall_clock};

const TICK: Duration = Duration::from_secs(1);
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// A point that cannot be read is tried this seldom, so that it does not hold up the others.
const RETRY_POINT_AFTER: Duration = Duration::from_secs(60);
const RETRY_BLOCK_AFTER: Duration = Duration::from_secs(5);
/// A report buffer is taken to be empty after this much silence, or after [`LONGEST_BUFFER`].
const BUFFER_SILENCE: Duration = Duration::from_millis(300);
const LONGEST_BUFFER: Duration = Duration::from_secs(10);
const SAVE_ENTRY_EVERY: Duration = Duration::from_secs(300);

/// What outlives a connection.
pub struct Progress {
    pub timeline: Timeline,
    /// The last report that has been handed over whole.
    pub last_entry: Option<Vec<u8>>,
    saved_entry: Option<Vec<u8>>,
    /// An entry to save, and when. By then its readings are on disk, so a power cut skips none.
    entry_to_save: Option<(Vec<u8>, Instant)>,
    /// For each point: how often in a row it has failed, and when it last did.
    failures: Vec<Option<(u32, Instant)>>,
}

impl Progress {
    pub fn new(client: &Client, engine: &engine::Engine) -> Self {
        let points = client.ied.points.len();
        let saved_entry =
            client.entry_file.as_ref().and_then(|file| file.load::<Option<Vec<u8>>>());
        Self {
            timeline: Timeline::new(points, engine.latest()),
            last_entry: saved_entry.clone(),
            saved_entry,
            entry_to_save: None,
            failures: vec![None; points],
        }
    }

    pub async fn save_entry(&mut self, client: &Client, entry: Option<Vec<u8>>) {
        if let Some(file) = client.entry_file.as_ref().filter(|_| entry != self.saved_entry) {
            match file.save(&entry).await {
                Ok(_) => self.saved_entry = entry,
                Err(why) => {
                    _ = client.health.record().note_fault(&Cause::SessionLost.because(why), 1)
                }
            }
        }
    }
}

pub struct Poller<'a> {
    client: &'a Client,
    channels: &'a Channels,
    device: Device,
    progress: &'a mut Progress,
    points: Vec<Option<BoundPoint>>,
    /// The block, and since when this connection has had it enabled.
    enabled: Option<(ReportBlock, Instant)>,
    has_had_report: bool,
    last_answer: Instant,
    decoded: Vec<DecodedPoint>,
}

impl<'a> Poller<'a> {
    pub fn new(
        client: &'a Client,
        channels: &'a Channels,
        device: Device,
        progress: &'a mut Progress,
    ) -> Self {
        Self {
            client,
            channels,
            last_answer: device.connected,
            device,
            progress,
            points: client.ied.points.iter().map(|_| None).collect(),
            enabled: None,
            has_had_report: false,
            decoded: Vec::new(),
        }
    }

    pub async fn run(&mut self, is_probe: bool) -> Result<Infallible, Fault> {
        if is_probe {
            self.poll(true).await?;
            *lock(&self.client.inventory) = Some(self.inspect().await);
            return std::future::pending().await;
        }
        // The buffer's old values go first, and can be understood only once the points are bound.
        self.poll(false).await?;
        let mut next_poll = Instant::now();
        let mut next_enable = Instant::now();
        loop {
            if let Some(name) = &self.client.ied.report
                && self.enabled.is_none()
                && Instant::now() >= next_enable
            {
                self.enable_reports(name).await?;
                next_enable = Instant::now() + RETRY_BLOCK_AFTER;
            }
            if self.enabled.is_some() || self.device.connected.elapsed() >= CATCH_UP {
                self.client.owes_backlog.store(false, Relaxed);
            }
            if Instant::now() >= next_poll {
                next_poll = Instant::now() + self.client.ied.every;
                self.poll(true).await?;
            }
            if self.last_answer.elapsed() >= KEEP_ALIVE {
                self.device.check_alive().await?;
                self.last_answer = Instant::now();
            }
            let until = next_poll.min(Instant::now() + TICK);
            while self.take_report(until.saturating_duration_since(Instant::now())).await?
                && Instant::now() < until + TICK
            {}
            self.decoded.extend(self.progress.timeline.corrections(wall_clock()));
            self.deliver().await;
            let due = self.progress.entry_to_save.take_if(|(_, due)| Instant::now() >= *due);
            if let Some((entry, _)) = due {
                self.progress.save_entry(self.client, Some(entry)).await;
            }
        }
    }

    /// Gives the block back, and ends the association.
    pub async fn release(mut self) {
        if let Some(name) = self.client.ied.report.as_ref().filter(|_| self.enabled.is_some()) {
            // The device also does this when the connection ends.
            let _ = self.device.write(name, BlockWrite::Enable(false)).await;
        }
        self.device.release().await;
    }

    /// For a probe: what the device offers, and whether the named block could be used.
    async fn inspect(&mut self) -> Inventory {
        let mut notes = Vec::new();
        if let Some(name) = &self.client.ied.report {
            let state = match ReportBlock::read(&mut self.device, name).await {
                Err(error) => error.into_fault().detail,
                Ok(block) if block.is_enabled => {
                    "in use, by this daemon or another client".to_owned()
                }
                Ok(block) if !block.has_entry_ids => "free, but it sends no entry ids".to_owned(),
                Ok(block) => format!("free, with {} members", block.members.len()),
            };
            notes.push(format!("Report block {name}: {state}"));
        }
        let inventory = browse(&mut self.device).await.unwrap_or_else(|error| {
            notes.push(format!("It cannot be browsed: {}", error.into_fault().detail));
            Inventory::default()
        });
        Inventory { notes, ..inventory }
    }

    /// Binds the points that are not yet bound, and if asked reads those that are due.
    async fn poll(&mut self, read: bool) -> Result<(), Fault> {
        for index in 0..self.points.len() {
            // One failure may have been the connection's, and not the point's.
            let failures = self.progress.failures[index];
            if failures.is_some_and(|(count, at)| count > 1 && at.elapsed() < RETRY_POINT_AFTER) {
                continue;
            }
            let fault = match self.poll_point(index, read).await {
                Ok(()) => {
                    self.progress.failures[index].take_if(|_| read);
                    continue;
                }
                Err(RequestError::Lost(fault)) => {
                    self.deliver().await;
                    return Err(fault);
                }
                Err(error) => error.into_fault(),
            };
            let count = failures.map_or(1, |(count, _)| count.saturating_add(1));
            self.progress.failures[index] = Some((count, Instant::now()));
            if fault.cause == Cause::Timeout {
                self.deliver().await;
                self.device.check_alive().await?;
            }
            let mut failed = DecodedPoint::failed(index, fault);
            if self.points[index].take().is_some() {
                failed.value = Some(engine::Value::Invalid);
                self.progress.timeline.place(&mut failed, None, Occasion::Snapshot, wall_clock());
            }
            self.decoded.push(failed);
        }
        self.client.health.record().summary.deliveries += u64::from(read);
        self.deliver().await;
        Ok(())
    }

    async fn poll_point(&mut self, index: usize, read: bool) -> Result<(), RequestError> {
        let point = match &mut self.points[index] {
            Some(point) => point,
            unbound => {
                let point = &self.client.ied.points[index];
                unbound.insert(BoundPoint::bind(&mut self.device, index, point).await?)
            }
        };
        if !read || point.is_reported && !point.needs_refresh(Instant::now()) {
            return Ok(());
        }
        let item = point.layout.item.clone();
        let data = self.device.read(&point.domain, &item).await?;
        self.last_answer = Instant::now();
        if !point.update([(&*item, &data)].into_iter(), None) {
            return Err(RequestError::refused("its value does not fit its type"));
        }
        let reading = point.take_reading(Instant::now());
        self.place(reading, Occasion::Snapshot);
        Ok(())
    }

    /// A block that cannot be had is counted as a fault, and the points are polled meanwhile.
    async fn enable_reports(&mut self, name: &ObjectReference) -> Result<(), Fault> {
        let attempt = async {
            let block = ReportBlock::read(&mut self.device, name).await?;
            let last_entry = self.progress.last_entry.as_deref();
            Ok((block.enable(&mut self.device, name, last_entry).await?, block))
        };
        let attempt: Result<_, RequestError> = attempt.await;
        let note = |cause: Cause, why: &str| {
            let fault = cause.because(format!("report block {name}: {why}"));
            self.client.health.record().note_fault(&fault, 1);
        };
        let (is_complete, block) = match attempt {
            Ok(enabled) => enabled,
            Err(error @ RequestError::Refused(..)) => {
                let Fault { cause, detail } = error.into_fault();
                note(cause, &(detail + "; its points are polled"));
                return Ok(());
            }
            Err(error) => return Err(error.into_fault()),
        };
        if !is_complete {
            note(
                Cause::SessionLost,
                "the device has restarted or overflowed, so changes may be lost",
            );
        } else if !block.has_entry_ids {
            note(Cause::SessionLost, "it sends no entry ids, so changes in an outage may be lost");
        }
        for point in self.points.iter_mut().flatten() {
            let mut needed = [&point.layout.value].into_iter().chain(&point.layout.quality);
            point.is_reported = needed.all(|needed| {
                let mut members = block.members.iter().flatten();
                members.any(|(domain, item)| *domain == point.domain && needed.lies_in(item))
            });
        }
        let since = Instant::now();
        self.enabled = Some((block, since));
        // While a request waits for its answer, the library keeps only so many reports.
        while since.elapsed() < LONGEST_BUFFER && self.take_report(BUFFER_SILENCE).await? {}
        Ok(())
    }

    /// Returns whether a message came within `wait`.
    async fn take_report(&mut self, wait: Duration) -> Result<bool, Fault> {
        let Some(message) = self.device.unsolicited(wait).await? else { return Ok(false) };
        // The library can hand out kept messages without ever waiting.
        tokio::task::coop::consume_budget().await;
        match Report::decode(&message) {
            Ok(Some(report)) => self.apply(report).await,
            Ok(None) => {}
            Err(why) => {
                let detail = format!("a report cannot be read: {}", excerpt(why.as_bytes()));
                self.client.health.record().note_fault(&Cause::Malformed.because(detail), 1);
            }
        }
        Ok(true)
    }

    async fn apply(&mut self, report: Report) {
        let Some((block, since)) = &self.enabled else { return };
        let occasion = match report.is_snapshot {
            _ if since.elapsed() < CATCH_UP => Occasion::BufferedChange,
            true => Occasion::Snapshot,
            false => Occasion::Change,
        };
        let mut readings = Vec::new();
        for point in self.points.iter_mut().flatten().filter(|point| point.is_reported) {
            let own_domain = point.domain.clone();
            let variables = report.values.iter().filter_map(|(place, data)| {
                let (domain, item) = block.members.get(*place)?.as_ref()?;
                (*domain == own_domain).then_some((item.as_str(), data))
            });
            if point.update(variables, report.time.map(Ok)) {
                readings.push(point.take_reading(Instant::now()));
            }
        }
        readings.into_iter().for_each(|reading| self.place(reading, occasion));
        // Devices flag the first report after enabling even when nothing is lost.
        if std::mem::replace(&mut self.has_had_report, true) && report.has_overflowed {
            let fault = Cause::SessionLost.because("the device's report buffer has overflowed");
            self.client.health.record().note_fault(&fault, 1);
        }
        self.client.health.record().summary.deliveries += 1;
        self.deliver().await;
        if let Some(entry) = report.entry {
            let is_first = self.progress.saved_entry.is_none();
            let due = Instant::now() + if is_first { Duration::ZERO } else { SAVE_ENTRY_EVERY };
            self.progress.entry_to_save.get_or_insert_with(|| (entry.clone(), due));
            self.progress.last_entry = Some(entry);
        }
    }

    fn place(&mut self, reading: Option<(DecodedPoint, Stamp)>, occasion: Occasion) {
        if let Some((mut decoded, stamp)) = reading {
            let stamp = stamp.filter(|_| self.client.ied.use_time_tags);
            self.progress.timeline.place(&mut decoded, stamp, occasion, wall_clock());
            self.decoded.push(decoded);
        }
    }

    async fn deliver(&mut self) {
        let readings = {
            let mut record = self.client.health.record();
            if let Some(fault) = self.progress.timeline.fault.take() {
                record.note_fault(&fault, 1);
            }
            record.note_points(&mut self.decoded)
        };
        self.channels.deliver(readings).await;
    }
}
