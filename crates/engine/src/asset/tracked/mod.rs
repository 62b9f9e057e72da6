//! One asset through time: its model, the readings that hold on it, its conditions and its events.

mod saved;

use std::any::Any;
use std::sync::Arc;

use model::lightning::located::LocatedStroke;
use model::time::{Span, Timestamp};
pub use saved::{SavedAsset, SavedSample, released_origin};
use serde::{Deserialize, Serialize};

use super::condition::Conditions;
use super::declare;
use super::event::{Event, EventKind, EventLog};
use super::inputs::Inputs;
use super::kind::{Asset, Context, Kind, Peer, Peers, Setup};
use super::laboratory::{LaboratoryLog, Results};
use super::life::Life;
use super::output::{Depth, Output, OutputSpec, Report};
use super::redundancy::Redundancy;
use super::sensors::{SENSOR_OR_ASSET, SensorSettings};
use super::settings::{Assumption, Table};
use super::signal::{Channel, Sample};
use crate::plan::JobMove;

/// Slow models and links move on this fixed grid, so that they do not depend on the polling rate.
pub const STEP: Span = Span::minutes(10);

declare! {
    OUTPUTS: OutputSpec;
    OBSERVED: Output<Span> =
        Output::new("observed_seconds", "Observed time", "Time for which the models had valid inputs")
            .counter();
    UNOBSERVED: Output<Span> = Output::new(
        "unobserved_seconds",
        "Unobserved time",
        "Time since the first reading for which the models had no valid inputs",
    ).counter();
    LATE: Output<f64> = Output::new(
        "late_readings",
        "Readings that came late",
        "Readings that took effect over a minute after their time, so that ageing was missed; absent until the first",
    ).counter().headline();
}

#[derive(Clone)]
pub struct Tracked {
    pub name: Arc<str>,
    pub kind: &'static Kind,
    /// The name under which its record was kept before it was renamed.
    pub formerly: Option<String>,
    pub sensors: Arc<SensorSettings>,
    pub assumptions: Arc<[Assumption]>,
    pub model: Box<dyn Asset>,
    pub life: Option<Life>,
    pub inputs: Inputs,
    pub conditions: Conditions,
    pub events: EventLog,
    pub laboratory: LaboratoryLog,
    pub job_moves: Vec<JobMove>,
    pub commissioned: Option<Timestamp>,
    /// The assets that it looks at.
    pub uses: Arc<[Peer]>,
    redundancy: Redundancy,
    progress: Progress,
    linked: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Progress {
    /// How far the model has come. It starts with the first reading.
    clock: Option<Timestamp>,
    /// How far the life has come: the last point of the grid that the clock passed.
    life_clock: Option<Timestamp>,
    observed: Span,
    unobserved: Span,
    #[serde(default)]
    late: u64,
    /// The safety signals whose last value was impossible.
    impossible: Vec<String>,
}

/// The context of an asset, borrowing only the fields that a model does not change.
macro_rules! context {
    ($asset:ident, $now:expr) => {
        Context {
            now: $now,
            inputs: &$asset.inputs,
            events: &$asset.events,
            laboratory: &$asset.laboratory,
            born: $asset.events.last(&[EventKind::Replacement]).or($asset.commissioned),
            outlook: $asset.life.as_ref().map(Life::outlook).unwrap_or_default(),
        }
    };
}

impl Tracked {
    /// `None` means that a problem has been noted.
    pub fn read(name: &str, kind: &'static Kind, table: &Table, setup: Setup) -> Option<Self> {
        let (mut commissioned, mut formerly) = (None, None);
        if kind.single.is_none() {
            commissioned =
                table.get("commissioned", "The date on which it entered service").optional();
            formerly =
                table.get("formerly", "Its earlier name, whose record it takes over").optional();
        }
        let setup = Setup { commissioned, ..setup };
        let model = (kind.read)(table, &setup);
        let life = Life::read(table, kind, model.as_deref(), &setup);
        let sensors = SensorSettings::read(table, kind, model.as_deref(), setup.site.stale_after);
        let assumptions = table.take_assumptions().into();
        Some(Self {
            name: name.into(),
            kind,
            formerly,
            sensors: Arc::new(sensors),
            assumptions,
            model: model?,
            life,
            inputs: Inputs::default(),
            conditions: Conditions::default(),
            events: EventLog::default(),
            laboratory: LaboratoryLog::default(),
            job_moves: Vec::new(),
            commissioned,
            uses: Arc::default(),
            redundancy: Redundancy::default(),
            progress: Progress::default(),
            linked: false,
        })
    }

    pub fn connect(&mut self, table: &Table, peers: Peers) {
        let mut used = self.model.connect(&self.name, table, peers);
        used.sort_unstable();
        used.dedup();
        let peer = |index| Some(Peer { index, name: peers.get(index)?.name.clone() });
        self.uses = used.into_iter().filter_map(peer).collect();
    }

    pub fn model<T: Asset>(&self) -> Option<&T> {
        (&*self.model as &dyn Any).downcast_ref()
    }

    pub fn clock(&self) -> Option<Timestamp> {
        self.progress.clock
    }

    /// What the model sees at `now`, or at its own clock if that is later.
    pub fn context(&self, now: Timestamp) -> Context<'_> {
        context!(self, self.not_before_clock(now))
    }

    /// Applies samples that share one timestamp. Late ones take effect from the model's own time.
    pub fn apply(&mut self, samples: &[Sample], peers: Peers) {
        let Some(mut time) = samples.first().map(|sample| sample.time) else { return };
        let measured = samples;
        // Only a sampled quantity can be a laboratory result or a contact.
        let has_sampled = samples.iter().any(|sample| sample.channel.quantity.sampled);
        let others;
        let samples =
            if has_sampled && samples.iter().any(|sample| self.is_laboratory_result(sample)) {
                others = self.log_laboratory_results(time, samples);
                if others.is_empty() {
                    time = self.inputs.held().iter().map(|held| held.time).fold(time, Ord::max);
                }
                &others
            } else {
                samples
            };
        let combined;
        let samples = if self.redundancy.concerns(samples) {
            combined = self.redundancy.combine(samples, &self.inputs);
            self.sensors.judge_redundancy(&self.redundancy, time, &mut self.conditions);
            &combined
        } else {
            samples
        };
        let continuous =
            !has_sampled || samples.iter().any(|sample| !sample.channel.quantity.sampled);
        if continuous {
            self.progress.clock.get_or_insert(time);
            self.advance_to(time, peers);
        }
        let now = self.not_before_clock(time);
        if continuous && now - time > Span::minutes(1) {
            self.progress.late += samples.len() as u64;
        }
        if !continuous && self.inputs.next_expiry(now).is_none() {
            // Nothing moves the clock of an asset that has only gas samples, yet it ages.
            self.inputs.set_time(now);
            self.advance_life(now.next_multiple(STEP) - STEP);
        }
        samples.iter().for_each(|sample| self.inputs.hold(sample));
        self.inputs.set_time(now);
        self.model.observe(samples, context!(self, now), &mut self.conditions);
        if has_sampled {
            self.sensors.judge_contacts(samples, now, &mut self.conditions);
        }
        self.clear_impossible(measured, now);
        if !self.linked {
            self.link(now, peers);
        }
    }

    pub fn observe_strokes(&mut self, strokes: &[LocatedStroke], now: Timestamp, peers: Peers) {
        self.model.observe_strokes(strokes, peers, context!(self, self.not_before_clock(now)));
    }

    /// Tells the operator of a value that was kept from the models.
    pub fn flag_impossible(&mut self, channel: &Channel, time: Timestamp, value: f64) {
        let name = channel.to_string();
        if !self.progress.impossible.contains(&name) {
            self.progress.impossible.push(name);
        }
        self.model.note_impossible(channel, time, value);
        self.sensors.judge_impossible(Some((channel, value)), time, &mut self.conditions);
    }

    /// Brings a copy that is about to be reported up to `now`.
    pub fn project(&mut self, now: Timestamp, peers: Peers) {
        self.advance_to(now, peers);
        let now = self.not_before_clock(now);
        self.inputs.set_time(now);
        self.sensors.judge_contacts(self.inputs.held(), now, &mut self.conditions);
        self.sensors.judge_redundancy(&self.redundancy, now, &mut self.conditions);
        self.link(now, peers);
        self.advance_life(now);
    }

    /// Ends the delays of its conditions, for a steady state.
    pub fn settle(&mut self, now: Timestamp) {
        self.conditions.settle(self.kind, now);
        if let Some(life) = &mut self.life {
            life.settle();
        }
    }

    pub fn link(&mut self, now: Timestamp, peers: Peers) {
        let context = context!(self, self.not_before_clock(now));
        self.model.link(peers, context, &mut self.conditions);
        if let Some(life) = &mut self.life {
            life.link(peers);
        }
        self.linked = true;
    }

    /// Adds an event to the log, or replaces the one with its id.
    pub fn put_event(&mut self, event: Event) {
        let now = self.not_before_clock(event.time);
        self.events.put(event);
        let context = context!(self, now);
        self.model.events_changed(context, &mut self.conditions);
        if let Some(life) = &mut self.life {
            life.events_changed();
        }
    }

    /// Moves its clock and its held readings together, so that no time passes for it.
    pub fn shift(&mut self, by: Span) {
        for clock in [&mut self.progress.clock, &mut self.progress.life_clock] {
            *clock = clock.map(|time| time + by);
        }
        self.inputs.shift(by);
        self.redundancy.shift(by);
        self.conditions.shift(by);
        self.model.shift(by);
    }

    /// Shifts it back after a wrong timestamp has taken it into the future. Its clocks are only
    /// limited to `present`, because they may not have gone into the future with its readings.
    pub fn recall(&mut self, by: Span, present: Timestamp) {
        let clocks = [self.progress.clock, self.progress.life_clock];
        self.shift(by);
        [self.progress.clock, self.progress.life_clock] =
            clocks.map(|clock| clock.map(|time| time.min(present)));
    }

    /// Ends the conditions of a signal that is no longer read, since no reading can clear them.
    pub fn retire(&mut self, channel: &Channel) {
        let name = channel.to_string();
        self.progress.impossible.retain(|impossible| *impossible != name);
        self.redundancy.forget(channel);
        if channel.contact.is_some() {
            self.inputs.forget(channel);
            self.conditions.clear_named(&name);
        }
    }

    pub fn report(&self, now: Timestamp, depth: Depth) -> Report {
        let context = self.context(now);
        let mut report = Report::new(depth);
        self.model.report(context, &mut report);
        if let Some(life) = &self.life {
            life.report(&*self.model, &self.conditions, context, &mut report);
        }
        report.detail(JobMove::FIELD, || Some(&self.job_moves).filter(|moves| !moves.is_empty()));
        if self.kind.single.is_none() && self.progress.clock.is_some() {
            report.set(&OBSERVED, self.progress.observed);
            report.set(&UNOBSERVED, self.progress.unobserved);
            report.set(&LATE, Some(self.progress.late as f64).filter(|&count| count > 0.0));
        }
        report
    }

    pub(crate) fn is_laboratory_result(&self, sample: &Sample) -> bool {
        let quantity = sample.channel.quantity;
        quantity.sampled && self.model.is_laboratory_result(quantity, sample.origin)
    }

    /// Returns the samples that are no such results.
    #[cold]
    fn log_laboratory_results(&mut self, time: Timestamp, samples: &[Sample]) -> Vec<Sample> {
        let (results, others): (Vec<_>, _) =
            samples.iter().cloned().partition(|sample| self.is_laboratory_result(sample));
        let result = |it: &Sample| Some((it.channel.quantity.name.to_owned(), it.value?));
        let results: Results = results.iter().filter_map(result).collect();
        self.laboratory.put_readings(&self.name, time, &results);
        self.linked = false;
        others
    }

    fn not_before_clock(&self, time: Timestamp) -> Timestamp {
        self.progress.clock.map_or(time, |clock| clock.max(time))
    }

    /// Steps to `target` in spans over which no input changes or goes stale.
    fn advance_to(&mut self, target: Timestamp, peers: Peers) {
        while let Some(start) = self.progress.clock.filter(|&clock| clock < target) {
            let grid = start.next_multiple(STEP);
            let end = match self.inputs.next_expiry(start) {
                Some(expiry) => target.min(expiry).min(grid),
                None => target,
            };
            self.progress.life_clock.get_or_insert(start);
            self.inputs.set_time(end);
            if self.model.is_observed(&self.inputs) {
                self.progress.observed += end - start;
            } else {
                self.progress.unobserved += end - start;
            }
            self.model.advance(end - start, context!(self, end), &mut self.conditions);
            self.progress.clock = Some(end);
            if end >= grid {
                self.link(end, peers);
                self.advance_life(end);
            }
        }
    }

    fn advance_life(&mut self, now: Timestamp) {
        let span = now - self.progress.life_clock.unwrap_or(now);
        if span < Span::ZERO {
            return;
        }
        self.progress.life_clock = Some(now);
        let context = context!(self, now);
        if let Some(life) = &mut self.life {
            life.advance(span, &*self.model, &self.conditions, context);
        }
    }

    fn clear_impossible(&mut self, samples: &[Sample], now: Timestamp) {
        if !self.progress.impossible.is_empty() {
            for sample in
                samples.iter().filter(|sample| sample.value.is_some() && !sample.from_weather)
            {
                let name = sample.channel.to_string();
                self.progress.impossible.retain(|impossible| *impossible != name);
            }
        }
        if self.progress.impossible.is_empty()
            && self.conditions.severity(&SENSOR_OR_ASSET).is_some()
        {
            self.sensors.judge_impossible(None, now, &mut self.conditions);
        }
    }
}
