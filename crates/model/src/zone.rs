//! The IANA time zones, for chrono.
//!
//! The bundled rules are those of `tzdb_data`. `chrono-tz` has the same, but with a pointer in each
//! transition, and loading those took 2 MiB of memory in every process.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::{Mutex, OnceLock};

use chrono::{
    DateTime, FixedOffset, MappedLocalTime, NaiveDate, NaiveDateTime, NaiveTime, Offset, TimeZone,
};
use tz::{LocalTimeType, TimeZoneRef};

use super::time::{Span, Timestamp};

/// No zone is this far from UTC, and none has changed its offset twice within twice this.
const DAY_SECONDS: i64 = 86_400;

pub const BUNDLED_VERSION: &str = tzdb_data::VERSION;

/// Gives a zone's TZif file, by its name, if that is newer than the bundled rules.
type NewerRules = fn(&str) -> Option<Vec<u8>>;

static NEWER_RULES: OnceLock<NewerRules> = OnceLock::new();

/// From here on, a zone that is parsed asks `source` first. The first call holds.
pub fn prefer_rules_from(source: NewerRules) {
    NEWER_RULES.get_or_init(|| source);
}

/// A zone is `Copy`, so its rules are kept for good: once for each zone and each change of them.
fn newer_rules(name: &'static str) -> Option<&'static TimeZoneRef<'static>> {
    static KEPT: Mutex<BTreeMap<&str, &TimeZoneRef>> = Mutex::new(BTreeMap::new());
    let rules = tz::TimeZone::from_tz_data(&NEWER_RULES.get()?(name)?).ok()?;
    let mut kept = KEPT.lock().ok()?;
    if kept.get(name).is_none_or(|known| **known != rules.as_ref()) {
        let rules: &'static tz::TimeZone = Box::leak(Box::new(rules));
        kept.insert(name, Box::leak(Box::new(rules.as_ref())));
    }
    kept.get(name).copied()
}

#[derive(Clone, Copy)]
pub struct Tz {
    name: &'static str,
    rules: &'static TimeZoneRef<'static>,
}

/// A zone as it is at one moment.
#[derive(Clone, Copy, Debug)]
pub struct TzOffset {
    zone: Tz,
    period: &'static LocalTimeType,
}

impl Tz {
    pub const UTC: Self = Self { name: "UTC", rules: &tzdb_data::time_zone::UTC };

    pub fn names() -> impl Iterator<Item = &'static str> + Clone {
        tzdb_data::TZ_NAMES.iter().copied()
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    /// A time before the year 1 or after 9999 is taken as that end, where any offset can be added.
    pub fn local(self, time: Timestamp) -> DateTime<Self> {
        const FIRST: Timestamp = Timestamp(-62_135_596_800_000);
        const LAST: Timestamp = Timestamp(253_402_300_799_000);
        time.clamp(FIRST, LAST).to_utc().with_timezone(&self)
    }

    /// The local date of a time. Times are held to years that every calendar program can show.
    pub fn date(self, time: Timestamp) -> NaiveDate {
        let years_after_1970 = |years| Timestamp(0) + Span::YEAR * years;
        let time = time.clamp(years_after_1970(-900.0), years_after_1970(7000.0));
        self.local(time).date_naive()
    }

    fn offset_at(self, unix_seconds: i64) -> TzOffset {
        const UTC: &LocalTimeType = &LocalTimeType::utc();
        // The rules fail only for years that chrono cannot hold.
        let period = self.rules.find_local_time_type(unix_seconds).unwrap_or(UTC);
        TzOffset { zone: self, period }
    }
}

impl FromStr for Tz {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let name = Self::names().find(|name| name.eq_ignore_ascii_case(text)).ok_or(())?;
        Ok(Self {
            name,
            rules: newer_rules(name).or(tzdb_data::find_tz(name.as_bytes())).ok_or(())?,
        })
    }
}

impl PartialEq for Tz {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for Tz {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name)
    }
}

impl TzOffset {
    /// Such as `CEST`.
    pub fn abbreviation(self) -> &'static str {
        self.period.time_zone_designation()
    }

    fn seconds(self) -> i64 {
        self.period.ut_offset().into()
    }
}

impl fmt::Display for TzOffset {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.abbreviation())
    }
}

impl Offset for TzOffset {
    fn fix(&self) -> FixedOffset {
        FixedOffset::east_opt(self.period.ut_offset()).unwrap_or(chrono::Utc.fix())
    }
}

impl TimeZone for Tz {
    type Offset = TzOffset;

    fn from_offset(offset: &TzOffset) -> Self {
        offset.zone
    }

    fn offset_from_local_datetime(&self, local: &NaiveDateTime) -> MappedLocalTime<TzOffset> {
        let shown = local.and_utc().timestamp();
        let [before, after] = [-DAY_SECONDS, DAY_SECONDS].map(|day| self.offset_at(shown + day));
        let in_force = |guess: TzOffset| {
            Some(self.offset_at(shown - guess.seconds()))
                .filter(|found| found.seconds() == guess.seconds())
        };
        let second = Some(after).filter(|after| after.seconds() != before.seconds());
        match (in_force(before), second.and_then(in_force)) {
            (Some(first), Some(second)) => MappedLocalTime::Ambiguous(first, second),
            (Some(only), None) | (None, Some(only)) => MappedLocalTime::Single(only),
            (None, None) => MappedLocalTime::None,
        }
    }

    fn offset_from_local_date(&self, local: &NaiveDate) -> MappedLocalTime<TzOffset> {
        self.offset_from_local_datetime(&local.and_time(NaiveTime::MIN))
    }

    fn offset_from_utc_datetime(&self, utc: &NaiveDateTime) -> TzOffset {
        self.offset_at(utc.and_utc().timestamp())
    }

    fn offset_from_utc_date(&self, utc: &NaiveDate) -> TzOffset {
        self.offset_from_utc_datetime(&utc.and_time(NaiveTime::MIN))
    }
}

#[cfg(test)]
mod tests {
    use chrono::DateTime;

    use super::*;

    fn moments(zone: &str, shown: &str) -> Vec<String> {
        let found = zone.parse::<Tz>().unwrap().from_local_datetime(&shown.parse().unwrap());
        let mut both: Vec<_> = [found.earliest(), found.latest()].into_iter().flatten().collect();
        both.dedup();
        both.iter().map(|time| time.format("%H:%M%:z %Z").to_string()).collect()
    }

    /// The expected values are those of `zdump -v`.
    #[test]
    fn skipped_and_repeated_times_are_known() {
        assert_eq!(moments("Europe/Oslo", "2026-03-29T01:59:59"), ["01:59+01:00 CET"]);
        assert!(moments("Europe/Oslo", "2026-03-29T02:00:00").is_empty());
        assert_eq!(
            moments("europe/oslo", "2126-10-27T02:30:00"),
            ["02:30+02:00 CEST", "02:30+01:00 CET"]
        );
        assert_eq!(
            moments("Australia/Lord_Howe", "2026-04-05T01:45:00"),
            ["01:45+11:00 +11", "01:45+10:30 +1030"]
        );
        assert!(moments("Pacific/Apia", "2011-12-30T12:00:00").is_empty());
    }

    #[test]
    fn around_every_transition_since_1970_a_local_time_leads_back_to_its_moment() {
        for zone in Tz::names().map(|name| name.parse::<Tz>().unwrap()) {
            let transitions = zone.rules.transitions().iter().map(|change| change.unix_leap_time());
            for seconds in transitions.filter(|&at| at > 0).flat_map(|at| [at - 1, at]) {
                let time = DateTime::from_timestamp(seconds, 0).unwrap().with_timezone(&zone);
                let back = zone.from_local_datetime(&time.naive_local());
                assert!([back.earliest(), back.latest()].contains(&Some(time)), "{zone:?} {time}");
            }
        }
    }
}
