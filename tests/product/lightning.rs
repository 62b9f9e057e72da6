//! The lightning studies, as their users run them.

use serde_json::Value;

use crate::support::{Folder, repository};

const SITE: &str = r#"
[site]
name = "test"
thunder_days = 30

[line.L1]
voltage_kv = 400
footing = { resistance_ohm = 30 }
lightning = { strokes = "ieee-1243" }

[arrester.SA1]
surge = { model = "static", residual_10ka_kv = 790 }

[transformer.T1]
cooling = "ONAF"
paper = "kraft"

[transformer.T1.surge]
bil_kv = 1425
towers = 2
lower = [{ voltage_kv = 132, bil_kv = 550, capacitance_nf = 30, coupling_nf = 10 }]
paths = [{ line = "L1", length_m = 80, stops = [{ at_m = 30, device = "ct", arrester = "SA1" }] }]
"#;

fn site() -> Folder {
    let folder = Folder::new();
    folder.write("site.toml", SITE);
    folder
}

fn words(command: &str) -> Vec<&str> {
    command.split(' ').collect()
}

fn study(command: &str) -> Value {
    site().run(&words(&format!("study {command} site.toml --json"))).json()
}

fn number(document: &Value, path: &str) -> f64 {
    document
        .pointer(path)
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("no {path} in {document}"))
}

#[test]
fn a_seed_gives_the_same_result_on_any_number_of_threads() {
    let studies = [
        ("line --strokes 3000", "/flashovers_per_100km_year"),
        ("stroke --strokes 1500", "/strokes/1499/tower_top_peak_kv"),
        ("transformer --max-strokes 64", "/risk_per_year"),
    ];
    for (command, figure) in studies {
        let [one, three, other_seed] = ["--threads 1", "--threads 3", "--seed 2"]
            .map(|flags| number(&study(&format!("{command} {flags}")), figure));
        assert_eq!(one, three, "{command}");
        assert_ne!(one, other_seed, "{command}");
    }
}

#[test]
fn a_list_is_the_first_of_all_the_strokes() {
    let [all, first] =
        ["", " --list 1100"].map(|list| study(&format!("stroke --strokes 2100{list}")));
    let [all, first] = [&all, &first].map(|found| found["strokes"].as_array().unwrap());
    assert_eq!((all.len(), &all[..1100]), (2100, &first[..]));
}

#[test]
fn a_line_study_shows_what_washing_and_a_better_footing_buy() {
    let line = study("line --strokes 3000 --footing-ohm 10 --set L1.esdd=0.4 --set weather.rain=2");
    let [live, clean, better] = ["", "/clean", "/other_footing"]
        .map(|case| number(&line, &format!("{case}/backflashovers_per_100km_year")));
    assert!(better < clean && clean < live, "{line}");
    assert!(
        (number(&line, "/backflashovers_bounds_per_100km_year/0")
            ..number(&line, "/backflashovers_bounds_per_100km_year/1"))
            .contains(&live)
    );
    assert_eq!(line["esdd_source"], "measured");
}

#[test]
fn the_critical_current_is_where_a_stroke_starts_to_flash() {
    for hit in ["tower", "mid-span", "phase"] {
        let critical = number(&study(&format!("stroke --hit {hit}")), "/critical_current_ka");
        for (factor, flashes) in [(0.99, false), (1.01, true)] {
            let stroke = study(&format!("stroke --hit {hit} --peak-ka {}", critical * factor));
            assert_eq!(stroke["flashover"], flashes, "{hit}");
        }
    }
}

#[test]
fn a_surge_crosses_to_the_lower_winding_and_is_far_worse_without_the_arrester() {
    let [guarded, bare] = ["surge --peak-kv 1500", "surge --peak-kv 1500 --without sa1"].map(study);
    let share = number(&guarded, "/windings/1/peak_kv") / number(&guarded, "/terminal_peak_kv");
    assert!((share - 10.0 / 40.0).abs() < 1e-3);
    assert!(
        number(&bare, "/failure_probability") > 100.0 * number(&guarded, "/failure_probability")
    );
    assert_eq!(bare["arrester_peak_ka"]["SA1"], 0.0);
}

#[test]
fn a_transformer_study_answers_what_if_and_agrees_with_the_live_figure() {
    let found = study("transformer --footing-ohm 10 --move-arrester SA1=3 --without SA1");
    let risk = number(&found, "/risk_per_year");
    let [footing, closer, without] =
        [0, 1, 2].map(|at| number(&found, &format!("/what_if/{at}/risk_per_year")));
    assert!(footing < risk / 2.0 && closer < risk / 2.0 && without > 10.0 * risk, "{found}");
    assert_eq!(found["converged"], true);

    let assessment = site().run(&words("assess site.toml --json")).json();
    assert!((number(&assessment, "/assets/T1/lightning_risk_per_year") / risk - 1.0).abs() < 0.15);
}

#[test]
fn a_study_that_is_cut_short_says_so() {
    let text = site().run(&words("study transformer site.toml --max-strokes 32")).success();
    assert!(text.contains("NOT CONVERGED"), "{text}");
}

#[test]
fn each_study_prints_its_assumptions_and_draws_its_plot() {
    let studies = [
        ("line --strokes 500", "backflashover"),
        ("stroke", "Across the strings"),
        ("stroke --strokes 50", "tower top"),
        ("surge", "132 kV winding"),
        ("transformer --max-strokes 32", "Risk against pollution"),
    ];
    for (command, label) in studies {
        let folder = site();
        let text =
            folder.run(&words(&format!("study {command} site.toml --plot out.svg"))).success();
        assert!(text.contains("L1.phases.radius_mm"), "{text}");
        assert!(
            std::fs::read_to_string(folder.path("out.svg")).unwrap().contains(label),
            "{command}"
        );
    }
}

#[test]
fn bad_flags_are_refused_with_a_remedy() {
    let cases = [
        ("line --line L2", "did you mean `L1`?"),
        ("line --footing-ohm nan", "give a number from 0.1 to 2000"),
        ("stroke --front-us 5 --tail-us 4", "--tail-us must be at least 5.5"),
        ("stroke --steepness-ka-per-us 20", "needs --shape cigre"),
        ("stroke --shape cigre --steepness-ka-per-us 2", "must be 8.201 to 97.44"),
        ("stroke --peak-ka -30", "give a number from 0.1 to 1000"),
        ("stroke --front-us 0.1 --step-ns 50", "--step-ns must be at most 20"),
        ("stroke --plot nowhere/out.svg", "its folder does not exist"),
        ("surge --line L9 --circuit 1", "no line \"L9\" feeds"),
        ("surge --circuit 2", "no such circuit of line L1"),
        ("surge --without SA2", "did you mean `SA1`?"),
        ("transformer --move-arrester SA1=81", "only 80 m long"),
        ("transformer --move-arrester SA1", "write ARRESTER=METRES"),
    ];
    for (command, remedy) in cases {
        let outcome = site().run(&words(&format!("study {command} site.toml")));
        assert!(
            outcome.code != Some(0) && outcome.stderr.contains(remedy),
            "{command}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn an_open_breaker_raises_a_layouts_risk_and_an_arrester_at_the_entrance_takes_that_off() {
    let folder = Folder::new();
    let example = std::fs::read_to_string(repository("config/two-transformers.toml")).unwrap();
    folder.write("site.toml", example + "towers = 1\n");
    let mut command = words(
        "study station site.toml --json --max-strokes 64 --set CB1.closed=0 --set CB2.closed=0",
    );
    command.extend(["--add-arrester", "L1 entrance"]);
    let found = folder.run(&command).json();
    let risk = |path: &str| number(&found, &format!("{path}/risk_per_year"));
    let causes = ["backflashover", "shielding_failure", "subsequent_stroke"];
    testing::assert_within_share(
        causes.map(|cause| risk(&format!("/by_cause/{cause}"))).iter().sum(),
        risk(""),
        1e-9,
    );
    assert!(risk("/by_cause/subsequent_stroke") > 0.0);
    assert_eq!(risk("/transformers"), 0.0);
    assert!(risk("/what_if/0/by_insulation/CB1") < 0.01 * risk("/by_insulation/CB1"));
    assert_eq!(
        found["what_if"][0]["unprotected"],
        "surges on line L2 meet no arrester, and reach CB2"
    );
    assert_eq!(found["converged"], false);
    assert!(folder.run(&words("study station site.toml --open TEI")).stderr.contains("TIE"));
}

#[test]
fn a_storm_is_drawn_and_a_line_that_cannot_be_read_is_named() {
    let folder = Folder::new();
    folder
        .write("site.toml", SITE.replace("[line.L1]", "[line.L1]\nroute = [[45, 10], [45, 10.2]]"));
    let stroke = "0 2026 7 14 18 30 1 0 45.0 10.003 -280 0 8 12 10 0.05 0.05 1 5 20 4 0 1 0 1\r\n";
    folder.write("storm.ualf", format!("\u{feff}{stroke}\r\n{stroke}0 2026 7"));
    let found = folder.run(&words("study storm site.toml storm.ualf --json --plot map.svg")).json();
    assert_eq!(found["repeats"], 1);
    assert!(found["first_problem"].as_str().unwrap().starts_with("line 4:"));
    assert!(number(&found, "/stations/T1/surge_probability_ratio") > 0.3);
    assert!(number(&found, "/stations/T1/worst_strokes/0/insulations/0/highest_peak_kv") > 790.0);
    assert!(std::fs::read_to_string(folder.path("map.svg")).unwrap().contains("Located strokes"));
    assert!(folder.run(&words("study storm site.toml site.toml")).stderr.contains("is not UALF"));
}
