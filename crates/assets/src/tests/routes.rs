//! Redundant sensors, derived signals and peers, through the whole engine.

use engine::asset::condition::Conditions;
use engine::asset::output::{Depth, Output, OutputSpec, Report};
use engine::asset::settings::{self, Table};
use engine::asset::{Asset, Context, Kind, Peers, declare};
use engine::{DeviceQuality, Engine, Reading, Value};
use model::time::Span;
use model::units::Celsius;
use testing::assert_near;

use crate::testing::{Bench, START};
use crate::transformer::{self, Transformer};

const T1: &str = "[transformer.T1]\ncooling = 'ONAF'\npaper = 'kraft'\n";
const MINUTE: Span = Span::minutes(1);

fn value(bench: &Bench, asset: &str, signal: &str) -> Option<f64> {
    bench.asset(asset)["signals"][signal]["value"].as_f64()
}

#[test]
fn a_sensor_that_has_failed_low_hides_nothing_in_either_order() {
    for sensors in [["T1.top_oil", "T1.top_oil#2"], ["T1.top_oil#2", "T1.top_oil"]] {
        let mut bench = Bench::new(T1);
        for _ in 0..20 {
            bench.set(&[(sensors[0], 118.0)]).wait(MINUTE).set(&[(sensors[1], 20.0)]);
            assert_eq!(bench.restart().number("T1", "top_oil_celsius"), 118.0);
            bench.wait(MINUTE);
        }
        let conditions = bench.conditions("T1");
        assert!(conditions.contains(&"top_oil_high:urgent".to_owned()), "{conditions:?}");
        assert!(conditions.contains(&"sensors_disagree:warning".to_owned()), "{conditions:?}");
    }
}

#[test]
fn a_sensor_without_a_value_leaves_the_other_and_a_small_difference_is_no_fault() {
    let mut bench = Bench::new(T1);
    bench.hold(&[("T1.top_oil", 60.0), ("T1.top_oil#2", 63.0)], MINUTE, MINUTE * 20.0).wait(MINUTE);
    assert_eq!(bench.conditions("T1"), [""; 0]);
    let signal = bench.engine.catalogue().resolve("T1.top_oil#2").unwrap();
    let null = Reading { value: Value::Invalid, ..Reading::at(bench.now, signal, 0.0) };
    bench.engine.replay(&null).unwrap_err();
    assert_eq!(bench.number("T1", "top_oil_celsius"), 60.0);
}

#[test]
fn of_two_oil_gauges_the_lower_is_used() {
    let mut bench = Bench::new(T1);
    bench.hold(&[("T1.oil_level", 60.0), ("T1.oil_level#2", 1.0)], MINUTE, Span::hours(1));
    assert!(bench.conditions("T1").iter().any(|name| name.starts_with("oil_level_low")));
}

#[test]
fn a_questionable_value_is_used_and_flagged() {
    let mut bench = Bench::new(T1);
    let sound = Reading::at(START, bench.engine.catalogue().resolve("T1.top_oil").unwrap(), 70.0);
    bench.engine.replay(&Reading { quality: DeviceQuality::Questionable, ..sound }).unwrap();
    assert_eq!(bench.number("T1", "top_oil_celsius"), 70.0);
    assert_eq!(bench.asset("T1")["signals"]["top_oil"]["quality"], "questionable");
}

#[test]
fn a_rain_counter_gives_the_rate_through_resets_wraps_and_dropouts() {
    let totals_and_rates = [
        (94.4, 0.0),
        (96.4, 2.0),
        (0.0, 0.0),
        (96.4, 0.0),
        (96.3, 0.0),
        (99.4, 3.0),
        (0.6, 0.6),
        (1.0, 0.4),
    ];
    let mut bench = Bench::new("");
    bench.set(&[("weather.rain_total", 94.4)]);
    for (total, rate) in totals_and_rates {
        bench.wait(Span::hours(1)).set(&[("weather.rain_total", total)]);
        assert_near(value(&bench, "weather", "rain").unwrap(), rate, 1e-9);
        bench.restart();
    }
}

#[test]
fn a_total_that_is_taken_for_a_rate_stops_counting_as_rain() {
    let mut bench = Bench::new("[arrester.SA1]");
    bench.hold(&[("weather.rain", 94.4)], Span::hours(1), Span::hours(25)).engine.flush();
    assert_eq!(bench.engine.assets()[1].inputs.get(&crate::weather::RAIN), None);
    assert_eq!(bench.conditions("weather"), ["sensor_fault:notice"]);
}

/// Water's vapour pressure is 1.2282 kPa at 10 °C and 2.3393 kPa at 20 °C (IAPWS-95).
#[test]
fn the_dew_point_gives_the_humidity_in_either_order_unless_that_is_measured() {
    let pair = [("weather.ambient", 20.0), ("weather.dew_point", 10.0)];
    for pair in [pair, [pair[1], pair[0]]] {
        let mut bench = Bench::new("");
        bench.set(&[("weather.ambient", 5.0), ("weather.dew_point", 5.0)]).wait(MINUTE).set(&pair);
        assert_near(value(&bench, "weather", "humidity").unwrap(), 100.0 * 1.2282 / 2.3393, 0.1);
        bench.wait(MINUTE).set(&[("weather.humidity", 80.0)]).wait(MINUTE).set(&pair);
        assert_eq!(value(&bench, "weather", "humidity"), Some(80.0));
    }
}

#[test]
fn one_asset_is_assessed_as_it_is_in_the_whole_site() {
    let mut bench = Bench::new(&format!("{T1}[arrester.SA1]"));
    bench.hold(&[("T1.load", 1.2), ("SA1.resistive_leakage", 300.0)], MINUTE, Span::hours(1));
    for name in ["T1", "SA1", "station"] {
        let index = bench.engine.catalogue().asset(name).unwrap();
        let alone =
            bench.engine.clone().assess_with_weather(index, bench.now).assets.pop().unwrap();
        assert_eq!(alone.to_json(bench.now), bench.asset(name));
    }
}

/// A kind that is built before the transformer whose oil it reads.
#[derive(Clone, Default)]
struct Part {
    transformer: usize,
    oil: Option<Celsius>,
}

declare! {
    OUTPUTS: OutputSpec;
    OIL: Output<Celsius> = Output::new("oil_celsius", "Oil", "Its transformer's oil");
}

static PART: Kind = Kind {
    name: "part",
    symbol: "",
    single: None,
    signals: &[],
    weather: &[],
    outputs: &[OUTPUTS],
    conditions: &[],
    wear: None,
    read: |_, _| Some(Box::new(Part::default())),
};

impl Asset for Part {
    fn connect(&mut self, _: &str, _: &Table, peers: Peers) -> Vec<usize> {
        self.transformer = peers.named::<Transformer>("T1").unwrap().0;
        vec![self.transformer]
    }

    fn link(&mut self, peers: Peers, context: Context, _: &mut Conditions) {
        let report = peers.get(self.transformer).unwrap().report(context.now, Depth::Figures);
        self.oil = report.number("top_oil_celsius").map(Celsius);
    }

    fn report(&self, _: Context, report: &mut Report) {
        report.set(&OIL, self.oil);
    }
}

#[test]
fn an_asset_can_use_one_that_comes_after_it() {
    static KINDS: &[&Kind] = &[&crate::weather::KIND, &PART, &transformer::KIND];
    let document = settings::parse(&format!("[site]\nname = 'a'\n[part.P1]\n{T1}")).unwrap();
    let mut engine = Engine::read(&document.root(), KINDS);
    engine
        .replay(&Reading::at(START, engine.catalogue().resolve("T1.top_oil").unwrap(), 71.0))
        .unwrap();
    let part = engine.assess_with_weather(1, START + MINUTE).assets.remove(1);
    assert_eq!(part.report.number("oil_celsius"), Some(71.0));
}
