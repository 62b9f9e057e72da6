//! The risk to every insulation of a layout in one switching state, by its cause.
//!
//! Each line brings first strokes to its towers and to its phases. Subsequent strokes follow the
//! same channels. Where the first stroke has flashed the line over, some of them come after the
//! line's breakers have opened, and meet the station in that state.

use super::{Breakdown, Effort, Feed, Goal, Mixture, Sampler};
use crate::lightning::backflash::{Approach, DutyWanted, Struck};
use crate::lightning::estimate::Estimate;
use crate::lightning::line::LineDesign;
use crate::lightning::rates::LineStudy;
use crate::lightning::station::{Layout, OpenSwitches, Station};
use crate::lightning::work::Work;
use crate::units::{Microseconds, Ohms, PerYear, Ratio};

/// They give the rate at which a line trips to about 10 %, which only scales a minor part.
const STROKES_FOR_TRIPS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// A first stroke to a tower. It is all that paper A counts.
    Backflashover,
    /// A first stroke to a phase.
    ShieldingFailure,
    SubsequentStroke,
}

impl Cause {
    pub const ALL: [Self; 3] =
        [Self::Backflashover, Self::ShieldingFailure, Self::SubsequentStroke];

    pub fn name(self) -> &'static str {
        match self {
            Self::Backflashover => "backflashover",
            Self::ShieldingFailure => "shielding_failure",
            Self::SubsequentStroke => "subsequent_stroke",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SubsequentStrokes {
    pub per_flash: f64,
    /// In a flash that trips the line, the share of them that come once its breakers are open.
    pub after_opening: Ratio,
}

#[derive(Clone, Debug)]
pub struct StudiedLine {
    /// Among the layout's lines.
    pub index: usize,
    pub footing: Ohms,
    /// All lines of a study have as many.
    pub strengths: Vec<Ratio>,
}

#[derive(Clone)]
pub struct LayoutStudy<'a> {
    pub layout: &'a Layout,
    pub open: OpenSwitches,
    /// For each arrester, the probability that it works.
    pub working: Vec<f64>,
    pub lines: Vec<StudiedLine>,
    pub towers: usize,
    pub subsequent: SubsequentStrokes,
    pub goal: Goal,
    pub step: Microseconds,
    pub seed: u64,
}

pub struct LayoutRisk {
    /// For each feed: its line, its cause, and its risk at each strength.
    parts: Vec<(usize, Cause, Vec<Breakdown>)>,
    pub converged: bool,
    pub effort: Effort,
}

impl LayoutRisk {
    /// The parts at one strength, of one line and one cause where those are given.
    pub fn parts(
        &self,
        strength: usize,
        line: Option<usize>,
        cause: Option<Cause>,
    ) -> impl Iterator<Item = &Breakdown> {
        let wanted = self.parts.iter().filter(move |part| {
            line.is_none_or(|line| line == part.0) && cause.is_none_or(|cause| cause == part.1)
        });
        wanted.map(move |part| &part.2[strength])
    }

    /// The sum of one figure over those parts.
    pub fn sum(
        &self,
        strength: usize,
        line: Option<usize>,
        cause: Option<Cause>,
        figure: impl Fn(&Breakdown) -> Estimate,
    ) -> Estimate {
        self.parts(strength, line, cause).map(figure).sum()
    }
}

impl LayoutStudy<'_> {
    /// Draws until the risks at the `watched` strengths meet the goal.
    pub fn run(&self, watched: &[usize], work: Work) -> LayoutRisk {
        let design = |line: &StudiedLine| &*self.layout.lines[line.index].design;
        let designs: Vec<LineDesign> =
            self.lines.iter().map(|line| design(line).under_subsequent_strokes()).collect();
        let mut feeds = Vec::new();
        for (line, subsequent) in self.lines.iter().zip(&designs) {
            // A feed keeps its random numbers whatever else is studied, so that two studies differ
            // mostly by what was changed.
            let numbered =
                (8 * line.index as u32..).zip(self.feeds(line, design(line), subsequent, work));
            feeds.extend(numbered.filter_map(|(stream, found)| Some((line.index, stream, found?))));
        }
        let samplers = feeds.iter().map(|(_, stream, (_, feed))| {
            (Sampler::over_failures(feed, &self.working, (self.seed, *stream), work), 1.0)
        });
        let mut mixture = Mixture(samplers.collect());
        let converged = mixture.converge(watched, self.goal, work);
        let parts = feeds.iter().zip(&mixture.0).map(|((line, _, (cause, feed)), (sampler, _))| {
            (*line, *cause, (0..feed.strengths.len()).map(|at| sampler.breakdown(at)).collect())
        });
        LayoutRisk { parts: parts.collect(), converged, effort: mixture.effort() }
    }

    /// Six kinds of stroke, of which those that cannot happen are `None`.
    fn feeds<'a>(
        &'a self,
        line: &StudiedLine,
        first: &'a LineDesign,
        subsequent: &'a LineDesign,
        work: Work,
    ) -> Vec<Option<(Cause, Feed<'a>)>> {
        let feed = |design, struck, open| {
            let station: Station = self.layout.station(line.index, open).under(design);
            let approach = Approach {
                struck,
                duty: DutyWanted::AgainstRating,
                ..Approach::new(station, self.step)
            };
            Feed::new(approach, self.towers, line.footing, line.strengths.clone())
        };
        let quiet = Work { progress: &|_| {}, ..work };
        let trips = LineStudy::new(first, line.footing, self.seed).rates(
            &line.strengths,
            STROKES_FOR_TRIPS,
            quiet,
        );
        let tripped = self.layout.after_trip(line.index, self.open);
        let SubsequentStrokes { per_flash, after_opening } = self.subsequent;
        let after_opening = if tripped == self.open { 0.0 } else { after_opening.0 };
        let mut feeds = Vec::new();
        for (cause, struck) in
            [(Cause::Backflashover, Struck::Tower), (Cause::ShieldingFailure, Struck::Phase)]
        {
            let first_strokes = feed(first, struck, self.open);
            let flashes = first_strokes.strokes_per_year().0 / self.towers as f64;
            feeds.push((flashes > 0.0).then(|| (cause, first_strokes.with_risky_cells())));
            // The flashes to one tower, counted by the share of their strokes that find it tripped.
            let late = trips.iter().map(|rates| {
                let per_100km = if struck == Struck::Tower {
                    rates.backflashovers
                } else {
                    rates.shielding_failures
                };
                after_opening * (per_100km.mean * first.span.0 / 100e3).min(flashes)
            });
            let early: Vec<f64> = late.clone().map(|late| flashes - late).collect();
            for (open, flashes) in [(self.open, early), (tripped, late.collect())] {
                let rates: Vec<PerYear> =
                    flashes.iter().map(|flashes| PerYear(flashes * per_flash)).collect();
                feeds.push(rates.iter().any(|rate| rate.0 > 0.0).then(|| {
                    let mut feed = feed(subsequent, struck, open);
                    feed.subsequent_rates = Some(rates);
                    (Cause::SubsequentStroke, feed.with_risky_cells())
                }));
            }
        }
        feeds
    }
}
