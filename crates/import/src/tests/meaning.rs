//! Files that are easily read, and as easily misunderstood.

use super::{assert_refused, read};
use crate::fuzz::workbook;

fn samples(title: &str, kinds: [&str; 2]) -> String {
    let [first, second] = kinds;
    format!("asset,{title},date,c2h2\nT1,{first},2025-04-14,0\nT1,{second},2025-05-19,1550\n")
}

#[test]
fn samples_of_other_compartments_are_left_out_and_counted() {
    let kinds = [
        ("apprtype", ["XFMR", "LTC"]),
        ("Compartment", ["Main tank", "Diverter tank"]),
        ("Equipment Type", ["Transformer with LTC", "SEL"]),
        ("Sample point", ["", "Bushing H1"]),
    ];
    for (title, kinds) in kinds {
        let read = read(samples(title, kinds), &[]);
        assert_eq!(read.values(), "T1.c2h2=0", "{title}");
        assert!(read.warnings().contains("not from the main tank: 1"), "{}", read.warnings());
    }
}

#[test]
fn a_tap_changer_under_an_unknown_title_is_refused_until_a_flag_settles_it() {
    let file = samples("Art", ["TR", "OLTC"]);
    assert_refused(&file, &[], &["line 3", "--map compartment=\"Art\"", "--ignore"]);
    assert_eq!(read(&file, &["--map=compartment=Art"]).values(), "T1.c2h2=0");
    assert_eq!(read(&file, &["--ignore=Art"]).values(), "T1.c2h2=0 T1.c2h2=1550");
    assert_eq!(read(samples("Tap changer", ["OLTC"; 2]), &[]).readings.len(), 2);
}

#[test]
fn a_barometer_is_not_taken_for_the_tank() {
    let file = |title, value| format!("time,Humidity (%),{title}\n2026-03-01 00:00,80,{value}\n");
    let values = |title, value| read(file(title, value), &["--asset=T1"]).values();
    assert_eq!(values("Pressure (hPa)", 1012.0), "weather.humidity=80 weather.air_pressure=1012");
    assert_eq!(values("Pressure (inHg)", 30.0), "weather.humidity=80 weather.air_pressure=1016");
    assert_eq!(values("T1.pressure (hPa)", 200.0), "weather.humidity=80 T1.pressure=20");
    let unsure = read(file("Pressure (kPa)", 101.2), &["--asset=T1"]);
    assert_eq!(unsure.values(), "weather.humidity=80");
    assert!(unsure.warnings().contains("--map weather.air_pressure="), "{}", unsure.warnings());
}

#[test]
fn an_asset_is_found_however_far_down_the_file_it_is() {
    let others = String::from_iter((100..400).map(|unit| format!("U{unit},2024-04-15,{unit}\n")));
    for (name, flags) in [("U999", &["--map=T1=U999"][..]), ("T1", &[])] {
        let file = format!("position,sampledate,h2\n{others}{name},2024-04-15,7\n");
        assert_eq!(read(file, flags).values(), "T1.h2=7");
    }
}

#[test]
fn pm_in_the_next_column_holds_for_every_notation() {
    let files = [
        ("date,time,ampm", "2026-03-01,0215,PM", "13:15"),
        ("date,time,ampm", "2026-03-01,021500,pm", "13:15"),
        ("date,time,ampm", "2026-03-01,1415,PM", "13:15"),
        ("date,time,ampm", "2026-03-01,02:15 - 02:30,PM", "13:15"),
        ("date,hour,ampm", "2026-03-01,2,PM", "13:00"),
        ("date,hour,minute,ampm", "2026-03-01,2,15,P.M.", "13:15"),
        ("time,ampm", "2026-03-01 02:15,PM", "13:15"),
    ];
    for (titles, cells, utc) in files {
        let times = read(format!("{titles},T1.load\n{cells},0.7\n"), &[]).times();
        assert_eq!(times, [format!("2026-03-01T{utc}:00Z")], "{cells}");
    }
}

#[test]
fn dates_with_points_are_not_read_day_first_against_the_rows() {
    let log = "time,T1.top_oil\n04.08.21 23:30,51\n04.08.21 23:45,52\n04.09.21 00:00,53\n";
    assert_refused(log, &[], &["--date-order"]);
    assert_refused(log.replace(' ', ",").replace("time", "date,time"), &[], &["--date-order"]);
    assert_eq!(read(log, &["--date-order=mdy"]).times()[2], "2021-04-08T22:00:00Z");
    let monthly = "date,T1.h2\n01.08.21,5\n01.09.21,6\n01.10.21,7\n";
    assert_eq!(read(monthly, &[]).times()[2], "2021-09-30T22:00:00Z");
}

#[test]
fn compact_times_and_days_of_the_year_are_read() {
    let files = [
        ("time", "20260213:0100"),
        ("time", "2026-044 01:00"),
        ("time", "2026-044T01:00:00"),
        ("Year,DOY,Time", "2026,44,0100"),
        ("year,day,hour", "2026,44,1"),
    ];
    for (titles, cells) in files {
        let times = read(format!("{titles},T1.load\n{cells},0.7\n"), &[]).times();
        assert_eq!(times, ["2026-02-13T00:00:00Z"], "{cells}");
    }
}

#[test]
fn a_column_is_scaled_before_its_unit_is_converted() {
    let file = "time,T1.top_oil (°F),ambient\n2026-03-01 00:00,1220,45\n";
    let flags = ["--scale=T1.top_oil=0.1", "--scale=weather.ambient=0.1"];
    assert_eq!(read(file, &flags).values(), "T1.top_oil=50 weather.ambient=4.5");
    assert_refused(file, &["--scale=T1.top_oil=0"], &["--scale", "such as 0.1"]);
    assert_refused(file, &["--scale=T2.top_oil=0.1"], &["--scale", "T2.top_oil"]);
}

#[test]
fn a_day_on_each_row_is_read_with_a_flag() {
    let titles: [&dyn Fn(u32) -> String; 4] = [
        &|hour| format!("{hour:02}:00"),
        &|hour| format!("{hour:02}:00-{:02}:00", hour + 1),
        &|hour| format!("H{}", hour + 1),
        &|hour| hour.to_string(),
    ];
    for title in titles {
        let titles = String::from_iter((0..24).map(|hour| format!(";{}", title(hour))));
        let values = String::from_iter((0..24).map(|hour| format!(";{hour},5")));
        let file =
            format!("Load\ndate{titles};Total\n2026-01-13{values};9\n2026-01-14{values};9\n");
        assert_refused(&file, &[], &["--day-rows"]);
        let read = read(&file, &["--day-rows=T1.load (%)"]);
        assert_eq!(read.readings.len(), 48);
        assert_eq!(read.times()[26], "2026-01-14T01:00:00Z");
        assert_eq!(read.values().split(' ').nth(26), Some("T1.load=0.025"));
    }
}

#[test]
fn a_second_date_in_a_report_starts_no_second_series() {
    for titles in ["sampledate,h2,retestdate", "Date,h2,Test date", "Sample date,h2,Received date"]
    {
        let file =
            format!("{titles},o2/n2,co\n2023-04-15,9,2023-10-01,0.2,100\n2024-04-15,9,,0.3,200\n");
        let read = read(file, &["--asset=T1"]);
        assert_eq!(read.values(), "T1.h2=9 T1.co=100 T1.h2=9 T1.co=200", "{titles}");
        assert_eq!(read.warnings(), "");
    }
}

#[test]
fn a_count_of_days_follows_the_workbooks_epoch() {
    let parts = include_str!("../../../../tests/fixtures/files/workbook-parts.txt");
    for (flag, days) in [("0", "46035.5"), ("1", "44573.5")] {
        let parts = parts.replace("date1904=\"0\"", &format!("date1904=\"{flag}\""));
        let file = workbook(&parts.replace(" s=\"1\"><v>46035.5", &format!("><v>{days}")));
        assert_eq!(read(file.unwrap(), &[]).times()[0], "2026-01-13T11:00:00Z");
    }
}

#[test]
fn an_amount_of_rain_is_not_taken_for_a_rate() {
    assert_refused("time,Rain (mm)\n2026-03-01 00:00,94.4\n", &[], &["mm/h", "rain_total"]);
}
