//! CP56Time2a, the seven-byte time tag. It holds a local time and a summer bit, but no zone.

use chrono::{Datelike, NaiveDate, TimeZone, Timelike};
use model::time::Timestamp;
use model::zone::Tz;

const INVALID: u8 = 0x80;
const SUMMER: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeTag(pub [u8; 7]);

impl TimeTag {
    /// A time from a clock that has not been set is flagged invalid.
    pub fn new(time: Timestamp, zone: Tz) -> Self {
        let year_2100 = Timestamp(4_102_444_800_000);
        let local = time.clamp(Timestamp(0), year_2100).to_utc().with_timezone(&zone);
        let is_valid = (Timestamp::CLOCK_IS_SET..year_2100).contains(&time);
        let ahead_of_utc = |time: chrono::DateTime<Tz>| time.naive_local() - time.naive_utc();
        // Winter is in January or in July, and has the smaller offset.
        let is_summer = [1, 7].into_iter().any(|month| {
            let other = zone.with_ymd_and_hms(local.year(), month, 15, 12, 0, 0).earliest();
            other.is_some_and(|other| ahead_of_utc(other) < ahead_of_utc(local))
        });
        let [low, high] =
            ((local.second() * 1000 + local.timestamp_subsec_millis()) as u16).to_le_bytes();
        Self([
            low,
            high,
            local.minute() as u8 | if is_valid { 0 } else { INVALID },
            local.hour() as u8 | if is_summer { SUMMER } else { 0 },
            (local.day() | local.weekday().number_from_monday() << 5) as u8,
            local.month() as u8,
            (local.year() % 100) as u8,
        ])
    }

    /// The zone's rules decide on summer time. Many RTUs never set the summer bit, so it serves only
    /// in the hour that comes twice; there a clear bit means the time that is nearer to `now`.
    pub fn time(self, zone: Tz, now: Timestamp) -> Result<Timestamp, &'static str> {
        let [low, high, minute, hour, day, month, year] = self.0;
        if minute & INVALID != 0 {
            return Err("the time tag is flagged invalid");
        }
        let field = |byte: u8, mask: u8| u32::from(byte & mask);
        let milliseconds = u32::from(u16::from_le_bytes([low, high]));
        // Some devices count the years from 1900, which fits into the seven bits until 2027.
        let year = 2000 + i32::from(year & 0x7F) % 100;
        let local = NaiveDate::from_ymd_opt(year, field(month, 0x0F), field(day, 0x1F))
            .and_then(|date| {
                let second = milliseconds / 1000;
                let millisecond = milliseconds % 1000;
                date.and_hms_milli_opt(field(hour, 0x1F), field(minute, 0x3F), second, millisecond)
            })
            .ok_or("the time tag is no date")?;
        let found = zone.from_local_datetime(&local).map(Timestamp::from);
        let (Some(summer), Some(winter)) = (found.earliest(), found.latest()) else {
            return Err("the time tag is in the hour that summer time skips; check `timezone`");
        };
        let is_summer = hour & SUMMER != 0 || (now - summer).0.abs() < (now - winter).0.abs();
        Ok(if is_summer { summer } else { winter })
    }
}
