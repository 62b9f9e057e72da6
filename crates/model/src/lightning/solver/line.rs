//! A lossless line: what leaves one end arrives at the other a fixed time later.

use fearless_simd::prelude::*;

use super::Node;
use super::lanes::{LANES, Lanes, add, load, store};
use crate::units::{Kilovolts, Microseconds, Ohms};

/// Corona delays the part of a front above its onset, by more the higher it is. A front of
/// steepness S0 leaves with 1/(1/S0 + `delay_per_kv`). The wave keeps its height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corona {
    pub onset: Kilovolts,
    pub delay_per_kv: Microseconds,
}

/// No line's insulation lets more pass, so the delay need not grow beyond it.
const HIGHEST_WAVE: Kilovolts = Kilovolts(6000.0);

struct Distortion {
    onset: f32,
    kv_per_step: f32,
    most_steps: f32,
    /// The delay of the highest level that has arrived so far.
    steps: Lanes,
}

pub(super) struct Line {
    ends: [usize; 2],
    twice_admittance: f32,
    whole_steps: usize,
    part_step: f32,
    /// A ring, whose length is a power of two, of the waves that left each end.
    sent: Vec<[Lanes; 2]>,
    arriving: [Lanes; 2],
    distortion: Option<Box<Distortion>>,
}

impl Line {
    /// A delay this close to a whole number of steps is not interpolated.
    pub const WHOLE_WITHIN: f64 = 1e-3;

    pub fn new(
        ends: [Node; 2],
        impedance: Ohms,
        delay: Microseconds,
        corona: Option<Corona>,
        step: Microseconds,
    ) -> Self {
        let exact = delay / step;
        let is_whole = (exact - exact.round()).abs() <= Self::WHOLE_WITHIN;
        let steps = if is_whole { exact.round() } else { exact }.max(1.0);
        let distortion = corona.filter(|corona| corona.delay_per_kv.0 > 0.0).map(|corona| {
            Box::new(Distortion {
                onset: corona.onset.0 as f32,
                kv_per_step: (step / corona.delay_per_kv) as f32,
                most_steps: (corona.delay_per_kv * HIGHEST_WAVE.0 / step) as f32,
                steps: Lanes::ZERO,
            })
        });
        let corona_steps = distortion.as_ref().map_or(0, |corona| corona.most_steps as usize + 3);
        Self {
            ends: ends.map(|end| end.0),
            twice_admittance: (2.0 / impedance.0) as f32,
            whole_steps: steps as usize,
            part_step: steps.fract() as f32,
            sent: vec![[Lanes::ZERO; 2]; (steps as usize + 1 + corona_steps).next_power_of_two()],
            arriving: [Lanes::ZERO; 2],
            distortion,
        }
    }

    /// Sends off what the last step left at the ends, and injects what arrives at step `now`.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        simd: S,
        now: usize,
        standing: &Lanes,
        voltages: &[Lanes],
        injected: &mut [Lanes],
    ) {
        let mask = self.sent.len() - 1;
        let sent_at = now.wrapping_sub(self.whole_steps);
        for end in 0..2 {
            let leaving = load(simd, &voltages[self.ends[end]]) - load(simd, &self.arriving[end]);
            store(&mut self.sent[(now - 1) & mask][end], leaving);
        }
        for (from, to) in [(1, 0), (0, 1)] {
            let mut wave = load(simd, &self.sent[sent_at & mask][from]);
            if self.part_step > 0.0 {
                let earlier = load(simd, &self.sent[sent_at.wrapping_sub(1) & mask][from]);
                wave += (earlier - wave) * self.part_step;
            }
            store(&mut self.arriving[to], wave);
        }
        if let Some(distortion) = &mut self.distortion {
            let onset = (-load(simd, standing) + distortion.onset).max(0.0);
            let has_begun = load(simd, &distortion.steps).simd_gt(0.0);
            if (has_begun | load(simd, &self.arriving[1]).simd_gt(onset)).any_true() {
                self.distort(sent_at, onset.as_array());
            }
        }
        for end in 0..2 {
            let arriving = load(simd, &self.arriving[end]);
            add(&mut injected[self.ends[end]], arriving * self.twice_admittance);
        }
    }

    /// Replaces the wave that arrives at the far end with what corona leaves of it. Each lane has
    /// its own delay, so one copy of this serves every width of vector.
    #[inline(never)]
    fn distort(&mut self, sent_at: usize, onset: &[f32; LANES]) {
        let Some(distortion) = &mut self.distortion else { return };
        let Distortion { kv_per_step, most_steps, .. } = **distortion;
        let delayed = |lane: usize, further_steps: f32| {
            let steps = self.part_step + further_steps;
            let whole = steps as u32;
            let at = sent_at.wrapping_sub(whole as usize);
            let wave = |at: usize| self.sent[at & (self.sent.len() - 1)][0].as_array()[lane];
            wave(at) + (wave(at.wrapping_sub(1)) - wave(at)) * (steps - whole as f32)
        };
        let lanes = distortion.steps.as_mut_array().iter_mut().zip(self.arriving[1].as_mut_array());
        for (lane, (steps, out)) in lanes.enumerate() {
            let reached = onset[lane] + *steps * kv_per_step;
            *out = delayed(lane, *steps);
            let excess = *out - reached;
            if excess > 0.0 && *steps < most_steps {
                // The front climbs until it meets the wave as delayed for that height.
                let excess_next = delayed(lane, *steps + 1.0) - reached - kv_per_step;
                let further = if excess_next < 0.0 { excess / (excess - excess_next) } else { 1.0 };
                *steps = (*steps + further).min(most_steps);
                *out = reached + further * kv_per_step;
            }
        }
    }
}
