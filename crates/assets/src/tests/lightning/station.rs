use model::lightning::arrester::{
    Arrester, Blocks, Column, Datasheet, NOMINAL, TwoBranch, typical_curve,
};
use model::lightning::solver::{Circuit, Corona, Lanes, Law, Node, lane, splat};
use model::lightning::{Microhenries, Nanofarads, travel_time};
use model::units::{Kiloamperes, Kilovolts, Metres, Microseconds, Ohms};
use proptest::prelude::*;
use testing::seeded;

use super::assert_within_share;

const STEP: Microseconds = Microseconds(0.002);
const LINE: Ohms = Ohms(400.0);

/// The voltage at `watched` for 6 µs, while a `wave` comes in on a line at `entrance`.
fn trace(
    mut circuit: Circuit,
    [entrance, watched]: [Node; 2],
    wave: impl Fn(f64) -> f64,
) -> Vec<f64> {
    circuit.resistor([entrance, Node::EARTH], LINE);
    let mut transient = circuit.start(Lanes::ZERO);
    let at_step = |step| {
        transient.inject(entrance, splat(2.0 * wave(STEP.0 * f64::from(step)) / LINE.0));
        transient.advance();
        lane(transient.voltage(watched), 0)
    };
    (0..3000).map(at_step).collect()
}

fn corona(onset_kv: f64, us_per_kv: f64) -> Option<Corona> {
    Some(Corona { onset: Kilovolts(onset_kv), delay_per_kv: Microseconds(us_per_kv) })
}

#[test]
fn a_capacitor_and_an_inductor_follow_their_time_constants() {
    for is_capacitor in [true, false] {
        let mut circuit = Circuit::new(STEP);
        let node = circuit.node();
        match is_capacitor {
            true => circuit.capacitor([node, Node::EARTH], Nanofarads(2.5)),
            false => circuit.inductor([node, Node::EARTH], Microhenries(400.0)),
        }
        let left = (-1f64).exp();
        assert_within_share(
            trace(circuit, [node; 2], |_| 0.5)[500],
            if is_capacitor { 1.0 - left } else { left },
            0.002,
        );
    }
}

#[test]
fn corona_slows_a_front_above_its_onset_and_leaves_its_height() {
    let mut circuit = Circuit::new(STEP);
    let ends = [circuit.node(), circuit.node()];
    circuit.corona_line(ends, LINE, Microseconds(1.0), corona(500.0, 1e-3));
    circuit.resistor([ends[1], Node::EARTH], LINE);
    let voltages = trace(circuit, ends, |time| (2000.0 * time).min(2000.0));
    let reaches =
        |level: f64| voltages.iter().position(|&voltage| voltage >= level).unwrap() as f64 * STEP.0;
    assert_within_share(reaches(400.0), 1.2, 0.003);
    assert_within_share(
        1000.0 / (reaches(1800.0) - reaches(800.0)),
        1.0 / (1.0 / 2000.0 + 1e-3),
        0.005,
    );
    assert_within_share(voltages[2999], 2000.0, 1e-4);
}

/// The peak at an open end `separation_m` behind an ideal arrester, where `lines` lines meet.
fn separated(
    level: f64,
    separation_m: f64,
    lines: u32,
    corona: Option<Corona>,
    wave: impl Fn(f64) -> f64,
) -> f64 {
    let mut circuit = Circuit::new(STEP);
    let [far, arrester, open] = [(); 3].map(|()| circuit.node());
    circuit.corona_line([far, arrester], LINE, Microseconds(0.5), corona);
    (1..lines).for_each(|_| circuit.resistor([arrester, Node::EARTH], LINE));
    circuit.line([arrester, open], LINE, travel_time(Metres(separation_m)));
    let ideal =
        [(1e-6, level), (1000.0, level + 1.0)].map(|(ka, kv)| (Kiloamperes(ka), Kilovolts(kv)));
    circuit.port(&[(arrester, 1.0)], 0.0, Law::Curve(ideal.to_vec()));
    trace(circuit, [far, open], wave).into_iter().fold(0.0, f64::max)
}

#[test]
fn separation_adds_twice_the_steepness_times_the_travel_time() {
    assert_within_share(separated(400.0, 30.0, 1, None, |time| 1000.0 * time), 600.0, 0.005);
}

/// The examples' formula takes the steepness that corona leaves of a step after a span plus La.
/// It shares that evenly among the lines, which for two lines only approximates the waves.
#[test]
fn the_separation_distance_examples_of_iec_60071_and_60099_are_met() {
    // Protective level, separation, lines, corona constant, span plus La, and the example's voltage.
    let examples = [
        (500.0, 30.0, 2, 1.5e-6, 550.0, 622.0),
        (500.0, 60.0, 2, 1.5e-6, 550.0, 745.0),
        (800.0, 36.0, 1, 0.6e-6, 900.0, 1425.0 / 1.15),
        (800.0, 72.0, 2, 0.6e-6, 900.0, 1425.0 / 1.15),
        (800.0, 42.0, 2, 0.6e-6, 525.0, 1425.0 / 1.15),
    ];
    for (level, separation, lines, constant, distance, published) in examples {
        let ours =
            separated(level, separation, lines, corona(0.0, constant * distance), |_| 3000.0);
        println!("{separation} m and {lines} lines: {ours:.0} kV against {published:.0}");
        assert_within_share(ours, published, if lines == 1 { 0.01 } else { 0.1 });
    }
}

fn tuned(nominal: f64, column: Column) -> TwoBranch {
    let sheet = Datasheet {
        curve: typical_curve(Kilovolts(nominal)),
        lead: Microhenries(0.0),
        two_branch: Some(column),
    };
    let Blocks::TwoBranch(model) = Arrester::new(&sheet).blocks else { panic!("not two-branch") };
    model
}

#[test]
fn the_two_branch_model_meets_a_switching_level_and_rises_with_the_steepness() {
    let switching = (Kiloamperes(1.0), Kilovolts(660.0));
    let model =
        tuned(790.0, Column { height: Metres(3.3), in_parallel: 1, switching: Some(switching) });
    assert_within_share(model.test(switching.0, 4.0).0, 660.0, 0.01);
    // Makers quote 1.12 to 1.13 for a steep front.
    assert_within_share(model.test(NOMINAL, 1.0 / 8.0).0 / 790.0, 1.125, 0.04);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_tuned_arrester_returns_its_datasheet_voltage(
        nominal in 10.0..2000.0f64, height in 0.1..12.0f64, in_parallel in 1..=8u8,
        switching in prop::option::of((0.1..3.0f64, 0.6..0.95f64)),
    ) {
        let switching = switching.map(|(current, share)| (Kiloamperes(current), Kilovolts(share * nominal)));
        let model = tuned(nominal, Column { height: Metres(height), in_parallel, switching });
        assert_within_share(model.test(NOMINAL, 1.0).0, nominal, 0.01);
    }
}
