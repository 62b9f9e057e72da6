//! Readings put in order of time in bounded memory: a merge sort over a temporary file.
//!
//! Readings that share a time keep the order in which they came. Files that are already in order
//! make one run each, and merging those costs next to nothing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use anyhow::{Context, ensure};
use model::time::Timestamp;

use super::table::{SCRATCH_TROUBLE, scratch_file};

/// 6 GB of temporary file.
const MAX_RECORDS: u64 = 250_000_000;
/// Sorted at once, and shared among the runs while they are merged.
const RECORDS_IN_MEMORY: usize = 1 << 15;
const LEAST_READ_AHEAD: usize = 32;
const RECORD_BYTES: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record {
    pub time: Timestamp,
    /// NaN where the device gave no reading.
    pub value: f64,
    pub line: u32,
    pub file: u16,
    pub signal: u16,
}

type Packed = [u8; RECORD_BYTES];

impl Record {
    fn pack(self) -> Packed {
        let origin =
            u64::from(self.line) << 32 | u64::from(self.file) << 16 | u64::from(self.signal);
        let words = [self.time.0.to_ne_bytes(), self.value.to_ne_bytes(), origin.to_ne_bytes()];
        let mut packed = [0; RECORD_BYTES];
        packed.copy_from_slice(words.as_flattened());
        packed
    }

    fn unpack(packed: &Packed) -> Self {
        let (words, _) = packed.as_chunks::<8>();
        let origin = u64::from_ne_bytes(words[2]);
        Self {
            time: Timestamp(i64::from_ne_bytes(words[0])),
            value: f64::from_ne_bytes(words[1]),
            line: (origin >> 32) as u32,
            file: (origin >> 16) as u16,
            signal: origin as u16,
        }
    }
}

fn time_of(packed: &Packed) -> Timestamp {
    Record::unpack(packed).time
}

#[derive(Default)]
pub struct Spool {
    pending: Vec<Packed>,
    file: Option<File>,
    /// Stretches of the file that are in order, by record.
    runs: Vec<Range<u64>>,
    end_of_last_run: Timestamp,
}

impl Spool {
    pub fn push(&mut self, record: Record) -> anyhow::Result<()> {
        self.pending.push(record.pack());
        if self.pending.len() == RECORDS_IN_MEMORY { self.spill() } else { Ok(()) }
    }

    pub fn count(&self) -> u64 {
        self.spilled() + self.pending.len() as u64
    }

    fn spilled(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.end)
    }

    fn spill(&mut self) -> anyhow::Result<()> {
        let written = self.spilled()..self.count();
        ensure!(
            written.end <= MAX_RECORDS,
            "there are over {MAX_RECORDS} readings; replay them in parts, with --seed-store"
        );
        self.pending.sort_by_key(time_of);
        let file = match &mut self.file {
            Some(file) => file,
            absent => absent.insert(scratch_file()?),
        };
        file.write_all(self.pending.as_flattened()).context(SCRATCH_TROUBLE)?;
        match self.runs.last_mut() {
            Some(run) if self.pending.first().map(time_of) >= Some(self.end_of_last_run) => {
                run.end = written.end
            }
            _ => self.runs.push(written),
        }
        self.end_of_last_run = self.pending.last().map(time_of).unwrap_or_default();
        self.pending.clear();
        Ok(())
    }

    /// Gives every record to `visit`, in order.
    pub fn drain(
        mut self,
        mut visit: impl FnMut(Record) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.pending.sort_by_key(time_of);
        let read_ahead = (RECORDS_IN_MEMORY / self.runs.len().max(1)).max(LEAST_READ_AHEAD);
        let on_disk = self.runs.into_iter().map(|unread| Run { unread, ..Run::default() });
        let mut runs: Vec<Run> =
            on_disk.chain([Run { held: self.pending, ..Run::default() }]).collect();
        let file = self.file.as_ref();
        let mut heads = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.head(file, read_ahead)?.map(|time| Reverse((time, index))));
        }
        while let Some(Reverse((_, index))) = heads.pop() {
            let run = &mut runs[index];
            let rival = heads.peek().map(|rival| rival.0);
            while let Some(time) = run.head(file, read_ahead)? {
                if rival.is_some_and(|rival| rival < (time, index)) {
                    heads.push(Reverse((time, index)));
                    break;
                }
                visit(Record::unpack(&run.held[run.next]))?;
                run.next += 1;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Run {
    held: Vec<Packed>,
    next: usize,
    unread: Range<u64>,
}

impl Run {
    /// The time of its next record, which is then in memory.
    #[inline]
    fn head(&mut self, file: Option<&File>, read_ahead: usize) -> io::Result<Option<Timestamp>> {
        if self.next == self.held.len()
            && let Some(file) = file
        {
            self.read_on(file, read_ahead)?;
        }
        Ok(self.held.get(self.next).map(time_of))
    }

    #[cold]
    fn read_on(&mut self, file: &File, read_ahead: usize) -> io::Result<()> {
        let count = (self.unread.end - self.unread.start).min(read_ahead as u64);
        self.held.resize(count as usize, [0; RECORD_BYTES]);
        file.read_exact_at(self.held.as_flattened_mut(), self.unread.start * RECORD_BYTES as u64)?;
        (self.next, self.unread.start) = (0, self.unread.start + count);
        Ok(())
    }
}
