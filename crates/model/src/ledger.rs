//! A running total that remembers roughly when it grew, in bounded space.
//!
//! Work can be reported late or withdrawn. Because the total is never reset, "since the
//! replacement" can be answered for whichever date the replacement turns out to have.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::time::{Span, Timestamp};

/// Marks kept besides the pinned ones. They are daily at first and thin out with age.
const MAX_MARKS: usize = 48;
const MAX_PINNED: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Mark(Timestamp, f64);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    latest: Option<Mark>,
    marks: Arc<Vec<Mark>>,
    pinned: Vec<Mark>,
}

impl Ledger {
    /// Adds what accrued over the `span` that ends at `end`.
    pub fn add(&mut self, end: Timestamp, span: Span, amount: f64) {
        let before = Mark(end - span, self.total());
        if self.marks.last().is_none_or(|last| before.0 - last.0 >= Span::days(1)) {
            self.mark(before);
        }
        self.latest = Some(Mark(end, before.1 + amount));
    }

    pub fn total(&self) -> f64 {
        self.latest.map_or(0.0, |mark| mark.1)
    }

    /// What has accrued since `start`, or in all.
    pub fn since(&self, start: Option<Timestamp>) -> f64 {
        self.total() - start.map_or(0.0, |start| self.total_at(start))
    }

    /// Fixes the total at `time`, so that later thinning cannot move it.
    pub fn pin(&mut self, time: Timestamp) {
        if self.pinned.iter().all(|mark| mark.0 != time) {
            if self.pinned.len() == MAX_PINNED {
                self.pinned.remove(0);
            }
            self.pinned.push(Mark(time, self.total_at(time)));
        }
    }

    /// Moves the marks with a step of the clock. The pinned ones are dates of events, and stay.
    pub fn shift(&mut self, by: Span) {
        for mark in Arc::make_mut(&mut self.marks).iter_mut().chain(&mut self.latest) {
            mark.0 = mark.0 + by;
        }
    }

    fn total_at(&self, time: Timestamp) -> f64 {
        let known = || self.marks.iter().chain(&self.latest).chain(&self.pinned);
        let before = known().filter(|mark| mark.0 <= time).max_by_key(|mark| mark.0);
        let after = known().filter(|mark| mark.0 > time).min_by_key(|mark| mark.0);
        match (before, after) {
            (Some(a), Some(b)) => a.1 + (b.1 - a.1) * ((time - a.0) / (b.0 - a.0)),
            (Some(last), None) => last.1,
            (None, _) => 0.0,
        }
    }

    fn mark(&mut self, mark: Mark) {
        let marks = Arc::make_mut(&mut self.marks);
        marks.push(mark);
        if marks.len() > MAX_MARKS {
            let hole_for_age = |i: usize| (marks[i + 1].0 - marks[i - 1].0) / (mark.0 - marks[i].0);
            let least_missed =
                (1..MAX_MARKS).min_by(|&a, &b| hole_for_age(a).total_cmp(&hole_for_age(b)));
            marks.remove(least_missed.unwrap_or(1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn day(number: i64) -> Timestamp {
        Timestamp(0) + Span::days(number)
    }

    #[test]
    fn ten_years_fit_in_the_marks_and_a_pinned_date_stays_exact() {
        let mut ledger = Ledger::default();
        for number in 1..=3650 {
            ledger.add(day(number), Span::days(1), if number <= 1000 { 5.0 } else { 1.0 });
            if number == 1000 {
                ledger.pin(day(1000));
            }
        }
        assert!(ledger.marks.len() <= MAX_MARKS);
        assert_eq!(ledger.since(None), 7650.0);
        assert_eq!(ledger.since(Some(day(-5))), 7650.0);
        assert_eq!(ledger.since(Some(day(1000))), 2650.0);
        assert!((ledger.since(Some(day(3620))) - 30.0).abs() < 1e-9);
    }
}
