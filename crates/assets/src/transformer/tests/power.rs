//! Loads given as power, and flows in either direction.

use super::*;

const SMALL: &str = "rated_power_mva = 2.5\nrated_voltage_kv = 10";

fn load(keys: &str, readings: &[(&str, f64)]) -> f64 {
    unit(keys).set(readings).number("T1", "load_ratio")
}

#[test]
fn a_power_gives_the_current_at_the_measured_or_else_the_rated_voltage() {
    let p_and_q = [("T1.active_power", -1.2), ("T1.reactive_power", 0.9)];
    assert_near(load(SMALL, &[("T1.apparent_power", 1.6)]), 0.64, 1e-9);
    assert_near(load(SMALL, &p_and_q), 0.6, 1e-9);
    assert_near(load(SMALL, &[p_and_q[0], p_and_q[1], ("T1.voltage", 9.0)]), 0.6 / 0.9, 1e-9);
    // 144.34 A at 10 kV is 2.5 MVA.
    let by_current = "rated_current_a = 144.34\nrated_voltage_kv = 10";
    assert_near(load(by_current, &p_and_q), 0.6, 1e-4);
    let refusal = unit("").engine.catalogue().resolve("T1.active_power").unwrap_err();
    assert!(refusal.contains("rated_power_mva"));
}

#[test]
fn a_power_factor_is_assumed_only_while_nothing_better_is_measured() {
    let bench = unit(SMALL).set(&[("T1.active_power", 1.9)]).clone();
    assert_near(bench.number("T1", "load_ratio"), 0.8, 1e-9);
    assert!(bench.asset("T1")["explanations"]["load_ratio"].to_string().contains("assumed"));
    assert_near(load(SMALL, &[("T1.active_power", 1.9), ("T1.load", 0.77)]), 0.77, 1e-9);
    assert!(unit(SMALL).set(&[("T1.reactive_power", 1.0)]).asset("T1")["load_ratio"].is_null());
}

#[test]
fn a_reverse_current_is_a_load_up_to_the_same_bound() {
    assert_near(
        load("rated_current_a = 1155", &[("T1.current_a", -1500.0), ("T1.current_b", 9.0)]),
        1.2987,
        1e-4,
    );
    let bench = unit("rated_current_a = 1155").set(&[("T1.current", -9999.0)]).clone();
    assert_eq!(bench.conditions("T1"), ["sensor_or_asset:urgent"]);
}

#[test]
fn a_voltage_to_earth_is_named_and_not_used() {
    let bench = unit(SMALL).set(&[("T1.apparent_power", 1.6), ("T1.voltage", 5.77)]).clone();
    assert_near(bench.number("T1", "load_ratio"), 0.64, 1e-9);
    assert!(evidence(&bench, "load_in_doubt").contains("reads 5.77 kV"));
    let dead = unit(SMALL).set(&[("T1.apparent_power", 0.0), ("T1.voltage", 0.0)]).clone();
    assert_eq!(dead.conditions("T1"), [""; 0]);
}

#[test]
fn a_load_that_would_be_ordinary_in_mva_is_doubted_unless_the_oil_bears_it_out() {
    let doubt = |keys, readings: &[(&str, f64)]| {
        evidence(unit(keys).set(&[("T1.load", 1.6)]).set(readings), "load_in_doubt")
    };
    assert!(doubt(SMALL, &[]).contains("If it is in MVA, it is 64 % of 2.5 MVA"));
    assert_ne!(doubt(SMALL, &[("T1.top_oil", 50.0)]), "");
    assert_eq!(doubt(SMALL, &[("T1.top_oil", 118.0)]), "");
    assert_eq!(doubt("rated_power_mva = 40", &[]), "");
}

#[test]
fn a_current_of_a_named_winding_needs_that_windings_rating() {
    let keys = "rated_power_mva = 40\nrated_voltage_kv = 20";
    let bench = unit(keys).set(&[("T1.current_hv", 105.0)]).clone();
    assert!(bench.asset("T1")["load_ratio"].is_null());
    assert!(evidence(&bench, "load_in_doubt").contains("windings.hv"));
    let keys = format!("{keys}\nwindings.hv.rated_voltage_kv = 110");
    assert_near(load(&keys, &[("T1.current_hv_b", 105.0)]), 0.5, 0.001);
}
