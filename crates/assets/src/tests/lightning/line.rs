use model::lightning::incidence::Widths;
use model::lightning::line::{LineDesign, corona_radius};
use model::lightning::rates::{LineStudy, Rates};
use model::lightning::work::Work;
use model::units::{Kiloamperes, Kilovolts, Metres, Ratio};
use proptest::prelude::*;
use testing::seeded;

use super::{assert_within_share, design};

/// The EPRI Red Book's 345 kV line.
fn red_book(lightning: &str) -> String {
    format!(
        "flash_density_per_km2_year = 3.6
        [line.L1]
        voltage_kv = 345
        span_m = 335
        insulator_length_m = 2.63
        tower = {{ height_m = 39.3, base_radius_m = 5 }}
        footing = {{ resistance_ohm = 20 }}
        shield = {{ radius_mm = 4.5, sag_m = 7, at = [[-5.5, 39.3], [5.5, 39.3]] }}
        lightning = {{ incidence = 'eriksson', strokes = 'ieee-1243', {lightning} }}
        [line.L1.phases]
        radius_mm = 14.8
        bundle = 2
        bundle_spacing_m = 0.467
        sag_m = 7
        a = [[-5.5, 33.8], [5.8, 21.3]]
        b = [[-8.6, 27.4], [8.6, 27.4]]
        c = [[-5.8, 21.3], [5.5, 33.8]]"
    )
}

fn rates(line: &LineDesign, strengths: &[f64], strokes: usize) -> Vec<Rates> {
    let strengths: Vec<Ratio> = strengths.iter().copied().map(Ratio).collect();
    LineStudy::new(line, line.footing.resistance, 1).rates(&strengths, strokes, Work::QUIET)
}

#[test]
fn impedances_and_coupling_are_those_of_the_red_book() {
    // The book takes the wires at their heights at the tower.
    let line = design(&red_book("").replace("sag_m = 7", "sag_m = 0"));
    let impedances = line.impedances();
    assert_within_share(corona_radius(Metres(39.3), Kilovolts(1.8 * 820.0 * 2.63)).0, 0.515, 0.002);
    assert_within_share(impedances.shield.unwrap().0, 269.5, 0.001);
    assert_within_share(line.tower.mean_impedance().0, 145.0, 0.001);
    for (conductor, coupling) in impedances.conductors.iter().zip([0.488, 0.334, 0.254]) {
        assert_within_share(conductor.coupling.0, coupling, 0.003);
    }
}

/// `tests/fixtures/lightning/red_book.py` gives the figures. Sampling leaves ours within 3 %.
#[test]
fn red_book_rates_follow_ngspice_by_criterion_and_corona() {
    let cases = [
        ("criterion = 'volt-time'", 1.394),
        ("criterion = 'disruptive-effect'", 1.191),
        ("criterion = 'volt-time', corona = false", 1.954),
        ("criterion = 'disruptive-effect', corona = false", 1.756),
    ];
    for (lightning, ngspice) in cases {
        let ours = rates(&design(&red_book(lightning)), &[1.0], 40_000)[0].backflashovers.mean;
        assert_within_share(ours, ngspice, 0.03);
    }
}

/// The first factors are ngspice's, and the second those of the two-point method.
#[test]
fn weaker_strings_raise_the_rate_as_in_ngspice_and_nearly_as_in_the_two_point_method() {
    let rates = rates(&design(&red_book("")), &[1.0, 0.95, 0.9, 0.8, 0.7], 100_000);
    let factors = [(1.157, 1.17), (1.350, 1.37), (1.891, 1.95), (2.775, 2.91)];
    for (weaker, (ngspice, two_point)) in rates[1..].iter().zip(factors) {
        let ours = weaker.backflashovers.mean / rates[0].backflashovers.mean;
        assert_within_share(ours, ngspice, 0.02);
        assert_within_share(ours, two_point, 0.07);
    }
}

#[test]
fn the_non_standard_cfo_gives_a_rate_near_the_published_ones() {
    let line = design(&red_book("criterion = 'non-standard-cfo'"));
    let ours = rates(&line, &[1.0], 10_000)[0].backflashovers.mean;
    assert!((1.23..1.8).contains(&ours), "{ours}");
}

fn shielding_example(lightning: &str) -> std::sync::Arc<LineDesign> {
    let out = 5.0 + 4.0 * 25f64.to_radians().tan();
    design(&format!(
        "flash_density_per_km2_year = 1
        [line.L1]
        voltage_kv = 230
        tower.height_m = 30
        shield = {{ sag_m = 0, at = [[-5, 30], [5, 30]] }}
        phases = {{ sag_m = 0, surge_impedance_ohm = 400, a = [[-{out}, 26]], b = [[0, 26]], c = [[{out}, 26]] }}
        lightning = {{ incidence = 'brown-whitehead', {lightning} }}"
    ))
}

#[test]
fn no_stroke_above_hilemans_current_reaches_a_phase() {
    let line = shielding_example("");
    let is_exposed =
        |step: &u32| Widths::of(&line, Kiloamperes(f64::from(*step) / 100.0)).phases().0 > 0.0;
    let largest = f64::from((1000..2500).rfind(is_exposed).unwrap()) / 100.0;
    assert_within_share(largest, 16.63, 0.003);
}

#[test]
fn shielding_failures_are_the_integral_of_hilemans_exposed_width() {
    let line = shielding_example("strokes = 'ieee-1243', bias = 'none'");
    let above = |peak: f64| 1.0 / (1.0 + (peak / 31.0).powf(2.6));
    let width = |peak: f64| {
        let wire = 7.1 * peak.powf(0.75);
        let ground = 6.4 * peak.powf(0.75);
        let apart = 4.0 / 25f64.to_radians().cos();
        let upper = 25f64.to_radians() + (apart / (2.0 * wire)).asin();
        (wire * (((ground - 26.0) / wire).asin().max(0.0).cos() - upper.cos())).max(0.0)
    };
    let slices = (0..2000).map(|slice| 2.0 * line.cfo.0 / 400.0 + 0.01 * f64::from(slice));
    let integral: f64 =
        slices.map(|peak| width(peak + 0.005) * (above(peak) - above(peak + 0.01))).sum();
    let [low, high] = rates(&line, &[1.0], 20_000)[0].shielding_failures.interval();
    assert!(
        (low..high).contains(&(0.2 * integral)),
        "{} is outside {low} to {high}",
        0.2 * integral
    );
}

#[test]
fn without_shield_wires_nearly_every_flash_is_a_shielding_failure() {
    let line = design("[line.L1]\nvoltage_kv = 66\nshield.at = []");
    let [to_shield, to_phases] = LineStudy::new(&line, line.footing.resistance, 1).flashes();
    let rates = rates(&line, &[1.0], 4000)[0];
    assert_eq!((to_shield.0, rates.backflashovers.interval()), (0.0, [0.0, 0.0]));
    assert_within_share(rates.shielding_failures.mean, to_phases.0, 0.05);
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Paper B's way: leaders come down all across a strip, and each takes what it reaches first.
    #[test]
    fn widths_are_what_leaders_on_a_strip_find(
        peak in 1.0..200.0f64, height in 24.0..38.0f64, out in 0.0..12.0f64, side in 7.0..14.0f64,
    ) {
        let line = design(&format!(
            "[line.L1]\nvoltage_kv = 230\ntower.height_m = {height}
            shield = {{ sag_m = 0, at = [[{out}, {height}]] }}
            phases = {{ sag_m = 0, a = [[-{side}, 15]], b = [[0, 20]], c = [[{side}, 17]] }}"
        ));
        let reach = 10.0 * peak.powf(0.65);
        let ground = (3.6 + 1.7 * 23f64.ln()) * peak.powf(0.65);
        let wires = [[-side, 15.0], [0.0, 20.0], [side, 17.0], [out, height]];
        let mut found = [0.0; 4];
        for leader in (0..20_000).map(|step| 0.05 * f64::from(step) - 499.99) {
            let met = wires.map(|[x, y]| y + (reach.powi(2) - (leader - x).powi(2)).sqrt());
            let first = (0..4).filter(|&wire| met[wire] > ground).max_by(|&a, &b| met[a].total_cmp(&met[b]));
            first.into_iter().for_each(|wire| found[wire] += 0.05);
        }
        let Widths { shield, conductors: [a, b, c, ..] } = Widths::of(&line, Kiloamperes(peak));
        for (ours, found) in [a, b, c, shield].into_iter().zip(found) {
            prop_assert!((ours.0 - found).abs() < 0.15, "{ours:?} against {found}");
        }
    }

    #[test]
    fn any_line_has_finite_rates_that_fall_with_its_strength(
        voltage in 3.0..1200.0f64,
        footing in prop_oneof![0.1..5.0f64, 5.0..2000.0f64],
        soil in prop_oneof![Just(""), Just("footing.soil_resistivity_ohm_m = 1"), Just("footing.soil_resistivity_ohm_m = 3000")],
        tower in prop_oneof![Just(""), Just("tower.storeys = {}")],
        strokes in prop_oneof![Just("cigre"), Just("ieee-1243"), Just("paper-a"), Just("paper-b")],
        shape in prop_oneof![Just("ramp"), Just("heidler"), Just("cigre")],
        criterion in prop_oneof![Just("volt-time"), Just("non-standard-cfo"), Just("disruptive-effect")],
    ) {
        let line = design(&format!(
            "[line.L1]\nvoltage_kv = {voltage}\nfooting.resistance_ohm = {footing}\n{soil}\n{tower}
            lightning = {{ strokes = '{strokes}', shape = '{shape}', criterion = '{criterion}' }}"
        ));
        let outcomes = LineStudy::new(&line, line.footing.resistance, 1).outcomes(0, 128);
        let is_sound = |critical: Ratio| critical.0.is_finite() && critical.0 > 0.0;
        prop_assert!(outcomes.iter().all(|outcome| is_sound(outcome.on_shield.critical_strength)));
        let rates = rates(&line, &[0.5, 1.0], 128);
        prop_assert!(rates[0].flashovers.mean >= rates[1].flashovers.mean);
        prop_assert!((0.0..=1.0).contains(&rates[0].insulation_risk.0));
    }
}
