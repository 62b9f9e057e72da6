//! Which signal a column feeds, and in which unit.

use model::time::Span;

use super::{assert_refused, read};

const LOGGER: &str = "Stamp,OTI [°F],Load %,T1.load,Trip\n2026-01-13 01:00,122,85,0.1,TRUE\n";

#[test]
fn columns_are_mapped_with_their_units_and_before_those_that_name_themselves() {
    let maps = [
        "--map=T1.top_oil=oti",
        "--map=T1.load=Load %",
        "--map=T2.load=Load %",
        "--map=T1.alarm_oil=Trip",
    ];
    assert_eq!(
        read(LOGGER, &maps).values(),
        "T1.top_oil=50 T1.load=0.85 T2.load=0.85 T1.alarm_oil=1"
    );
    assert_eq!(read(LOGGER, &["--unit", "T1.load=%"]).values(), "T1.load=0.001");
}

#[test]
fn a_wrong_name_or_unit_is_refused_with_the_remedy() {
    assert_refused(LOGGER, &["--map", "T1.top_oil=Trap"], &["no file has", "`Trip`"]);
    assert_refused(LOGGER, &["--map", "T1.topoil=OTI"], &["`top_oil`"]);
    assert_refused(LOGGER, &["--map", "T2.current=OTI"], &["rated_current_a"]);
    assert_refused("time,T1.load (kV)\n2026-01-13,20", &[], &["\"kV\"", "--unit T1.load="]);
    assert_refused("time,T1.load (MVA)\n2026-01-13,20", &[], &["set `rated_power_mva`"]);
    assert_refused("time,T1.load,t1 load\n2026-01-13,1,1", &[], &["both hold T1.load"]);
    assert_refused("time,OTI\n2026-01-13,20", &[], &["\"OTI\"", "--map SIGNAL=COLUMN"]);
    assert_refused("time,T1.load\n0,1\n60,1", &[], &["line 3", "not a date"]);
}

#[test]
fn a_historians_tags_are_mapped_and_its_bad_quality_ends_a_reading() {
    let file = "When,What,Howmuch,Quality\n2026-01-13 01:00,TT-1,50,Good\n2026-01-13 01:00,XX,1,Good\n2026-01-13 01:01,TT-1,0,Bad";
    let found = read(file, &["--map=T1.top_oil=TT-1", "--map=signal=What", "--map=value=Howmuch"]);
    assert_eq!(found.values(), "T1.top_oil=50 T1.top_oil=invalid");
    assert!(found.warnings().contains("1 (line 3 \"XX\")"), "{}", found.warnings());
}

#[test]
fn a_laboratorys_report_is_read_and_its_samples_hold_for_over_a_year() {
    let file = "Report date,Date collected,Hydrogen (H2) [ppm],CH₄,C2H2 ppm,C2H4,CO2,H2 (ppm/day),Moisture (%)\n\
                2026-02-01,2026-01-13,35,n.d.,<1,< 0.5,>10000,0.1,12\n";
    let found = read(file, &["--asset", "t2"]);
    assert_eq!(
        found.values(),
        "T2.h2=35 T2.ch4=0 T2.c2h2=0 T2.c2h4=0 T2.co2=10000 T2.water_saturation=12"
    );
    assert_eq!(found.times()[0], "2026-01-12T23:00:00Z");
    assert!(found.readings[0].1.valid_for > Some(Span::YEAR));
    let retitled = read(file.replace("Date collected", "Sample date"), &["--asset", "t2"]);
    assert_eq!((retitled.values(), retitled.times()), (found.values(), found.times()));
    assert_refused(file, &[], &["--asset T1"]);
}

#[test]
fn an_online_monitors_samples_keep_their_own_short_life() {
    let file = "time,T1.h2\n2026-01-13 00:00,<1\n2026-01-13 04:00,5";
    assert_eq!(read(file, &[]).readings[0].1.valid_for, None);
    assert!(read(file, &["--laboratory"]).readings[0].1.valid_for > Some(Span::YEAR));
}

#[test]
fn samples_of_several_units_are_never_mixed() {
    let file = "Equipment,Date,H2\nSN7,2026-01-13,5\nT2,2026-01-14,6\nSN9,2026-01-15,7";
    let found = read(file, &["--map", "T1=SN7"]);
    assert_eq!(found.values(), "T1.h2=5 T2.h2=6");
    assert!(found.warnings().contains("--map ASSET=SN9"));
    assert_refused(file, &["--asset", "T1"], &["line 3", "several assets"]);
    assert_eq!(read("Equipment,Date,H2\nSN7,2026-01-13,5", &["--asset", "T1"]).values(), "T1.h2=5");
}

#[test]
fn a_unit_is_found_wherever_the_file_states_it() {
    let time = "2026-01-13 01:00";
    let files = [
        format!("Units,°F\nTime,ambient\n{time},50"),
        format!("Time,ambient\nDescription,Yard air temperature\nUnits,°F\n{time},50"),
        format!("Time,ambient,Fan\n,degrees Fahrenheit,1/min\n,Avg,Smp\n{time},50,900"),
        format!("Time,ambient,Unit\n{time},50,F"),
        format!("Time,ambient（℉）\n{time},50"),
        format!("Time,Tag,Value,Maß\n{time},ambient,50,°F"),
    ];
    for file in files {
        let found = read(&file, &[]);
        assert_eq!((&*found.values(), &*found.warnings()), ("weather.ambient=10", ""), "{file}");
    }
    let file = |title| format!("Time;{title}\n{time};50");
    let mapped = |title| format!("--map=weather.ambient={title}");
    for title in ["Air (°F) Avg", "Air [F] - 1", "Temp°F", "Temp_degF_2", "Temp, °F (LGR S/N: 1)"]
    {
        assert_eq!(read(file(title), &[&mapped(title)]).values(), "weather.ambient=10", "{title}");
    }
    assert_refused(file("Air F"), &[&mapped("Air F")], &["--unit weather.ambient=°F"]);
    let settled = read(file("Air F"), &[&mapped("Air F"), "--unit=weather.ambient=°F"]);
    assert_eq!(settled.values(), "weather.ambient=10");
    let bus = read(file("Bus bar tank"), &["--map=T1.pressure=Bus bar tank"]);
    assert_eq!(bus.values(), "T1.pressure=50");
    let phases =
        read(format!(",A,B,C\nTime,T1.current_a,T1.current_b,T1.current_c\n{time},1,2,3"), &[]);
    assert_eq!(phases.readings.len(), 3);
}

#[test]
fn a_column_about_an_alarm_is_no_contact_and_a_contact_may_say_fault() {
    let file = "Time,Alarm limit,Alarm enabled,T1.alarm_oil Text,T1.tap limit,T1.tap,T1.alarm_fan_delay,\
                Alarm oil level,T1.alarm_fan\n2026-01-13 01:00,95,1,1,9,Fault,0,WAHR,Fault";
    assert_eq!(
        read(file, &["--asset=T1"]).values(),
        "T1.tap=invalid T1.alarm_fan_delay=0 T1.alarm_oil_level=1 T1.alarm_fan=1"
    );
    assert_eq!(read("Time,T1.load,Alarm door\n2026-01-13,1,1", &[]).values(), "T1.load=1");
}
