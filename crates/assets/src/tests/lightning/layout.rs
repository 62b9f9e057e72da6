use std::sync::{Arc, LazyLock};

use engine::asset::event::EventKind;
use model::lightning::backflash::{Approach, Case, DutyWanted, Struck, USUAL_STEP};
use model::lightning::estimate::Estimate;
use model::lightning::line::Shot;
use model::lightning::risk::{Feed, Goal, Mixture, Sampler};
use model::lightning::station::{Failed, OpenSwitches, Station};
use model::lightning::wave::{Shape, Stroke};
use model::lightning::work::Work;
use model::time::Span;
use model::units::{Kiloamperes, Kilovolts, Microseconds, Ohms, Ratio};

use super::assert_within_share;
use crate::surge::layout::{LayoutSettings, StationLayout};
use crate::testing::{Bench, problems};
use crate::transformer::Transformer;

/// One line, a breaker, and a transformer behind two arresters. Its study is as short as can be.
pub const SITE: &str = "pollution_class = 'very-light'
    [line.L1]
    voltage_kv = 132
    route = [[45, 10], [45, 10.2]]
    lightning = { strokes = 'ieee-1243', sample_size = 1000 }
    [arrester]
    SA1.surge = { model = 'static', residual_10ka_kv = 300 }
    SA2.surge = { model = 'static', residual_10ka_kv = 300 }
    [breaker.CB1]
    [transformer.T1]
    cooling = 'ONAF'
    paper = 'kraft'
    [layout.yard]
    bil_kv = 650
    towers = 1
    tolerance_ratio = 0.3
    subsequent_strokes = 0
    lines = [{ line = 'L1', at = 'gantry' }]
    breakers = [{ breaker = 'CB1', from = 'gantry', to = 'bus', length_m = 30 }]
    buses = [{ from = 'bus', to = 'bay', length_m = 20 }]
    arresters = [{ arrester = 'SA1', at = 'bus' }, { arrester = 'SA2', at = 'bay' }]
    transformers = [{ transformer = 'T1', at = 'bay', bil_kv = 550 }]\n";

pub static STUDIED: LazyLock<Bench> = LazyLock::new(|| {
    let mut bench = Bench::new(SITE);
    bench.engine.run_studies(bench.now);
    bench
});

pub fn settings(site: &str) -> Arc<LayoutSettings> {
    let bench = Bench::new(site);
    Arc::clone(&bench.engine.peers().all::<StationLayout>().next().unwrap().2.settings)
}

fn risk(bench: &Bench, asset: &str) -> f64 {
    bench.number(asset, "lightning_risk_per_year")
}

fn studied(bench: &mut Bench) -> &Bench {
    bench.engine.flush();
    bench.engine.run_studies(bench.now);
    bench
}

#[test]
fn an_open_breaker_doubles_the_surge_and_a_layout_of_one_run_is_its_path() {
    let respond = |station: Station| {
        let times = [1.0, 20.0].map(Microseconds);
        station.respond(Kilovolts(800.0), times, Failed::default(), USUAL_STEP).effect.peaks
    };
    let layout = &settings(SITE).layout;
    let open = respond(layout.station(0, layout.after_trip(0, OpenSwitches::default())));
    assert_within_share(open[0].0, 1600.0, 0.02);
    assert_eq!(open[1], Kilovolts(0.0));

    let stops = "[{ at_m = 15 }, { at_m = 30, arrester = 'SA1' }, { at_m = 50, arrester = 'SA2' }]";
    let path = format!(
        "surge = {{ bil_kv = 550, paths = [{{ line = 'L1', length_m = 50, stops = {stops} }}] }}"
    );
    let bench = Bench::new(&(SITE.split_once("[layout").unwrap().0.to_owned() + &path));
    let (.., transformer) = bench.engine.peers().all::<Transformer>().next().unwrap();
    let paths = &transformer.surge.protected().unwrap().settings;
    let by_path = respond(paths.paths[0].path.station(&paths.windings));
    assert_within_share(
        respond(layout.station(0, OpenSwitches::default()))[1].0,
        by_path[0].0,
        1e-4,
    );
}

#[test]
fn drawn_failures_give_the_risk_that_a_study_of_every_state_gives() {
    let settings = settings(SITE);
    let approach = Approach::new(settings.layout.station(0, OpenSwitches::default()), USUAL_STEP);
    let feed = Feed::new(approach, 1, Ohms(20.0), vec![Ratio(1.0)]).with_risky_cells();
    // Most of this risk arises while both have failed, which is one time in 2500.
    let working = [0.98, 0.98];
    let windings = |samplers: Vec<_>| -> Estimate {
        let mut mixture = Mixture(samplers);
        assert!(mixture.converge(&[0], Goal { tolerance: 0.15, max_strokes: 50_000 }, Work::QUIET));
        mixture.0.iter().map(|(sampler, chance)| sampler.totals(0)[1].scaled(*chance)).sum()
    };
    let each = |(failed, chance)| (Sampler::new(&feed, failed, (1, 0), Work::QUIET), chance);
    let listed = windings(Failed::states(&working).map(each).collect());
    let drawn = windings(vec![(Sampler::over_failures(&feed, &working, (2, 0), Work::QUIET), 1.0)]);
    let error = listed.standard_error.hypot(drawn.standard_error);
    assert!((listed.mean - drawn.mean).abs() < 3.0 * error, "{listed:?} against {drawn:?}");
}

#[test]
fn the_extrapolated_charge_of_a_long_stroke_is_near_that_of_the_whole_tail() {
    let settings = settings(SITE);
    let charge = |duty| {
        let station = settings.layout.station(0, OpenSwitches::default());
        let line = station.line;
        let stroke =
            Stroke::new(Shape::Cigre, Kiloamperes(3.0), Microseconds(2.0), Microseconds(100.0));
        let shot = Shot { stroke, footing: Ohms(20.0), angle: 0.0 };
        let mut concave = line.clone();
        concave.lightning.population.shape = Shape::Cigre;
        let approach = Approach {
            struck: Struck::Phase,
            duty,
            ..Approach::new(station.under(&concave), USUAL_STEP)
        };
        let case =
            Case { shot, strength: Ratio(3.0), tower: 0, conductor: 0, failed: Failed::default() };
        approach.run(&[case])[0].duties.iter().map(|duty| duty.charge.0).sum::<f64>()
    };
    // The whole stroke carries 3 kA x 100 µs / ln 2 = 0.43 C.
    let whole = charge(DutyWanted::Whole);
    assert!((0.05..0.43).contains(&whole), "{whole}");
    assert_within_share(charge(DutyWanted::AgainstRating), whole, 0.15);
}

#[test]
fn the_risk_follows_a_breaker_and_a_state_that_comes_back_needs_no_study() {
    let mut bench = STUDIED.clone();
    let closed = risk(&bench, "yard");
    let parts = bench.asset("yard")["lightning_insulation_risk_per_year"].clone();
    assert_within_share(risk(&bench, "T1"), parts["T1 high"].as_f64().unwrap(), 1e-9);
    assert!(bench.conditions("yard").is_empty());

    bench.set(&[("CB1.closed", 0.0)]);
    assert!(bench.asset("yard").get("lightning_risk_per_year").is_none());
    assert!(risk(studied(&mut bench), "yard") > 3.0 * closed);
    assert_eq!(risk(&bench, "T1"), 0.0);
    assert!(bench.conditions("yard").is_empty(), "a reclosure must raise nothing");
    assert_eq!(bench.wait(Span::minutes(11)).conditions("yard"), ["unprotected_insulation:notice"]);

    bench.restart().set(&[("CB1.closed", 1.0)]).engine.flush();
    bench.engine.link(bench.now);
    assert!(bench.engine.study_due().is_none());
    assert_within_share(risk(&bench, "yard"), closed, 0.01);
    assert!(bench.conditions("yard").is_empty());

    bench.event("L1", EventKind::OutOfService);
    assert_eq!(risk(studied(&mut bench), "yard"), 0.0);
}

#[test]
fn an_arrester_out_of_service_raises_the_risk_at_once_and_is_then_studied() {
    let mut bench = STUDIED.clone();
    let sound = risk(&bench, "T1");
    bench.event("SA2", EventKind::OutOfService);
    let at_once = risk(&bench, "T1");
    let after_study = risk(studied(&mut bench), "T1");
    assert!(after_study > 2.0 * sound, "{after_study} against {sound}");
    assert!((0.3..3.0).contains(&(at_once / after_study)), "{at_once} against {after_study}");
}

#[test]
fn a_layout_that_cannot_be_is_refused_with_a_remedy() {
    let cases = [
        ("'SA2', at = 'bay'", "'SA2', at = 'bays'", "did you mean `bay`?"),
        ("'L1', at = 'gantry'", "'L1', at = 'gantri'", "\"gantri\" is not joined"),
        ("from = 'bus', to = 'bay'", "from = 'buss', to = 'bay'", "is not joined"),
        ("from = 'bus', to = 'bay'", "from = 'bay', to = 'bay'", "that it starts from"),
        ("breaker = 'CB1'", "breaker = 'CB11'", "did you mean `CB1`?"),
        ("transformer = 'T1'", "transformer = 'T11'", "did you mean `T1`?"),
        ("arrester = 'SA2'", "arrester = 'SA1'", "stands in two places"),
        ("bil_kv = 650", "bil_kv = 65", "below the crest voltage"),
        ("lines = [{", "lines = [{ line = 'L1', at = 'bus' }, {", "would count twice"),
        (
            "paper = 'kraft'",
            "surge = { bil_kv = 550, paths = [{ line = 'L1', length_m = 9 }] }",
            "describe it once",
        ),
        ("[45, 10.2]]", "[10.2, 45]]", "over 300 km apart"),
        ("[45, 10.2]]", "[45, 10]]", "different points"),
    ];
    for (sound, wrong, complaint) in cases {
        let report = problems(&SITE.replace(sound, wrong));
        assert!(report.contains(complaint), "{wrong}: {report}");
    }
}
