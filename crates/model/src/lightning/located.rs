//! Strokes as a lightning location network reports them, and their UALF text form.

use std::collections::VecDeque;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::Kilometres;
use crate::time::{Span, Timestamp};
use crate::units::{Kiloamperes, Metres};

/// In degrees north and east (WGS 84).
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coordinates {
    pub latitude: f64,
    pub longitude: f64,
}

impl Coordinates {
    pub fn is_on_earth(self) -> bool {
        self.latitude.abs() <= 90.0 && self.longitude.abs() <= 180.0
    }

    /// A flat map around this place, which gives other places in metres east and north of it.
    pub fn local_map(self) -> impl Fn(Self) -> [f64; 2] + Copy {
        const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
        const ECCENTRICITY_SQUARED: f64 = 0.006_694_38;
        let (sine, cosine) = self.latitude.to_radians().sin_cos();
        let flattened = 1.0 - ECCENTRICITY_SQUARED * sine * sine;
        let per_degree = EQUATORIAL_RADIUS_M.to_radians() / flattened.sqrt();
        let north = per_degree * (1.0 - ECCENTRICITY_SQUARED) / flattened;
        move |other| {
            let degrees = other.longitude - self.longitude;
            let degrees =
                if degrees.abs() > 180.0 { degrees - 360f64.copysign(degrees) } else { degrees };
            [degrees * per_degree * cosine, (other.latitude - self.latitude) * north]
        }
    }

    /// It is meant for distances of up to some hundred kilometres.
    pub fn distance_to(self, other: Self) -> Metres {
        let middle = Self { latitude: self.latitude.midpoint(other.latitude), ..self };
        let [[x0, y0], [x1, y1]] = [self, other].map(middle.local_map());
        Metres((x1 - x0).hypot(y1 - y0))
    }
}

/// The ellipse that holds the true position with a probability of 50 %.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ellipse {
    /// Of the major axis, clockwise from north.
    pub bearing_degrees: f64,
    pub semi_major: Kilometres,
    pub semi_minor: Kilometres,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LocatedStroke {
    pub time: Timestamp,
    pub position: Coordinates,
    /// With its sign. Some networks give none.
    pub peak: Option<Kiloamperes>,
    pub ellipse: Option<Ellipse>,
    /// A pulse within the cloud, which strikes nothing.
    pub is_cloud: bool,
}

impl LocatedStroke {
    /// Reads one line of UALF (25 fields) or of UALF2 (30 fields, of which the first is 2).
    pub fn from_ualf(line: &str) -> Result<Self, String> {
        let fields: Vec<&str> = line.split_whitespace().take(100).collect();
        // Where the year, the peak current, the ellipse and the cloud indicator stand.
        let [year, peak, ellipse, cloud] = match fields[..] {
            ["2", ..] if fields.len() == 30 => [2, 13, 19, 26],
            _ if fields.len() == 25 => [1, 10, 14, 21],
            _ => {
                let count = fields.len();
                return Err(format!("it has {count} fields; UALF has 25, and UALF2 has 30"));
            }
        };
        let number = |at: usize| {
            let number = fields[at].parse::<f64>().ok().filter(|number| number.is_finite());
            number.ok_or_else(|| format!("field {} is not a number: {:.20}", at + 1, fields[at]))
        };
        let stroke = Self {
            time: ualf_time(&fields[year..]).ok_or_else(|| {
                format!("fields {} to {} are not a date and a time", year + 1, year + 7)
            })?,
            position: Coordinates { latitude: number(year + 7)?, longitude: number(year + 8)? },
            peak: Some(Kiloamperes(number(peak)?)),
            ellipse: Some(Ellipse {
                bearing_degrees: number(ellipse)?,
                semi_major: Kilometres(number(ellipse + 1)?),
                semi_minor: Kilometres(number(ellipse + 2)?),
            }),
            is_cloud: match fields[cloud] {
                "0" => false,
                "1" => true,
                _ => {
                    return Err(format!("field {} must be 1 for cloud or 0 for ground", cloud + 1));
                }
            },
        };
        stroke.checked()
    }

    /// Refuses what cannot be. A current or an ellipse of zero is taken as not known.
    pub fn checked(self) -> Result<Self, String> {
        let Coordinates { latitude, longitude } = self.position;
        if !self.position.is_on_earth() {
            return Err(format!(
                "there is no latitude {latitude} with longitude {longitude}; give degrees"
            ));
        }
        if let Some(peak) = self.peak.filter(|peak| !(-2000.0..=2000.0).contains(&peak.0)) {
            return Err(format!("a peak of {} kA is impossible; give kiloamperes", peak.0));
        }
        let is_possible = |ellipse: Ellipse| {
            let axes = [ellipse.semi_major, ellipse.semi_minor];
            ellipse.bearing_degrees.is_finite()
                && axes.iter().all(|axis| (0.0..=1000.0).contains(&axis.0))
        };
        if !self.ellipse.is_none_or(is_possible) {
            return Err("the error ellipse is impossible; give its axes as 0 to 1000 km".to_owned());
        }
        Ok(Self {
            peak: self.peak.filter(|peak| peak.0 != 0.0),
            ellipse: self.ellipse.filter(|ellipse| ellipse.semi_major.0 > 0.0),
            ..self
        })
    }
}

fn ualf_time(fields: &[&str]) -> Option<Timestamp> {
    let whole = |at: usize| fields.get(at)?.parse::<u32>().ok();
    let year = whole(0).filter(|year| (1970..=9999).contains(year))?;
    let nanoseconds = whole(6).filter(|&nanoseconds| nanoseconds < 1_000_000_000)?;
    // A leap second is taken as the second before it.
    let second = whole(5).filter(|&second| second <= 60)?.min(59);
    let day = NaiveDate::from_ymd_opt(year as i32, whole(1)?, whole(2)?)?;
    Some(day.and_hms_nano_opt(whole(3)?, whole(4)?, second, nanoseconds)?.and_utc().into())
}

/// What makes two reports one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sameness {
    /// A stroke that is reported twice: within 1 ms and 1 km, with currents within 10 %.
    Stroke,
    /// Strokes of one flash: within 1 s and 10 km.
    Flash,
}

/// The latest strokes in order of time, by which repeats are known. A stroke that is older than
/// one that has been dropped from here counts as a repeat, so a feed may be sent again whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RecentStrokes {
    /// Each with its latitude, longitude and peak. Single precision places a stroke within 2 m.
    strokes: VecDeque<(Timestamp, [f32; 3])>,
    dropped_until: Option<Timestamp>,
}

impl RecentStrokes {
    const MAX_STROKES: usize = 512;
    const KEPT_FOR: Span = Span::days(2);

    /// Notes a stroke, and says whether it is new.
    pub fn insert(&mut self, stroke: &LocatedStroke, sameness: Sameness) -> bool {
        let (window, radius) = match sameness {
            Sameness::Stroke => (Span(1), Metres(1e3)),
            Sameness::Flash => (Span::seconds(1), Metres(10e3)),
        };
        let peak = stroke.peak.unwrap_or_default().0;
        let is_same = |&(_, known): &(Timestamp, [f32; 3])| {
            let [latitude, longitude, known_peak] = known.map(f64::from);
            (sameness == Sameness::Flash || (known_peak - peak).abs() <= 0.1 * peak.abs())
                && stroke.position.distance_to(Coordinates { latitude, longitude }) <= radius
        };
        let after = |time| self.strokes.partition_point(|known| known.0 <= time);
        let alike_in_time = after(stroke.time - window - Span(1))..after(stroke.time + window);
        if Some(stroke.time - window) <= self.dropped_until
            || self.strokes.range(alike_in_time).any(is_same)
        {
            return false;
        }
        let figures = [stroke.position.latitude, stroke.position.longitude, peak];
        self.strokes.insert(after(stroke.time), (stroke.time, figures.map(|figure| figure as f32)));
        if self.strokes.len() > Self::MAX_STROKES {
            self.drop_oldest();
        }
        true
    }

    /// Drops those that are two days old, which keeps the stored state small between storms.
    pub fn expire(&mut self, now: Timestamp) {
        while self.has_expired(now) {
            self.drop_oldest();
        }
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.strokes.front().is_some_and(|oldest| now - oldest.0 > Self::KEPT_FOR)
    }

    fn drop_oldest(&mut self) {
        self.dropped_until = self.strokes.pop_front().map(|oldest| oldest.0);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use testing::{assert_within_share, seeded};

    use super::*;

    const ROW: &str =
        "0 2026 7 14 18 30 1 250000000 36.8 53.4 -22 0 8 12 10.0 0.4 0.1 1.0 5.0 20.0 4.0 0 1 0 1";

    #[test]
    fn both_versions_of_ualf_give_the_same_stroke() {
        let second = "2\t3\t2026\t7\t14\t18\t30\t1\t250000000\t36.8\t53.4\t0\t0\t-22\t0\t0\t1\t8\t12\t10.0\t0.4\t0.1\t1.0\t5.0\t20.0\t4.0\t0\t1\t0\t1";
        let stroke = LocatedStroke::from_ualf(ROW).unwrap();
        assert_eq!(stroke.time, Timestamp(1_784_053_801_250));
        assert_eq!(stroke.peak, Some(Kiloamperes(-22.0)));
        assert_eq!(stroke.ellipse.unwrap().semi_minor, Kilometres(0.1));
        assert_eq!(LocatedStroke::from_ualf(second), Ok(stroke));
    }

    #[test]
    fn a_wrong_field_is_named() {
        let cases = [
            (" 36.8 ", " 96.8 ", "no latitude 96.8"),
            (" 36.8 ", " 36,8 ", "field 9 is not a number"),
            (" 7 14 ", " 2 30 ", "fields 2 to 8"),
            (" -22 ", " -22000 ", "give kiloamperes"),
            (" 0.4 ", " NaN ", "field 16"),
            (" 0.4 ", " ", "24 fields"),
        ];
        for (sound, wrong, complaint) in cases {
            let found = LocatedStroke::from_ualf(&ROW.replace(sound, wrong)).unwrap_err();
            assert!(found.contains(complaint), "{found}");
        }
    }

    /// The usual tables of WGS 84 give a degree at 45° as 111,132 m north and 78,847 m east.
    #[test]
    fn a_degree_has_its_published_length_also_across_the_date_line() {
        let at = |latitude, longitude| Coordinates { latitude, longitude };
        assert_within_share(at(44.5, 9.0).distance_to(at(45.5, 9.0)).0, 111_132.0, 1e-4);
        assert_within_share(at(45.0, 179.5).distance_to(at(45.0, -179.5)).0, 78_847.0, 1e-4);
    }

    #[test]
    fn a_feed_that_is_sent_again_adds_nothing_however_long_it_is() {
        let first = LocatedStroke::from_ualf(ROW).unwrap();
        let feed =
            (0..2000).map(|step| LocatedStroke { time: first.time + Span(60 * step), ..first });
        let mut recent = RecentStrokes::default();
        let mut new =
            || feed.clone().filter(|stroke| recent.insert(stroke, Sameness::Stroke)).count();
        assert_eq!([new(), new()], [2000, 0]);
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn whatever_replaces_a_field_is_refused_or_gives_a_possible_stroke(
            at in 0..25usize, text in "-?[0-9]{0,12}(\\.[0-9]{1,3})?(e[0-9]{1,3})?|\\PC{0,30}",
        ) {
            let mut fields: Vec<&str> = ROW.split(' ').collect();
            fields[at] = &text;
            if let Ok(stroke) = LocatedStroke::from_ualf(&fields.join(" ")) {
                prop_assert_eq!(stroke.checked(), Ok(stroke));
            }
        }
    }
}
