//! A scenario typed as steps, such as `tomorrow 17:00-21:00 T1.load=130%`.
//!
//! | Times | Hold |
//! |---|---|
//! | None | From now on |
//! | `17:00`, `tomorrow 17:00`, `2026-07-01 17:00`, `+2h` | From then until the signal's next such step |
//! | `17:00-21:00`, `now..+4h`, `2026-07-01T17:00..2026-07-02T06:00` | Between the two |
//! | `tomorrow` | All that day |

use assets::forecast::{Change, Scenario};
use chrono::{NaiveDate, NaiveTime};
use engine::Engine;
use engine::asset::settings::local_time;
use model::time::{Span, Timestamp};
use model::zone::Tz;

pub const EXAMPLE: &str = "tomorrow 17:00-21:00 T1.load=130%";
const MAX_VALUES: usize = 500;
const SHORTEST: Span = Span::days(1);
/// Oil peaks after the load has, so the forecast goes on past the last step.
const AFTER_LAST_STEP: Span = Span::hours(6);

/// Semicolons or line breaks separate the steps. A signal that names no asset belongs to `asset`.
pub fn scenario(
    text: &str,
    asset: Option<usize>,
    engine: &Engine,
    now: Timestamp,
) -> Result<Scenario, String> {
    let calendar = Calendar { zone: engine.site().timezone, now };
    let mut changes = Vec::new();
    for step in text.split([';', '\n']).map(str::trim).filter(|step| !step.is_empty()) {
        let read = read_step(step, asset, engine, calendar);
        changes.extend(read.map_err(|why| format!("in the step {step:?}: {why}"))?);
        if changes.len() > MAX_VALUES {
            return Err(format!(
                "the steps have over {MAX_VALUES} values; give a file to `forecast`"
            ));
        }
    }
    let last = changes.iter().map(|change| change.to.unwrap_or(change.from)).max().unwrap_or(now);
    let to = (now + SHORTEST).max(last + AFTER_LAST_STEP);
    Ok(Scenario { from: now, to, changes, asset, with_series: true })
}

fn read_step(
    step: &str,
    asset: Option<usize>,
    engine: &Engine,
    calendar: Calendar,
) -> Result<Vec<Change>, String> {
    let mut times = Vec::new();
    let mut values: Vec<String> = Vec::new();
    for word in step.split_whitespace() {
        match values.last_mut() {
            _ if word.contains('=') => values.push(word.to_owned()),
            // A unit, as in `load=1.6 MVA`.
            Some(value) => value.extend([" ", word]),
            None => times.push(word),
        }
    }
    if values.is_empty() {
        return Err(format!("it sets no signal; write it like \"{EXAMPLE}\""));
    }
    let (from, to) = calendar.period(&times.join(" ").to_lowercase())?;
    let change = |text: &String| {
        let names_asset = text.split_once('=').is_some_and(|(name, _)| name.contains('.'));
        let text = match asset.filter(|_| !names_asset) {
            Some(asset) => format!("{}.{text}", engine.assets()[asset].name),
            None => text.clone(),
        };
        let (signal, value) = engine.catalogue().assignment(&text)?;
        Ok(Change { signal, value, from, to })
    };
    values.iter().map(change).collect()
}

#[derive(Clone, Copy)]
struct Calendar {
    zone: Tz,
    now: Timestamp,
}

impl Calendar {
    fn period(self, text: &str) -> Result<(Timestamp, Option<Timestamp>), String> {
        let clock_range = text.rsplit_once(['-', '–']).filter(|(from, to)| {
            clock(to).is_some() && from.trim().rsplit(' ').next().and_then(clock).is_some()
        });
        let range = text.split_once("..").or(text.split_once(" to ")).or(clock_range);
        let unreadable = |text: &str| {
            format!(
                "{:?} is not a time; write it like 17:00, tomorrow 17:00, 2026-07-01 17:00 or +2h",
                text.trim()
            )
        };
        let first = range.map_or(text, |(from, _)| from);
        let from = self.instant(first, self.now).ok_or_else(|| unreadable(first))?;
        let to = match range {
            Some((_, to)) => Some(self.instant(to, from).ok_or_else(|| unreadable(to))?),
            None => self.day(text).and_then(|day| self.place(day.succ_opt()?, NaiveTime::MIN)),
        };
        match to {
            Some(to) if to <= from => Err("it ends before it starts; swap the times".to_owned()),
            Some(to) if to <= self.now => Err("it is over already; give a time to come".to_owned()),
            _ => Ok((from, to)),
        }
    }

    /// A time of day with no day is the first after `after`, and `+2h` counts from there.
    fn instant(self, text: &str, after: Timestamp) -> Option<Timestamp> {
        let text = text.trim();
        if matches!(text, "" | "now") {
            return Some(self.now);
        }
        if let Some(span) = text.strip_prefix('+') {
            return Some(after + Span::from(humantime::parse_duration(span).ok()?));
        }
        if let Some(time) = clock(text) {
            let today = self.zone.date(after);
            let same_day = self.place(today, time).filter(|&time| time > after);
            return same_day.or_else(|| self.place(today.succ_opt()?, time));
        }
        let (day, time) = text.split_once(' ').unwrap_or((text, "0:00"));
        match self.day(day).zip(clock(time)) {
            Some((day, time)) => self.place(day, time),
            None => local_time(&text.to_uppercase(), self.zone),
        }
    }

    fn day(self, text: &str) -> Option<NaiveDate> {
        match text {
            "today" => Some(self.zone.date(self.now)),
            "tomorrow" => self.zone.date(self.now).succ_opt(),
            _ => text.parse().ok(),
        }
    }

    fn place(self, day: NaiveDate, time: NaiveTime) -> Option<Timestamp> {
        local_time(&day.and_time(time).to_string(), self.zone)
    }
}

fn clock(text: &str) -> Option<NaiveTime> {
    NaiveTime::parse_from_str(text.trim(), "%H:%M").ok()
}

#[cfg(test)]
mod tests {
    use assets::testing::Bench;
    use proptest::prelude::*;
    use testing::seeded;

    use super::*;

    /// Noon in Oslo, on the day before summer time begins.
    fn read(text: &str) -> Result<Scenario, String> {
        let site =
            "timezone = 'Europe/Oslo'\n[transformer.T1]\ncooling = 'ONAF'\nrated_power_mva = 40";
        let engine = Bench::new(site).engine;
        let now = local_time("2026-03-28T11:00Z", Tz::UTC).unwrap();
        scenario(text, engine.catalogue().asset("T1").ok(), &engine, now)
    }

    #[test]
    fn times_are_the_sites_and_follow_summer_time() {
        let cases = [
            ("", "28T11:00", None),
            ("17:00", "28T16:00", None),
            ("9:00", "29T07:00", None),
            ("Tomorrow 17:00-21:00", "29T15:00", Some("29T19:00")),
            ("22:00 - 6:00", "28T21:00", Some("29T04:00")),
            ("today 17:00 to tomorrow 21:00", "28T16:00", Some("29T19:00")),
            ("tomorrow", "28T23:00", Some("29T22:00")),
            ("+2h..+30m", "28T13:00", Some("28T13:30")),
            ("2026-03-30 17:00-21:00", "30T15:00", Some("30T19:00")),
            ("2026-03-30T17:00-05:00", "30T22:00", None),
            ("2026-03-29T17:00..2026-03-30T06:00Z", "29T15:00", Some("30T06:00")),
        ];
        let utc = |text: &str| local_time(&format!("2026-03-{text}"), Tz::UTC).unwrap();
        for (times, from, to) in cases {
            let change = read(&format!("{times} T1.load=130%")).unwrap().changes.remove(0);
            assert_eq!(
                (change.from, change.to, change.value),
                (utc(from), to.map(utc), 1.3),
                "{times}"
            );
        }
    }

    #[test]
    fn a_value_may_have_a_unit_and_need_not_name_the_asset() {
        let changes = read("load=52 MVA weather.ambient=86F; 17:00 load=0.5").unwrap().changes;
        let found = changes.iter().map(|it| format!("{} {:.1}", it.signal.channel, it.value));
        assert_eq!(Vec::from_iter(found), ["apparent_power 52.0", "ambient 30.0", "load 0.5"]);
    }

    #[test]
    fn a_bad_step_is_named_with_the_remedy() {
        let cases = [
            ("17:00-21:00", "sets no signal"),
            ("5pm load=1", "\"5pm\" is not a time"),
            ("today 8:00-9:00 load=1", "over already"),
            ("tomorrow 9:00..today 20:00 load=1", "ends before it starts"),
            ("laod=1", "load"),
            ("load=1,3", "with a point"),
        ];
        for (text, remedy) in cases {
            let why = read(text).unwrap_err();
            assert!(why.contains(text) && why.contains(remedy), "{why}");
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn any_words_give_a_scenario_that_runs_forward_or_a_refusal(
            text in "((tomorrow|now|\\+99999999999y|\\+1h|[-+]?[0-9]{1,6}-1-1|[0-9]{1,2}:00|\\.\\.|[-–;é]|load=(1|1e999|nan|é)) ?){0,6}",
        ) {
            prop_assert!(read(&text).ok().is_none_or(|scenario| scenario.from < scenario.to));
        }
    }
}
