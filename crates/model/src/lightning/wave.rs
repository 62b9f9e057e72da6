//! The current of a stroke through time.

use super::KiloamperesPerMicrosecond;
use super::solver::{Lanes, gather, power, splat};
use crate::units::{Kiloamperes, Microseconds};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Straight up to the peak, and straight down through the half value.
    Ramp,
    /// Heidler's function with n = 10, fitted to the 10 to 90 % front and to the tail.
    Heidler,
    /// Concave, and steepest at 90 % of the peak. Its front is measured from 30 to 90 %.
    Cigre,
}

crate::choices!(Shape { "ramp" => Shape::Ramp, "heidler" => Shape::Heidler, "cigre" => Shape::Cigre });

impl Shape {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ramp => "ramp",
            Self::Heidler => "heidler",
            Self::Cigre => "cigre",
        }
    }

    /// The greatest steepness over peak/front. For CIGRE's wave it is that of the median stroke.
    pub fn usual_steepening(self) -> f64 {
        match self {
            Self::Ramp => 1.0,
            Self::Heidler => 1.38,
            Self::Cigre => 3.0,
        }
    }

    /// Below this many fronts the formula has no tail of the given length.
    pub fn shortest_tail_in_fronts(self) -> f64 {
        if self == Self::Ramp { 1.1 } else { 4.0 }
    }
}

/// The steepenings for which CIGRE's formula is sound.
pub const CIGRE_STEEPENING: [f64; 2] = [1.01, 12.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stroke {
    pub peak: Kiloamperes,
    pub front: Microseconds,
    /// The time to half value.
    pub tail: Microseconds,
    /// The greatest steepness. It shapes only CIGRE's wave.
    pub steepness: KiloamperesPerMicrosecond,
}

impl Stroke {
    /// With the steepness that is usual for the shape.
    pub fn new(shape: Shape, peak: Kiloamperes, front: Microseconds, tail: Microseconds) -> Self {
        let steepness = KiloamperesPerMicrosecond(shape.usual_steepening() * peak.0 / front.0);
        Self { peak, front, tail, steepness }
    }
}

#[expect(clippy::large_enum_variant, reason = "a batch has one, and reads it at every step")]
enum Formula {
    Ramp { rise: Lanes, fall: Lanes },
    Heidler { scale: Lanes, per_front: Lanes, per_tail: Lanes },
    Cigre { linear: Lanes, concave: Lanes, exponent: Lanes, tails: [(Lanes, Lanes); 2] },
}

/// Strokes of one shape, side by side, on a grid of time steps.
pub struct Waves {
    formula: Formula,
    peak: Lanes,
    /// Where the steep part ends. The voltage on a tower has a sharp peak there, so each lane's
    /// grid is shifted to pass through it.
    corner: Lanes,
    /// Where the straight line through the front meets zero.
    origin: Lanes,
    first_time: Lanes,
    step: Microseconds,
    /// By this time after the first step, every lane is past its crest.
    pub crest: Microseconds,
}

impl Waves {
    pub fn new<T>(
        shape: Shape,
        items: &[T],
        stroke: impl Fn(&T) -> Stroke,
        step: Microseconds,
    ) -> Self {
        let peak = gather(items, |item| stroke(item).peak.0);
        let front = gather(items, |item| stroke(item).front.0);
        let tail = gather(items, |item| stroke(item).tail.0);
        let Fit { formula, start, origin, corner, crest } = match shape {
            Shape::Ramp => ramp(peak, front, tail),
            Shape::Heidler => heidler(peak, front, tail),
            Shape::Cigre => {
                cigre(peak, front, tail, gather(items, |item| stroke(item).steepness.0))
            }
        };
        let first_time = corner - ((corner - start) / splat(step.0)).ceil() * splat(step.0);
        let crest = Microseconds((crest - first_time).reduce_max().into());
        Self { formula, peak, corner, origin, first_time, step, crest }
    }

    #[inline]
    pub fn time(&self, step: usize) -> Lanes {
        self.first_time + splat(self.step.0 * step as f64)
    }

    /// The time since the front's virtual origin.
    #[inline]
    pub fn age(&self, step: usize) -> Lanes {
        self.time(step) - self.origin
    }

    #[inline]
    pub fn current(&self, step: usize) -> Lanes {
        let time = self.time(step).fast_max(Lanes::ZERO);
        let after = time - self.corner;
        match self.formula {
            Formula::Ramp { rise, fall } => {
                (time * rise).fast_min(self.peak - after * fall).fast_max(Lanes::ZERO)
            }
            Formula::Heidler { scale, per_front, per_tail } => {
                scale * heidler_shape(time * per_front, time * per_tail)
            }
            Formula::Cigre { linear, concave, exponent, tails } => {
                let is_early = after.simd_lt(Lanes::ZERO);
                let early = || {
                    linear * time
                        + concave * power((time / self.corner).fast_min(Lanes::ONE), exponent)
                };
                let late = || {
                    let [slow, fast] =
                        tails.map(|(size, rate)| size * decay(after.fast_max(Lanes::ZERO) * rate));
                    slow - fast
                };
                match (is_early.all(), is_early.none()) {
                    (true, _) => early(),
                    (_, true) => late(),
                    _ => is_early.select(early(), late()),
                }
            }
        }
    }
}

struct Fit {
    formula: Formula,
    /// Nothing worth simulating happens before this.
    start: Lanes,
    origin: Lanes,
    corner: Lanes,
    crest: Lanes,
}

#[inline]
fn decay(time_constants: Lanes) -> Lanes {
    let gone = splat(20.0);
    if time_constants.simd_gt(gone).all() {
        Lanes::ZERO
    } else {
        (-time_constants.fast_min(gone)).exp()
    }
}

fn ramp(peak: Lanes, front: Lanes, tail: Lanes) -> Fit {
    let formula = Formula::Ramp { rise: peak / front, fall: peak * 0.5 / (tail - front) };
    Fit { formula, start: Lanes::ZERO, origin: Lanes::ZERO, corner: front, crest: front }
}

#[inline]
fn heidler_shape(front_constants: Lanes, tail_constants: Lanes) -> Lanes {
    let square = (front_constants * front_constants).fast_min(splat(100.0));
    let tenth = square * (square * square) * (square * square);
    tenth / (tenth + 1.0) * decay(tail_constants)
}

fn heidler(peak: Lanes, front: Lanes, tail: Lanes) -> Fit {
    let tenth_root = |value: Lanes| power(value, splat(0.1));
    // Times are in units of the front's time constant until that is known.
    let mut crest = splat(1.5);
    let mut levels = [(0.1, splat(0.8)), (0.9, splat(1.25))];
    let mut tail_constant = tail / front;
    let mut height = Lanes::ONE;
    let mut rise = Lanes::ONE;
    let mut origin = Lanes::ZERO;
    for _ in 0..12 {
        crest = tenth_root(tail_constant * 10.0 / crest - 1.0);
        height = heidler_shape(crest, crest / tail_constant);
        for (level, time) in &mut levels {
            let share = height * *level * (time.fast_min(crest) / tail_constant).exp();
            *time = tenth_root(share / (Lanes::ONE - share));
        }
        rise = (levels[1].1 - levels[0].1) * 1.25;
        origin = levels[0].1 - rise * 0.1;
        tail_constant = (origin + rise * tail / front) / (splat(2.0) / height).ln();
    }
    let unit = front / rise;
    let formula = Formula::Heidler {
        scale: peak / heidler_shape(crest, crest / tail_constant).fast_max(height * 0.5),
        per_front: Lanes::ONE / unit,
        per_tail: Lanes::ONE / (unit * tail_constant),
    };
    Fit { formula, start: unit * 0.4, origin: unit * origin, corner: unit, crest: unit * crest }
}

fn cigre(peak: Lanes, front: Lanes, tail: Lanes, steepness: Lanes) -> Fit {
    let steepening = steepness * front / peak;
    let exponent = (steepening - 1.0) * (Lanes::ONE / steepening + 2.0) * 2.0 + 1.0;
    let corner = front * 1.8 / (Lanes::ONE / (steepening * steepening) + 1.0);
    let knee = peak * 0.9;
    let slow = (tail - corner) / Lanes::LN_2;
    let fast = peak * 0.1 / steepness;
    let joint = slow * fast / (slow - fast);
    let term = |own: Lanes, other: Lanes| (joint * (steepness + knee / other), Lanes::ONE / own);
    let formula = Formula::Cigre {
        linear: (knee * exponent / corner - steepness) / (exponent - 1.0),
        concave: (steepness * corner - knee) / (exponent - 1.0),
        exponent,
        tails: [term(slow, fast), term(fast, slow)],
    };
    let origin = (corner - front * 0.9).fast_max(Lanes::ZERO);
    Fit { formula, start: Lanes::ZERO, origin, corner, crest: corner + fast * 5.0 }
}
