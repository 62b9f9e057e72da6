//! A unit's history, reduced to what a fit needs and to a bounded size.

use std::collections::VecDeque;

use crate::time::{Span, Timestamp};
use crate::transformer::thermal::Duty;
use crate::units::{Celsius, Ratio};

/// Readings closer together are averaged. A row without a temperature may be shorter than the second.
const SHORTEST_ROW: Span = Span::minutes(5);
const LONGEST_ROW: Span = Span::minutes(15);
/// A little over a year of the shortest rows. The newest are kept.
const MOST_ROWS: usize = 110_000;

/// What is known at one time.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub time: Timestamp,
    /// A measured load and ambient, with the time until which they hold.
    pub duty: Option<(Duty, Timestamp)>,
    /// These two only if they were read at this very time.
    pub top_oil: Option<Celsius>,
    pub hot_spot: Option<Celsius>,
}

/// The temperatures at one time, and the mean duty over the span that follows it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub top_oil: Option<Celsius>,
    pub hot_spot: Option<Celsius>,
    pub duty: Duty,
    pub span: Span,
    /// Nothing is known of the time just before it.
    pub after_gap: bool,
}

#[derive(Default)]
pub struct FitHistory {
    pub(super) rows: VecDeque<Row>,
    last: Option<Observation>,
}

impl FitHistory {
    /// Observations must come in order of time.
    pub fn push(&mut self, next: Observation) {
        let held = self.last.replace(next).and_then(|last| {
            let (duty, until) = last.duty?;
            (last.time < next.time && next.time <= until).then_some((duty, next.time - last.time))
        });
        if let Some(((duty, span), row)) = held.zip(self.rows.back_mut()) {
            row.extend(duty, span);
        }
        let Some((duty, _)) = next.duty else { return };
        let due = if next.top_oil.is_some() { SHORTEST_ROW } else { LONGEST_ROW };
        if held.is_none() || self.rows.back().is_none_or(|row| row.span >= due) {
            if self.rows.len() == MOST_ROWS {
                self.rows.pop_front();
            }
            let Observation { top_oil, hot_spot, .. } = next;
            self.rows.push_back(Row {
                top_oil,
                hot_spot,
                duty,
                span: Span::ZERO,
                after_gap: held.is_none(),
            });
        }
    }
}

impl Row {
    pub fn load(&self) -> Ratio {
        self.duty.load.unwrap_or_default()
    }

    /// Losses go with the square of the load, so that is what is averaged.
    fn extend(&mut self, duty: Duty, span: Span) {
        self.span += span;
        let mean = |old: f64, new: f64| old + (new - old) * (span / self.span);
        let squared = mean(self.load().0.powi(2), duty.load.unwrap_or_default().0.powi(2));
        self.duty = Duty {
            load: Some(Ratio(squared.max(0.0).sqrt())),
            ambient: Celsius(mean(self.duty.ambient.0, duty.ambient.0)),
            cooler_rating: Ratio(mean(self.duty.cooler_rating.0, duty.cooler_rating.0)),
        };
    }
}
