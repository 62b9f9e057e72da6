//! The thermal model against Alliander's transformer-thermal-model.

use std::f64::consts::TAU;

use crate::support::{Folder, Outcome, python, repository};

/// Three days at one minute: a daily cycle, with an overload of two hours each evening.
fn history() -> String {
    let row = |minute: u32| {
        let (day, hour) = (minute / 1440, minute / 60 % 24);
        let cycle = -(f64::from(minute) / 1440.0 * TAU).cos();
        let load =
            if (18..20).contains(&hour) { 1.2 + 0.1 * f64::from(day) } else { 0.7 + 0.3 * cycle };
        format!(
            "2026-07-0{}T{hour:02}:{:02}:00Z,{load:.4},{:.2}\n",
            day + 1,
            minute % 60,
            22.0 + 7.0 * cycle
        )
    };
    "time,T1.load,weather.ambient\n".to_owned() + &(0..3 * 1440).map(row).collect::<String>()
}

/// Between a column of `series.csv` and the `reference`.
fn worst_difference(folder: &Folder, output: &str, reference: &serde_json::Value) -> f64 {
    let mut series = csv::Reader::from_path(folder.path("series.csv")).unwrap();
    let titles = series.headers().unwrap();
    let column = titles.iter().position(|name| name == format!("T1.{output}")).unwrap();
    let rows: Vec<f64> =
        series.records().map(|row| row.unwrap()[column].parse().unwrap()).collect();
    let reference: Vec<f64> = serde_json::from_value(reference.clone()).unwrap();
    assert_eq!(rows.len(), reference.len());
    rows.iter().zip(reference).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn temperatures_and_ageing_agree_with_transformer_thermal_model() {
    let kinds = [
        ("ONAN", "cooling = \"ONAN\""),
        ("ONAF", "cooling = \"ONAF\""),
        ("distribution", "cooling = \"ONAN\"\nsize = \"distribution\""),
    ];
    let (folder, script) = (Folder::new(), repository("tests/fixtures/transformer/peer.py"));
    folder.write("history.csv", history());
    for (kind, keys) in kinds {
        folder.site(&format!("[transformer.T1]\n{keys}"));
        let ours = folder
            .run(&["replay", "site.toml", "history.csv", "--series", "series.csv", "--json"])
            .json();
        let arguments = [script.to_str().unwrap(), "history.csv", kind];
        let theirs = Outcome::of(&mut folder.command(python("transformer"), &arguments)).json();

        for output in ["top_oil_celsius", "hot_spot_celsius"] {
            let worst = worst_difference(&folder, output, &theirs[output]);
            println!("{kind}: {output} differs by at most {worst:.1e} K");
            assert!(worst < 0.01, "{kind}: {output} differs by {worst} K");
        }
        let life = |result: &serde_json::Value| result["loss_of_life_seconds"].as_f64().unwrap();
        let ratio = life(&ours["assets"]["T1"]) / life(&theirs);
        println!("{kind}: life used is {ratio:.5} of theirs");
        assert!((ratio - 1.0).abs() < 0.002, "{kind}: life used is {ratio} of theirs");
    }
}

#[test]
fn three_windings_agree_with_transformer_thermal_model() {
    // The tertiary is the hottest each morning, and the other two each evening.
    let history = history();
    let rows = history.lines().skip(1).enumerate().map(|(minute, row)| {
        let load: f64 = row.split(',').nth(1).unwrap().parse().unwrap();
        let tertiary = if (6..9).contains(&(minute / 60 % 24)) { 1.3 } else { 0.2 };
        format!("{row},{:.4},{tertiary}\n", 0.95 * load)
    });
    let titles = "time,T1.load_hv,weather.ambient,T1.load_mv,T1.load_lv\n".to_owned();
    let folder = Folder::new();
    folder.write("history.csv", titles + &rows.collect::<String>());
    let manual = std::fs::read_to_string(repository("docs/models/transformer.md")).unwrap();
    let example = manual.split("```").find(|block| block.contains("heat_run_loss_kw =")).unwrap();
    folder.site(&example.trim_start_matches("toml").replace("T2", "T1"));
    let ours = folder
        .run(&["replay", "site.toml", "history.csv", "--series", "series.csv", "--json"])
        .json();
    let script = repository("tests/fixtures/transformer/peer.py");
    let arguments = [script.to_str().unwrap(), "history.csv", "three"];
    let theirs = Outcome::of(&mut folder.command(python("transformer"), &arguments)).json();

    assert!(worst_difference(&folder, "top_oil_celsius", &theirs["top_oil_celsius"]) < 0.01);
    for winding in ["hv", "mv", "lv"] {
        let output = format!("winding_hot_spot_celsius.{winding}");
        let worst = worst_difference(&folder, &output, &theirs[winding]["hot_spot_celsius"]);
        let life = ours["assets"]["T1"]["winding_loss_of_life_seconds"][winding].as_f64().unwrap();
        let ratio = life / theirs[winding]["loss_of_life_seconds"].as_f64().unwrap();
        println!("{winding}: differs by at most {worst:.1e} K; life used is {ratio:.5} of theirs");
        assert!(worst < 0.01 && (ratio - 1.0).abs() < 0.002, "{winding}: {worst} K, {ratio}");
    }
}
