//! Round local times to mark along an axis.

use chrono::{
    DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, TimeZone, Timelike,
};
use model::zone::Tz;

use super::axis::round_step;

const MINUTES: [u32; 10] = [1, 2, 5, 10, 15, 30, 60, 180, 360, 720];
const DAYS: [i32; 5] = [1, 2, 4, 7, 14];
const MONTHS: [i32; 5] = [1, 2, 3, 4, 6];
/// The years 1 to 9999, in seconds since 1970.
const CALENDAR: std::ops::Range<f64> = -62e9..253e9;

/// At most about `most` times from `from` to `to`, in seconds since 1970, each with its label.
pub fn ticks(zone: Tz, from: f64, to: f64, most: u8) -> Vec<(f64, String)> {
    let local = |seconds: f64| {
        let utc =
            DateTime::from_timestamp(seconds as i64, 0).filter(|_| CALENDAR.contains(&seconds));
        Some(utc?.with_timezone(&zone).naive_local())
    };
    let (Some(first), Some(last)) = (local(from), local(to)) else { return Vec::new() };
    let least_days = (to - from) / 86_400.0 / f64::from(most);
    let midnight = first.date().and_time(NaiveTime::MIN);
    let every =
        |step: TimeDelta| (0..).map(move |n| midnight + step * n).take_while(|&t| t <= last);

    let (times, format): (Vec<NaiveDateTime>, fn(NaiveDateTime) -> &'static str);
    if let Some(step) = MINUTES.into_iter().find(|&step| f64::from(step) / 1440.0 >= least_days) {
        times = every(TimeDelta::minutes(step.into())).filter(|&time| time >= first).collect();
        format = |time| if time.num_seconds_from_midnight() == 0 { "%-d %b" } else { "%H:%M" };
    } else if let Some(step) = DAYS.into_iter().find(|&step| f64::from(step) >= least_days * 1.2) {
        // Day 1 of the era is a Monday.
        let is_round = |day: &NaiveDateTime| (day.num_days_from_ce() - 1) % step == 0;
        times = every(TimeDelta::days(1)).filter(is_round).collect();
        format = |_| "%-d %b";
    } else {
        let years = || 12 * round_step(least_days / 365.0, 1).max(1.0) as i32;
        let step = MONTHS.into_iter().find(|&step| f64::from(step) * 30.5 >= least_days);
        let step = step.unwrap_or_else(years);
        let month = |time: NaiveDateTime| time.year() * 12 + time.month0() as i32;
        let months = (month(first) / step * step..=month(last)).step_by(step as usize);
        let starts = months.filter_map(|n| NaiveDate::from_ymd_opt(n / 12, n as u32 % 12 + 1, 1));
        times = starts.map(|day| day.and_time(NaiveTime::MIN)).collect();
        format = |time| if time.month() == 1 { "%Y" } else { "%b" };
    }
    let labelled = |time: NaiveDateTime| {
        let seconds = zone.from_local_datetime(&time).earliest()?.timestamp() as f64;
        Some((seconds, time.format(format(time)).to_string()))
    };
    times.into_iter().filter_map(labelled).collect()
}
