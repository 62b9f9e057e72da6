//! The transformer from the command line: the thermal fit.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::Folder;

const SITE: &str = "[transformer.T1]\ncooling = \"ONAF\"\n";

/// Ten days of a simulated unit, by Euler steps of ten seconds, logged every ten minutes with
/// noise. Its rise is 44 K, oil time constant 200 min, gradient 19 K; the rest is the guide's.
fn history(load_at: impl Fn(f64) -> f64, rise_at: impl Fn(f64) -> f64) -> String {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let mut text = "time,T1.load,weather.ambient,T1.top_oil,T1.hot_spot\n".to_owned();
    let [mut oil, mut winding, mut circulation] = [45.0, 20.0, 10.0];
    for minute in (0..10 * 1440).step_by(10) {
        let day = f64::from(minute) / 1440.0;
        let (load, ambient) = (load_at(day), 15.0 + 6.0 * (day * TAU).sin());
        let read = [oil, oil + winding - circulation]
            .map(|true_value| true_value + random.random_range(-0.5..0.5));
        let time = format!(
            "2026-03-{:02}T{:02}:{:02}:00Z",
            minute / 1440 + 1,
            minute / 60 % 24,
            minute % 60
        );
        text += &format!("{time},{load:.3},{ambient:.2},{:.1},{:.1}\n", read[0], read[1]);
        let steady = ambient + rise_at(day) * ((1.0 + 6.0 * load * load) / 7.0).powf(0.8);
        let gradient = 19.0 * load.powf(1.3);
        for _ in 0..60 {
            oil += (steady - oil) / (6.0 * 100.0);
            winding += (2.0 * gradient - winding) / (6.0 * 14.0);
            circulation += (gradient - circulation) / (6.0 * 100.0);
        }
    }
    text
}

fn cycling(day: f64) -> f64 {
    0.65 + 0.3 * (day * TAU + 2.0).sin() + 0.15 * (day * 2.3).sin()
}

fn fit(folder: &Folder, keys: &str) -> Value {
    folder.site(&format!("{SITE}{keys}"));
    folder.run(&["replay", "site.toml", "history.csv", "--json", "--fit"]).json()["fit"].take()
}

#[test]
fn the_fit_finds_the_units_constants_and_its_lines_go_into_the_site_file() {
    let folder = Folder::new();
    folder.write("history.csv", history(cycling, |_| 44.0));
    let found = fit(&folder, "");
    let expected = [
        ("top_oil", 0, 44.0),
        ("top_oil", 1, 12_000.0),
        ("top_oil", 2, 0.8),
        ("hot_spot", 0, 19.0),
    ];
    for (part, index, truth) in expected {
        let fitted = found[part]["constants"][index]["fitted"].as_f64().unwrap();
        assert!((fitted / truth - 1.0).abs() < 0.03, "{found:#}");
    }
    assert!(found["top_oil"]["error_before_kelvin"].as_f64().unwrap() > 4.0);

    let text = folder.run(&["replay", "site.toml", "history.csv", "--fit", "T1"]).success();
    let again = fit(&folder, text.split_once("put these in its table:").unwrap().1);
    assert!(again["top_oil"]["error_before_kelvin"].as_f64().unwrap() < 0.4, "{again:#}");
}

#[test]
fn a_history_that_cannot_support_a_fit_is_refused_with_the_reason() {
    let sound = history(cycling, |_| 44.0);
    let cases = [
        (history(|_| 0.7, |_| 44.0), "the load stays between"),
        (history(cycling, |_| 6.0), "real units have"),
        (history(cycling, |day| if day < 7.0 { 44.0 } else { 70.0 }), "a change in the cooling"),
        (sound.lines().take(100).collect::<Vec<_>>().join("\n"), "a fit needs 2 days"),
        (sound.replace("weather.ambient", "weather.soil"), "known together for 0 s"),
    ];
    for (history, reason) in cases {
        let folder = Folder::new();
        folder.write("history.csv", history);
        let outcome = fit(&folder, "")["top_oil"].take();
        assert_eq!(outcome["supported"], false, "{outcome:#}");
        assert!(outcome["reason"].as_str().unwrap().contains(reason), "{outcome:#}");
    }
}
