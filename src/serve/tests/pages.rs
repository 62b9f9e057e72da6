use assets::testing::START;
use model::time::{Span, Timestamp};
use proptest::prelude::*;
use testing::seeded;

use super::{Served, transformer};

const PAGES: [&str; 5] = ["/", "/runbook", "/asset?name=T1", "/plan", "/sources"];

#[test]
fn assets_are_ranked_by_risk_and_one_without_readings_at_the_usual_duty() {
    let served = Served::new(&["cool", "hot", "unread"].map(transformer).concat());
    let readings = [("weather.ambient", 30.0), ("cool.load", 0.3), ("hot.load", 1.4)];
    served.state().bench.hold(&readings, Span::minutes(10), Span::hours(6));
    let page = served.get("/");
    let ranking = page.split_once("Assets by risk").unwrap().1;
    let places =
        ["hot", "unread", "cool"].map(|name| ranking.find(&format!("name={name}")).unwrap());
    assert!(places.is_sorted() && ranking.contains(">No sensors<"), "{ranking}");
}

#[test]
fn an_asset_whose_sensors_are_silent_is_not_called_normal() {
    let served = Served::new(&transformer("T1"));
    served.state().bench.set(&[("T1.load", 0.5)]);
    assert!(served.get("/").contains(">Normal<"));
    served.state().bench.wait(Span::days(1));
    let page = served.get("/");
    assert!(!page.contains(">Normal<") && page.contains(">Stale<"), "{page}");
}

#[test]
fn trouble_with_the_daemon_shows_on_every_page_as_text() {
    let served = Served::new(&transformer("T1"));
    served.state().daemon.store_problem = Some("<b>full</b>".to_owned());
    for page in PAGES.map(|route| served.get(route)) {
        assert!(page.contains("The state is not being saved.") && page.contains("&lt;b&gt;full"));
    }
}

#[test]
fn an_unknown_asset_gets_a_page_with_a_suggestion() {
    let (status, page) = Served::new(&transformer("T1")).send("GET", "/asset?name=T11", "");
    assert!(status == 404 && page.contains("did you mean <code>T1</code>?"), "{page}");
}

#[test]
fn the_weathers_effect_has_its_units_and_shows_what_is_not_known() {
    let served = Served::new("[line.L1]\nvoltage_kv = 400");
    served.state().bench.set(&[("weather.ambient", 20.0), ("weather.esdd", 0.3)]);
    let page = served.get("/");
    let clean = page.split_once(r#"data-label="Clean">"#).unwrap().1.split_once('<').unwrap().0;
    assert!(clean.ends_with('%') && page.contains("not known yet"), "{page}");
    assert!(served.get("/asset?name=L1").contains("0.3\u{a0}mg/cm²<"));
}

#[test]
fn times_are_in_the_sites_zone() {
    let served = Served::new("timezone = \"Asia/Tehran\"");
    assert!(served.get("/").contains("1 Jan 2026, 03:30:00"));
}

#[test]
fn any_history_at_any_time_can_be_drawn() {
    let served = Served::new(&format!("timezone = \"Pacific/Kiritimati\"\n{}", transformer("T1")));
    let now = prop_oneof![Just(START.0), Just(i64::MAX), Just(i64::MIN), any::<i64>()];
    let points = prop::collection::vec((0..Span::days(9).0, prop::num::f64::ANY), 0..6);
    proptest!(seeded(64), |(now in now, points in points)| {
        let mut state = served.state();
        state.bench.now = Timestamp(now);
        state.history = points.iter().map(|&(age, value)| (Timestamp(now) - Span(age), value)).collect();
        state.history.sort_by_key(|&(time, _)| time);
        drop(state);
        for page in PAGES {
            prop_assert!(!served.get(page).contains("NaN"));
        }
    });
}

#[test]
fn a_signal_is_marked_as_soon_as_its_source_is_down() {
    let served = Served::new(&transformer("T1"));
    served.state().bench.set(&[("T1.load", 0.5)]);
    let point = sources::PointHealth {
        signal: "t1.LOAD".to_owned(),
        origin: String::new(),
        last_raw: None,
        last_error: None,
    };
    let source = |name: &str, up| sources::SourceHealth {
        name: name.to_owned(),
        protocol: "modbus",
        address: String::new(),
        up,
        connections: 1,
        deliveries: 1,
        errors: Default::default(),
        last_error: None,
        points: vec![point.clone()],
    };
    served.state().sources = vec![source("meter", false)];
    let (station, asset) = (served.get("/"), served.get("/asset?name=T1"));
    assert!(station.contains("1 signal cannot be trusted") && !station.contains("in good order"));
    assert!(asset.contains(">Blind<") && asset.contains("<bdi>meter</bdi> is down"), "{asset}");
    assert!(!asset.contains("Nothing needs attention"));

    served.state().sources.push(source("spare", true));
    assert!(served.get("/asset?name=T1").contains("Nothing needs attention"));
}

#[test]
fn any_zoom_gives_a_chart_that_ends_by_now() {
    let served = Served::new(&transformer("T1"));
    served.state().bench.set(&[("T1.load", 0.5)]);
    let now = START.0 / 1000;
    for (from, to) in [(now - 60, now + 9000), (now + 9, now), (i64::MIN, i64::MAX)] {
        let page = served.get(&format!("/asset?name=T1&from={from}&to={to}"));
        assert!(page.contains(&format!("&quot;high&quot;:{now}.0")), "{from} to {to}");
    }
}

#[test]
fn a_life_beyond_the_horizon_is_shown_as_more_than_that() {
    let new = "commissioned = 2025-06-01\nwear.life_horizon_years = 50\n";
    let served = Served::new(&(transformer("T1") + new));
    let page = served.get("/asset?name=T1").replace('\u{a0}', " ");
    assert!(page.contains("90 % have failed in </span>more than 50 years"), "{page}");
    assert!(page.contains("10 % have failed in </span>"), "{page}");
    assert!(!page.contains("10 % have failed in </span>more") && !page.contains(">50 years"));
}

#[test]
fn beside_old_paper_the_life_used_is_called_the_recorded_part() {
    let served = Served::new(&(transformer("T1") + "commissioned = 1965-01-01\n"));
    let tile = "<span>Paper life used (recorded part only)</span><strong>0 <small>s</small>";
    let page = served.get("/asset?name=T1");
    assert!(page.contains(tile) && page.contains("Paper DP"), "{page}");
}
