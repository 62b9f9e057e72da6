//! Deciding which of a device's time stamps to believe.
//!
//! One point arrives both with stamps and without, and the device's clock may be wrong. Whatever
//! the stamps say, the value that the device sent last must be the one that holds in the end.

use engine::Value;
use model::time::{Span, Timestamp};

use crate::decoded::{Cause, DecodedPoint, Fault};

/// A stamp that is further than this from the gateway's clock is not taken for the present.
const MAX_SKEW: Span = Span::minutes(1);

/// Why a value was sent, which says how old its stamp may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// It was asked for. Its stamp is that of its last change, however long ago.
    Snapshot,
    /// It has just changed.
    Change,
    /// It has changed, perhaps during an outage.
    BufferedChange,
}

#[derive(Clone, Default)]
struct PointTimes {
    /// The reading with the latest time, which is the one that holds in the engine.
    newest: Option<(Timestamp, Option<Value>)>,
    last_stamp: Option<Timestamp>,
    /// The value that was sent last, if an earlier one has a later time and so holds in its place.
    /// The flag says that it has already waited for one round of `corrections`.
    hidden: Option<(Box<DecodedPoint>, bool)>,
}

pub struct Timeline {
    points: Vec<PointTimes>,
    /// The engine's newest reading at the start. It would reject a snapshot with an earlier stamp.
    known_until: Option<Timestamp>,
    /// The latest stamp that could not be used, for the caller to take and count.
    pub fault: Option<Fault>,
}

impl Timeline {
    pub fn new(points: usize, known_until: Option<Timestamp>) -> Self {
        Self { points: vec![PointTimes::default(); points], known_until, fault: None }
    }

    /// Gives the point its `stamp`, or leaves it to be timed on arrival.
    pub fn place(
        &mut self,
        point: &mut DecodedPoint,
        stamp: Option<Result<Timestamp, &'static str>>,
        occasion: Occasion,
        now: Timestamp,
    ) {
        let times = &mut self.points[point.point];
        let last_stamp = std::mem::replace(&mut times.last_stamp, stamp.and_then(Result::ok));
        let mut distrust = |why: String| {
            self.fault = Some(Cause::BadTime.because(why + "; the time of arrival is used"));
            None
        };
        let remedy = "check the device's clock and time zone";
        point.time = match (stamp, occasion) {
            (None, _) | (Some(Err(_)), Occasion::Snapshot) => None,
            (Some(Err(why)), _) => distrust(why.to_owned()),
            (Some(Ok(time)), _) if time > now + MAX_SKEW => {
                distrust(format!("a time stamp is {} ahead of the gateway; {remedy}", time - now))
            }
            (Some(Ok(time)), Occasion::Snapshot) => {
                let is_new = Some(time) != last_stamp && Some(time) > self.known_until;
                (is_new && time >= now - MAX_SKEW).then_some(time)
            }
            (Some(Ok(time)), Occasion::Change) if time < now - MAX_SKEW => {
                distrust(format!("a time stamp is {} behind the gateway; {remedy}", now - time))
            }
            (Some(Ok(time)), _) if time < Timestamp::CLOCK_IS_SET => {
                distrust(format!("a time stamp reads {time}; {remedy}"))
            }
            (Some(Ok(time)), _) => Some(time),
        };
        times.hidden = None;
        match (&times.newest, point.time) {
            (Some((newest, value)), Some(time)) if time <= *newest => {
                if occasion == Occasion::Snapshot {
                    point.time = None;
                    times.newest = Some((now.max(*newest), point.value.clone()));
                } else if *value != point.value {
                    times.hidden = Some((Box::new(point.clone()), false));
                }
            }
            (_, time) => times.newest = Some((time.unwrap_or(now), point.value.clone())),
        }
    }

    /// Notes that the values were ended, because the link was lost.
    pub fn note_ended(&mut self, now: Timestamp) {
        for times in &mut self.points {
            times.newest = Some((now, Some(Value::Invalid)));
            times.hidden = None;
        }
    }

    /// Values to deliver again, timed on arrival, because an earlier value has a later time. Call it
    /// about once a second. A value waits for one round, so that a buffer can empty first.
    pub fn corrections(&mut self, now: Timestamp) -> Vec<DecodedPoint> {
        let correct = |times: &mut PointTimes| {
            let (point, _) = times.hidden.take_if(|(_, waited)| std::mem::replace(waited, true))?;
            times.newest = Some((now, point.value.clone()));
            Some(DecodedPoint { time: None, ..*point })
        };
        self.points.iter_mut().filter_map(correct).collect()
    }
}
