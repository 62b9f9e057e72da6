use proptest::prelude::*;
use testing::seeded;

use super::ageing::Paper;
use super::polymerisation::Kinetics;
use super::rating::{Ceilings, Excess, Outlook};
use super::thermal::{Constants, Cooling, Duty, Size};
use super::water::{Equilibrium, Solubility};
use crate::time::Span;
use crate::units::{Celsius, Kelvin, Percent, Ppm, Ratio, Seconds};

fn duty(load: f64, ambient: f64) -> Duty {
    Duty { load: Some(Ratio(load)), ambient: Celsius(ambient), cooler_rating: Ratio(1.0) }
}

fn any_constants() -> impl Strategy<Value = Constants> {
    let cooling = prop::sample::select(&[Cooling::Onan, Cooling::Onaf, Cooling::Of, Cooling::Od]);
    let size = prop::sample::select(&[Size::Distribution, Size::Large]);
    (cooling, size).prop_map(|(cooling, size)| Constants::typical(cooling, size))
}

/// The load steps of IEC 60076-7:2018 annex H, with transformer-thermal-model's results for them.
#[test]
fn the_guides_load_steps_are_reproduced() {
    let constants = Constants {
        top_oil_rise: Kelvin(38.3),
        hot_spot_gradient: Kelvin(1.4 * 14.5),
        loss_ratio: 1000.0,
        ..Constants::typical(Cooling::Onaf, Size::Large)
    };
    let mut state = constants.course(duty(0.0, 25.6)).steady.with_top_oil(Celsius(38.3));
    let steps = [
        (190.0, 1.0, [61.87, 83.78]),
        (175.0, 0.6, [44.41, 54.06]),
        (135.0, 1.5, [89.84, 128.05]),
        (205.0, 0.3, [35.03, 37.57]),
        (25.0, 2.1, [67.92, 138.64]),
        (15.0, 0.0, [60.28, 75.28]),
    ];
    for (minutes, load, [oil, hot_spot]) in steps {
        state = constants.course(duty(load, 25.6)).after(state, Seconds(60.0 * minutes));
        assert!((state.top_oil.0 - oil).abs() < 0.01, "{state:?}");
        assert!((state.hot_spot().0 - hot_spot).abs() < 0.01, "{state:?}");
    }
}

#[test]
fn water_follows_the_published_laws() {
    for (celsius, percent) in [(20.0, 3.75), (40.0, 2.90), (60.0, 2.28), (80.0, 1.82)] {
        let water = Equilibrium::of(Ratio(0.1), Celsius(celsius)).water_in_paper(Celsius(0.0));
        assert!((water.unwrap().0 - percent).abs() < 0.01);
    }
    for (celsius, dissolves) in [(20.0, 53.0), (80.0, 491.0)] {
        let saturation = Solubility::MINERAL_OIL.saturation(Ppm(dissolves / 2.0), Celsius(celsius));
        assert!((saturation.0 - 0.5).abs() < 0.005);
    }
}

#[test]
fn upgraded_paper_at_110_c_lasts_as_its_constants_are_said_to_give() {
    let cases = [(0.5, false, 15.3), (1.5, false, 8.2), (3.5, false, 4.0), (0.5, true, 2.2)];
    for (water, in_air, years) in cases {
        let rate = Kinetics::unverified(Paper::Upgraded).scissions_per_hour(
            Celsius(110.0),
            Percent(water),
            in_air,
        );
        assert!((0.004 / rate / 8760.0 / years - 1.0).abs() < 0.02, "{}", 0.004 / rate / 8760.0);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn one_long_step_ages_as_many_short_ones(
        constants in any_constants(),
        paper in prop::sample::select(&[Paper::Kraft, Paper::Upgraded]),
        [before, after] in prop::array::uniform2(0.0..1.8_f64),
        seconds in 1..600_u32,
    ) {
        let (start, course) = (constants.course(duty(before, 20.0)).steady, constants.course(duty(after, 30.0)));
        let (_, life) = paper.age_along(&course, start, Seconds(seconds.into()), &mut Default::default());
        let at_middle = |tenth| course.after(start, Seconds((f64::from(tenth) + 0.5) / 10.0)).hot_spot();
        let summed: f64 = (0..10 * seconds).map(|tenth| paper.ageing_rate(at_middle(tenth)).0 / 10.0).sum();
        prop_assert!((life.0 / summed - 1.0).abs() < 5e-4, "{life:?} against {summed}");
    }

    #[test]
    fn ratings_rise_as_the_period_shortens(constants in any_constants(), load in 0.0..1.0_f64, ambient in -30.0..35.0_f64) {
        let outlook = Outlook {
            constants,
            ambient: Celsius(ambient),
            cooler_rating: Ratio(1.0),
            tap_factor: 1.0,
            split: None,
            excess: Excess::default(),
        };
        let (start, [normal, long, short]) = (constants.course(duty(load, ambient)).steady, Ceilings::of_guide(Size::Medium));
        let ratings = [
            outlook.continuous_rating(normal),
            outlook.rating_for(Span::hours(2), start, long),
            outlook.rating_for(Span::minutes(30), start, short),
        ];
        prop_assert!(ratings.is_sorted() && ratings[0] > Ratio(1.0), "{ratings:?}");
    }
}
