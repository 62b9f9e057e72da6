//! Measures the gas model on real data, with every setting at its default and no events.
//!
//!     cargo run -p substationd-assets --example gas_figures -- FILE...
//!
//! A file is a monitor's history (`time,T1.h2,...`, in order of time), or labelled samples with the
//! columns `H2,CH4,C2H6,C2H4,C2H2,label`, where a label is a fault, two as in `T1/T2`, or `N`.
#![expect(clippy::print_stdout, reason = "its output is its purpose")]

use std::collections::BTreeMap;
use std::error::Error;

use chrono::{Datelike, NaiveDateTime};
use engine::asset::condition::Severity;
use model::time::Timestamp;
use substationd_assets::testing::Bench;
use substationd_assets::transformer::Transformer;

const SITE: &str = "[transformer.T1]\ncooling = \"ONAF\"";
const GASES: [(&str, &str); 5] = [
    ("H2", "T1.h2"),
    ("CH4", "T1.ch4"),
    ("C2H6", "T1.c2h6"),
    ("C2H4", "T1.c2h4"),
    ("C2H2", "T1.c2h2"),
];

type Row = BTreeMap<String, String>;
type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    for path in std::env::args().skip(1) {
        let rows: Vec<Row> =
            csv::Reader::from_path(&path)?.deserialize().collect::<Result<_, _>>()?;
        println!("{path}: {} rows", rows.len());
        match rows.first() {
            Some(row) if row.contains_key("label") => labelled(&rows)?,
            Some(row) if row.contains_key("time") => history(&rows)?,
            _ => return Err(format!("{path} has neither a column `time` nor `label`").into()),
        }
    }
    Ok(())
}

fn active(bench: &mut Bench) -> BTreeMap<String, (Severity, String)> {
    bench.engine.flush();
    let units = bench.engine.peers().all::<Transformer>();
    let conditions = units.flat_map(|(_, asset, _)| asset.conditions.active());
    conditions.map(|(name, it)| (name.to_owned(), (it.severity, it.evidence.sentence()))).collect()
}

fn worst(conditions: &BTreeMap<String, (Severity, String)>) -> Option<Severity> {
    conditions.values().map(|&(severity, _)| severity).max()
}

fn history(rows: &[Row]) -> Outcome {
    let mut bench = Bench::new(SITE);
    let (mut before, mut raised) = (BTreeMap::new(), BTreeMap::<_, u32>::new());
    let mut month_ends = Vec::new();
    let mut month = None;
    let mut start = None;
    for row in rows {
        let time = NaiveDateTime::parse_from_str(&row["time"], "%F %T")
            .or_else(|_| NaiveDateTime::parse_from_str(&row["time"], "%F %R"))?;
        let months = 12 * time.year() + time.month() as i32;
        month_ends
            .extend((month.replace(months).unwrap_or(months)..months).map(|_| worst(&before)));
        bench.now = Timestamp(time.and_utc().timestamp_millis());
        start.get_or_insert(bench.now);
        let readings = row.iter().filter_map(|(name, text)| Some((&**name, text.parse().ok()?)));
        let after = active(bench.set(&Vec::from_iter(readings)));
        for (name, (severity, evidence)) in &after {
            let earlier = before.get(name).map(|&(severity, _)| severity);
            if earlier < Some(*severity) {
                *raised.entry(format!("{name} {}", severity.name())).or_default() += 1;
                println!("  {time} {name}, {}: {evidence}", severity.name());
            }
        }
        for name in before.keys().filter(|&name| !after.contains_key(name)) {
            println!("  {time} {name} cleared");
        }
        before = after;
    }
    let warned = month_ends.iter().filter(|&&worst| worst >= Some(Severity::Warning)).count();
    let years = (bench.now - start.unwrap_or(bench.now)).as_years();
    println!("  Warning or worse at {} of month ends", share(warned, month_ends.len()));
    println!("  Raised in {years:.1} years: {raised:?}");
    println!("  Health at the end: {}", bench.asset("T1")["health_index_ratio"]);
    Ok(())
}

fn labelled(rows: &[Row]) -> Outcome {
    let fresh = Bench::new(SITE);
    let mut results = Vec::new();
    for row in rows {
        let mut bench = fresh.clone();
        for (column, signal) in GASES {
            bench.set(&[(signal, row.get(column).ok_or(column)?.parse()?)]);
        }
        let severity = worst(&active(&mut bench));
        results.push((row["label"].as_str(), severity, bench.asset("T1")));
    }
    let family = |fault: &str| fault.chars().next();
    let faulty: Vec<_> = results.iter().filter(|(label, ..)| *label != "N").collect();
    for output in ["dga_fault", "dga_triangle1_fault", "dga_pentagon1_fault", "dga_ratios_fault"] {
        let answers = || {
            faulty.iter().map(|(label, _, asset)| (*label, asset[output].as_str().unwrap_or("")))
        };
        let right = answers().filter(|(label, answer)| label.split('/').any(|it| it == *answer));
        let kin =
            answers().filter(|&(label, answer)| family(label) == family(answer) && answer != "DT");
        let right = share(right.count(), faulty.len());
        let kin = share(kin.count(), faulty.len());
        println!("  {output}: fault {right}, family {kin}");
    }
    let mut by_label = BTreeMap::<_, Vec<_>>::new();
    results.iter().for_each(|result| by_label.entry(result.0).or_default().push(result));
    for (label, results) in by_label {
        let from = |least| results.iter().filter(|it| it.1 >= Some(least)).count();
        let named = results.iter().filter(|it| it.2["dga_fault"] != "none").count();
        let [named, warned, urgent] = [named, from(Severity::Warning), from(Severity::Urgent)]
            .map(|it| share(it, results.len()));
        println!("  {label}: not `none` {named}, warning or worse {warned}, urgent {urgent}");
    }
    Ok(())
}

fn share(count: usize, all: usize) -> String {
    format!("{count} of {all} ({:.1} %)", 100.0 * count as f64 / all as f64)
}
