use chrono::DateTime;
use model::time::Timestamp;
use model::zone::Tz;
use proptest::prelude::*;
use testing::seeded;

use super::*;

fn moment(text: &str) -> Option<String> {
    let written = date::parse(text)?;
    let written = written.in_order(written.orders().next()?)?;
    Some(Clock::new("Europe/London".parse::<Tz>().unwrap()).place(written).ok()?.to_string())
}

#[test]
fn every_spelling_of_one_moment_is_that_moment() {
    let spellings = [
        "2026-01-13T14:05:00Z",
        "2026-01-13 14:05",
        "2026-1-13 14:05:00.000000",
        "2026/01/13 14:05",
        "2026-01-13T19:35:00+05:30",
        "2026-01-13 09:05:00 -0500",
        "2026-01-13 15:05:00+01",
        "2026-01-13 15:05 CET",
        "2026-01-13 14:05:00 UTC",
        "2026-01-13 15:05 GMT+1",
        "2026-01-13 15:05:00 +0100 CET",
        "2026-01-13_14:05:00,000",
        "13.01.2026 14:05",
        "13.1.26 14.05",
        "13/01/2026 14:05:00",
        "1/13/2026 2:05 PM",
        "01/13/26 2:05:00 p.m.",
        "13-01-2026 14:05",
        "13-Jan-26 14:05:00",
        "13JAN2026:14:05:00",
        "Jan 13, 2026 2:05pm",
        "13. Januar 2026 14:05 Uhr",
        "Tue, 13 Jan 2026 14:05:00 GMT",
        "Tue Jan 13 14:05:00 2026",
        "January 13th, 2026 at 2:05\u{202f}PM",
        "20260113T140500Z",
        "20260113140500",
        "202601131405",
        "20260113 14:05",
        "2026年1月13日 14:05",
        "2026年1月13日 14时05分",
        "2026/1/13 下午 02:05:00",
        "13/01/2026 02:05:00 p. m.",
        "Jan 13, 2026 @ 14:05:00.000",
        "2026-01-13_14-05-00",
        "DT#2026-01-13-14:05:00",
        "20260113140500000",
        "۲۰۲۶/۰۱/۱۳ ۱۴:۰۵",
        "1768313100",
        "1768313100.0",
        "1768313100000",
        "1768313100000000",
        "1768313100000000000",
        "46035.586806",
        "46035,586806",
        "'2026-01-13 14:05",
    ];
    for text in spellings {
        assert_eq!(moment(text).as_deref(), Some("2026-01-13T14:05:00Z"), "{text}");
    }
    let others = [
        ("2026-01-12 24:00", "2026-01-13T00:00:00Z"),
        ("1/13/2026 12:00 AM", "2026-01-13T00:00:00Z"),
        ("1/13/2026 12:00 PM", "2026-01-13T12:00:00Z"),
        ("2026-01-13 14:05:00.25", "2026-01-13T14:05:00.250Z"),
        ("2026-10-25 01:30 BST", "2026-10-25T00:30:00Z"),
        ("13 March 2026", "2026-03-13T00:00:00Z"),
    ];
    for (text, expected) in others {
        assert_eq!(moment(text).as_deref(), Some(expected), "{text}");
    }
}

#[test]
fn what_is_no_moment_is_not_read_as_one() {
    let texts = [
        "",
        "Total",
        "14:05",
        "0.81",
        "3600",
        "2026-02-30",
        "2026-01-13 25:00",
        "13/13/2026",
        "1404/10/23",
        "2026-01",
        "2026-01-13 14:05 IST",
        "2026-03-29 01:30",
        "1.2.3",
        "9999-12-31",
    ];
    for text in texts {
        assert_eq!(moment(text), None, "{text}");
    }
}

#[test]
fn numbers_are_read_in_every_locale_and_doubt_is_told() {
    let certain = [
        ("0,81", 0.81),
        ("0,812", 0.812),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1_234_567.0),
        ("1234,567", 1234.567),
        ("8,1E-01", 0.81),
        ("−3.5", -3.5),
        ("+3", 3.0),
        (".5", 0.5),
        ("12.", 12.0),
        ("۱۲٫۵", 12.5),
        ("1\u{a0}200", 1200.0),
    ];
    for (text, expected) in certain {
        let found = number::leading(&in_ascii(text)).map(|(number, rest)| (number, rest.len()));
        assert!(
            matches!(found, Some((Number::Certain(value, _), 0)) if value == expected),
            "{text}: {found:?}"
        );
    }
    let doubtful = Number::Either { mark: Decimal::Comma, fraction: 1.234 };
    assert_eq!(number::leading("1,234 ppm"), Some((doubtful, "ppm")));
    for text in ["", "-", ".", "1,2,3", "1 2", "13.01.2026", "1.23,4", "1, 5", "about 1"] {
        assert_eq!(number::leading(text), None, "{text}");
    }
}

#[test]
fn a_title_can_name_its_zone() {
    let zone = |title| Some(Label::in_title(title)?.zone(Tz::UTC).unwrap().to_string());
    let utc =
        ["Time (UTC)", "time_utc", "TimeUTC", "utctime", "Timestamp-UTC", "Time/UTC", "Time (Z)"];
    for title in utc {
        assert_eq!(zone(title).as_deref(), Some("UTC"), "{title}");
    }
    let others = [
        ("Date Time, GMT-05:00", "-05:00"),
        ("Time (UTC−03:30)", "-03:30"),
        ("Zeit [UTC +1]", "+01:00"),
        ("Time (Asia/Tehran)", "Asia/Tehran"),
    ];
    for (title, expected) in others {
        assert_eq!(zone(title).as_deref(), Some(expected), "{title}");
    }
    for title in [
        "Time",
        "Outcome date",
        "Date (dd/mm/yyyy)",
        "Time (h)",
        "Mgmt date",
        "Time WEST bay",
        "DATE OF TEST",
        "Time (DST)",
    ] {
        assert_eq!(zone(title), None, "{title}");
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_quick_readers_agree_with_chrono_and_the_standard_library(
        millis in 0..4_000_000_000_000_i64,
        quarters_east in -48..56_i32,
        number in "-?[0-9]{1,12}(\\.[0-9]{0,12})?",
    ) {
        let zone = chrono::FixedOffset::east_opt(quarters_east * 900).unwrap();
        let text = DateTime::from_timestamp_millis(millis).unwrap().with_timezone(&zone).to_rfc3339();
        let written = date::quick(text.as_bytes(), &mut Default::default()).unwrap();
        prop_assert_eq!(date::parse(&text), Some(date::Spelled::Certain(written)));
        prop_assert_eq!(Clock::new(Tz::UTC).place(written), Ok(Timestamp(millis)));
        prop_assert_eq!(number::quick(number.as_bytes(), true).unwrap(), number.parse::<f64>().unwrap());
    }

    #[test]
    fn rows_are_split_as_the_csv_crate_splits_them(text in "[a1,\"\n]{0,40}") {
        let source = &Source::from_bytes("file", text.as_bytes(), &Dialect::default()).unwrap()[0];
        let (mut records, mut row) = (Records::new(source, None, b',').unwrap(), Row::default());
        // Quotes and space that are left around a cell are padding to us.
        let bare = |cell: &[u8]| String::from_utf8_lossy(cell).replace(['"', '\n'], "");
        let mut ours: Vec<Vec<String>> = Vec::new();
        while records.next(&mut row).unwrap() {
            ours.push((0..row.width()).map(|column| bare(row.bytes(column))).collect());
        }
        let mut reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
        let theirs = reader.byte_records().map(|row| row.unwrap().iter().map(bare).collect());
        let filled = |rows: Vec<Vec<String>>| Vec::from_iter(rows.into_iter().filter(|row| !row.concat().is_empty()));
        prop_assert_eq!(filled(ours), filled(theirs.collect()));
    }

    #[test]
    fn no_cell_panics(text in "([0-9]{1,11}|[-+:.,/ 'eT]|jan|pm|utc|é|۴|年){0,14}") {
        let _ = (moment(&text), number::evidence(&text), cells::time_of_day(&text), Label::in_title(&text), Label::of(&text));
    }
}
