//! The readings that hold on an asset at one moment.

use model::time::{Span, Timestamp};
use model::units::Measure;

use super::signal::{Channel, Input, Phase, Sample};

#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// The last sample of each channel, stale or not.
    held: Vec<Sample>,
    now: Timestamp,
}

impl Inputs {
    /// The valid value: the highest of the phases, and the asset's own before the weather's.
    pub fn get<T: Measure>(&self, input: &Input<T>) -> Option<T> {
        self.sample(input)?.value.map(T::new)
    }

    /// The sample behind [`get`](Self::get), for its time and phase.
    pub fn sample<T>(&self, input: &Input<T>) -> Option<&Sample> {
        let rank = |sample: &Sample| (!sample.from_weather, sample.value);
        let of_input = self.valid().filter(|sample| sample.channel.is(input));
        of_input.reduce(|best, sample| if rank(sample) > rank(best) { sample } else { best })
    }

    /// The valid value of exactly one phase, or of the channel that names none.
    pub fn phase<T: Measure>(&self, input: &Input<T>, phase: Option<Phase>) -> Option<T> {
        let wanted = |sample: &&Sample| sample.channel.is(input) && sample.channel.phase == phase;
        self.valid().find(wanted)?.value.map(T::new)
    }

    pub fn valid(&self) -> impl Iterator<Item = &Sample> {
        self.held.iter().filter(|sample| sample.until >= self.now && sample.value.is_some())
    }

    /// The last sample of every channel that has ever reported.
    pub fn held(&self) -> &[Sample] {
        &self.held
    }

    #[inline(always)]
    pub(super) fn hold(&mut self, sample: &Sample) {
        let same = |held: &&mut Sample| {
            held.channel == sample.channel && held.from_weather == sample.from_weather
        };
        match self.held.iter_mut().find(same) {
            Some(held) => {
                held.time = sample.time;
                held.until = sample.until;
                held.value = sample.value;
                held.origin = sample.origin;
            }
            None => self.hold_first(sample),
        }
    }

    #[cold]
    fn hold_first(&mut self, sample: &Sample) {
        self.held.push(sample.clone());
    }

    pub(super) fn forget(&mut self, channel: &Channel) {
        self.held.retain(|sample| sample.channel != *channel);
    }

    pub(super) fn set_time(&mut self, now: Timestamp) {
        self.now = now;
    }

    /// When the first of the continuous readings that hold beyond `time` goes stale.
    pub(super) fn next_expiry(&self, time: Timestamp) -> Option<Timestamp> {
        let live = self.held.iter().filter(|sample| sample.until > time && sample.value.is_some());
        live.filter(|sample| !sample.channel.quantity.sampled).map(|sample| sample.until).min()
    }

    pub(super) fn shift(&mut self, by: Span) {
        self.now = self.now + by;
        self.held.iter_mut().for_each(|sample| sample.shift(by));
    }
}
