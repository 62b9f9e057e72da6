use std::f64::consts::PI;

use proptest::prelude::*;
use testing::{assert_within_share, seeded};

use super::circuit::{DESTRUCTION, Design, Stated};
use super::construction::{Bonding, Conductor, Construction, Covering, Metal, Sheath};
use super::laying::{Duct, Formation, Laying, Soil};
use super::transient::{Boundary, Duty, Heat, Ladder};
use super::*;
use crate::units::{Amperes, Celsius, Hertz, Kilovolts, Metres, Millimetres, Seconds};

const SOIL: Celsius = Celsius(20.0);
const HOUR: Seconds = Seconds(3600.0);

/// CIGRE TB 880 case 0.
fn tb880() -> Design {
    let polyethylene = |thickness| Covering {
        thickness: Millimetres(thickness),
        resistivity: KelvinMetresPerWatt(3.5),
    };
    let conductor = Conductor {
        metal: Metal::COPPER,
        area: SquareMillimetres(630.0),
        diameter: Millimetres(30.3),
        dc_resistance: OhmsPerKm(0.0283),
        skin_coefficient: 1.0,
        proximity_coefficient: 1.0,
    };
    let (metal, thickness) = (Metal::ALUMINIUM, Millimetres(0.8));
    let soil = Soil {
        depth: Metres(1.0),
        resistivity: KelvinMetresPerWatt(1.0),
        capacity_j_per_m3_k: 2e6,
    };
    Design {
        construction: Construction {
            cores: 1,
            conductor,
            inner_screen: Millimetres(1.5),
            insulation: polyethylene(15.5),
            permittivity: 2.5,
            outer_screen: Millimetres(1.3),
            sheath: Sheath { metal, thickness, wire_area: None, bonding: Bonding::BothEnds },
            bedding: polyethylene(0.0),
            jacket: polyethylene(3.5),
        },
        laying: Laying {
            soil: Some(soil),
            formation: Formation::Trefoil,
            spacing: Millimetres(75.5),
            duct: None,
        },
        voltage: Kilovolts(132.0),
        frequency: Hertz(50.0),
        tan_delta: 0.001,
        armour_loss_factor: 0.0,
        max_conductor: Celsius(90.0),
        ambient: SOIL,
        stated: Stated::default(),
    }
}

fn ladder(design: &Design) -> Ladder {
    Ladder::new(design, design.circuit())
}

fn duty(amperes: f64) -> Duty {
    Duty { current: Amperes(amperes), energised: true, boundary: Boundary::Ambient(SOIL) }
}

/// The conductor's temperature after many short steps.
fn after(ladder: &Ladder, heat: &mut Heat, duty: Duty, span: Seconds) -> f64 {
    let step = ladder.step(span / 500.0);
    (0..500).fold(0.0, |_, _| ladder.advance(heat, duty, &step)[1].0)
}

#[test]
fn every_figure_of_tb_880_follows_from_the_geometry() {
    let circuit = tb880().circuit();
    let [t1, _, t3, t4] = circuit.thermal_resistances.map(|resistance| resistance.0);
    let figures = [
        (t1, 0.419871),
        (t3, 0.086719),
        (t4, 1.594693),
        (circuit.ac_resistance().0, 0.03952153),
        (circuit.dielectric_loss.0, 0.385138),
        (circuit.sheath_loss_factor(), 0.29390),
        (circuit.rating(SOIL).0, 821.7763),
    ];
    figures.into_iter().for_each(|(got, expected)| assert_within_share(got, expected, 2e-5));
}

#[test]
fn the_variants_of_tb_880_have_their_ratings() {
    let (mut single_point, mut ducts) = (tb880(), tb880());
    single_point.construction.sheath.bonding = Bonding::Open;
    ducts.laying.duct = Some(Duct { inner: Millimetres(119.4), outer: Millimetres(140.0) });
    ducts.laying.spacing = Millimetres(140.0);
    assert_within_share(single_point.circuit().rating(SOIL).0, 886.1753, 1e-6);
    assert_within_share(ducts.circuit().rating(SOIL).0, 682.8145, 1e-3);
}

#[test]
fn a_stated_rating_decides_the_surroundings() {
    let stated = Stated { rating: Some(Amperes(821.7763)), ..Stated::default() };
    let mut design = Design { stated, ..tb880() };
    design.laying.soil.as_mut().unwrap().resistivity = KelvinMetresPerWatt(3.0);
    assert_within_share(design.circuit().thermal_resistances[3].0, 1.594693, 1e-4);
}

/// By Simpson's rule over the logarithm.
fn exponential_integral(x: f64) -> f64 {
    let width = (50.0 / x).ln() / 2000.0;
    let at = |index: f64| (-x * (index * width).exp()).exp();
    (0..2000).map(f64::from).map(|i| (at(i) + 4.0 * at(i + 0.5) + at(i + 1.0)) * width / 6.0).sum()
}

#[test]
fn the_soil_warms_as_around_a_line_source_with_its_image() {
    let stated = Stated {
        resistance_coefficient_per_k: Some(0.0),
        sheath_loss_factor: Some(0.0),
        ..Stated::default()
    };
    let mut design = Design { stated, tan_delta: 0.0, ..tb880() };
    design.laying.formation = Formation::Alone;
    let ladder = ladder(&design);
    let watts = ladder.circuit.heat(Amperes(1000.0), SOIL).0;
    let final_rise = watts * ladder.circuit.thermal_resistances[3].0;
    for days in [1.0, 3.0, 10.0, 30.0, 100.0, 365.0] {
        let (mut heat, span) = (Heat::default(), HOUR * 24.0 * days);
        after(&ladder, &mut heat, duty(1000.0), span);
        let spread = 4.0 * 5e-7 * span.0;
        let exact =
            exponential_integral(0.03775f64.powi(2) / spread) - exponential_integral(4.0 / spread);
        let error = (ladder.surface_rise(&heat).0 - watts / (4.0 * PI) * exact) / final_rise;
        assert!(error.abs() < 0.01, "{error} after {days} days");
    }
}

#[test]
fn at_first_all_heat_stays_in_the_conductor() {
    let ladder = ladder(&Design { tan_delta: 0.0, ..tb880() });
    let rise = after(&ladder, &mut Heat::default(), duty(3000.0), Seconds(10.0)) - SOIL.0;
    // The copper alone would take this, and the insulation that touches it takes up to a third.
    let adiabatic = 3000f64.powi(2) * 0.0283e-3 * 1.14 * 10.0 / (3.45e6 * 630e-6);
    assert!((0.67 * adiabatic..adiabatic).contains(&rise), "{rise} against {adiabatic}");
}

#[test]
fn a_runaway_stays_finite_and_hot() {
    let hot = tb880().circuit().conductor(Amperes(4000.0), SOIL);
    assert!(hot > DESTRUCTION && hot.0.is_finite());
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_ladder_settles_at_the_steady_equation(
        resistances in prop::array::uniform4(prop_oneof![Just(0.0), 0.01..2.0]),
        (cores, buried) in (prop_oneof![Just(1u8), Just(3)], any::<bool>()),
        (armour_loss_factor, load) in (0.0..0.5, 0.0..1.3),
    ) {
        prop_assume!(resistances.iter().sum::<f64>() > 0.0);
        let stated = Stated { thermal_resistances: Some(resistances.map(KelvinMetresPerWatt)), ..Stated::default() };
        let mut design = Design { stated, armour_loss_factor, ..tb880() };
        design.construction.cores = cores;
        design.laying.soil.take_if(|_| !buried);
        let ladder = ladder(&design);
        let duty = duty(load * ladder.circuit.rating(SOIL).0);
        let settled = after(&ladder, &mut Heat::default(), duty, HOUR * 1e7);
        prop_assert!((settled - ladder.circuit.conductor(duty.current, SOIL).0).abs() < 1e-3);
        prop_assert!((settled - ladder.conductor(&ladder.steady(duty), duty.boundary).0).abs() < 1e-3);
    }

    #[test]
    fn forecasts_come_true(before in 0.0..800.0, hours in 0.5..24.0, overload in 850.0..2500.0) {
        let ladder = ladder(&tb880());
        let start = ladder.steady(duty(before));
        let rating = ladder.rating_for(&start, SOIL, Celsius(105.0), HOUR * hours);
        let reached = after(&ladder, &mut start.clone(), duty(rating.0), HOUR * hours);
        prop_assert!((reached - 105.0).abs() < 0.3, "{reached}");
        let time = ladder.time_to_limit(&start, SOIL, Amperes(overload)).unwrap();
        let reached = after(&ladder, &mut start.clone(), duty(overload), time);
        prop_assert!((reached - 90.0).abs() < 0.3, "{reached}");
        prop_assert!(ladder.time_to_limit(&start, SOIL, Amperes(820.0)).is_none());
    }
}
