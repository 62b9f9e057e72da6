//! `learn`, from a register to the figures of a site.

use std::fmt::Write;

use chrono::{Days, NaiveDate};
use serde_json::Value;

use crate::support::Folder;

const HEADER: &str = "asset,kind,commissioned,observed_from,ended,outcome,make\n";
const SITE: &str = "[site]\nname = \"test\"\nlearnt = \"rates.toml\"\n";

/// Units with Weibull lives of shape 3, observed from 1995 to 2025. Those that failed before are missing.
fn register(make: &str, scale_years: f64, units: u32) -> String {
    let date = |year| NaiveDate::from_ymd_opt(year, 1, 1).unwrap();
    let mut rows = String::new();
    for unit in 0..units {
        // Two sequences that fill the unit square evenly.
        let [when, luck] =
            [0.754_877_666, 0.569_840_291].map(|step| (0.5 + step * f64::from(unit)).fract());
        let born = date(1950) + Days::new((when * 70.0 * 365.0) as u64);
        let fails = born + Days::new((scale_years * 365.0 * (-luck.ln()).cbrt()) as u64);
        let (ended, outcome) =
            if fails < date(2025) { (fails, "failed") } else { (date(2025), "in service") };
        if fails > date(1995) {
            writeln!(rows, "{make}{unit},transformer,{born},1995-01-01,{ended},{outcome},{make}")
                .unwrap();
        }
    }
    rows
}

fn learn(folder: &Folder, more: &[&str]) -> crate::support::Outcome {
    folder.run(&[&["learn", "site.toml", "register.csv", "--output", "rates.toml"], more].concat())
}

#[test]
fn each_group_gets_the_hazard_of_its_own_lives() {
    let folder = Folder::new();
    let born = chrono::Utc::now().date_naive() - Days::new(30 * 365);
    let unit = |name| {
        format!(
            "[transformer.{name}]\ncooling = \"ONAF\"\ncommissioned = {born}\nwear.group = \"{name}\"\n"
        )
    };
    folder.write("site.toml", format!("{SITE}{}{}", unit("a"), unit("B")));
    folder.write(
        "register.csv",
        format!("{HEADER}{}{}", register("A", 35.0, 500), register("B", 70.0, 500)),
    );
    assert!(folder.run(&["check", "site.toml"]).stderr.contains("substationd learn"));
    let summary = learn(&folder, &["--group-by", "Make", "--plot", "fit.svg", "--json"]).json();
    let fit = &summary["fits"][1];
    let expected: f64 = fit["by_age"]
        .as_array()
        .unwrap()
        .iter()
        .map(|band| band["expected"].as_f64().unwrap())
        .sum();
    assert!((expected / fit["failures"].as_f64().unwrap() - 1.0).abs() < 0.05, "{fit:#}");
    assert!(std::fs::read_to_string(folder.path("fit.svg")).unwrap().contains("group B"));

    let site = folder.run(&["assess", "site.toml", "--set", "weather.ambient=20", "--json"]).json();
    for (name, scale) in [("a", 35.0f64), ("B", 70.0)] {
        let truth = -((30.0 / scale).powi(3) - (31.0 / scale).powi(3)).exp_m1();
        let ratio = site["assets"][name]["failure_probability_1y_ratio"].as_f64().unwrap() / truth;
        assert!((0.75..1.3).contains(&ratio), "{name}: {ratio}");
    }
}

#[test]
fn a_gateways_events_count_and_a_few_units_leave_the_prior_in_charge() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncooling = \"ONAF\"\n");
    let record = |more: &[&str]| {
        folder.run(&[&["event", "record", "site.toml", "T1"], more].concat()).success()
    };
    record(&["inspection", "--stage", "2", "--at", "2010-05-01"]);
    record(&["replacement", "--mode", "failure", "--at", "2015-05-01"]);
    folder.write("north.json", folder.run(&["event", "list", "site.toml", "--json"]).success());
    folder.write("register.csv", format!("{HEADER}north/T1,Transformer,1980,2000,,in_service,\n"));
    let twice = ["--events", "north=north.json", "--events", "north=north.json", "--json"];
    let summary = learn(&folder, &twice).json();
    let fit = |field: &str| summary["fits"][0][field].clone();
    let expected: [Value; 4] = [2.into(), 1.into(), 1.into(), true.into()];
    assert_eq!(["lives", "failures", "findings", "prior_dominates"].map(fit), expected);
    assert!(learn(&folder, &[]).success().contains("THE PRIOR STILL DOMINATES"));
}

#[test]
fn a_bad_row_is_refused_by_its_line_and_nothing_is_written() {
    let folder = Folder::new();
    folder.write("site.toml", SITE);
    let rows = [
        ("T1,transformer,1980-01-01,,2001-01-01,failed,", ""),
        ("T1,transformer,1980-01-01,,2001-01-01,failed,", "it repeats the unit of line 2"),
        ("T2,tranformer,1980-01-01,,2001-01-01,failed,", "did you mean `transformer`?"),
        ("T3,cable,soon,,2001-01-01,failed,", "which is no date"),
        ("T4,cable,1980-01-01,,,failed,", "`ended` is empty"),
        ("T5,cable,1980-01-01,,1979-01-01,retired,", "`commissioned` is after its end"),
        ("T6,cable,1980-01-01,,2001-01-01,exploded,", "give failed, retired or in_service"),
    ];
    folder.write("register.csv", HEADER.to_owned() + &rows.map(|(row, _)| row).join("\n"));
    let refusal = learn(&folder, &[]).stderr;
    for (line, (_, why)) in (2..).zip(rows).skip(1) {
        let is_named = |text: &str| text.contains(&format!("line {line}:")) && text.contains(why);
        assert!(refusal.lines().any(is_named), "{refusal}");
    }
    assert!(!folder.path("rates.toml").exists());
    let slip = folder.run(&["learn", "site.toml", "register.csv", "--output", "site.toml"]);
    assert!(slip.stderr.contains("did not write it"));
}
