use model::lightning::KiloamperesPerMicrosecond;
use model::lightning::damage::{Weibull, failure_probability, standard_impulse};
use model::lightning::flashover::Insulator;
use model::lightning::solver::{Lanes, lane, splat};
use model::lightning::strokes::{Population, Statistics, StrokeScores};
use model::lightning::wave::{Shape, Stroke, Waves};
use model::lightning::work::random_stream;
use model::units::{Kiloamperes, Kilovolts, Microseconds};
use proptest::prelude::*;
use testing::seeded;

use super::{assert_within_share, design};

/// A wave as an oscilloscope would show it.
struct Record {
    step: f64,
    currents: Vec<f64>,
}

impl Record {
    fn of(shape: Shape, stroke: Stroke) -> Self {
        let step = stroke.front / 400.0;
        let waves = Waves::new(shape, &[stroke], |stroke| *stroke, step);
        let steps = ((stroke.tail + stroke.front * 3.0) / step) as usize;
        Self {
            step: step.0,
            currents: (0..steps).map(|step| lane(waves.current(step), 0)).collect(),
        }
    }

    fn peak(&self) -> f64 {
        self.currents.iter().copied().fold(0.0, f64::max)
    }

    /// When it is first, and last, at a share of its peak.
    fn at(&self, share: f64) -> [f64; 2] {
        let level = share * self.peak();
        let is_above = |current: &f64| *current >= level;
        [self.currents.iter().position(is_above), self.currents.iter().rposition(is_above)]
            .map(|step| step.unwrap() as f64 * self.step)
    }
}

#[test]
fn the_median_cigre_wave_measures_as_published() {
    let median =
        Stroke::new(Shape::Cigre, Kiloamperes(31.1), Microseconds(3.83), Microseconds(77.5));
    let wave =
        Record::of(Shape::Cigre, Stroke { steepness: KiloamperesPerMicrosecond(24.3), ..median });
    let steepest = wave.currents.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    assert_within_share(wave.peak(), 30.93, 0.001);
    assert_within_share((wave.at(0.9)[0] - wave.at(0.3)[0]) / 0.6, 3.89, 0.01);
    assert_within_share(steepest / wave.step, 24.27, 0.01);
    assert_within_share(wave.at(0.5 * 31.1 / wave.peak())[1], 77.6, 0.002);
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn a_heidler_wave_has_the_peak_front_and_tail_that_were_asked_for(
        peak in 1.0..300.0f64, front in 0.1..30.0f64, fronts in prop_oneof![4.0..6.0f64, 6.0..150.0f64],
    ) {
        let [asked_front, asked_tail] = [front, front * fronts].map(Microseconds);
        let wave = Record::of(Shape::Heidler, Stroke::new(Shape::Heidler, Kiloamperes(peak), asked_front, asked_tail));
        let rise = 1.25 * (wave.at(0.9)[0] - wave.at(0.1)[0]);
        assert_within_share(wave.peak(), peak, 0.001);
        assert_within_share(rise, front, 0.01);
        assert_within_share(wave.at(0.5)[1] - (wave.at(0.1)[0] - 0.1 * rise), asked_tail.0, 0.01);
    }
}

fn population(statistics: Statistics) -> Population {
    Population { statistics, shape: statistics.usual_shape(), most_peak: Kiloamperes(1000.0) }
}

#[test]
fn peaks_follow_their_published_distributions() {
    // The normal tails are from tables: ln(100/33.3)/0.605 = 1.818 and ln(10/61.1)/1.33 = -1.361.
    let cases = [
        (Statistics::Ieee1243, 100.0, 1.0 / (1.0 + (100.0f64 / 31.0).powf(2.6))),
        (Statistics::Cigre, 100.0, 0.0345),
        (Statistics::Cigre, 10.0, 0.9132),
        (Statistics::PaperA, 30.0 * 0.68f64.exp(), 0.1587),
        (Statistics::PaperB, 34.0 * 0.74f64.exp(), 0.1587),
    ];
    for (statistics, level, share) in cases {
        assert_within_share(
            population(statistics).mean_of(|peak| f64::from(peak.0 > level)),
            share,
            0.02,
        );
    }
}

#[test]
fn paper_a_strokes_have_its_steepness_and_correlation() {
    let population = population(Statistics::PaperA);
    let mut random = random_stream(1, 0);
    let strokes = (0..20_000).map(|_| population.stroke(&StrokeScores::draw(&mut random)));
    let logs: Vec<[f64; 2]> = strokes
        .map(|stroke| [(stroke.peak.0 / 30.0).ln(), (stroke.steepness.0 / 14.0).ln()])
        .collect();
    let mean = |term: fn(&[f64; 2]) -> f64| logs.iter().map(term).sum::<f64>() / logs.len() as f64;
    assert!(mean(|[_, steepness]| *steepness).abs() < 0.01);
    assert_within_share(mean(|[_, steepness]| steepness * steepness).sqrt(), 0.55, 0.02);
    assert_within_share(mean(|[peak, steepness]| peak * steepness) / (0.68 * 0.55), 0.36, 0.06);
}

const STEP: Microseconds = Microseconds(0.01);

fn impulse(crest: f64, length_us: f64) -> Vec<Lanes> {
    let steps = 0..=(length_us / STEP.0).round() as u32;
    steps.map(|step| splat(crest * standard_impulse(STEP * f64::from(step)))).collect()
}

#[test]
fn both_forms_of_each_criterion_flash_a_string_at_the_published_voltages() {
    let cases = [
        ("disruptive-effect", 2.0, 1.670),
        ("disruptive-effect", 3.0, 1.381),
        ("disruptive-effect", 6.0, 1.122),
        ("disruptive-effect", 50.0, 0.997),
        // The curve is met by the voltage of the moment, which at 2 µs is the crest.
        ("volt-time", 2.0, 822.0 / 560.0),
    ];
    for (criterion, time, cfos) in cases {
        let line =
            design(&format!("[line.L1]\nvoltage_kv = 400\nlightning.criterion = '{criterion}'"));
        let mut string = Insulator::new(&line, None, &line.impedances().conductors[0], &[], STEP);
        let voltages = impulse(cfos * line.cfo.0, time);
        let ages: Vec<Lanes> =
            (0..voltages.len()).map(|step| splat(STEP.0 * step as f64)).collect();
        let severities: Vec<Lanes> =
            ages.iter().map(|&age| line.lightning.criterion.severity(age)).collect();
        assert_within_share(lane(string.critical_strength(&voltages, &severities), 0), 1.0, 0.006);

        let strengths =
            Lanes::from_array(std::array::from_fn(|lane| if lane == 0 { 0.99 } else { 1.01 }));
        let flash = |mask, (&voltage, &age)| mask | string.flashes(voltage, age, strengths);
        assert_eq!(
            voltages.iter().zip(&ages).fold(Lanes::ZERO, flash).to_bitmask(),
            1,
            "{criterion}"
        );
    }
}

#[test]
fn the_weibull_law_is_anchored_at_the_bil_and_goes_with_the_twelfth_power() {
    for (law, power) in [(Weibull::new(12.0, 0.39), 12), (Weibull::new(30.0, 0.1), 30)] {
        let hazard = |crest: f64| {
            let mut stress = law.stress(STEP);
            impulse(crest, 100.0).into_iter().for_each(|voltage| stress.add(voltage));
            law.hazard(&stress, 0, Kilovolts(1050.0))
        };
        assert_within_share(failure_probability(hazard(1500.0)).0, 0.1, 0.002);
        assert_within_share(hazard(-750.0) / hazard(1500.0), 0.5f64.powi(power), 0.002);
    }
}
