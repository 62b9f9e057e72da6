//! A reading's way from its source to its asset: judged, queued and applied.

use model::time::Timestamp;

use super::quality::SignalState;
use super::queue::{Queue, Waiting};
use super::{Engine, Reading, Rejection, Signal, TimedBy, Value};
use crate::asset::signal::{Channel, Sample, Waveform};

/// What stands between the sources and one asset.
#[derive(Clone, Default)]
pub struct Intake {
    pub signals: Vec<SignalState>,
    pub queue: Queue,
    /// The last reading that moved the asset's clock was timed by the gateway.
    pub gateway_timed: bool,
    /// A source may give one of its inputs timestamps, so readings can come out of order.
    pub needs_ordering: bool,
    /// It is in the engine's `delivered_to`.
    pub is_delivered_to: bool,
}

impl Intake {
    const MAX_CONTACTS: usize = 32;

    /// It is added when it is first asked for. Absent for one contact too many.
    #[inline(always)]
    pub fn signal(&mut self, channel: &Channel) -> Option<&mut SignalState> {
        match self.signals.iter().position(|signal| signal.channel == *channel) {
            Some(index) => self.signals.get_mut(index),
            None => self.add_signal(channel),
        }
    }

    #[cold]
    fn add_signal(&mut self, channel: &Channel) -> Option<&mut SignalState> {
        let contacts = self.signals.iter().filter(|signal| signal.channel.contact.is_some());
        if channel.contact.is_some() && contacts.count() >= Self::MAX_CONTACTS {
            return None;
        }
        // Signals are added once and kept for years, so no room is held in reserve.
        self.signals.reserve_exact(1);
        self.signals.push(SignalState::new(channel.clone()));
        self.signals.last_mut()
    }
}

impl Engine {
    /// Judges a reading, and queues it if it is of use. A derived one may correct an earlier one
    /// with the same time.
    pub(super) fn admit(
        &mut self,
        reading: &Reading,
        arrived: Timestamp,
        is_derived: bool,
    ) -> Result<(), Rejection> {
        if let Some(verdict) = self.admit_laboratory_result(reading, arrived) {
            return verdict;
        }
        let &Reading { ref signal, timed_by, origin, .. } = reading;
        let Signal { asset, channel } = signal;
        let intake = self.intakes.get_mut(*asset).ok_or(Rejection::Invalid)?;
        let rules = self.assets[*asset].sensors.rules(channel.quantity);
        let is_waiting = timed_by == TimedBy::Source
            && !is_derived
            && intake.queue.holds(channel, reading.time, origin);
        let state = intake.signal(channel).ok_or(Rejection::Invalid)?;
        let time = state.place_in_time(reading, is_waiting)?;
        let until = time + reading.valid_for.unwrap_or(rules.stale_after);
        let (value, verdict) = match &reading.value {
            &Value::Number(value) => {
                let verdict = state.note_number(value, time, until, reading, rules);
                (Some(value).filter(|_| verdict.is_err() || !state.is_unusable()), verdict)
            }
            Value::Invalid => (None, state.note_invalid(time, until, timed_by)),
            Value::Waveform(waveform) => {
                return self.admit_waveform(reading, waveform, until, arrived);
            }
            Value::Strokes(strokes) => {
                state.note_waveform(reading, until, None);
                return self.admit_strokes(signal, strokes, arrived);
            }
            Value::Forecast(points) => return self.admit_forecast(reading, points, until),
        };
        let impossible = match verdict {
            Ok(()) | Err(Rejection::Invalid) => false,
            Err(Rejection::Impossible) if channel.quantity.safety => true,
            Err(_) => return verdict,
        };
        if !impossible {
            self.latest = self.latest.max(Some(time));
        }
        for receiver in self.possible_receivers(signal) {
            let from_weather = receiver != *asset;
            if !from_weather || !impossible && self.receives(receiver, signal) {
                let sample = || Sample {
                    channel: channel.clone(),
                    time,
                    until,
                    value,
                    from_weather,
                    origin,
                };
                let intake = &mut self.intakes[receiver];
                let is_in_order = timed_by == TimedBy::Gateway && !intake.needs_ordering;
                if is_in_order && !std::mem::replace(&mut intake.is_delivered_to, true) {
                    self.delivered_to.push(receiver);
                }
                if let Some(arrivals) = &mut self.arrivals {
                    arrivals.note(receiver, sample(), impossible, is_in_order);
                }
                intake.queue.insert(Waiting { sample: sample(), arrived, timed_by, impossible });
                self.keep_within_limit(receiver);
            }
        }
        if !channel.quantity.derived.is_empty()
            && let (Some(value), Ok(())) = (value, verdict)
        {
            self.derive(reading, value, arrived);
        }
        verdict
    }

    #[cold]
    fn admit_waveform(
        &mut self,
        reading: &Reading,
        waveform: &Waveform,
        until: Timestamp,
        arrived: Timestamp,
    ) -> Result<(), Rejection> {
        let Signal { asset, channel } = &reading.signal;
        let derived = self.assets[*asset].model.interpret(waveform, channel.phase);
        if let Some(state) = self.state_of(&reading.signal) {
            state.note_waveform(reading, until, derived.as_ref().err().cloned());
        }
        for (quantity, value) in derived.map_err(|_| Rejection::Invalid)? {
            self.admit_derived(reading, Channel { quantity, ..channel.clone() }, value, arrived);
        }
        Ok(())
    }

    /// A forecast moves no clock, so it need not wait in the queue.
    #[cold]
    fn admit_forecast(
        &mut self,
        reading: &Reading,
        points: &[(Timestamp, f64)],
        until: Timestamp,
    ) -> Result<(), Rejection> {
        let asset = &mut self.assets[reading.signal.asset];
        let rules = asset.sensors.rules(reading.signal.channel.quantity);
        let impossible =
            points.iter().find(|(_, value)| !(rules.least..=rules.most).contains(value));
        let problem = impossible
            .map(|(time, value)| format!("its {value} for {time} is impossible; check the unit"));
        let verdict = if problem.is_some() { Err(Rejection::Invalid) } else { Ok(()) };
        if verdict.is_ok() {
            asset.model.take_forecast(points, until);
        }
        if let Some(state) = self.state_of(&reading.signal) {
            state.note_waveform(reading, until, problem);
        }
        verdict
    }

    #[inline(always)]
    pub(super) fn keep_within_limit(&mut self, asset: usize) {
        if self.intakes[asset].queue.len() > self.queue_limit {
            self.drain_to_limit(asset);
        }
    }

    #[cold]
    fn drain_to_limit(&mut self, asset: usize) {
        let limit = self.queue_limit;
        self.drain(asset, |queue| queue.len() > limit);
    }

    /// Applies an asset's oldest samples for as long as `due` says so.
    pub(super) fn drain(&mut self, index: usize, due: impl Fn(&Queue) -> bool) {
        let Intake { signals, queue, gateway_timed, .. } = &mut self.intakes[index];
        Self::with_peers(&mut self.assets, index, |asset, peers| {
            while queue.len() > 0 && due(queue) {
                queue.pop_group(&mut self.group, |waiting| {
                    let Sample { channel, time, value, .. } = &waiting.sample;
                    if waiting.impossible {
                        return asset.flag_impossible(channel, *time, value.unwrap_or_default());
                    }
                    if !channel.quantity.sampled && Some(*time) >= asset.clock()
                        || asset.clock().is_none()
                    {
                        *gateway_timed = waiting.timed_by == TimedBy::Gateway;
                    }
                    waiting.settle_in(signals, asset);
                });
                asset.apply(&self.group, peers);
            }
        });
    }
}
