use std::time::Instant;

use bytes::BytesMut;
use iec61850_mms::{MmsData, StructComponent, TypeSpecification};
use model::time::Timestamp;
use proptest::prelude::*;

use super::object::{self, Layout, ObjectReference, QualityBits, StatedUnit, TypedMember};
use super::points::BoundPoint;
use super::report::Report;
use super::{Iec61850, fuzz};
use crate::testing::{number, site};

const ITEM: &str = "SIML1$MX$Tmp";
const SCL: &str = include_str!("../../../../tests/fixtures/iec/monitor.icd");
/// 2026-07-01 10:00:00.5 UTC.
const TIME: [u8; 8] = [0x6A, 0x44, 0xE5, 0x20, 0x80, 0, 0, 0x0A];

fn structure<const N: usize>(members: [(&str, TypeSpecification); N]) -> TypeSpecification {
    let component =
        |(name, type_spec): (&str, _)| StructComponent { name: name.to_owned(), type_spec };
    TypeSpecification::Structure { components: members.map(component).to_vec() }
}

fn bits(padding: u8, data: &[u8]) -> MmsData {
    MmsData::BitString { padding, data: data.to_vec() }
}

/// A measured value with an optional member before the usual ones, and an integer before the float.
fn measured_value() -> (TypeSpecification, MmsData) {
    let float = TypeSpecification::FloatingPoint { format_width: 32, exponent_width: 8 };
    let analogue = structure([("i", TypeSpecification::Integer { width_bits: 32 }), ("f", float)]);
    let specification = structure([
        ("instMag", analogue.clone()),
        ("mag", analogue),
        ("q", TypeSpecification::BitString { bits: -13 }),
        ("t", TypeSpecification::UtcTime),
    ]);
    let value =
        |number: f32| MmsData::Structure(vec![MmsData::Integer(7), MmsData::Float32(number)]);
    (
        specification,
        MmsData::Structure(vec![
            value(61.75),
            value(61.5),
            bits(3, &[0, 0]),
            MmsData::UtcTime(TIME),
        ]),
    )
}

fn bind(path: &[&str], keys: &str, stated: StatedUnit) -> Result<BoundPoint, String> {
    let point = format!("{{ signal = 'T1.top_oil', object = 'LD/SIML1.Tmp'{keys} }}");
    let site =
        site(&format!("[[iec61850]]\nname = 'a'\nurl = 'tcp://127.0.0.1:1'\npoints = [{point}]"));
    let path: Vec<_> = path.iter().map(ToString::to_string).collect();
    let layout = Layout::find(TypedMember::object(ITEM.to_owned(), &measured_value().0), &path)?;
    BoundPoint::new(
        0,
        "LD",
        layout,
        &site.sources.get::<Iec61850>().ieds[0].points[0].target,
        stated,
    )
}

/// The number of the reading that these variables give, if they give one.
fn reading(point: &mut BoundPoint, item: &str, data: &MmsData) -> Option<Option<f64>> {
    point.update([(item, data)].into_iter(), None).then_some(())?;
    Some(number(&point.take_reading(Instant::now())?.0.value?))
}

#[test]
fn members_are_found_by_name_and_the_device_states_the_unit_unless_the_point_does() {
    let read = |path, keys, unit, integer_scaling| {
        let mut point = bind(path, keys, StatedUnit { unit, integer_scaling })?;
        Ok::<_, String>(reading(&mut point, ITEM, &measured_value().1).flatten().unwrap())
    };
    let scaling = Some((2.0, 1.0));
    assert_eq!(read(&[], "", None, scaling), Ok(61.5));
    assert_eq!(read(&["instMag"], "", Some((23, 0)), None), Ok(61.75));
    assert_eq!(read(&["mag", "i"], "", Some((23, 1)), scaling), Ok(150.0));
    assert_eq!(read(&[], ", scale = 2", Some((5, 3)), None), Ok(123.0));
    assert!(read(&[], "", Some((5, 0)), None).unwrap_err().contains("gives it in A"));
    assert!(read(&[], "", Some((1, -2)), None).unwrap_err().contains("multiplier"));
    assert!(read(&["max"], "", None, None).unwrap_err().contains("instMag, mag, q, t"));
}

#[test]
fn a_data_set_may_list_the_value_and_the_quality_apart_and_a_repeat_is_no_reading() {
    let mut point = bind(&[], "", StatedUnit::default()).unwrap();
    let value = MmsData::Float32(70.0);
    assert_eq!(reading(&mut point, "SIML1$MX$Tmp$q", &bits(3, &[0, 0])), None);
    assert_eq!(reading(&mut point, "SIML1$MX$Tmp$mag$f", &value), Some(Some(70.0)));
    assert_eq!(reading(&mut point, "SIML1$MX$Tmp$mag$f", &value), None);
    assert_eq!(reading(&mut point, "SIML1$MX$Tm", &measured_value().1), None);
    assert_eq!(reading(&mut point, "SIML1$MX$Tmp$q", &bits(3, &[0x40, 0])), Some(None));
    assert_eq!(reading(&mut point, "SIML1$MX$Tmp$q", &bits(3, &[0, 0])), Some(Some(70.0)));
}

#[test]
fn qualities_times_and_references_are_understood() {
    let objects = |data| QualityBits::of(&bits(3, data)).objection().is_some();
    let (questionable, substituted, old, test) = (&[0xC0, 0], &[0, 0x20], &[0xC1, 0], &[0, 0x10]);
    assert_eq!(
        [questionable, substituted, old, test].map(|data| objects(data)),
        [false, false, true, true]
    );
    assert_eq!(
        [0x40, 0x80, 0xC0].map(|state| object::number(&bits(6, &[state])).ok()),
        [Some(0.0), Some(1.0), None]
    );

    assert_eq!(object::time(&MmsData::UtcTime(TIME)), Some(Ok(Timestamp(1_782_900_000_500))));
    assert_eq!(object::time(&MmsData::UtcTime([0; 8])), None);
    assert!(object::time(&MmsData::UtcTime([0x6A, 0, 0, 0, 0, 0, 0, 0x20])).unwrap().is_err());

    assert_eq!(ObjectReference::new("LD/SIML1$MX$Tmp"), ObjectReference::new("LD/SIML1.Tmp"));
    assert_eq!(ObjectReference::new("LD/LLN0.BR.a01").unwrap().item("BR"), "LLN0$BR$a01");
    assert!(
        ["SIML1.Tmp", "LD/SIML1", "LD/SIML1..Tmp", "LD/Ö.Tmp"]
            .iter()
            .all(|text| ObjectReference::new(text).is_err())
    );
}

/// A segment with an empty report id, which holds the third member of the data set.
fn report(more_follow: bool) -> Vec<u8> {
    let mut fields = BytesMut::new();
    for field in [
        MmsData::VisibleString(String::new()),
        bits(6, &[0x01, 0x40]),
        MmsData::OctetString(vec![9; 8]),
        MmsData::Unsigned(0),
        MmsData::Boolean(more_follow),
        bits(5, &[0x20]),
        measured_value().1,
    ] {
        field.encode(&mut fields);
    }
    let length = fields.len() as u8;
    [&[0xA0, length + 9, 0xA1, 5, 0x80, 3], &b"RPT"[..], &[0xA0, length], &fields].concat()
}

fn samples() -> Vec<Vec<u8>> {
    let (specification, value) = measured_value();
    let mut object = BytesMut::new();
    specification.encode(&mut object).unwrap();
    value.encode(&mut object);
    vec![object.to_vec(), report(false), SCL.into()]
}

#[test]
fn an_entry_counts_as_received_only_with_its_last_segment() {
    let [first, last] = [true, false].map(|more| Report::decode(&report(more)).unwrap().unwrap());
    assert_eq!(first.values, [(2, measured_value().1)]);
    assert_eq!((first.entry, last.entry), (None, Some(vec![9; 8])));
}

#[test]
fn the_fuzzer_reaches_each_reader() {
    let samples = samples();
    assert_eq!(
        [fuzz::object(&samples[0]), fuzz::report(&samples[1]), fuzz::scl(&samples[2])],
        [3, 1, 5]
    );
}

proptest! {
    #![proptest_config(testing::seeded(2000))]

    #[test]
    fn no_damaged_input_panics(bytes in crate::fuzz::damaged(samples())) {
        fuzz::object(&bytes);
        fuzz::report(&bytes);
        fuzz::scl(&bytes);
    }
}
