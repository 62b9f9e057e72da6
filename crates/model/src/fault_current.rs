//! What a fault record's currents show: each opening of a breaker, and the fault that it cleared.

use std::f64::consts::TAU;

use crate::units::{Amperes, Hertz, Seconds};

/// A current of more than this share of second harmonic is a transformer's inrush.
const INRUSH: f64 = 0.15;

/// One phase's current as its RMS over the last cycle, without DC, at each sample.
pub struct Envelope<'a> {
    times: &'a [f64],
    samples: &'a [f64],
    rms: Vec<f64>,
    cycle: f64,
}

/// A time and a current. The time counts from the record's first sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interruption {
    pub at: Seconds,
    pub current: Amperes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overcurrent {
    pub at: Seconds,
    /// The steady current that has the same I²t.
    pub current: Amperes,
    pub duration: Seconds,
}

impl<'a> Envelope<'a> {
    /// `times` are in seconds and rise. A sample that is not finite is missing.
    pub fn new(times: &'a [f64], samples: &'a [f64], frequency: Hertz) -> Self {
        let cycle = 1.0 / frequency.0;
        let terms = |sample: f64| {
            if sample.is_finite() { [1.0, sample, sample * sample] } else { [0.0; 3] }
        };
        let mut sums = [0.0; 3];
        let mut first = 0;
        let mut rms = Vec::with_capacity(samples.len());
        for (last, (&time, &sample)) in times.iter().zip(samples).enumerate() {
            sums = std::array::from_fn(|index| sums[index] + terms(sample)[index]);
            while time - times[first] >= cycle * 0.999 {
                sums = std::array::from_fn(|index| sums[index] - terms(samples[first])[index]);
                first += 1;
            }
            let [count, sum, squares] = sums;
            // At the start, and after a gap, the window is not full. Part of a cycle can read 10 % high.
            let between = time - times[first];
            let is_full = count >= 4.0 && between + between / (last - first) as f64 >= cycle * 0.99;
            let variance = (squares / count - (sum / count).powi(2)).max(0.0);
            rms.push(if is_full {
                variance.sqrt()
            } else {
                rms.last().copied().unwrap_or(f64::NAN)
            });
        }
        Self { times: &times[..rms.len()], samples, rms, cycle }
    }

    pub fn highest(&self) -> Amperes {
        Amperes(self.rms.iter().copied().fold(0.0, f64::max))
    }

    /// Each time that the current stops. A fault that another breaker clears leaves the load
    /// flowing, and is none. `noise` is what the recorder shows with no current.
    pub fn interruptions(&self, noise: Amperes) -> Vec<Interruption> {
        let before = self.rms.iter().copied().find(|rms| rms.is_finite()).unwrap_or(0.0);
        let of_fault = 0.02 * self.highest().0;
        let dead =
            if before > 4.0 * noise.0 { of_fault.min(before / 3.0) } else { of_fault }.max(noise.0);
        let mut found = Vec::new();
        let mut is_live = false;
        for (&time, &rms) in self.times.iter().zip(&self.rms) {
            if is_live && rms < dead {
                // The window has taken a cycle to empty, and a CT's tail may take part of another.
                let current = self.between(time - 2.0 * self.cycle, time).fold(0.0, f64::max);
                found.push(Interruption {
                    at: Seconds(time - self.cycle),
                    current: Amperes(current),
                });
            }
            is_live = if is_live { rms >= dead } else { rms > 3.0 * dead };
        }
        found
    }

    /// Each run above `threshold` that is not inrush.
    pub fn overcurrents(&self, threshold: Amperes) -> Vec<Overcurrent> {
        let mut found = Vec::new();
        let mut start = 0;
        for run in self.rms.chunk_by(|a, b| (*a > threshold.0) == (*b > threshold.0)) {
            let times = &self.times[start..start + run.len()];
            start += run.len();
            let highest = run.iter().copied().fold(0.0, f64::max);
            let [first, last] = [times[0], times[times.len() - 1]];
            if highest > threshold.0 && last > first && !self.is_inrush((first + last) / 2.0) {
                let steps = times.array_windows().map(|[from, to]| (to - from).min(self.cycle));
                let squared: f64 = steps.zip(run).map(|(step, rms)| step * rms * rms).sum();
                let duration = Seconds(squared / (highest * highest));
                found.push(Overcurrent { at: Seconds(first), current: Amperes(highest), duration });
            }
        }
        found
    }

    fn between(&self, from: f64, to: f64) -> impl Iterator<Item = f64> {
        self.rms[self.range(from, to)].iter().copied()
    }

    fn range(&self, from: f64, to: f64) -> std::ops::Range<usize> {
        let after = |time: f64| self.times.partition_point(|&sample| sample <= time);
        after(from)..after(to).max(after(from))
    }

    /// Judges the cycle that ends at `time`.
    fn is_inrush(&self, time: f64) -> bool {
        let range = self.range(time - self.cycle, time);
        let harmonic = |order: f64| {
            let terms = self.times[range.clone()].iter().zip(&self.samples[range.clone()]);
            let [real, imaginary] = terms.filter(|(_, sample)| sample.is_finite()).fold(
                [0.0; 2],
                |[real, imaginary], (time, sample)| {
                    let (sine, cosine) = libm::sincos(TAU * order * time / self.cycle);
                    [real + sample * cosine, imaginary + sample * sine]
                },
            );
            libm::hypot(real, imaginary)
        };
        harmonic(2.0) > INRUSH * harmonic(1.0)
    }
}

#[cfg(test)]
mod tests {
    use testing::assert_within_share;

    use super::*;

    /// One second at 2 kHz of a 50 Hz current, whose RMS changes at the given times.
    fn record(steps: &[(f64, f64)], shape: fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
        let sample = |index| {
            let time = f64::from(index) / 2000.0;
            let (since, rms) = steps.iter().rfind(|(from, _)| *from <= time).unwrap();
            let offset = if *rms > 5000.0 { 0.5 * (-(time - since) / 0.03).exp() } else { 0.0 };
            (time, rms * 2_f64.sqrt() * (shape((TAU * 50.0 * time).sin()) + offset))
        };
        (0..2000).map(sample).unzip()
    }

    #[test]
    fn a_reclosure_is_two_openings_and_a_fault_cleared_elsewhere_is_none() {
        let openings = |steps| {
            let (times, samples) = record(steps, |sine| sine);
            Envelope::new(&times, &samples, Hertz(50.0)).interruptions(Amperes(2.0))
        };
        let twice = openings(&[(0.0, 200.0), (0.1, 12e3), (0.2, 0.0), (0.6, 9e3), (0.7, 0.0)]);
        assert_eq!(twice.len(), 2);
        for (found, (at, current)) in twice.iter().zip([(0.2, 12e3), (0.7, 9e3)]) {
            assert_within_share(found.at.0, at, 0.02);
            assert_within_share(found.current.0, current, 0.02);
        }
        assert_eq!(openings(&[(0.0, 100.0), (0.1, 20e3), (0.2, 80.0)]), []);
    }

    #[test]
    fn a_through_fault_keeps_its_i2t_and_inrush_is_none() {
        let faults = |shape| {
            let (times, samples) = record(&[(0.0, 200.0), (0.1, 8e3), (0.4, 200.0)], shape);
            Envelope::new(&times, &samples, Hertz(50.0)).overcurrents(Amperes(2000.0))
        };
        let [Overcurrent { current, duration, .. }] = faults(|sine| sine)[..] else { panic!() };
        assert_within_share(current.0.powi(2) * duration.0, 8e3 * 8e3 * 0.3, 0.02);
        assert_eq!(faults(|sine| sine.max(0.0)), []);
    }
}
