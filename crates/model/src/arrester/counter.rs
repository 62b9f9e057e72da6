//! Counting surges from a counter that can be reset, replaced or misread.
//!
//! The state is the last reading, the one before a break in the sequence, and when the total grew.
//! The first reading counts nothing. A drop to a small number is a reset, with that many surges
//! since; any other break only moves the starting point. A return to the reading before a break
//! shows the break to have been a misreading.

use serde::{Deserialize, Serialize};

use crate::time::{Span, Timestamp};

const MAX_BURSTS: usize = 32;
const ONE_BURST: Span = Span::minutes(10);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SurgeCounter {
    last: Option<u64>,
    before_break: Option<u64>,
    total: u64,
    /// When surges came, each with the total before them. The closest are merged when it is full.
    bursts: Vec<(Timestamp, u64)>,
}

impl SurgeCounter {
    /// The surges that a reading shows. No more than `most` can come between two readings.
    pub fn read(&mut self, reading: u64, most: u64) -> u64 {
        let Some(last) = self.last.replace(reading).filter(|&last| last != reading) else {
            return 0;
        };
        let rise_from = |earlier: u64| reading.checked_sub(earlier).filter(|&rise| rise <= most);
        match (rise_from(last), self.before_break.take().and_then(rise_from)) {
            (Some(1), _) => 1,
            (_, Some(rise)) | (Some(rise), None) => rise,
            (None, None) => {
                self.before_break = Some(last);
                if reading <= most && reading < last.div_ceil(2) { reading } else { 0 }
            }
        }
    }

    pub fn add(&mut self, time: Timestamp, surges: u64) {
        let is_new = self.bursts.last().is_none_or(|&(start, _)| time - start >= ONE_BURST);
        if surges > 0 && is_new {
            self.bursts.push((time, self.total));
            let gap = |&index: &usize| self.bursts[index].0 - self.bursts[index - 1].0;
            if self.bursts.len() > MAX_BURSTS {
                self.bursts.remove((1..MAX_BURSTS).min_by_key(gap).unwrap_or(1));
            }
        }
        self.total = self.total.saturating_add(surges);
    }

    pub fn shift(&mut self, by: Span) {
        self.bursts.iter_mut().for_each(|(time, _)| *time = *time + by);
    }

    /// The surges since `start`, or in all.
    pub fn since(&self, start: Option<Timestamp>) -> u64 {
        let first = self.bursts.iter().find(|&&(time, _)| Some(time) >= start);
        first.map_or(0, |&(_, before)| self.total.saturating_sub(before))
    }
}
