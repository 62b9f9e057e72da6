//! Files as programs save them, and as damage leaves them.

use proptest::prelude::*;
use testing::seeded;

use super::{assert_refused, read, try_read};

const CLEAN: &str =
    "time,T1.load,weather.ambient\n2026-01-13 01:00,0.81,30.3\n2026-01-13 01:03,0.87,-2\n";
const WORKBOOK: &[u8] = include_bytes!("../../../../tests/fixtures/files/workbook.xlsx");

#[test]
fn every_way_of_saving_gives_the_clean_files_readings() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let with_degrees = CLEAN.replace("ambient", "ambient (°C)");
    let texts = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\r\r\n") + ",,,,\n  \n\x1a",
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', "\", \"").replace('\n', "\"\n\"").replacen("time", "\"time", 1) + "\"",
        format!("sep=;\n{}", CLEAN.replace(',', ";").replace("0.8", "0,8").replace("30.3", "30,3")),
        format!("Load, time and weather\nExported:,2026-02-01 09:00\nAsset,T1\n\n{CLEAN}"),
        CLEAN.replacen('\n', "\n,pu,°C\n", 1),
        CLEAN.replacen('\n', "\n,Load of the transformer,---\n", 1),
        CLEAN.replace("30.3\n", "30.3\n\0\0\0time,T1.load,weather.ambient\n"),
        CLEAN.replace("0.81", "81 %").replace("30.3", "=\"30.3\""),
        ",T1,weather\nZeit,Load [%],Ambient °F\n13.01.2026 01:00,81,86.54\n13.01.2026 01:03,87,28.4".into(),
        "No,Date,Time,T1 load,ambient,Note\n1,1/13/2026,1:00 AM,.81,30.3,\"a,\nb\"\n2,1/13/2026,1:03 AM,.87,-2,".into(),
        "tag\tts\tvalue\tunit\nT1.load\t1768262400\t81\t%\nT1.load\t1768262580\t87\t%\n\
         weather.ambient\t1768262580\t-2\tC\nweather.ambient\t1768262400\t30.3\tC".into(),
        "Time (UTC),T1.load,weather.ambient\n2026-01-13 00:03,0.87,-2\n2026-01-13 00:00,0.81,30.3".into(),
    ];
    let encoded: [Vec<u8>; 4] = [
        utf16(&format!("\u{feff}{with_degrees}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{with_degrees}"), u16::to_be_bytes),
        utf16(&with_degrees, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&with_degrees).0.into(),
    ];
    for file in texts.into_iter().map(String::into_bytes).chain(encoded) {
        let (found, text) = (read(&file, &[]), String::from_utf8_lossy(&file));
        let values = "T1.load=0.81 weather.ambient=30.3 T1.load=0.87 weather.ambient=-2";
        assert_eq!(found.values(), values, "{text}");
        assert_eq!(found.times()[1..3], ["2026-01-13T00:00:00Z", "2026-01-13T00:03:00Z"], "{text}");
        assert_eq!(found.warnings(), "", "{text}");
    }
}

#[test]
fn another_code_page_is_named_by_a_flag() {
    let file = encoding_rs::WINDOWS_1251.encode("Время;Нагрузка\n13.01.2026 01:00;0,81\n").0;
    let flags = ["--encoding", "windows-1251", "--map", "T1.load=нагрузка"];
    assert_eq!(read(&file, &flags).values(), "T1.load=0.81");
    assert_refused(&file, &flags[2..], &["--encoding"]);
}

#[test]
fn a_thousand_is_told_from_a_fraction_by_other_numbers_or_by_a_flag() {
    let file = "date;T1.co2;T1.h2\n2026-01-13;2.450;12\n";
    assert_refused(file, &[], &["line 2", "2.45 or 2450", "--decimal"]);
    assert_eq!(read(file, &["--decimal", "comma"]).values(), "T1.co2=2450 T1.h2=12");
    let proof_far_below = file.to_owned() + &"2026-01-14;;1\n".repeat(99) + "2026-01-15;;0,5";
    assert!(read(proof_far_below, &[]).values().starts_with("T1.co2=2450 "));
    assert_refused(file.replace(';', "\t"), &[], &["2.45 or 2450", "--decimal"]);
    assert_eq!(read("time\tT1.top_oil\n2026-01-13 01:00\t50.100", &[]).values(), "T1.top_oil=50.1");
    let english = "date,T1.co2,T1.h2\n2026-01-13,\"2,450\",1.125\n2026-01-14,,0.5";
    assert_eq!(read(english, &[]).values(), "T1.co2=2450 T1.h2=1.125 T1.h2=0.5");
}

#[test]
fn whatever_is_left_out_is_counted_with_its_line() {
    let file = "time,T1.load,T1.top_oil,T1.hotspot\n\n2026-01-13 01:00,about 1,50,\n2026-01-13 01:01,0,81,50,1\n\
                2026-01-13 01:02,n/a,I/O Timeout,\n2026-01-13 01:03,1\nTotal,3,4,\n";
    for line_end in ["\n", "\r\n", "\r"] {
        let found = read(file.replace('\n', line_end), &[]);
        assert_eq!(found.values(), "T1.top_oil=50 T1.top_oil=invalid T1.load=1");
        let places = [
            "line 3 \"T1.load: about 1\"",
            "line 4 \"5 cells",
            "line 6 \"2 cells",
            "line 7 \"Total",
            "`hot_spot`",
        ];
        assert!(
            places.iter().all(|place| found.warnings().contains(place)),
            "{}",
            found.warnings()
        );
    }
}

#[test]
fn a_file_that_would_be_misread_is_refused() {
    let rows = "2026-01-13 01:00,1,\"hot\n2026-01-13 01:01,1,\n2026-01-13 01:02,1,\n";
    assert_refused(format!("time,T1.load,note\n{rows}"), &[], &["line 2", "quotation mark"]);
    assert_refused(
        format!("{CLEAN}time,weather.ambient,T1.load\n"),
        &[],
        &["line 4", "other columns"],
    );
    assert_refused(vec![b'x'; 3 << 20], &[], &["1 MiB"]);
    assert_refused(
        "T1.load,Date,Time\n1,2026-01-13,02:15,PM",
        &[],
        &["more cells than there are titles"],
    );
    assert_refused("", &[], &["empty"]);
    assert_refused(b"\xd0\xcf\x11\xe0", &[], &[".xlsx"]);
    assert_refused(&WORKBOOK[..1000], &[], &["not a readable .xlsx"]);
}

#[test]
fn a_workbook_gives_the_readings_of_its_visible_tables() {
    let found = read(WORKBOOK, &[]);
    let values = "T2.h2=35 T2.c2h2=0 T1.load=0.815 weather.ambient=1.234 T1.load=1.2 weather.ambient=2.5 weather.ambient=-3";
    assert_eq!(found.values(), values);
    assert_eq!(found.times()[3..5], ["2026-01-12T23:00:00Z", "2026-01-13T00:00:00Z"]);
    assert!(found.warnings().contains("line 6 \"T1.load (%): #DIV/0!\""), "{}", found.warnings());
    assert!(found.files[0].remarks[0].starts_with("passed over"));
    assert_eq!(read(WORKBOOK, &["--sheet", "old"]).values(), "T1.load=0.5");
    assert_refused(WORKBOOK, &["--sheet", "Janury"], &["`January`"]);
}

fn damaged(original: &'static [u8]) -> impl Strategy<Value = Vec<u8>> {
    let byte =
        prop_oneof![any::<u8>(), prop::sample::select(b",;\t\n\r\"0123456789-./: ".as_slice())];
    prop::collection::vec((0..original.len(), byte, any::<bool>()), 1..8).prop_map(|edits| {
        let mut bytes = original.to_vec();
        for (place, byte, insert) in edits {
            if insert { bytes.insert(place, byte) } else { bytes[place] = byte }
        }
        bytes
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn no_bytes_panic_the_reader_or_come_out_of_order(file in prop_oneof![
        4 => damaged(CLEAN.as_bytes()),
        4 => damaged(b"Date;Time;Asset;Tag;Value;Unit\n1/2/26;2:30;T1;h2;<1;ppm\n25/10/26;2:30;T2;load;1,234;%\n"),
        4 => damaged(b"T1\nDate,Hour,load,Quality,Time (UTC+1),TZ,h2\n,,%,,,,\n20260113,8,1,192,2026011308,-5,2\nT2\n,9,1,0,2026011309,CET,2\n"),
        1 => damaged(WORKBOOK),
        1 => prop::collection::vec(any::<u8>(), 0..300),
    ]) {
        if let Ok(found) = try_read(&[&file], &[]) {
            prop_assert!(found.readings.is_sorted_by_key(|(_, reading)| reading.time));
        }
    }
}
