//! Several sensors on one signal. The models get the worst valid value, so that a sensor which has
//! failed low cannot hide a true high, and one without a value does not end the other's.

use model::time::{Span, Timestamp};
use model::units::with_unit;

use super::condition::Evidence;
use super::inputs::Inputs;
use super::sensors::SensorSettings;
use super::signal::{Channel, Sample};

/// The last sample of each sensor, for the signals that have more than one.
#[derive(Clone, Debug, Default)]
pub struct Redundancy(pub(super) Vec<Sample>);

impl Redundancy {
    #[inline]
    pub(super) fn concerns(&self, samples: &[Sample]) -> bool {
        !self.0.is_empty() || samples.iter().any(|sample| sample.channel.sensor > 0)
    }

    /// Replaces the sensors' samples, which share one timestamp, by one for each signal.
    pub(super) fn combine(&mut self, samples: &[Sample], inputs: &Inputs) -> Vec<Sample> {
        for sample in samples {
            if sample.channel.sensor > 0 && self.sensors_of(sample).next().is_none() {
                // The first sensor has been alone until now.
                let first = inputs.held().iter().filter(|held| same_signal(held, sample));
                self.0.extend(first.cloned());
                self.0.push(sample.clone());
            }
        }
        for sample in samples {
            if self.sensors_of(sample).next().is_some() {
                self.0.retain(|old| !same_signal(old, sample) || old.channel != sample.channel);
                self.0.push(sample.clone());
            }
        }
        let mut combined: Vec<Sample> = Vec::new();
        for sample in samples {
            if self.sensors_of(sample).next().is_none() {
                combined.push(sample.clone());
            } else if !combined.iter().any(|done| same_signal(done, sample)) {
                let valid = || self.valid_sensors(sample, sample.time);
                let quantity = sample.channel.quantity;
                combined.push(Sample {
                    channel: Channel { sensor: 0, ..sample.channel.clone() },
                    value: valid().map(|(_, value)| value).reduce(|a, b| quantity.worse(a, b)),
                    until: valid().map(|(sensor, _)| sensor.until).max().unwrap_or(sample.until),
                    ..*sample
                });
            }
        }
        combined
    }

    /// Two of the asset's own sensors that differ by more than they may, and whether their signal
    /// concerns safety.
    pub(super) fn disagreement(
        &self,
        settings: &SensorSettings,
        now: Timestamp,
    ) -> Option<(bool, Evidence)> {
        let own = self.0.iter().filter(|sample| !sample.from_weather);
        let found = own.filter_map(|sample| {
            let by_value = |a: &(_, f64), b: &(_, f64)| a.1.total_cmp(&b.1);
            let (low_sensor, low) = self.valid_sensors(sample, now).min_by(by_value)?;
            let (high_sensor, high) = self.valid_sensors(sample, now).max_by(by_value)?;
            let quantity = sample.channel.quantity;
            let allowed = (settings.rules(quantity).agree_within)
                .unwrap_or_else(|| quantity.unit.usual_agreement(high.abs().max(low.abs())));
            (high - low > allowed).then(|| {
                let shown = |value| with_unit(value, quantity.unit.symbol());
                let text = format!(
                    "{} reads {} and {} reads {}; the models use {}",
                    low_sensor.channel,
                    shown(low),
                    high_sensor.channel,
                    shown(high),
                    shown(quantity.worse(low, high)),
                );
                (quantity.safety, Evidence::text(text))
            })
        });
        found.max_by_key(|(safety, _)| *safety)
    }

    pub(super) fn forget(&mut self, channel: &Channel) {
        self.0.retain(|sample| sample.channel != *channel);
    }

    pub(super) fn shift(&mut self, by: Span) {
        self.0.iter_mut().for_each(|sample| sample.shift(by));
    }

    fn sensors_of<'a>(&'a self, sample: &'a Sample) -> impl Iterator<Item = &'a Sample> {
        self.0.iter().filter(move |sensor| same_signal(sensor, sample))
    }

    fn valid_sensors<'a>(
        &'a self,
        sample: &'a Sample,
        now: Timestamp,
    ) -> impl Iterator<Item = (&'a Sample, f64)> {
        let fresh = self.sensors_of(sample).filter(move |sensor| sensor.until >= now);
        fresh.filter_map(|sensor| Some((sensor, sensor.value?)))
    }
}

/// A laboratory and a monitor are never combined.
fn same_signal(one: &Sample, other: &Sample) -> bool {
    one.channel.is_same_signal(&other.channel)
        && one.from_weather == other.from_weather
        && one.origin == other.origin
}
