use proptest::prelude::*;
use testing::seeded;

use super::Record;

fn config(year: &str, rates: &str, date: &str, tail: &str) -> String {
    let channels = "2,1A,1D\r\n1,IA,A,,A,0.5,1,0,-32767,32767,600,5,S\r\n1,TRIP,,,0";
    format!("north,relay{year}\r\n{channels}\r\n50\r\n{rates}\r\n{date}\r\n{date}\r\n{tail}\r\n")
}

fn read(config: &str, data: &[u8]) -> (Vec<f64>, String) {
    let samples =
        Record::from_parts(config.as_bytes(), data.into(), None).unwrap().samples(&[0]).unwrap();
    (samples.times, format!("{:?}", samples.values[0]))
}

const DATE: &str = "04/12/2014,07:01:48.813000";

#[test]
fn every_encoding_gives_primary_values_and_keeps_a_missing_one_missing() {
    let rows = |numbers: [&[u8]; 2]| numbers.map(|it| [&[0xff; 8], it, &[0; 2]].concat()).concat();
    let encodings = [
        ("ascii", b"1,0,8,0\n\n2,1000,99999,1\n\x1a".to_vec()),
        ("BINARY", rows([&8_i16.to_le_bytes(), &i16::MIN.to_le_bytes()])),
        ("BINARY32", rows([&8_i32.to_le_bytes(), &i32::MIN.to_le_bytes()])),
        ("FLOAT32", rows([&8_f32.to_le_bytes(), &f32::NAN.to_le_bytes()])),
    ];
    for (name, data) in encodings {
        let found = read(&config(",1999", "1\n1000,1", DATE, name), &data);
        assert_eq!(found, (vec![0.0, 0.001], "[600.0, NaN]".to_owned()), "{name}");
    }
}

#[test]
fn times_come_from_the_column_without_a_rate_or_with_gaps() {
    let data = b"1,-500,0,0\n2,0,0,0\n3,999500,0,0\n";
    assert_eq!(read(&config(",1999", "0\n0,3", DATE, "ASCII\n2"), data).0, [0.0, 0.001, 2.0]);
    assert_eq!(read(&config("", "2\n2000,2\n2000,3", DATE, "ASCII"), data).0, [0.0, 0.0005, 1.0]);
}

#[test]
fn each_form_has_its_own_order_of_date_and_the_last_a_zone() {
    let start = |year, date, tail| {
        let text = config(year, "1\n1000,1", date, tail);
        let config = Record::from_parts(text.as_bytes(), Vec::new(), None).unwrap().config;
        (config.start - config.utc_offset.unwrap_or_default()).to_string()
    };
    assert_eq!(start("", "04/12/14,07:01:48", "ASCII"), "2014-04-12T07:01:48Z");
    assert_eq!(start(",1999", "04/12/2014,07 : 01:48", "ASCII\n1"), "2014-12-04T07:01:48Z");
    assert_eq!(start(",2013", "04/12/2014,07:01:48", "ASCII\n1\n-5h30,x"), "2014-12-04T12:31:48Z");
}

fn combined() -> Vec<u8> {
    let config = config(",2013", "1\n1000,2", DATE, "ASCII\n1");
    format!("--- file type: CFG ---\n{config}-- file type  INF ---\nx\n--- file type: DAT ASCII ---\n1,0,8,0\n2,1,9,0\n").into()
}

#[test]
fn a_combined_file_is_read_and_a_broken_line_is_named() {
    let samples = Record::from_combined(combined(), None).unwrap().samples(&[0]).unwrap();
    assert_eq!(samples.values[0], [600.0, 660.0]);
    let broken = String::from_utf8(combined()).unwrap().replace("0.5", "half");
    let refusal = format!("{:#}", Record::from_combined(broken.into(), None).err().unwrap());
    assert!(refusal.contains("line 3") && refusal.contains("field 6"), "{refusal}");
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn damage_panics_nothing(
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(b"0199,\n-.eA".to_vec())), 1..6),
    ) {
        let mut bytes = combined();
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        if let Ok(samples) = Record::from_combined(bytes, None).and_then(|it| it.samples(&[0])) {
            prop_assert!(samples.times.is_sorted() && samples.times.len() == samples.values[0].len());
        }
    }
}
