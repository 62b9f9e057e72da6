//! The rate at which a compartment loses gas.
//!
//! Sun and the lag between gas and sensor move the apparent density by a few percent every day. So
//! a slow leak is judged from one mean for each night, and a fast one by the pressure as well.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::KilogramsPerCubicMetre;
use crate::time::{Span, Timestamp};
use crate::units::{Kilopascals, PerYear, Ratio};

const MOST_NIGHTS: usize = 730;
/// The leak is judged over each of these numbers of nights.
const WINDOWS: [usize; 5] = [3, 9, 30, 120, MOST_NIGHTS];
/// With under six nights no median can pass over an odd one, so this much more is allowed.
const ODD_NIGHT: f64 = 0.03;
/// A rise of this much from one night to the next is a top-up that nobody has recorded.
const TOP_UP: f64 = 0.02;

/// The share of the gas that is lost in a year.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leak {
    pub rate: PerYear,
    /// The rate is known to within this.
    pub margin: PerYear,
    pub nights: usize,
}

impl Leak {
    pub fn at_least(&self) -> PerYear {
        self.rate - self.margin
    }
}

/// The mean density of each night.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Nights(VecDeque<(Timestamp, f32)>);

impl Nights {
    pub fn add(&mut self, time: Timestamp, density: KilogramsPerCubicMetre) {
        let last = self.0.iter().rev().take(3).map(|&(_, density)| f64::from(density));
        if last.reduce(f64::max).is_some_and(|last| density.0 > last * (1.0 + TOP_UP)) {
            self.0.clear();
        } else if self.0.len() == MOST_NIGHTS {
            self.0.pop_front();
        }
        self.0.push_back((time, density.0 as f32));
    }

    pub fn shift(&mut self, by: Span) {
        self.0.iter_mut().for_each(|(time, _)| *time = *time + by);
    }

    /// The largest leak that the nights after `since` prove, or else the most precise estimate.
    /// `sensor_error` is how far the measured density may wander with no leak.
    pub fn leak(&self, since: Option<Timestamp>, sensor_error: Ratio) -> Option<Leak> {
        let nights = self.0.iter().filter(|(time, _)| Some(*time) > since);
        let nights: Vec<_> = nights.map(|&(time, density)| (time, f64::from(density))).collect();
        let recent = |count: usize| &nights[nights.len().saturating_sub(count)..];
        let leaks = WINDOWS.map(|count| resistant_line(recent(count), sensor_error));
        let proved = leaks.iter().flatten().filter(|leak| leak.at_least().0 > 0.0);
        let largest = proved.max_by(|a, b| a.at_least().0.total_cmp(&b.at_least().0));
        largest.copied().or(leaks[WINDOWS.len() - 1])
    }
}

/// Tukey's line through the medians of the first and last thirds, which a few odd nights cannot move.
fn resistant_line(nights: &[(Timestamp, f64)], sensor_error: Ratio) -> Option<Leak> {
    let third = nights.len() / 3;
    if third == 0 {
        return None;
    }
    let centre = |part: &[(Timestamp, f64)]| {
        let years = median(part.iter().map(|(time, _)| (*time - nights[0].0).as_years()));
        (years, median(part.iter().map(|&(_, density)| density)))
    };
    let (start, first) = centre(&nights[..third]);
    let (end, last) = centre(&nights[nights.len() - third..]);
    let slope = (last - first) / (end - start);
    let on_line = |time: Timestamp| first + slope * ((time - nights[0].0).as_years() - start);
    let scatter = median(nights.iter().map(|&(time, density)| (density - on_line(time)).abs()));
    // Weather lasts for days, so the nights' errors do not average out as independent ones would.
    let error = sensor_error.0 + 4.0 * scatter / first + if third == 1 { ODD_NIGHT } else { 0.0 };
    (end > start && first > 0.0).then_some(Leak {
        rate: PerYear(-slope / first),
        margin: PerYear(error / (end - start)),
        nights: nights.len(),
    })
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    statrs::statistics::OrderStatistics::median(&mut statrs::statistics::Data::new(Vec::from_iter(
        values,
    )))
}

/// The last hour's readings, five minutes apart.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LastHour(VecDeque<(Timestamp, Kilopascals, KilogramsPerCubicMetre)>);

impl LastHour {
    const STEP: Span = Span::minutes(5);
    /// A little over an hour, so that an hourly reading has one before it.
    const LENGTH: Span = Span::minutes(65);

    /// Takes a reading, and returns the share by which both pressure and density have fallen.
    /// Cold lowers only the pressure, and sun on the sensor only the apparent density.
    pub fn fall(
        &mut self,
        time: Timestamp,
        pressure: Kilopascals,
        density: KilogramsPerCubicMetre,
    ) -> Option<Ratio> {
        self.0.retain(|(earlier, ..)| (Span::ZERO..=Self::LENGTH).contains(&(time - *earlier)));
        let fall = (!self.0.is_empty()).then(|| {
            let of_pressure = 1.0 - pressure.0 / median(self.0.iter().map(|point| point.1.0));
            let of_density = 1.0 - density.0 / median(self.0.iter().map(|point| point.2.0));
            Ratio(of_pressure.min(of_density))
        });
        if self.0.back().is_none_or(|(last, ..)| time - *last >= Self::STEP) {
            self.0.push_back((time, pressure, density));
        }
        fall
    }
}
