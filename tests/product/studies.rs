//! `study cable` and `study protection`.

use serde_json::Value;

use crate::support::{Folder, repository};

fn study(folder: &Folder, name: &str, site: &str, flags: &[&str]) -> crate::support::Outcome {
    folder.run(&[&["study", name, repository(site).to_str().unwrap()], flags].concat())
}

#[track_caller]
fn assert_near(got: &Value, expected: f64, tolerance: f64) {
    assert!((got.as_f64().unwrap() - expected).abs() <= tolerance, "{got} is not {expected}");
}

const TYPE_1: &str = "tests/cases/protection/line1-transformer1-neutral1.toml";

#[test]
fn tb_880_has_its_rating_from_geometry_alone() {
    let result =
        study(&Folder::new(), "cable", "tests/fixtures/cable/tb880.toml", &["--json"]).json();
    assert_near(&result["continuous_rating_amperes"], 821.7763, 0.02);
}

#[test]
fn the_maps_are_those_of_paper_d() {
    let (folder, flags) =
        (Folder::new(), ["--max-current-a", "1000", "--plot", "maps.svg", "--json"]);
    let result = study(&folder, "cable", "tests/cases/cable-20kv/site.toml", &flags).json();
    // 200 A at -10 °C and 300 A at 50 °C, as in the case.
    for (column, row, rate, availability) in
        [(0, 2, 0.4245361, 0.9904004), (6, 3, 3.209986, 0.9317169)]
    {
        let point = &result["map"][column]["points"][row];
        assert_near(&point["failure_rate_per_year"], rate, 1e-3 * rate);
        assert_near(&point["availability_ratio"], availability, 1e-5);
    }
    let plot = std::fs::read_to_string(folder.path("maps.svg")).unwrap();
    assert!(plot.contains("C1: failure rate") && plot.contains("C1: availability"));
}

#[test]
fn all_27_placements_of_paper_c_are_reproduced_and_ranked() {
    // Millionths above 0.99, by the types on lines, transformers and neutrals.
    const PRINTED: [[[u16; 3]; 3]; 3] = [
        [[9530, 9529, 9525], [9487, 9486, 9482], [9263, 9262, 9257]],
        [[9465, 9464, 9460], [9422, 9421, 9417], [9198, 9197, 9193]],
        [[9129, 9128, 9124], [9086, 9085, 9081], [8862, 8861, 8856]],
    ];
    let result =
        study(&Folder::new(), "protection", TYPE_1, &["--period", "4320h", "--json"]).json();
    let placements = result["placements"].as_array().unwrap().iter().map(|placement| {
        let [line, transformer, neutral] = ["line", "transformer", "neutral"].map(|position| {
            ["84 kV", "77 kV", "70 kV"]
                .iter()
                .position(|name| placement["types"][position] == *name)
                .unwrap()
        });
        let printed = PRINTED[line][transformer][neutral];
        assert_near(
            &placement["reliability_without_ageing_ratio"],
            0.99 + f64::from(printed) * 1e-6,
            5e-6,
        );
        printed
    });
    let mut best_first = PRINTED.as_flattened().as_flattened().to_vec();
    best_first.sort_unstable_by(|a, b| b.cmp(a));
    assert_eq!(placements.collect::<Vec<_>>(), best_first);
}

#[test]
fn own_types_are_placed_and_the_sweeps_scale_one_term_each() {
    let folder = Folder::new();
    folder.site(
        "[arrester.SA1]
        units = 2
        [arrester.SA1.reliability]
        base_rate_per_hour = 1e-6
        voltage_factor = 1
        temperature_factor = 1
        surge_voltage_factor = 2
        surge_temperature_factor = 5
        quality_factor = 1
        earth_rate_per_hour = 0
        surge_earth_rate_per_hour = 0
        ageing_rate_per_year = 0.01
        ageing_growth_per_year = 0
        [station.arrester_type]
        weak.line = { voltage_factor = 3, temperature_factor = 1 }
        \"<strong>\".line = { voltage_factor = 0.5, temperature_factor = 1 }",
    );
    let args =
        ["study", "protection", "site.toml", "--level", "0.5", "--sweep", "3", "--plot", "p.svg"];
    assert!(folder.run(&args).success().contains("TIME TO 0.5"));
    let result = folder.run(&[&args[..], &["--json"]].concat()).json();
    let (base, ageing) = (2.0 * 0.00876, 2.0 * 0.01);
    let survival = |rate: f64| (-rate).exp();
    assert_near(&result["reliability_ratio"], survival(base + ageing), 1e-9);
    assert_near(&result["surge"]["reliability_ratio"], survival(10.0 * base + ageing), 1e-9);
    assert_near(
        &result["base_rate_sweep"][0]["reliability_ratio"],
        survival(3.0 * base + ageing),
        1e-9,
    );
    assert_near(
        &result["ageing_sweep"][0]["reliability_ratio"],
        survival(base + 3.0 * ageing),
        1e-9,
    );
    assert_near(
        &result["time_to_level_seconds"],
        2f64.ln() / (base + ageing) * 31_536_000.0,
        3600.0,
    );
    assert_eq!(result["placements"][0]["types"], serde_json::json!({ "line": "<strong>" }));
    assert_near(
        &result["placements"][1]["reliability_without_ageing_ratio"],
        survival(3.0 * base),
        1e-9,
    );
}

#[test]
fn a_bad_request_names_its_remedy() {
    let cable = "tests/cases/cable-20kv/site.toml";
    let cases = [
        ("protection", cable, "--json", "add a table [arrester.NAME]"),
        ("protection", TYPE_1, "--level=1.5", "between 0 and 1"),
        ("protection", TYPE_1, "--period=0s", "above 0"),
        ("protection", TYPE_1, "--sweep=nan", "factors from 0"),
        ("cable", TYPE_1, "--json", "add a table [cable.NAME]"),
        ("cable", cable, "--min-ambient-celsius=60", "must be below"),
        ("cable", cable, "--plot=site.toml", "ends in .svg"),
        ("cable", cable, "--plot=missing/maps.svg", "folder does not exist"),
    ];
    for (name, site, flag, remedy) in cases {
        let outcome = study(&Folder::new(), name, site, &[flag]);
        assert!(
            outcome.code != Some(0) && outcome.stderr.contains(remedy),
            "{flag}: {}",
            outcome.stderr
        );
    }
}
