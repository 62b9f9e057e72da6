//! The time and order of readings.

use assets::testing::START;
use engine::Value;
use model::time::Span;
use model::zone::Tz;

use super::{assert_refused, read, try_read};

/// The load numbers the rows.
fn log(times: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let rows = times.into_iter().enumerate().map(|(row, time)| format!("{time},{row}\n"));
    rows.fold("time,T1.load\n".to_owned(), |file, row| file + &row)
}

fn minutes(count: i64) -> Vec<String> {
    (0..count).map(|minute| (START + Span::minutes(minute)).to_string()).collect()
}

#[test]
fn day_and_month_are_told_apart_by_any_row_or_by_a_flag() {
    let first = |times: &[&str], flags| read(log(times), flags).times().remove(0);
    assert_eq!(first(&["01/02/2026 01:00", "13/02/2026 01:00"], &[]), "2026-02-01T00:00:00Z");
    assert_eq!(first(&["01/02/2026 01:00", "01/13/2026 01:00"], &[]), "2026-01-02T00:00:00Z");
    assert_eq!(first(&["01/02/2026 01:00"], &["--date-order", "mdy"]), "2026-01-02T00:00:00Z");
    assert_eq!(first(&["01.02.2026 01:00"], &[]), "2026-02-01T00:00:00Z");
    assert_eq!(first(&["26-01-13 01:00"], &["--date-order", "ymd"]), "2026-01-13T00:00:00Z");
    assert_refused(
        log(["01/01/2026", "01/02/2026"]),
        &[],
        &["line 3", "day or the month", "--date-order"],
    );
    assert_refused(log(["01/02/2026", "13/02/2026", "02/14/2026"]), &[], &["line 4", "line 3"]);
    assert_refused(log(["26-01-13"]), &[], &["--date-order"]);
    let short_log = (0..12).map(|row| format!("26/01/{} {:02}:00", 13 + row / 4, row % 4));
    assert_refused(log(short_log), &[], &["the year may be first or last"]);
    let two_months =
        (0..59).map(|day| (START + Span::days(day)).to_utc().format("%d/%m/%Y").to_string());
    assert_refused(log(two_months), &["--date-order", "mdy"], &["most rows"]);
}

#[test]
fn both_changes_of_daylight_saving_are_undone_in_either_direction() {
    for (day, step, backwards) in [87, 297]
        .into_iter()
        .flat_map(|day| [(day, 10, false), (day, 10, true), (day, 60, false), (day, 60, true)])
    {
        let start = START + Span::days(day) - Span::hours(4);
        let moments: Vec<_> =
            (0..=480 / step).map(|row| start + Span::minutes(row * step)).collect();
        let mut local: Vec<_> = moments
            .iter()
            .map(|time| {
                time.to_utc().with_timezone(&"Europe/Oslo".parse::<Tz>().unwrap()).naive_local()
            })
            .collect();
        if backwards {
            local.reverse();
        }
        let found = read(log(local), &[]);
        assert_eq!(found.times(), moments.iter().map(ToString::to_string).collect::<Vec<_>>());
        let rows: Vec<_> =
            found.readings.iter().map(|(_, reading)| reading.value.clone()).collect();
        assert!(rows.is_sorted_by(
            |a, b| matches!((a, b), (Value::Number(a), Value::Number(b)) if (a > b) == backwards)
        ));
    }
}

#[test]
fn a_slow_tag_in_the_repeated_hour_is_placed_by_the_rows_around_it() {
    let rows = ["22:00,T1.tap", "02:30,T1.load", "02:00,T1.load", "02:30,T1.tap"];
    let day = |row: &&str| if row.starts_with("22") { 24 } else { 25 };
    let file = String::from_iter(rows.iter().map(|row| format!("2026-10-{} {row},1\n", day(row))));
    assert_eq!(read(format!("time,tag,value\n{file}"), &[]).times()[3], "2026-10-25T01:30:00Z");
}

#[test]
fn the_zone_that_a_file_states_is_used_or_asked_about() {
    let file = |head: &str, cells: &str| format!("{head},T1.load\n2026-07-13 12:00{cells},1");
    let cases = [
        ("DateTimeUtc", "", "12"),
        ("Time (UTC - 5)", "", "17"),
        ("Time (-05:00)", "", "17"),
        ("Time zone,UTC\nTime", "", "12"),
        ("All times are in America/New_York\nTime", "", "16"),
        ("Time,Timezone", ",UTC", "12"),
        ("Time,UTC Offset", ",-05:00", "17"),
        ("UTC offset: +03:00\nTime", "", "09"),
        ("# GMT offset,-5\nTime", "", "17"),
        ("Timezone:America/New_York\nTime", "", "16"),
        ("time_utc,timezone", ",Europe/Oslo", "12"),
        // These name the site's own zone, which has summer time.
        ("Time (CET)", "", "10"),
        ("Time,Timezone", ",CET", "10"),
        ("Time,Timezone", ",Local", "10"),
        ("Time (UTC+1/UTC+2)", "", "10"),
        ("Zone: West\nTimes are local (not UTC)\nTime", "", "10"),
        ("Zeitzone: MEZ/MESZ\nZeit", "", "10"),
        ("Time (Central European Summer Time)", "", "10"),
        ("Zeit [MEZ]", "", "10"),
        ("Time (UTC+01:00) Amsterdam", "", "10"),
        ("Zone 2 substation\nTime (local)", "", "10"),
    ];
    for (head, cells, hour) in cases {
        let found = read(file(head, cells), &[]);
        assert_eq!(found.times(), [format!("2026-07-13T{hour}:00:00Z")], "{head}");
    }
    assert_eq!(read(file("Time", ""), &[]).files[0].timezones, ["Europe/Oslo"]);
    assert_refused(file("Time,UTC offset", ",120"), &[], &["unknown zone", "--timezone"]);
    for title in [
        "Time (EST)",
        "Time (CST)",
        "Time (Eastern Standard Time)",
        "Time zone: Pacific Time\nTime",
    ] {
        assert_refused(file(title, ""), &[], &["Europe/Oslo", "--timezone"]);
        assert_eq!(read(file(title, ""), &["--timezone=-05:00"]).files[0].timezones, ["-05:00"]);
    }
}

#[test]
fn a_column_settles_what_one_cell_leaves_open() {
    let last = |times: [&str; 3]| read(log(times), &[]).times().remove(2);
    assert_eq!(last(["2026011306", "2026011307", "2026011308"]), "2026-01-13T07:00:00Z");
    assert_eq!(last(["2026011308", "2026011368", "2026011428"]), "2034-03-15T04:57:08Z");
    let hours = ["02:00-03:00", "03:00-04:00", "04:00-05:00"].map(|it| format!("2026-01-13 {it}"));
    assert_eq!(read(log(hours), &[]).times()[2], "2026-01-13T03:00:00Z");
    let west = ["02:00-05:00", "03:00-05:00", "04:00-05:00"].map(|it| format!("2026-01-13 {it}"));
    assert_eq!(read(log(west), &[]).times()[2], "2026-01-13T09:00:00Z");
    for other_epoch in ["3851132400", "260113080000", "2601130800"] {
        assert_refused(log([other_epoch]), &[], &["not a date"]);
    }
    let monthly = (0..60).map(|month| format!("15.{:02}.{}", month % 12 + 1, 20 + month / 12));
    assert_eq!(read(log(monthly), &[]).times()[0], "2020-01-14T23:00:00Z");
    let hourly = (0..72).map(|hour| (START + Span::hours(hour)).to_utc());
    let year_first = log(hourly.map(|time| time.format("%y/%m/%d %H:%M")));
    assert_refused(&year_first, &[], &["year may be first", "--date-order"]);
}

#[test]
fn a_logger_on_standard_time_is_pointed_out() {
    let file = log(["2026-03-29 01:30", "2026-03-29 02:30"]);
    assert!(read(&file, &[]).warnings().contains("--timezone"));
    assert_eq!(read(&file, &["--timezone", "+01:00"]).times()[1], "2026-03-29T01:30:00Z");
}

#[test]
fn a_wild_time_is_left_out_wherever_it_stands() {
    let cases = [
        (0, "1970-01-01"),
        (0, "2026-02-01"),
        (20, "2099-01-01"),
        (20, "2026-01-10"),
        (20, "2025-01-01"),
        (40, "2029-01-01"),
        (40, "2000-01-01"),
    ];
    for (row, wild) in cases {
        let mut times = minutes(40);
        times.insert(row, format!("{wild}T00:00:00Z"));
        let found = read(log(&times), &[]);
        assert_eq!(found.times(), minutes(40), "{wild}");
        assert!(
            found.warnings().contains(&format!("line {} \"{wild}", row + 2)),
            "{}",
            found.warnings()
        );
        assert_eq!(read(log(&times), &["--from=1969-01-01", "--to=2100-01-01"]).readings.len(), 41);
    }
}

#[test]
fn a_real_gap_and_rare_samples_are_kept() {
    let mut times = minutes(40);
    times.push("2026-03-01T00:00:00Z".to_owned());
    assert_eq!(read(log(&times), &[]).times(), times);
    let loads = String::from_iter(minutes(40).iter().map(|time| format!("{time},T1.load,1\n")));
    let by_tag = format!("time,tag,value\n2026-01-20T00:00Z,T1.alarm_buchholz,1\n{loads}");
    assert_eq!(read(by_tag, &[]).readings.len(), 41);
    let samples = "date,T1.h2\n2025-01-02,1\n2012-05-01,1\n2025-01-03,1\n2025-01-04,1\n";
    assert_eq!(read(samples, &[]).readings.len(), 4);
}

#[test]
fn files_too_long_for_memory_are_merged_in_order_with_the_first_of_a_repeat_first() {
    const ROWS: i64 = 70_001;
    let times = minutes(ROWS);
    let shuffled = log((0..ROWS).map(|row| &times[(row * 7919 % ROWS) as usize]));
    let backwards = log(times.iter().rev()).replace("T1.", "T2.");
    let repeats = log(&times).replace("Z,", "Z,-1");
    let found =
        try_read(&[shuffled.as_bytes(), backwards.as_bytes(), repeats.as_bytes()], &[]).unwrap();
    assert_eq!(found.readings.len(), 3 * times.len());
    for (minute, three) in (0..).zip(found.readings.chunks(3)) {
        assert!(three.iter().all(|(_, reading)| reading.time == START + Span::minutes(minute)));
        assert!(
            matches!(three[0].1.value, Value::Number(row) if row as i64 * 7919 % ROWS == minute)
        );
        assert_eq!(three[1].1.value, Value::Number((ROWS - 1 - minute) as f64));
    }
}
