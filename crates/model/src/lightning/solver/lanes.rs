//! Vectors that hold one number for each of 16 strokes, which are simulated together.
//!
//! [`Lanes`] computes with the instructions that every processor of its kind has. The solver's step,
//! where most of the time goes, loads them into a [`Vector`] of wider ones, if this processor has
//! them. A product and a sum are never fused there, so all widths give the same bits.

use fearless_simd::Level;
use fearless_simd::prelude::*;

/// One number for each of the strokes that run side by side.
pub type Lanes = wide::f32x16;
pub const LANES: usize = 16;

/// What computes with it is `#[inline(always)]`, and is no closure: only code that is inlined into
/// the step is compiled for the wider instructions.
pub(super) type Vector<S> = fearless_simd::f32x16<S>;

/// AVX-512 is passed over, since it ran a tower's small circuit a sixth slower than AVX2.
pub(super) fn best_level() -> Level {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = Level::new().as_avx2() {
        return Level::Avx2(avx2);
    }
    Level::new()
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, lanes: &Lanes) -> Vector<S> {
    // `load_array` compiles to the same in a release, but checks its pointers in a debug build.
    let mut vector = Vector::splat(simd, 0.0);
    *vector.as_mut_array() = *lanes.as_array();
    vector
}

#[inline(always)]
pub(super) fn store<S: Simd>(lanes: &mut Lanes, value: Vector<S>) {
    value.store_array(lanes.as_mut_array());
}

#[inline(always)]
pub(super) fn add<S: Simd>(lanes: &mut Lanes, term: Vector<S>) {
    store(lanes, load(term.simd, lanes) + term);
}

#[inline(always)]
pub(super) fn subtract<S: Simd>(lanes: &mut Lanes, term: Vector<S>) {
    store(lanes, load(term.simd, lanes) - term);
}

#[inline]
pub fn splat(value: f64) -> Lanes {
    Lanes::splat(value as f32)
}

/// A number of each of up to [`LANES`] items. Spare lanes repeat the last.
pub fn gather<T>(items: &[T], number: impl Fn(&T) -> f64) -> Lanes {
    let item = |lane: usize| items.get(lane).or(items.last());
    Lanes::from_array(std::array::from_fn(|lane| {
        item(lane).map_or(0.0, |item| number(item) as f32)
    }))
}

pub fn lane(lanes: Lanes, index: usize) -> f64 {
    lanes.as_array()[index].into()
}

/// `base` to a positive power. Bases too small to matter are raised, which keeps the result normal.
#[inline]
pub fn power(base: Lanes, exponent: Lanes) -> Lanes {
    (base.fast_max(splat(1e-20)).ln() * exponent).fast_max(splat(-60.0)).exp()
}
