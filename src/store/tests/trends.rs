//! The trend history.

use engine::asset::output::Depth;

use super::*;

const EVER: (Timestamp, Timestamp) = (Timestamp(i64::MIN), Timestamp(i64::MAX));

/// Samples a load that is given by the sample's number, and returns the last time.
fn fill(
    history: &mut TrendStore,
    from: Timestamp,
    every: Span,
    count: u32,
    load: fn(u32) -> f64,
) -> Timestamp {
    let mut bench = Bench::new(SITE);
    bench.set(&[("T1.load", 1.0), ("weather.ambient", 20.0)]);
    let mut assessment = bench.engine.assess(START, Depth::Figures);
    for number in 0..count {
        assessment.time = from + every * f64::from(number);
        let asset = assessment.assets.iter_mut().find(|asset| &*asset.name == "T1").unwrap();
        asset.signals[0].value = Some(load(number));
        history.sample(&assessment);
        if number % 500 == 0 {
            history.write();
        }
    }
    history.write();
    assessment.time
}

#[test]
fn recent_values_are_exact_and_older_ones_are_means() {
    let gateway = Gateway::new();
    let mut history = TrendStore::new(&gateway.settings);
    // The mean of each quarter of an hour is 0.7.
    let end = fill(&mut history, START, Span::minutes(1), 5 * 1440, |minute| {
        f64::from(minute % 15) / 10.0
    });
    let recent = history.trend(&["T1"], "load", end - Span::minutes(2), end);
    assert_eq!(recent, [(end - Span::minutes(2), 1.2), (end - Span::minutes(1), 1.3), (end, 1.4)]);
    let all = history.trend(&["New", "t1"], "load", START, end);
    assert_eq!((all[0], all[all.len() - 1]), ((START + Span::minutes(7), 0.7), (end, 1.4)));
    assert!((480..520).contains(&all.len()), "{}", all.len());
    assert!(!history.trend(&["T1"], "hot_spot_celsius", EVER.0, EVER.1).is_empty());
    assert_eq!(history.trend(&["T2"], "load", START, end), []);
    assert_eq!(history.trend(&["T1"], "load", end, START), []);
}

#[test]
fn a_clock_that_jumps_deletes_nothing() {
    let gateway = Gateway::new();
    let mut history = TrendStore::new(&gateway.settings);
    let end = fill(&mut history, START, Span::minutes(1), 100, |_| 0.5);
    let before = history.trend(&["T1"], "load", START, end);
    for wrong in [START + Span::days(3650), Timestamp(0)] {
        fill(&mut history, wrong, Span::minutes(1), 100, |_| 0.9);
    }
    assert_eq!((before.len(), history.trend(&["T1"], "load", START, end)), (100, before));
}

#[test]
fn the_file_keeps_to_its_limit_and_to_the_newest_rows() {
    let gateway = Gateway::new();
    let mut history =
        TrendStore::new(&StoreSettings { history_bytes: 1 << 20, ..gateway.settings.clone() });
    let mut end = START;
    for _ in 0..8 {
        end = fill(&mut history, end + Span::days(1), Span::days(1), 700, |_| 0.5);
        assert!(folder::size(&gateway.file("history.redb")) <= 1 << 20);
    }
    assert_eq!(history.trend(&["T1"], "load", end, end), [(end, 0.5)]);
}

#[test]
fn a_damaged_history_starts_anew() {
    let gateway = Gateway::new();
    for spoiled in [0..usize::MAX, 4096..usize::MAX] {
        fill(&mut TrendStore::new(&gateway.settings), START, Span::minutes(1), 100, |_| 0.5);
        let mut bytes = std::fs::read(gateway.file("history.redb")).unwrap();
        let end = spoiled.end.min(bytes.len());
        bytes[spoiled.start..end].fill(0x5a);
        std::fs::write(gateway.file("history.redb"), bytes).unwrap();
        let mut history = TrendStore::new(&gateway.settings);
        fill(&mut history, START, Span::minutes(1), 1, |_| 0.9);
        assert_eq!(history.trend(&["T1"], "load", EVER.0, EVER.1), [(START, 0.9)]);
    }
}
