//! Tables as historians and laboratories lay them out.

use super::{assert_refused, read, try_read, workbook};

#[test]
fn a_date_and_its_time_of_day_are_joined_in_any_notation() {
    let files = [
        ("Date,Time", "2026-01-13 00:00:00.000,14:15:00"),
        ("Date,Time", "1/13/2026 12:00:00 AM,2:15:00 PM"),
        ("Date,Time", "13.01.2026 0:00,14.15.00"),
        ("Date,Time", "20260113,1415"),
        ("Date,Time", "2026-01-13,141500"),
        ("Date,Time", "2026-01-13,0.59375"),
        ("Date,Time", "2026-01-13,14:15 - 14:30"),
        ("Date,Time", "01/13/2026,12/30/1899 14:15:00"),
        ("Date,Time", "2026-01-13,1900-01-01 14:15:00"),
        ("Date,Time,AM/PM", "01/13/2026,02:15:00,PM"),
        ("Date,Jour,Heure", "13/01/2026,mar,14h15"),
        ("Analysis Date,Analysis Time", "2026-01-13,14:15"),
        ("Date,Interval", "2026-01-13,14:15"),
        ("Date,Hour,Time", "2026-01-13,14,14:15"),
        ("update_time", "1768310100"),
        ("Measured voltage,Time,Sampled by", "33000,2026-01-13 14:15,40123"),
        ("Date,Hour,Minute", "2026-01-13,14,15"),
        ("Year,Month,Day,Hour,Minute", "2026,1,13,14,15"),
        ("Date,Timestamp", "2026-01-13,2026-01-13 14:15"),
        ("Date,Timestamp", "2026-01-13,1768310100"),
        ("Uptime,Sample,Timestamp", "40000,40000,1768310100"),
        ("InsertTime,SourceTimestamp", "2026-01-13 17:00,2026-01-13 14:15"),
        ("Export date,Sample ID,Time", "2026-02-01 10:00,24-03-11,2026-01-13 14:15"),
        ("Date,Time,Time of max", "2026-01-13,14:15,2026-01-13 09:00"),
    ];
    for (titles, cells) in files {
        let found = read(format!("{titles},T1.load\n{cells},1"), &[]);
        assert_eq!(found.times(), ["2026-01-13T13:15:00Z"], "{titles} {cells}");
    }
}

#[test]
fn other_dates_and_numbers_in_a_report_do_not_date_its_samples() {
    let files = [
        ("Date,H2,Date entered", "2026-01-13,1,2026-05-01 10:22"),
        ("Date of manufacture,Approved,Test date,H2", "1998-05-01,2026-05-01,2026-01-13,1"),
        ("Sample temperature,Sample date,H2,Lab date", "45,2026-01-13,1,2026-05-01"),
        ("Date,Oxidation inhibitor,H2", "2026-01-13,0.205,1"),
        ("Date,Operating hours,Run time,H2", "2026-01-13,1200,1224,1"),
        ("Date,CH4,Operating time,H2", "2026-01-13,1,41000,1"),
    ];
    for (titles, cells) in files {
        let times = read(format!("{titles}\n{cells}"), &["--asset=T1"]).times();
        assert!(times.iter().all(|time| time == "2026-01-12T23:00:00Z"), "{titles}: {times:?}");
    }
}

#[test]
fn a_date_that_is_written_once_a_day_holds_for_the_rows_below() {
    let found = read("Date,Time,T1.load\n2026-01-13,23:00,1\n,23:30,2\n2026-01-14,00:00,3", &[]);
    assert_eq!(found.times(), ["22:00", "22:30", "23:00"].map(|it| format!("2026-01-13T{it}:00Z")));
}

#[test]
fn a_log_whose_times_of_day_are_not_found_is_refused() {
    let rows: String = (0..9).map(|row| format!("2026-01-13,{},1\n", row * 900)).collect();
    assert_refused(format!("Date,Seconds,T1.load\n{rows}"), &[], &["time of day", "--map time="]);
}

#[test]
fn series_side_by_side_keep_their_own_times() {
    let (early, late) = ("2026-01-13 01:00", "2026-01-13 06:00");
    let files = [
        format!("Time,T1.load Value,Time,T1.tap Value\n{early},1,{late},2"),
        format!("T1.load Time,T1.load ValueY,T1.tap Time,T1.tap ValueY\n{early},1,{late},2"),
        format!("T1.load,Timestamp,T1.tap,Timestamp\n1,{early},2,{late}"),
        format!("Tag,Time,Value,Tag,Time,Value\nT1.load,{early},1,T1.tap,{late},2"),
        format!("T1.load,,T1.tap,\n{early},1,{late},2"),
        format!("T1.load,,T1.tap,\nTimestamp,Value,Timestamp,Value\n{early},1,{late},2"),
        format!("Time,T1.load,Time (UTC),T1.tap\n{early},1,2026-01-13 05:00,2"),
        "Date,Time,T1.load,Date,Time,T1.tap\n2026-01-13,01:00,1,2026-01-13,06:00,2".to_owned(),
    ];
    for file in files {
        let found = read(&file, &[]);
        assert_eq!((&*found.values(), &*found.warnings()), ("T1.load=1 T1.tap=2", ""), "{file}");
        assert_eq!(found.times(), ["2026-01-13T00:00:00Z", "2026-01-13T05:00:00Z"], "{file}");
    }
    let file = "Time,T1.load Value,Time,T1.top_oil Value\n2026-01-13 01:00,1,2026-01-13 01:30,50\n2026-01-13 02:00,2,,";
    let found = read(file, &[]);
    assert_eq!(found.values(), "T1.load=1 T1.top_oil=50 T1.load=2");
    assert_eq!((&*found.times()[1], &*found.warnings()), ("2026-01-13T00:30:00Z", ""));
    let uneven = format!("Time,T1.load,Time,T1.tap\n{early},1,{early},2\n{late},3,,");
    assert_eq!(read(uneven, &[]).warnings(), "");
    let with_a_peak = format!("Time,T1.load,load_TMx,T1.tap\n{early},1,{late},2");
    assert_eq!(read(with_a_peak, &[]).times(), ["2026-01-13T00:00:00Z"; 2]);
}

#[test]
fn the_cells_tell_a_wide_table_from_a_long_one_and_its_titles_from_a_legend() {
    let files = [
        ",result,_time,_measurement,T1.load\n,_result,2026-01-13 01:00,sub,1",
        "Date,T1.load,Key gas,Result,Comment\n2026-01-13,1,H2,3,Hydrogen rising",
        "T1 DGA data,\nDay,T1.load\n2026-01-13,1",
        "Rated voltage,110,kV\nTime,T1.load\n2026-01-13,1",
        "Time,Serial,Source,State,Tag,Value\n2026-01-13,A8812,weather,PA,T1.load,1",
        "Time,Value,Logged time,Tag,Result\n2026-01-13,1,2026-01-14,T1.load,OK",
        "Date,Name,T1.load,Result\n2026-01-13,North,1,Normal",
        "VarName;TimeString;VarValue;Validity\nT1.load;13.01.2026 01:00;1;1",
        "item,value,timestamp\nT1/load,1,2026-01-13 01:00",
        "Time,Serial Number,T1.load\n2026-01-13 01:00,4711,1",
        "Tag,Name,Unit,Start time,End time\nT1.load,Load,kV,,\n\nTime,T1.load\n2026-01-13 01:00,1",
        "Name,Serial number,Start date,Stop date\nX,1,2026-01-13,2026-01-14\nTime,T1.load\n2026-01-13,1",
    ];
    for file in files {
        let found = read(file, &[]);
        assert_eq!((&*found.values(), &*found.warnings()), ("T1.load=1", ""), "{file}");
    }
    assert_refused("2026-01-13 01:00,1\n2026-01-13 01:01,1", &[], &["no row of titles"]);
    assert_refused(format!("time{}\n2026-01-13", ",x".repeat(1 << 14)), &[], &["16384 columns"]);
}

#[test]
fn a_report_with_a_column_for_each_sample_is_read() {
    let file =
        "Oil analysis\nSample date;Unit;13.01.2025;13.01.2026\nHydrogen;ppm;35;38,5\nCO2;%;0,3;0,4";
    let found = read(file, &["--asset=T1"]);
    assert_eq!(found.values(), "T1.h2=35 T1.co2=3000 T1.h2=38.5 T1.co2=4000");
    assert_eq!(found.times()[2], "2026-01-12T23:00:00Z");
}

#[test]
fn each_sample_goes_to_its_own_asset_however_the_file_says_which() {
    let [a, b, c, d] = [13, 14, 15, 16].map(|day| format!("2026-01-{day}"));
    let files = [
        format!("Anything,Date,H2\nT1,{a},1\nT1,{b},2\nT2,{c},3\nT2,{d},4"),
        format!("Equipment,Date,H2\nT1,{a},1\n,{b},2\nT2,{c},3\n,{d},4"),
        format!("Equipment,Date,Gas,Value\nT1,{a},H2,1\n,{b},H2,2\nT2,{c},H2,3\n,{d},H2,4"),
        format!("_time,_value,_field,device\n{a},1,h2,T1\n{b},2,h2,T1\n{c},3,h2,T2\n{d},4,h2,T2"),
        format!("T1\nDate,H2\n{a},1\n{b},2\n\nT2\nDate,H2\n{c},3\n{d},4"),
        format!("Date,H2\nT1\n{a},1\n{b},2\nT2\n{c},3\n{d},4"),
    ];
    for (file, flags) in files.iter().flat_map(|file| [(file, &[][..]), (file, &["--asset=T1"])]) {
        assert_eq!(read(file, flags).values(), "T1.h2=1 T1.h2=2 T2.h2=3 T2.h2=4", "{file}");
    }
    let stranger = read(format!("T1\nDate,H2\n{a},1\nT9\nDate,H2\n{b},2"), &[]);
    assert_eq!(stranger.values(), "T1.h2=1");
    assert!(stranger.warnings().contains("--map ASSET=T9"), "{}", stranger.warnings());
    for title in ["S/N", "Serial No.", "Transformer ID"] {
        let file = format!("{title},Date,H2\n7,{a},1\n8,{b},2");
        assert_refused(file, &["--asset=T1"], &["several assets"]);
    }
    let numbered = format!("S/N,Date,H2,Parallel with\n1,{a},1,\n2,{b},2,T2\n3,{c},3,");
    assert_eq!(read(numbered, &["--asset=T1"]).values(), "T1.h2=1 T1.h2=2 T1.h2=3");
    let two_dates = format!("Equipment,Date,H2,Moisture date,Water\nT2,{a},1,{b},2");
    assert_eq!(read(two_dates, &["--asset=T1"]).values(), "T2.h2=1 T2.water=2");
    let mixed = format!("Asset,Time,Tag,Value\nT1,{a},load,1\n,{a},ambient,2");
    assert_eq!(read(mixed, &[]).values(), "T1.load=1 weather.ambient=2");
}

#[test]
fn sheets_that_may_be_of_different_assets_are_not_merged() {
    let (year, next) = ("Date,H2\n2025-01-13,1\n2025-07-13,2", "Date,H2\n2026-01-13,3");
    let values = |sheets: &[(&str, &str)], flags| {
        try_read(&[&workbook(sheets)], flags)
            .map(|found| found.values())
            .map_err(|it| it.to_string())
    };
    let by_year = values(&[("2025", year), ("2026", next)], &["--asset=T1"]);
    assert_eq!(by_year.unwrap(), "T1.h2=1 T1.h2=2 T1.h2=3");
    let oil = year.replace("H2", "H2,Water");
    for sheets in [[("T1", year), ("T1 (2)", next)], [("DGA", year), ("Oil", &oil)]] {
        assert!(values(&sheets, &["--asset=T1"]).is_ok(), "{sheets:?}");
    }
    for sheets in [[("North", year), ("South", year)], [("T1", year), ("T9", next)]] {
        assert!(values(&sheets, &["--asset=T1"]).unwrap_err().contains("--map ASSET=SHEET"));
    }
    let named = values(&[("North", year), ("South", next)], &["--map=T1=North", "--map=T2=South"]);
    assert_eq!(named.unwrap(), "T1.h2=1 T1.h2=2 T2.h2=3");
}
