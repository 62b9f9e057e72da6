//! One device's polls: which request comes next and when, and what its outcome means.
//! Time is an argument, and the link does the I/O.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use tokio_modbus::ExceptionCode;

use super::blocks;
use super::blocks::Block;
use super::decode::{Image, decode};
use super::pdu::ReadResult;
use crate::Incoming;
use crate::decoded::{Cause, Fault};
use crate::health::SharedHealth;
use crate::modbus::settings::Device;
use crate::modbus::settings::register::{Bank, Extent};
use crate::task::back_off;

/// A device that refused a block while it was starting up gets it whole again after this long.
const MERGE_AGAIN_AFTER: Duration = Duration::from_secs(3600);
/// The longest pause before a silent device is tried again, unless its polls are further apart.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE_OF_SELDOM_POLLS: Duration = Duration::from_secs(30);
/// A device that says it is busy is asked again after this pause, for as long as its timeout.
const PAUSE_WHILE_BUSY: Duration = Duration::from_millis(100);

/// The state of the poll that is under way.
#[derive(Default)]
struct Progress {
    next_block: usize,
    image: Image,
    answered: bool,
    last_was_silent: bool,
    busy_since: Option<Instant>,
}

pub struct Poller {
    pub device: Arc<Device>,
    pub health: SharedHealth,
    /// When it wants the link next.
    pub ready_at: Instant,
    blocks: Vec<Block>,
    split_at: Option<Instant>,
    progress: Progress,
    due: Instant,
    failures: u32,
}

impl Poller {
    pub fn new(device: Arc<Device>, health: SharedHealth, now: Instant) -> Self {
        Self {
            blocks: blocks::plan(&device),
            device,
            health,
            ready_at: now,
            split_at: None,
            progress: Progress::default(),
            due: now,
            failures: 0,
        }
    }

    pub fn is_silent(&self) -> bool {
        self.failures > 0 && !self.progress.answered
    }

    pub fn next_request(&self) -> Option<Extent> {
        self.blocks.get(self.progress.next_block).map(|block| block.extent)
    }

    pub fn is_between_polls(&self) -> bool {
        self.progress.next_block == 0
    }

    /// Takes in the outcome of [`next_request`](Self::next_request). Returns the readings when
    /// that ends a poll.
    pub fn advance(&mut self, outcome: ReadResult, now: Instant) -> Option<Vec<Incoming>> {
        self.ready_at = now;
        let index = self.progress.next_block;
        let block = self.blocks.get(index)?;
        let read = match outcome {
            Ok(Ok(words)) => Ok(words),
            Ok(Err(
                code @ (ExceptionCode::GatewayPathUnavailable | ExceptionCode::GatewayTargetDevice),
            )) => {
                let unit = self.device.settings.unit_id;
                let code = u8::from(code);
                Err(Cause::Timeout
                    .because(format!("the gateway cannot reach unit {unit} (exception {code})")))
            }
            Ok(Err(code @ (ExceptionCode::Acknowledge | ExceptionCode::ServerDeviceBusy))) => {
                let since = *self.progress.busy_since.get_or_insert(now);
                if now < since + Duration::from(self.device.settings.timeout) {
                    self.ready_at = now + PAUSE_WHILE_BUSY;
                    return None;
                }
                let code = u8::from(code);
                Err(Cause::Busy.because(format!("the device stays busy (exception {code})")))
            }
            Ok(Err(code)) => {
                if matches!(
                    code,
                    ExceptionCode::IllegalDataAddress | ExceptionCode::IllegalDataValue
                ) && let Some(parts) = block.split()
                {
                    self.blocks.splice(index..=index, parts);
                    self.split_at.get_or_insert(now);
                    return None;
                }
                Err(refusal(block.extent, code))
            }
            Err(fault) => Err(fault),
        };
        self.take_in(read, now)
    }

    /// Ends the request for the next block, with its words or the reason why there are none.
    fn take_in(&mut self, read: Result<Vec<u16>, Fault>, now: Instant) -> Option<Vec<Incoming>> {
        let progress = &mut self.progress;
        let block = self.blocks.get(progress.next_block)?;
        let silent =
            read.as_ref().is_err_and(|fault| !matches!(fault.cause, Cause::Refused | Cause::Busy));
        match read {
            Ok(words) => (progress.image)
                .extend(block.share_out(&words).map(|(value, words)| (value, Ok(words.to_vec())))),
            Err(fault) if silent && !progress.answered => {
                self.fail(&fault, now);
                return Some(Vec::new());
            }
            Err(fault) => {
                progress
                    .image
                    .extend(block.values.iter().map(|&value| (value, Err(fault.clone()))));
            }
        }
        let has_died = silent && progress.last_was_silent;
        progress.answered = true;
        progress.last_was_silent = silent;
        progress.next_block += 1;
        progress.busy_since = None;
        let is_last = progress.next_block == self.blocks.len();
        if has_died {
            // The blocks after two silent ones go first next time, or they would never be read.
            self.blocks.rotate_left(progress.next_block);
        }
        (has_died || is_last).then(|| self.finish(now))
    }

    fn fail(&mut self, fault: &Fault, now: Instant) {
        self.health.record().note_down(fault);
        self.failures = self.failures.saturating_add(1);
        self.progress = Progress::default();
        // Some devices meet an address that they lack with silence, so another block goes first.
        self.blocks.rotate_left(1);
        let every = Duration::from(self.device.settings.every);
        let longest = every.clamp(LONGEST_PAUSE, LONGEST_PAUSE_OF_SELDOM_POLLS);
        self.due = now + back_off(self.failures, every, longest);
        self.ready_at = self.due;
    }

    fn finish(&mut self, now: Instant) -> Vec<Incoming> {
        let image = std::mem::take(&mut self.progress).image;
        let mut record = self.health.record();
        let readings = record.note_delivery(&mut decode(&self.device, &image));
        // A device that refuses every request is of no more use than a silent one.
        if image.values().any(Result::is_ok) {
            record.note_up();
        } else {
            record.summary.up = false;
        }
        if self.failures > 0 {
            // A silent device is tried late on purpose, so that delay is not counted as missed polls.
            self.failures = 0;
            self.due = now;
        }
        if self.split_at.take_if(|split| now >= *split + MERGE_AGAIN_AFTER).is_some() {
            self.blocks = blocks::plan(&self.device);
        }
        let every = Duration::from(self.device.settings.every);
        let missed = now.duration_since(self.due).div_duration_f64(every) as u32;
        if missed > 0 {
            let why =
                "a poll ended after the next was due; raise `every`, or look for a slow device";
            record.note_fault(&Cause::MissedPoll.because(why), missed.into());
        }
        self.due += every * missed.saturating_add(1);
        self.ready_at = self.due;
        readings
    }
}

fn refusal(extent: Extent, code: ExceptionCode) -> Fault {
    let mut why = format!("the device refuses {extent}: {code} (exception {})", u8::from(code));
    if code == ExceptionCode::IllegalDataAddress {
        why += &match (extent.bank, extent.start) {
            (Bank::Holding | Bank::Input, number @ 40_001..=49_999) => {
                format!("; a manual's {number} is `holding = {}`", number - 40_001)
            }
            (Bank::Holding | Bank::Input, number @ 30_001..=39_999) => {
                format!("; a manual's {number} is `input = {}`", number - 30_001)
            }
            _ => "; addresses count from 0, and holding and input registers differ".to_owned(),
        };
    }
    Cause::Refused.because(why)
}
