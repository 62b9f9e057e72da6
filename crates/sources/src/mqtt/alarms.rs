//! The alarm changes that a broker has not yet acknowledged.
//!
//! The alarm log is what survives a restart. This queue only remembers, in a small file, how far
//! into that log the broker has acknowledged.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;

use bytes::Bytes;
use tokio::sync::Notify;

use super::identity::{read_file, write_file};
use crate::{ALARM_BACKLOG, AlarmChange, lock};

pub struct AlarmQueue {
    file: PathBuf,
    contents: Mutex<Contents>,
    pub filled: Notify,
}

struct Contents {
    /// Payloads by their sequence in the log.
    waiting: BTreeMap<u64, Bytes>,
    /// The highest sequence that was seen. Absent until the log has been seen.
    newest: Option<u64>,
    /// The position in the file.
    saved: Option<u64>,
}

impl AlarmQueue {
    pub fn new(file: PathBuf) -> Self {
        let saved = read_file(&file).parse().ok();
        let contents = Contents { waiting: BTreeMap::new(), newest: None, saved };
        Self { file, contents: Mutex::new(contents), filled: Notify::new() }
    }

    /// Queues what the broker missed before a restart. A broker that is new to this gateway has
    /// missed nothing. Returns how many changes were dropped.
    pub fn resume(&self, recent: &[AlarmChange]) -> u64 {
        let newest = recent.last().map_or(0, |change| change.sequence);
        let mut contents = lock(&self.contents);
        contents.newest = contents.newest.max(Some(newest));
        let acknowledged = contents.saved.unwrap_or(newest);
        drop(contents);
        let missed = recent.iter().filter(|change| change.sequence > acknowledged);
        let dropped = missed.map(|change| self.push(change)).sum();
        self.save_position();
        dropped
    }

    /// Returns how many of the oldest changes were dropped to make room.
    pub fn push(&self, change: &AlarmChange) -> u64 {
        let payload = change.document.to_string().into();
        let mut contents = lock(&self.contents);
        contents.waiting.insert(change.sequence, payload);
        contents.newest = contents.newest.max(Some(change.sequence));
        self.filled.notify_one();
        u64::from(contents.waiting.len() > ALARM_BACKLOG && contents.waiting.pop_first().is_some())
    }

    /// The oldest change that is not already on its way.
    pub fn next(&self, is_in_flight: impl Fn(u64) -> bool) -> Option<(u64, Bytes)> {
        let contents = lock(&self.contents);
        let found = contents.waiting.iter().find(|(sequence, _)| !is_in_flight(**sequence));
        found.map(|(&sequence, payload)| (sequence, payload.clone()))
    }

    pub fn remove(&self, sequence: u64) {
        lock(&self.contents).waiting.remove(&sequence);
    }

    /// Writes the sequence up to which nothing is waiting, if that has changed.
    pub fn save_position(&self) {
        let mut contents = lock(&self.contents);
        let first_waiting = contents.waiting.keys().next();
        let position = first_waiting.map(|first| first.saturating_sub(1)).or(contents.newest);
        let Some(position) = position.filter(|_| position != contents.saved) else { return };
        contents.saved = Some(position);
        // Whoever pushes a change must not wait for the disk.
        drop(contents);
        write_file(&self.file, position.to_string().as_bytes());
    }
}
