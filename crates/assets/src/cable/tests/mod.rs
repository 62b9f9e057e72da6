mod simulated;

use engine::asset::event::EventKind;
use model::time::Span;
use proptest::prelude::*;
use testing::{assert_near, seeded};

use crate::testing::{Bench, START, problems};

/// TB 880's cable by its stated figures. Per metre at 90 °C, T1 + T3 carry the heat to the surface.
const CABLE: &str = "[cable.C1]
    voltage_kv = 132
    ac_resistance_ohm_per_km = 0.03952153
    resistance_coefficient_per_k = 0
    capacitance_nf_per_km = 211.077
    sheath_loss_factor = 0.2939
    thermal_resistances_k_m_per_w = [0.419871, 0, 0.086719, 1.594693]\n";
const RATED: [(&str, f64); 2] = [("C1.current", 821.7776), ("weather.soil", 20.0)];
const EVERY: Span = Span::minutes(30);

fn steady(tables: &str, readings: &[(&str, f64)], output: &str) -> f64 {
    Bench::new(tables).set(readings).number("C1", output)
}

fn days_of_life_lost(bench: &Bench) -> f64 {
    bench.number("C1", "loss_of_life_seconds") / 86_400.0
}

#[test]
fn its_own_ambient_goes_before_the_soil_or_the_air_and_those_before_the_assumption() {
    let in_air = format!("{CABLE}laying.buried = false");
    let readings = [
        ("C1.current", 0.0),
        ("weather.ambient", 35.0),
        ("weather.soil", 10.0),
        ("C1.ambient", 5.0),
    ];
    for (tables, given, expected) in [
        (CABLE, 2, 20.0),
        (CABLE, 3, 10.0),
        (CABLE, 4, 5.0),
        (&in_air, 1, 30.0),
        (&in_air, 3, 35.0),
        (&in_air, 4, 5.0),
    ] {
        assert_near(
            steady(tables, &readings[..given], "conductor_celsius"),
            expected + 0.728,
            0.01,
        );
    }
    assert_eq!(Bench::new(CABLE).set(&readings[..2]).asset("C1")["ambient_assumed"], true);
}

#[test]
fn resistance_follows_temperature() {
    let tables = CABLE.replace("coefficient_per_k = 0", "coefficient_per_k = 0.00393");
    let conductor = steady(&tables, &[("C1.current", 500.0)], "conductor_celsius");
    let resistance = 0.03952153e-3 * (1.0 + 0.00393 * (conductor - 20.0)) / (1.0 + 0.00393 * 70.0);
    let rise = 500f64.powi(2) * resistance * (0.419871 + 1.2939 * (0.086719 + 1.594693));
    assert_near(conductor, 20.728 + rise, 0.01);
}

#[test]
fn a_rating_or_a_size_is_enough_to_start() {
    let rated = "[cable.C1]\nvoltage_kv = 20\nrated_current_a = 400";
    assert_near(steady(rated, &[("C1.current", 400.0)], "conductor_celsius"), 90.0, 0.01);
    // Makers list about 415 A for this one.
    let sized =
        "[cable.C1]\nvoltage_kv = 20\nconductor = { material = \"aluminium\", area_mm2 = 240 }";
    assert_near(steady(sized, &[], "continuous_rating_amperes"), 415.0, 25.0);
}

#[test]
fn a_runaway_is_not_passed_off_as_a_temperature() {
    let why = |amperes| {
        let cable = Bench::new(CABLE).set(&[("C1.current", amperes)]).asset("C1");
        cable["explanations"]["conductor_celsius"].to_string()
    };
    assert!(why(3000.0).contains("destroyed") && !why(1000.0).contains("destroyed"));
}

#[test]
fn the_worst_phase_governs() {
    let phases = [("C1.current_a", 100.0), ("C1.current_b", 821.7776), ("C1.current_c", 100.0)];
    assert_near(steady(CABLE, &phases, "conductor_celsius"), 90.0, 0.01);
}

#[test]
fn a_measured_surface_replaces_the_surroundings_and_lowers_the_rating() {
    let mut bench = Bench::new(CABLE);
    bench.hold(&[RATED[0], RATED[1], ("C1.surface", 95.0)], EVERY, Span::hours(13));
    let inside = 26.690 * (0.419871 + 1.2939 * 0.086719) + 0.385 * (0.21 + 0.0867);
    assert_near(bench.number("C1", "conductor_celsius"), 95.0 + inside, 0.01);
    assert_near(bench.number("C1", "surface_excess_kelvin"), 95.0 + inside - 90.0, 0.01);
    assert!(bench.number("C1", "continuous_rating_amperes") < 700.0);
    assert!(bench.conditions("C1").contains(&"surface_hot:warning".to_owned()));
}

#[test]
fn a_false_surface_reading_is_named_and_does_not_cool_the_cable() {
    for (surface, condition) in [(-30.0, "surface_sensor:notice"), (22.0, "surface_cool:notice")] {
        let mut bench = Bench::new(CABLE);
        bench.hold(
            &[("C1.current", 800.0), RATED[1], ("C1.surface", surface)],
            EVERY,
            Span::hours(13),
        );
        assert_eq!(bench.conditions("C1"), [condition]);
        assert!(bench.number("C1", "conductor_celsius") > 85.0);
    }
}

#[test]
fn a_jacket_above_the_conductors_limit_is_an_alarm_without_any_current() {
    let mut bench = Bench::new(CABLE);
    bench.hold(&[("C1.surface", 112.0)], EVERY, Span::hours(1)).wait(EVERY);
    assert_eq!(bench.conditions("C1"), ["conductor_high:urgent"]);
    bench.hold(&[("C1.surface", 60.0)], EVERY, Span::hours(1));
    assert!(bench.conditions("C1").is_empty());
}

#[test]
fn the_polling_rate_and_a_restart_change_nothing() {
    let tables = "[cable.C1]\nvoltage_kv = 20\nrated_current_a = 400";
    let outcome = |every, restart: bool| {
        let mut bench = Bench::new(tables);
        for current in [200.0, 750.0, 700.0, 100.0, 500.0] {
            bench.hold(&[("C1.current", current)], every, Span::hours(1) - Span(1)).wait(Span(1));
            if restart {
                bench.restart();
            }
        }
        (bench.number("C1", "conductor_celsius"), days_of_life_lost(&bench))
    };
    let (fast, slow) = (outcome(Span::seconds(5), false), outcome(Span::hours(1), true));
    assert_near(slow.0, fast.0, 0.01);
    assert_near(slow.1 / fast.1, 1.0, 0.005);
}

#[test]
fn a_gap_is_unobserved_and_its_end_is_no_new_start() {
    let mut bench = Bench::new(CABLE);
    bench.hold(&[("C1.current", 400.0)], EVERY, Span::days(1)).wait(Span::days(30));
    assert!(bench.asset("C1").get("conductor_celsius").is_none());
    assert!(days_of_life_lost(&bench) < 0.01);
    bench.hold(&[("C1.current", 1000.0)], EVERY, Span::minutes(1));
    assert_near(bench.number("C1", "conductor_celsius"), 37.5, 0.5);
}

#[test]
fn one_wild_first_reading_does_not_burn_the_cable() {
    let mut bench = Bench::new(CABLE);
    bench.set(&[("C1.current", 3000.0)]).wait(Span::seconds(10));
    bench.hold(&[("C1.current", 400.0)], EVERY, Span::days(2));
    assert!(days_of_life_lost(&bench) < 1.0 && bench.conditions("C1").is_empty());
    bench.wait(EVERY).set(&[("C1.current", 20_000.0)]);
    assert_eq!(bench.conditions("C1"), ["sensor_or_asset:urgent"]);
}

#[test]
fn a_replacement_starts_a_new_life_whenever_it_is_reported() {
    let mut bench = Bench::new(&format!("{CABLE}insulation.past_ageing_years = 25"));
    bench.hold(&RATED, EVERY, Span::days(10));
    assert_near(days_of_life_lost(&bench), 25.0 * 365.0 + 10.0, 0.01);
    assert!(bench.conditions("C1").contains(&"insulation_life:notice".to_owned()));
    let now = std::mem::replace(&mut bench.now, START + Span::days(6));
    let id = bench.event("C1", EventKind::Replacement);
    bench.now = now;
    assert_near(days_of_life_lost(&bench), 4.0, 0.01);
    assert!(!bench.conditions("C1").contains(&"insulation_life:notice".to_owned()));
    bench.engine.withdraw(&id).unwrap();
    assert_near(days_of_life_lost(&bench), 25.0 * 365.0 + 10.0, 0.01);
}

#[test]
fn out_of_service_it_cools_and_does_not_age_unless_it_plainly_carries_load() {
    let mut bench = Bench::new(CABLE);
    bench.hold(&RATED, EVERY, Span::days(1)).event("C1", EventKind::OutOfService);
    bench.wait(Span(1)).set(&[("C1.current", 0.0)]).hold(
        &RATED[1..],
        Span::days(1),
        Span::days(200),
    );
    assert_near(days_of_life_lost(&bench), 1.0, 0.001);
    assert_near(bench.number("C1", "conductor_celsius"), 21.0, 1.0);
    bench.hold(&[("C1.current", 1500.0)], EVERY, Span::hours(1));
    assert_eq!(bench.conditions("C1"), ["overload:warning"]);
}

#[test]
fn an_impossible_cable_is_refused_with_the_remedy() {
    let cases = [
        ("", "area_mm2` is missing"),
        ("conductor.area_mm2 = 50\nrated_current_a = 3000", "does not fit this cable"),
        ("conductor.area_mm2 = 240\ncores = 2", "give 1 or 3"),
        ("conductor.area_mm2 = 240\nlaying.spacing_mm = 10", "cables that touch are"),
        (
            "conductor.area_mm2 = 240\nlaying.duct = { inner_diameter_mm = 20, outer_diameter_mm = 30 }",
            "too small",
        ),
        (
            "conductor.area_mm2 = 240\ntan_delta = 0.2\ncapacitance_nf_per_km = 5000",
            "dielectric loss alone",
        ),
        ("conductor.area_mm2 = 240\nambient_celsius = 95", "ambient_celsius"),
    ];
    for (keys, expected) in cases {
        let report = problems(&format!("[cable.C1]\nvoltage_kv = 63\n{keys}"));
        assert!(report.contains(expected), "{report}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_cable_that_is_accepted_holds_its_rating_at_its_limit(
        (voltage, area, depth) in (0.4..500.0, 1.0..5000.0, 0.2..50.0),
        (buried, cores) in (any::<bool>(), prop_oneof![Just(1), Just(3)]),
        material in prop::sample::select(vec!["xlpe", "epr", "pvc", "paper"]),
        laying in prop::sample::select(vec![
            "", "formation = 'flat'", "formation = 'alone'", "spacing_mm = 5000",
            "duct = { inner_diameter_mm = 300, outer_diameter_mm = 320 }",
        ]),
        sheath in prop::sample::select(vec!["", "thickness_mm = 3, bonding = 'cross'"]),
    ) {
        let tables = format!(
            "[cable.C1]\nvoltage_kv = {voltage}\ncores = {cores}\nconductor.area_mm2 = {area}\n\
             max_conductor_celsius = 80\ninsulation.material = '{material}'\nsheath = {{ {sheath} }}\n\
             [cable.C1.laying]\nburied = {buried}\ndepth_m = {depth}\n{laying}"
        );
        if crate::testing::read_site(&tables).is_ok() {
            let mut bench = Bench::new(&tables);
            let rating = bench.number("C1", "continuous_rating_amperes");
            bench.hold(&[("C1.current", rating)], EVERY, EVERY);
            prop_assert!((bench.number("C1", "conductor_celsius") - 80.0).abs() < 0.01);
            let emergency = ["24h", "2h", "30min"].map(|time| bench.number("C1", &format!("rating_{time}_amperes")));
            prop_assert!(rating < emergency[0] && emergency.is_sorted_by(|a, b| *a < b * 1.001), "{emergency:?}");
        }
    }
}

#[test]
fn a_reverse_current_or_a_power_heats_alike() {
    // 821.78 A at 132 kV is 187.88 MVA.
    let loads: [&[(&str, f64)]; 4] = [
        &[("C1.current_a", -821.7776), ("C1.current_b", 100.0)],
        &[("C1.apparent_power", 187.883)],
        &[("C1.active_power", -0.8 * 187.883), ("C1.reactive_power", 0.6 * 187.883)],
        &[("C1.apparent_power", 0.9 * 187.883), ("C1.voltage", 0.9 * 132.0)],
    ];
    for readings in loads {
        assert_near(steady(CABLE, readings, "conductor_celsius"), 90.0, 0.01);
    }
    let wild = Bench::new(CABLE).set(&[("C1.current", -9999.0)]).conditions("C1");
    assert_eq!(wild, ["sensor_or_asset:urgent"]);
}

#[test]
fn a_hot_surface_at_light_load_may_be_dry_soil_and_without_a_current_supports_no_rating() {
    // At half the rating the surface is 14.2 K above the soil, so 48.4 °C means twice the T4.
    let readings = [("C1.surface", 48.4), RATED[1], ("C1.current", 410.9)];
    let dry = CABLE.replace("1.594693", "3.189386");
    let expected = steady(&dry, &[], "continuous_rating_amperes");
    assert_near(steady(CABLE, &readings, "continuous_rating_amperes"), expected, 5.0);
    assert_near(steady(CABLE, &readings[..2], "continuous_rating_amperes"), 821.78, 0.01);
    let hot = Bench::new(CABLE).set(&[("C1.surface", 85.0)]).asset("C1");
    assert!(hot["continuous_rating_amperes"].is_null());
}

#[test]
fn a_conductor_far_too_hot_is_an_active_fault_that_allows_no_overload() {
    let mut bench = Bench::new(CABLE);
    bench.hold(&[("C1.current", 1200.0)], EVERY, Span::hours(1));
    assert!(bench.conditions("C1").contains(&"conductor_overheated:urgent".to_owned()));

    let mut bench = Bench::new(CABLE);
    bench.set(&[("C1.current", 0.0)]).wait(EVERY);
    bench.hold(&[("C1.current", 4000.0)], Span::minutes(1), Span::minutes(25));
    bench.wait(Span(1)).hold(&[("C1.current", 0.0)], Span::minutes(1), Span::minutes(25));
    assert!(bench.conditions("C1").iter().any(|it| it.starts_with("conductor_overheated")));
    assert_eq!(
        bench.number("C1", "rating_24h_amperes"),
        bench.number("C1", "continuous_rating_amperes")
    );
}

#[test]
fn the_years_before_monitoring_count_toward_the_insulations_life() {
    let tables = format!("{CABLE}commissioned = 1996-01-01\nreliability.typical_celsius = 90");
    assert_near(steady(&tables, &[], "life_used_ratio"), 1.0, 0.001);
    let stated = format!("{tables}\ninsulation.past_ageing_years = 3");
    assert_near(steady(&stated, &RATED, "life_used_ratio"), 0.1, 1e-6);
}
