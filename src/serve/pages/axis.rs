//! Round values and round times to mark along an axis.

use chrono::{Datelike, Days, NaiveTime, TimeZone, Timelike};
use model::time::{Span, Timestamp};

use crate::serve::View;

/// Three to six round values, the first at or below `low` and the last at or above `high`.
pub fn values(low: f64, high: f64) -> Vec<f64> {
    // Noise in the last digits would otherwise be drawn as a trend.
    let least_span = (low.abs().max(high.abs()) * 0.1).max(1e-30);
    let (low, high) = match (least_span - (high - low)) / 2.0 {
        _ if low == 0.0 && high == 0.0 => (0.0, 1.0),
        _ if low == high && (1.0..=10.0).contains(&low) && low.fract() == 0.0 => (0.0, low + 2.0),
        short if short > 0.0 => (low - short, high + short),
        _ => (low, high),
    };
    let wanted = (high - low) / 4.0;
    let decade = 10f64.powf(wanted.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|m| m * decade >= wanted).unwrap_or(10.0);
    let (first, last) = ((low / step).floor(), (high / step).ceil());
    (0..=((last - first) as u8).min(6)).map(|index| (first + f64::from(index)) * step).collect()
}

/// A stretch of time along the width of a drawing.
pub struct TimeAxis {
    pub from: Timestamp,
    pub to: Timestamp,
    /// Round times in the site's zone, each with its share of the width and its label.
    pub ticks: Vec<(f64, String)>,
}

impl TimeAxis {
    const MOST_TICKS: usize = 7;
    const MOST_DAYS: u64 = 40_000;

    pub fn new(view: &View, from: Timestamp, to: Timestamp) -> Self {
        let mut axis = Self { from, to, ticks: Vec::new() };
        let length = to - from;
        let hours: &[u32] = if length <= Span::days(2) { &[0, 6, 12, 18] } else { &[0] };
        let first_day = view.local(from).date_naive();
        let days = 0..=(length.as_days() as u64 + 1).min(Self::MOST_DAYS);
        for day in days.filter_map(|count| first_day.checked_add_days(Days::new(count))) {
            let (is_round, format) = match length.as_days() {
                ..=10.0 => (true, "%a"),
                ..=70.0 => (day.weekday() == chrono::Weekday::Mon, "%-d %b"),
                ..=1500.0 if day.month() == 1 => (day.day() == 1, "%Y"),
                ..=1500.0 => (day.day() == 1, "%b"),
                _ => (day.ordinal() == 1, "%Y"),
            };
            let times = hours.iter().filter_map(|&hour| NaiveTime::MIN.with_hour(hour));
            for local in times.filter(|_| is_round).map(|time| day.and_time(time)) {
                let time = view.timezone.from_local_datetime(&local).earliest();
                if let Some(time) = time.map(Timestamp::from).filter(|t| (from..=to).contains(t)) {
                    let format = if hours.len() > 1 { "%H:%M" } else { format };
                    axis.ticks.push((axis.share(time), local.format(format).to_string()));
                }
            }
        }
        axis.thin();
        axis
    }

    pub fn share(&self, time: Timestamp) -> f64 {
        (time - self.from) / (self.to - self.from).max(Span(1))
    }

    /// Keeps every so many ticks, and among them the one that names the year.
    fn thin(&mut self) {
        let needed = self.ticks.len().div_ceil(Self::MOST_TICKS);
        let every =
            [1, 2, 3, 4, 6, 12].into_iter().find(|&every| every >= needed).unwrap_or(needed);
        let year = self.ticks.iter().position(|(_, label)| label.parse::<u16>().is_ok());
        let ticks = self.ticks.drain(..).skip(year.unwrap_or(0) % every);
        self.ticks = ticks.step_by(every).collect();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use testing::seeded;

    use super::*;

    #[test]
    fn ticks_are_round() {
        assert_eq!(values(43.0, 118.0), [40.0, 60.0, 80.0, 100.0, 120.0]);
        assert_eq!(values(0.0, 0.0), [0.0, 0.5, 1.0]);
    }

    proptest! {
        #![proptest_config(seeded(512))]
        #[test]
        fn ticks_span_any_values(low in -1.0..1.0f64, width in -20.0..0.0f64, power in -20..20) {
            let [low, high] = [low, low + 10f64.powf(width)].map(|end| end * 10f64.powi(power));
            let ticks = values(low, high);
            let slack = 1e-12 * low.abs().max(high.abs());
            prop_assert!((3..=7).contains(&ticks.len()), "{ticks:?}");
            prop_assert!(ticks[0] <= low + slack && ticks[ticks.len() - 1] >= high - slack);
        }
    }
}
