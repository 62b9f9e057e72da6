//! One quantity of the three phases, from one origin: a monitor, or offline tests.

use engine::asset::signal::Origin;
use model::bushing::{beyond_busbar, beyond_phases};
use model::time::{Span, Timestamp};
use serde::{Deserialize, Serialize};

use crate::transformer::Learnt;

/// A monitor's level is its mean over about this long.
const SMOOTHING: Span = Span::hours(6);
/// Its baseline is its mean over a first week, in which the load goes through its usual cycle.
const BASELINE: Span = Span::days(7);
/// Its level starts at the highest of so many readings, so that one low start makes no step.
const FIRST_READINGS: u8 = 3;

/// By phase: a, b and c, and then the readings that name none.
pub type Phases<T> = [T; 4];
pub const PHASE_NAMES: Phases<&str> = ["a", "b", "c", "all"];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Track {
    pub time: Timestamp,
    pub latest: f64,
    /// A monitor's mean without the latest reading, or the test before the latest.
    level: f64,
    pub baseline: f64,
    learnt_for: Span,
    readings: u8,
}

impl Track {
    fn start(time: Timestamp, value: f64) -> Self {
        Self {
            time,
            latest: value,
            level: value,
            baseline: value,
            learnt_for: Span::ZERO,
            readings: 1,
        }
    }

    /// While any phase `has_stepped`, the level stays where it was, so that the step stays in sight.
    fn take(&mut self, time: Timestamp, value: f64, origin: Origin, has_stepped: bool) {
        let gap = (time - self.time).min(SMOOTHING);
        match origin {
            _ if has_stepped || gap == Span::ZERO => {}
            Origin::Laboratory => self.level = self.latest,
            Origin::Monitor if self.readings < FIRST_READINGS => {
                self.readings += 1;
                self.level = self.level.max(value);
                self.baseline = self.level;
            }
            Origin::Monitor => {
                self.level += (self.latest - self.level) * -(-(gap / SMOOTHING)).exp_m1();
                if self.learnt_for < BASELINE {
                    self.learnt_for += gap;
                    self.baseline += (self.level - self.baseline) * (gap / self.learnt_for);
                }
            }
        }
        self.time = time;
        self.latest = value;
    }

    /// The value to judge slow changes by.
    pub fn settled(&self, origin: Origin) -> f64 {
        if origin == Origin::Laboratory { self.latest } else { self.level }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Series {
    tracks: Phases<Learnt<Option<Track>>>,
    /// As last judged.
    pub has_stepped: Phases<bool>,
}

/// What each phase has risen by, beyond what the other two share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rises {
    /// Over the readings just before.
    pub step: Phases<Option<f64>>,
    /// Over the baseline.
    pub slow: Phases<Option<f64>>,
}

impl Series {
    pub fn track(&self, phase: usize) -> Option<&Track> {
        self.tracks[phase].get().as_ref()
    }

    /// A reading older than the newest is passed over.
    pub fn take(&mut self, phase: usize, time: Timestamp, value: f64, origin: Origin) {
        match self.tracks[phase].learn(time) {
            Some(track) if time >= track.time => {
                track.take(time, value, origin, self.has_stepped.contains(&true))
            }
            Some(_) => {}
            none => *none = Some(Track::start(time, value)),
        }
    }

    /// Forgets a phase's readings from before `work`. Returns whether that changed anything.
    pub fn follow(&mut self, phase: usize, work: Option<Timestamp>) -> bool {
        let changed = self.tracks[phase].follow(work);
        self.has_stepped[phase] &= !changed;
        changed
    }

    pub fn shift(&mut self, by: Span) {
        for track in self.tracks.iter_mut().filter_map(|track| track.shift(by).as_mut()) {
            track.time = track.time + by;
        }
    }

    pub fn rises(&self, origin: Origin) -> Rises {
        let own = |rise: &dyn Fn(&Track) -> f64| {
            let all: Phases<_> = std::array::from_fn(|phase| self.track(phase).map(rise));
            std::array::from_fn(|phase| {
                let others = [1, 2].map(|next| all[(phase + next) % 3].filter(|_| phase < 3));
                Some(beyond_phases(all[phase]?, others.map(Option::unwrap_or_default)))
            })
        };
        let sudden: Phases<_> = own(&|track| track.latest - track.level);
        let lasting: Phases<_> = own(&|track| track.latest - track.baseline);
        Rises {
            // A return from a dip is no step: at least half of a step lies above the baseline.
            step: std::array::from_fn(|phase| Some(sudden[phase]?.min(2.0 * lasting[phase]?))),
            slow: own(&|track| track.settled(origin) - track.baseline),
        }
    }
}

impl Rises {
    /// Less what the same phase of all the `others` shares.
    pub fn beyond(self, others: &[Self]) -> Self {
        let own = |of: fn(&Self) -> Phases<Option<f64>>| {
            std::array::from_fn(|phase| {
                Some(beyond_busbar(
                    of(&self)[phase]?,
                    others.iter().filter_map(|other| of(other)[phase]),
                ))
            })
        };
        Self { step: own(|rises| rises.step), slow: own(|rises| rises.slow) }
    }
}
