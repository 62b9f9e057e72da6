use model::zone::Tz;
use proptest::prelude::*;

use super::*;

fn chart(title: &str, y: Axis, heights: &[f64]) -> String {
    let points = || heights.iter().enumerate().map(|(index, &y)| (index as f64, y));
    let chart = Chart::new(title, Axis::linear(title), y).line(title, points());
    let chart = chart.points("dots", points()).level("limit", 1.0).limit(Severity::Urgent, 2.0);
    chart.figure().into_string() + &file(&[chart.same_scale().into()])
}

#[test]
fn a_users_text_cannot_become_markup() {
    let text = chart("<script>&\u{1b}", Axis::linear("y"), &[1.0, 2.0]);
    assert_eq!(text.matches("&lt;script&gt;&amp;\u{fffd}").count(), 10);
    assert!(!text.contains("<script") && !text.contains('\u{1b}'));
}

#[test]
fn any_data_can_be_drawn() {
    let awkward: [&[f64]; 6] = [
        &[],
        &[0.0, 0.0],
        &[f64::NAN, f64::INFINITY, -1.0],
        &[f64::MIN, f64::MAX, 1e-320],
        &[1e-140, 1e140],
        &[1.0, 1.0 + 1e-15],
    ];
    for heights in awkward {
        for y in [Axis::linear("y"), Axis::log("y")] {
            assert!(!chart("title", y, heights).contains("NaN"), "{heights:?}");
        }
    }
}

#[test]
fn ticks_are_round_and_tell_close_values_apart() {
    let labels = |axis: Axis, ends: [f64; 2]| {
        let ticks = axis.over(ends, 0.0).ticks(8);
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels(Axis::linear(""), [-10.0, 50.0]), "-10 0 10 20 30 40 50");
    assert_eq!(
        labels(Axis::linear(""), [0.99995, 1.0]),
        "0.99995 0.99996 0.99997 0.99998 0.99999 1"
    );
    assert_eq!(labels(Axis::log(""), [1.5, 120.0]), "2 5 10 20 50 100");
    assert_eq!(labels(Axis::log(""), [1e-6, 0.02]), "1e-6 1e-5 0.0001 0.001 0.01");
    assert_eq!(labels(Axis::readings(""), [99.999, 100.001]), "96 98 100 102 104");
}

#[test]
fn a_heat_map_leaves_an_absent_value_blank() {
    let cells = |last| {
        let axis = || (Axis::linear(""), vec![0.0, 1.0]);
        let rows = vec![vec![Some(1.0), Some(2.0)], vec![Some(3.0), last]];
        let map =
            HeatMap { title: "map".into(), x: axis(), y: axis(), colour: Axis::log(""), rows };
        file(&[map.into()]).matches("<rect").count()
    };
    assert_eq!(cells(Some(2.0)) - cells(None), 1);
}

fn time_labels(zone: &str, from: &str, hours: f64) -> String {
    let from = chrono::DateTime::parse_from_rfc3339(from).unwrap().timestamp() as f64;
    let scale = Axis::time(zone.parse().unwrap()).over([from, from + hours * 3600.0], 0.0);
    scale.ticks(5).into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(", ")
}

#[test]
fn times_are_round_in_the_local_calendar() {
    let start = "2026-03-28T20:00:00Z";
    assert_eq!(
        time_labels("Asia/Tehran", start, 1.0),
        "23:30, 23:40, 23:50, 29 Mar, 00:10, 00:20, 00:30"
    );
    // The clocks go forward that night, so there is no 02:00.
    assert_eq!(
        time_labels("Europe/Berlin", start, 6.0),
        "21:00, 22:00, 23:00, 29 Mar, 01:00, 03:00, 04:00"
    );
    assert_eq!(time_labels("UTC", start, 720.0), "30 Mar, 6 Apr, 13 Apr, 20 Apr, 27 Apr");
    assert_eq!(time_labels("UTC", start, 8760.0), "May, Jul, Sep, Nov, 2027, Mar");
    assert_eq!(time_labels("UTC", start, 30.0 * 8760.0), "2030, 2035, 2040, 2045, 2050, 2055");
}

/// The path of readings on axes from 0 to 10,000.
fn trend(points: impl IntoIterator<Item = (f64, f64)>) -> String {
    let scale = Axis::linear("").over([0.0, 1e4], 0.0);
    let points = points.into_iter().collect();
    Grid::PAGE.path(&Series { label: String::new(), shape: Shape::Trend, points }, &scale, &scale)
}

#[test]
fn no_trend_is_drawn_across_a_gap() {
    let points = [0.0, 100.0, 200.0, 3000.0, 3100.0].map(|x| (x, 9993.0));
    assert_eq!(trend(points), "M0 7L100 7L200 7h0M3000 7L3100 7h0");
}

#[test]
fn thinning_keeps_a_peak_of_one_point() {
    let path = trend((0..10_000).map(|x| (f64::from(x), if x == 5003 { 9999.0 } else { 1.0 })));
    assert!(path.contains("L5003 1L") && path.matches('L').count() <= 502);
}

proptest! {
    #![proptest_config(testing::seeded(300))]

    #[test]
    fn any_time_axis_has_a_few_ticks(from in -1e10..1e10f64, power in 2.5..11.0f64) {
        let scale = Axis::time(Tz::UTC).over([from, from + 10f64.powf(power)], 0.0);
        prop_assert!((2..=8).contains(&scale.ticks(5).len()), "{:?}", scale.ticks(5));
    }
}
