//! Running a thermal model through a list of duties, and scaling their load up to a limit.

use engine::asset::signal::Channel;
use model::time::{Span, Timestamp};
use model::transformer::rating::last_that_holds;
use model::units::{Amperes, Celsius, Ratio, Seconds};

use super::{Background, Crossing, Given, GivenValue, Limit, Peak, Point};

/// An asset that starts above a limit may stay as hot as it is for this long.
pub const TIME_TO_COOL: Span = Span::hours(2);
/// The search for a factor is finer than this, so a factor this much greater crosses a limit.
const NUDGE: f64 = 1e-4;

/// The load per unit and then the temperatures, in the order of [`ThermalModel::LIMITS`].
pub type Measures = [f64; 3];

/// What drives an asset for a while.
#[derive(Clone, Copy, Debug)]
pub struct Duty<Extra> {
    pub start: Timestamp,
    pub end: Timestamp,
    pub load: Ratio,
    pub ambient: Celsius,
    pub extra: Extra,
}

/// One asset as a forecast sees it.
pub trait ThermalModel {
    type State: Copy;
    /// What drives it besides load and ambient.
    type Extra: Copy;
    /// The first is the load.
    const LIMITS: &'static [Limit];
    /// For messages, as in `load=70%`.
    const EXAMPLE_LOAD: &'static str;

    /// Absent while its temperatures are not known.
    fn present(&self) -> Option<Self::State>;
    /// With the weather forecast only if that is not stale at `now`.
    fn background(&self, now: Timestamp) -> Background<'_>;
    /// The normal limits, and those of an emergency that lasts hours.
    fn ceilings(&self) -> [Measures; 2];
    fn rated_current(&self) -> Option<Amperes>;
    /// A sentence for each thing that makes it bear less than its settings say.
    fn restrictions(&self) -> Vec<String>;
    /// Whether a value on this channel, its own or the weather's, has any effect.
    fn takes(&self, channel: &Channel) -> bool;
    /// The weather's values come before its own.
    fn given(&self, values: &[GivenValue]) -> Given<Self::Extra>;
    fn steady(&self, duty: &Duty<Self::Extra>) -> Self::State;
    /// Moves on through the whole `duty`, and adds the `life` that is used if that is asked for.
    fn advance(
        &self,
        state: &mut Self::State,
        duty: &Duty<Self::Extra>,
        life: Option<&mut Seconds>,
    );
    fn measures(&self, state: &Self::State, duty: &Duty<Self::Extra>) -> Measures;
}

pub struct Simulation<'a, M: ThermalModel> {
    pub model: &'a M,
    pub start: M::State,
    /// The duty whose steady state is the start, if a factor on the load is to scale that too.
    pub scaled_start: Option<Duty<M::Extra>>,
    /// Each starts where the one before it ends.
    pub duties: &'a [Duty<M::Extra>],
    pub step: Span,
}

/// What happens under the load as it is given.
pub struct Trajectory {
    pub peaks: Vec<Peak>,
    pub life: Seconds,
    pub first_exceeded: Option<Crossing>,
    pub series: Vec<Point>,
}

impl<M: ThermalModel> Simulation<'_, M> {
    pub fn end_state(&self) -> M::State {
        let mut state = self.start;
        self.steps(1.0).for_each(|step| self.model.advance(&mut state, &step, None));
        state
    }

    /// Whether a temperature is above its normal limit at the start.
    pub fn starts_too_hot(&self) -> bool {
        let [normal, _] = self.model.ceilings();
        self.duties.first().is_some_and(|first| {
            let measures = self.model.measures(&self.start, first);
            (1..M::LIMITS.len()).any(|index| measures[index] > normal[index])
        })
    }

    pub fn follow(&self, with_series: bool) -> Trajectory {
        let [normal, emergency] = self.model.ceilings();
        let unseen = |(index, &limit): (usize, &Limit)| Peak {
            limit,
            value: f64::MIN,
            time: Timestamp::default(),
            normal_limit: normal[index],
            emergency_limit: emergency[index],
        };
        let mut peaks: Vec<Peak> = M::LIMITS.iter().enumerate().map(unseen).collect();
        let mut life = Seconds(0.0);
        let mut first_exceeded = None;
        let mut series = Vec::new();
        let mut state = self.start;
        let mut note = |state: &M::State, step: &Duty<M::Extra>, time| {
            let measures = self.model.measures(state, step);
            for (peak, value) in peaks.iter_mut().zip(measures) {
                // A load has held since the start of the step.
                let time = if peak.limit == Limit::Load { step.start } else { time };
                if value > peak.value {
                    *peak = Peak { value, time, ..*peak };
                }
                if value > peak.normal_limit {
                    first_exceeded.get_or_insert(Crossing { limit: peak.limit, time });
                }
            }
            if with_series {
                series.push(point::<M>(time, step, measures));
            }
        };
        if let Some(first) = self.duties.first() {
            note(&state, first, first.start);
        }
        for step in self.steps(1.0) {
            self.model.advance(&mut state, &step, Some(&mut life));
            note(&state, &step, step.end);
        }
        Trajectory { peaks, life, first_exceeded, series }
    }

    /// The greatest factor on every load that keeps within the `ceilings`, and the limit that stops
    /// it there. Absent if there is no load to scale.
    pub fn greatest_scale(&self, ceilings: Measures) -> Option<(Ratio, Limit)> {
        let highest = self.duties.iter().fold(0.0, |highest, duty| duty.load.0.max(highest));
        let most = Some(ceilings[0] / highest).filter(|_| highest > 1e-6)?;
        let scale = last_that_holds(0.0, most, |scale| self.crossed(scale, ceilings).is_none());
        let binding = self.crossed(most.min(scale + most * NUDGE), ceilings);
        Some((Ratio(scale), binding.unwrap_or(Limit::Load)))
    }

    /// The first temperature to pass its ceiling when every load is scaled.
    fn crossed(&self, scale: f64, ceilings: Measures) -> Option<Limit> {
        let (first, last) = self.duties.first().zip(self.duties.last())?;
        let (mut state, cooled_by) = match self.scaled_start {
            Some(duty) => {
                (self.model.steady(&Duty { load: duty.load * scale, ..duty }), first.start)
            }
            None => (self.start, last.end.min(first.start + TIME_TO_COOL)),
        };
        let at_start = self.model.measures(&state, first);
        self.steps(scale).find_map(|step| {
            self.model.advance(&mut state, &step, None);
            let measures = self.model.measures(&state, &step);
            let is_crossed = |&index: &usize| {
                measures[index] > ceilings[index]
                    && (step.end >= cooled_by || measures[index] > at_start[index])
            };
            (1..M::LIMITS.len()).find(is_crossed).map(|index| M::LIMITS[index])
        })
    }

    /// The duties, scaled and cut at the multiples of the step.
    fn steps(&self, scale: f64) -> impl Iterator<Item = Duty<M::Extra>> {
        self.duties.iter().flat_map(move |duty| {
            let from = move |start: Timestamp| {
                let end = duty.end.min(start.next_multiple(self.step));
                (start < end).then_some(Duty { start, end, load: duty.load * scale, ..*duty })
            };
            std::iter::successors(from(duty.start), move |step| from(step.end))
        })
    }
}

fn point<M: ThermalModel>(time: Timestamp, step: &Duty<M::Extra>, measures: Measures) -> Point {
    let of = |limit| Some(Celsius(measures[M::LIMITS.iter().position(|&it| it == limit)?]));
    Point {
        time,
        load_ratio: step.load,
        ambient_celsius: step.ambient,
        hot_spot_celsius: of(Limit::HotSpot),
        top_oil_celsius: of(Limit::TopOil),
        conductor_celsius: of(Limit::Conductor),
    }
}
