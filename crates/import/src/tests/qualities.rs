//! Readings that their historian marks as bad.

use super::read;

fn long(title: &str, good: &str, bad: &str) -> String {
    format!(
        "Time,Tag,Value,{title}\n2026-01-13 01:00,T1.load,0,{bad}\n2026-01-13 01:01,T1.load,1,{good}"
    )
}

#[test]
fn every_historians_mark_of_a_bad_reading_is_heeded() {
    let marks = [
        ("Quality", "Good", "Comm Fail"),
        ("Status", "", "I/O Timeout"),
        ("Quality", "Good", "Not Connected"),
        ("Quality", "192", "0"),
        ("Quality", "192.0", "0.0"),
        ("QualityCode", "216", "24"),
        ("Quality", "true", "false"),
        ("Quality", "OPC_QUALITY_GOOD", "OPC_QUALITY_BAD"),
        ("StatusCode", "Good", "BadSensorFailure"),
        ("StatusCode", "0", "0x808C0000"),
        ("Good", "True", "False"),
        ("Validity", "1", "0"),
    ];
    for (title, good, bad) in marks {
        let found = read(long(title, good, bad), &[]);
        assert_eq!(
            (&*found.values(), &*found.warnings()),
            ("T1.load=invalid T1.load=1", ""),
            "{bad}"
        );
    }
}

#[test]
fn marks_that_could_mean_either_are_pointed_out_and_a_flag_settles_them() {
    let file = long("Quality", "1", "0");
    assert!(read(&file, &[]).warnings().contains("--good-quality"));
    let settled = read(&file, &["--good-quality=1"]);
    assert_eq!((&*settled.values(), &*settled.warnings()), ("T1.load=invalid T1.load=1", ""));
}

#[test]
fn a_wide_tables_quality_is_of_the_column_that_it_names_or_follows() {
    let cases = [
        ("T1.load,Quality,T1.tap", "1,Bad,2", "T1.load=invalid T1.tap=2"),
        ("T1.load,Quality,T1.tap,Quality", "1,Good,2,Bad", "T1.load=1 T1.tap=invalid"),
        ("T1.load,T1.tap,Quality", "1,2,Bad", "T1.load=invalid T1.tap=invalid"),
        ("T1.load (pu),T1.tap,T1.load Status", "1,2,Bad", "T1.load=invalid T1.tap=2"),
        ("T1.alarm_oil Value,T1.alarm_oil Quality", "0,192", "T1.alarm_oil=0"),
        // A laboratory's judgement of the transformer.
        ("T1.c2h2,Status", "40,Fault", "T1.c2h2=40"),
    ];
    for (titles, cells, values) in cases {
        let found = read(format!("Time,{titles}\n2026-01-13 01:00,{cells}"), &[]);
        assert_eq!((&*found.values(), &*found.warnings()), (values, ""), "{titles}");
    }
}

#[test]
fn a_laboratorys_verdict_on_the_oil_does_not_void_its_worst_sample() {
    let files = [
        "Date,T1.c2h2,T1.c2h2 status,Quality\n2026-01-13,40,Fault,Bad",
        "Date,Gas,Result,Status\n2026-01-13,T1.c2h2,40,Fault",
    ];
    for file in files {
        assert_eq!(read(file, &[]).values(), "T1.c2h2=40", "{file}");
    }
}
