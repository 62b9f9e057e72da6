//! The resistive part of an arrester's leakage, from its current and voltage sampled together.
//!
//! It has no state. Both channels are fitted with harmonics of the frequency that the voltage
//! shows. The arrester is a constant capacitance beside a resistance without memory, so the
//! capacitive current of every harmonic of the voltage can be taken away. What is left is read at
//! the voltage's crest. It needs three steady cycles at 15 to 70 Hz, with 20 samples in each.

use std::f64::consts::{SQRT_2, TAU};

use nalgebra::{Complex, DMatrix};

use super::Degrees;
use crate::units::{Hertz, Kilovolts, Microamperes, Milliamperes};

const MOST_HARMONICS: usize = 13;
const LEAST_CYCLES: f64 = 2.9;
const LEAST_SAMPLES_IN_CYCLE: f64 = 19.5;
/// The share of a channel's RMS that the harmonics may leave unexplained.
const MOST_UNEXPLAINED: f64 = 0.2;
/// A harmonic of the voltage below this many standard errors is noise, which the derivative would
/// only amplify.
const SIGNIFICANT: f64 = 4.0;
const CREST_POINTS: u32 = 720;

#[derive(Clone, Copy, Debug)]
pub struct Leakage {
    pub resistive_peak: Microamperes,
    /// RMS
    pub total: Milliamperes,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unusable {
    #[error("current and voltage must be equally many finite samples")]
    Malformed,
    #[error(
        "the voltage does not show three cycles; send a longer record of an energised arrester"
    )]
    TooShort,
    #[error("there are fewer than 20 samples in a cycle; sample faster")]
    TooSlow,
    #[error(
        "the voltage alternates at {0:.1} Hz, which is no power frequency; check the sample rate"
    )]
    Frequency(f64),
    #[error("the {0} is not periodic; look for noise, discharges or a transient in the record")]
    NotPeriodic(&'static str),
    #[error(
        "the current does not lead the voltage; check the polarity and that both are of one phase"
    )]
    Reversed,
    #[error("the resistive current comes out negative; check `phase_offset_degrees`")]
    Negative,
}

/// The RMS of a record, without its mean. It is rough unless the record has whole cycles.
pub fn rms(samples: &[f64]) -> f64 {
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    (samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / count).sqrt()
}

/// `lead` is how far the instruments put the current ahead of the voltage.
pub fn analyse(
    sample_rate: Hertz,
    current_ma: &[f64],
    voltage_kv: &[f64],
    lead: Degrees,
) -> Result<(Leakage, Kilovolts), Unusable> {
    let is_number = |sample: &f64| sample.abs() < 1e12;
    if current_ma.len() != voltage_kv.len() || !current_ma.iter().chain(voltage_kv).all(is_number) {
        return Err(Unusable::Malformed);
    }
    let cycle = samples_in_cycle(voltage_kv).ok_or(Unusable::TooShort)?;
    if cycle < LEAST_SAMPLES_IN_CYCLE {
        return Err(Unusable::TooSlow);
    } else if (voltage_kv.len() as f64) < LEAST_CYCLES * cycle {
        return Err(Unusable::TooShort);
    } else if !(15.0..=70.0).contains(&(sample_rate.0 / cycle)) {
        return Err(Unusable::Frequency(sample_rate.0 / cycle));
    }
    let [mut current, mut voltage] =
        fit([current_ma, voltage_kv], cycle).ok_or(Unusable::TooShort)?;
    for (channel, name) in [(&voltage, "voltage"), (&current, "current")] {
        if channel.unexplained >= MOST_UNEXPLAINED * channel.rms() {
            return Err(Unusable::NotPeriodic(name));
        }
    }
    let total = Milliamperes(current.rms());
    let noise = SIGNIFICANT * voltage.unexplained * (2.0 / voltage_kv.len() as f64).sqrt();
    for (order, (current, voltage)) in
        (1u8..).zip(current.phasors.iter_mut().zip(&mut voltage.phasors))
    {
        *current *= turn(-f64::from(order) * lead.0.to_radians());
        if voltage.norm_sqr() < noise * noise {
            *voltage = Complex::default();
        }
    }
    let susceptance = (current.phasors[0] / voltage.phasors[0]).im;
    if susceptance.is_nan() || susceptance <= 0.0 {
        return Err(Unusable::Reversed);
    }
    for (order, (current, voltage)) in (1u8..).zip(current.phasors.iter_mut().zip(&voltage.phasors))
    {
        *current -= Complex::new(0.0, f64::from(order) * susceptance) * voltage;
    }
    let [positive, negative] = [1.0, -1.0].map(|sign| sign * current.at(voltage.crest(sign)));
    if positive + negative < 0.0 {
        return Err(Unusable::Negative);
    }
    let resistive_peak = Microamperes(1e3 * positive.max(negative));
    Ok((Leakage { resistive_peak, total }, Kilovolts(voltage.rms())))
}

/// From the rising crossings of the mean. Each must follow a trough, so that noise makes none.
fn samples_in_cycle(samples: &[f64]) -> Option<f64> {
    let mean = samples.iter().sum::<f64>() / samples.len() as f64;
    let trough = mean - rms(samples) / 2.0;
    let mut is_armed = false;
    let mut crossings = samples.windows(2).enumerate().filter_map(|(index, pair)| {
        is_armed |= pair[0] < trough;
        let crosses = is_armed && pair[1] >= mean;
        is_armed &= !crosses;
        crosses.then(|| index as f64 + (mean - pair[0]) / (pair[1] - pair[0]))
    });
    let first = crossings.next()?;
    let (cycles, last) = (1u32..).zip(crossings).last()?;
    Some((last - first) / f64::from(cycles))
}

fn turn(angle: f64) -> Complex<f64> {
    Complex::new(angle.cos(), angle.sin())
}

/// `turn(angle)`, `turn(2 angle)` and so on.
fn harmonics(angle: f64) -> impl Iterator<Item = Complex<f64>> {
    let first = turn(angle);
    std::iter::successors(Some(first), move |last| Some(last * first))
}

struct Periodic {
    /// Peak values, from the fundamental up.
    phasors: Vec<Complex<f64>>,
    /// The RMS of the rest.
    unexplained: f64,
}

impl Periodic {
    fn rms(&self) -> f64 {
        self.phasors.iter().map(Complex::norm_sqr).sum::<f64>().sqrt() / SQRT_2
    }

    fn at(&self, angle: f64) -> f64 {
        self.phasors.iter().zip(harmonics(angle)).map(|(phasor, turn)| (phasor * turn).re).sum()
    }

    /// The angle of the positive or the negative crest.
    fn crest(&self, sign: f64) -> f64 {
        let angles =
            (0..CREST_POINTS).map(|point| TAU * f64::from(point) / f64::from(CREST_POINTS));
        let heights = angles.map(|angle| (angle, sign * self.at(angle)));
        heights.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(angle, _)| angle)
    }
}

/// Least squares, which unlike a Fourier transform needs no whole number of cycles.
fn fit(channels: [&[f64]; 2], cycle: f64) -> Option<[Periodic; 2]> {
    let orders = MOST_HARMONICS.min((0.4 * cycle) as usize);
    let terms = 1 + 2 * orders;
    let (mut normal, mut moments) = (DMatrix::<f64>::zeros(terms, terms), DMatrix::zeros(terms, 2));
    let mut row = vec![1.0; terms];
    for (index, (&a, &b)) in channels[0].iter().zip(channels[1]).enumerate() {
        for (pair, turn) in row[1..].chunks_exact_mut(2).zip(harmonics(TAU * index as f64 / cycle))
        {
            (pair[0], pair[1]) = (turn.re, -turn.im);
        }
        let columns = normal.as_mut_slice().chunks_exact_mut(terms).zip(&row);
        let columns = columns.chain(moments.as_mut_slice().chunks_exact_mut(terms).zip([&a, &b]));
        for (column, weight) in columns {
            column.iter_mut().zip(&row).for_each(|(sum, term)| *sum += weight * term);
        }
    }
    let solution = normal.cholesky()?.solve(&moments);
    Some([0, 1].map(|channel| {
        let samples = channels[channel];
        let fitted = solution.column(channel);
        let energy: f64 = samples.iter().map(|sample| sample * sample).sum();
        let rest = (energy - fitted.dot(&moments.column(channel))).max(0.0);
        Periodic {
            phasors: (0..orders)
                .map(|h| Complex::new(fitted[1 + 2 * h], fitted[2 + 2 * h]))
                .collect(),
            unexplained: (rest / samples.len() as f64).sqrt(),
        }
    }))
}
