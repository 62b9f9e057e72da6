//! The life of a node. The encoding itself is tested against another implementation, as a service.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use flate2::Compression;
use flate2::bufread::ZlibEncoder;
use model::time::Timestamp;
use proptest::prelude::*;
use prost::Message;
use testing::seeded;

use super::parts;
use super::protobuf::{COMPRESSED, Datum, Metric, Payload, Template};
use crate::decoded::Cause;
use crate::mqtt::Mqtt;
use crate::mqtt::payload::{Age, Decoder, InboundMessage};
use crate::mqtt::settings::Broker;
use crate::testing::{number, site};

const T: u64 = 1_772_352_000_000;
const INT16: u32 = 2;

fn named(name: &str, alias: u64, datatype: u32, value: Datum) -> Metric {
    Metric { name: Some(name.to_owned()), datatype: Some(datatype), ..by_alias(alias, value) }
}

fn by_alias(alias: u64, value: Datum) -> Metric {
    Metric { alias: Some(alias), value: Some(value), ..Metric::default() }
}

fn birth_number(number: u64) -> Metric {
    named("bdSeq", 99, 4, Datum::Long(number))
}

fn template(name: &str, member: &Metric) -> Metric {
    named(
        name,
        50,
        19,
        Datum::Template(Template {
            metrics: vec![member.encode_to_vec().into()],
            is_definition: Some(false),
        }),
    )
}

fn payload(seconds: u64, seq: u64, metrics: &[Metric]) -> Vec<u8> {
    let metrics = metrics.iter().map(|metric| metric.encode_to_vec().into()).collect();
    Payload { timestamp: Some(T + seconds * 1000), seq: Some(seq), metrics, ..Payload::default() }
        .encode_to_vec()
}

pub fn rich_payload() -> Vec<u8> {
    let past = Metric {
        timestamp: Some(T - 9000),
        is_historical: Some(true),
        ..by_alias(1, Datum::Double(1.5))
    };
    let metrics = [
        birth_number(3),
        named("tap", 2, INT16, Datum::Int(4)),
        named("oil", 1, 9, Datum::Float(2.5)),
        past,
        template("tank", &named("pressure", 7, 12, Datum::Text("9".to_owned()))),
    ];
    payload(0, 0, &metrics)
}

/// Follows the metrics `oil` and `tank/pressure` of a device.
struct Host(Decoder, Arc<Broker>);

impl Host {
    fn new() -> Self {
        let points = "{ signal = 'T1.top_oil', sparkplug = 'G/N/D', metric = 'oil', stale_after = '100s' }, { signal = 'T1.pressure', sparkplug = 'G/N/D', metric = 'tank/pressure' }";
        let broker =
            site(&format!("[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\npoints = [{points}]"))
                .sources
                .get::<Mqtt>()
                .brokers[0]
                .clone();
        let mut host = Self(Decoder::new(broker.clone()), broker);
        host.0.sparkplug.start_over();
        host
    }

    fn born() -> Self {
        let mut host = Self::new();
        host.hear("NBIRTH/N", 0, 0, &[birth_number(3)]);
        let oil =
            Metric { timestamp: Some(T - 86_400_000), ..named("oil", 1, INT16, Datum::Int(60)) };
        assert_eq!(host.hear("DBIRTH/N/D", 0, 1, &[oil]), [(0, Some(60.0))]);
        host
    }

    /// The readings, each with its milliseconds after the first birth.
    fn hear(
        &mut self,
        end: &str,
        seconds: u64,
        seq: u64,
        metrics: &[Metric],
    ) -> Vec<(i64, Option<f64>)> {
        let (topic, payload, mut out) =
            (format!("spBv1.0/G/{end}"), payload(seconds, seq, metrics), Vec::new());
        let inbound = InboundMessage {
            topic: &topic,
            payload: &payload,
            age: Age::Fresh,
            arrived: Timestamp(0),
        };
        let _ = self.0.decode(inbound, &mut out);
        out.iter()
            .filter_map(|seen| Some((seen.time?.0 - T.cast_signed(), number(seen.value.as_ref()?))))
            .collect()
    }

    fn asks_for_birth(&mut self, seconds: u64) -> bool {
        !self.0.sparkplug.tick(&self.1, Duration::from_secs(seconds), Timestamp(0)).is_empty()
    }
}

#[test]
fn data_is_read_by_the_alias_and_type_of_the_last_birth() {
    let mut host = Host::born();
    for (seq, bits) in [(2, 0xFFFB), (3, 0xFFFF_FFFB)] {
        assert_eq!(
            host.hear("DDATA/N/D", 1, seq, &[by_alias(1, Datum::Int(bits))]),
            [(1000, Some(-5.0))]
        );
    }
    assert_eq!(host.hear("DDATA/N/other", 2, 4, &[by_alias(1, Datum::Int(7))]), []);
    let null = Metric { is_null: Some(true), alias: Some(1), ..Metric::default() };
    assert_eq!(host.hear("DDATA/N/D", 2, 5, &[null]), [(2000, None)]);
    host.hear(
        "DBIRTH/N/D",
        3,
        6,
        &[named("fan", 1, INT16, Datum::Int(1)), named("oil", 2, INT16, Datum::Int(61))],
    );
    let data = [by_alias(1, Datum::Int(0)), by_alias(2, Datum::Int(62))];
    assert_eq!(host.hear("DDATA/N/D", 4, 7, &data), [(4000, Some(62.0))]);
    assert!(!host.asks_for_birth(9));
    host.0.sparkplug.start_over();
    assert_eq!(host.hear("DDATA/N/D", 5, 8, &data), []);
    assert!(host.asks_for_birth(0));
}

#[test]
fn a_member_of_a_template_is_named_by_its_path() {
    let tank = template("tank", &named("pressure", 7, 9, Datum::Float(12.3)));
    assert_eq!(Host::born().hear("DDATA/N/D", 1, 2, &[tank]), [(1000, Some(12.3))]);
}

#[test]
fn a_death_ends_the_values_unless_it_is_of_an_earlier_birth() {
    let mut host = Host::born();
    assert_eq!(host.hear("NDEATH/N", 0, 0, &[birth_number(2)]), []);
    assert_eq!(host.hear("NDEATH/N", 0, 0, &[birth_number(3)]), [(1, None); 2]);
    assert_eq!(host.hear("DDATA/N/D", 9, 2, &[by_alias(1, Datum::Int(7))]), []);
    assert_eq!(Host::born().hear("DDEATH/N/D", 5, 2, &[]), [(5000, None); 2]);
}

#[test]
fn an_unchanged_value_holds_while_its_node_lives_and_history_does_not_replace_it() {
    let mut host = Host::born();
    let past =
        |timestamp| Metric { timestamp, is_historical: Some(true), ..by_alias(1, Datum::Int(40)) };
    assert_eq!(
        host.hear("DDATA/N/D", 10, 2, &[past(Some(T + 5000)), past(None)]),
        [(5000, Some(40.0))]
    );
    assert_eq!(host.hear("NDATA/N", 49, 3, &[]), []);
    assert_eq!(host.hear("NDATA/N", 50, 4, &[]), [(50_000, Some(60.0))]);
}

#[test]
fn a_value_from_a_clock_that_ran_fast_is_replaced_once_the_clock_is_set() {
    let mut host = Host::born();
    let ahead = Metric { timestamp: Some(T + 3_600_000), ..by_alias(1, Datum::Int(61)) };
    host.hear("DDATA/N/D", 1, 2, &[ahead]);
    host.hear("DDATA/N/D", 2, 3, &[by_alias(1, Datum::Int(90))]);
    assert_eq!(host.hear("NDATA/N", 60, 4, &[]), [(60_000, Some(90.0))]);
}

#[test]
fn a_gap_in_the_numbers_leads_to_a_new_birth_unless_it_is_filled_in_time() {
    let mut host = Host::born();
    for seq in (2..=255).chain([0, 0, 2]) {
        host.hear("NDATA/N", 1, seq, &[]);
        assert!(!host.asks_for_birth(0));
    }
    host.hear("NDATA/N", 1, 1, &[]);
    assert!(!host.asks_for_birth(5));
    host.hear("NDATA/N", 1, 4, &[]);
    assert_eq!([6, 7, 8].map(|seconds| host.asks_for_birth(seconds)), [false, false, true]);
    assert_eq!(host.hear("NDATA/N", 90, 5, &[]), []);
}

#[test]
fn a_node_that_gives_no_birth_is_asked_ever_more_seldom() {
    let mut host = Host::new();
    let asks = |&seconds: &u64| {
        host.hear("DDATA/N/D", seconds, seconds % 256, &[]);
        host.asks_for_birth(seconds)
    };
    assert_eq!(
        (0..2000).filter(asks).collect::<Vec<_>>(),
        [0, 5, 15, 35, 75, 155, 315, 635, 1235, 1835]
    );
}

#[test]
fn the_members_of_a_historical_template_are_history_too() {
    let (mut host, tank) =
        (Host::born(), template("tank", &named("pressure", 7, 9, Datum::Float(1.0))));
    let past = |timestamp| Metric { timestamp, is_historical: Some(true), ..tank.clone() };
    let history = [past(Some(T + 5000)), past(None)];
    assert_eq!(host.hear("DDATA/N/D", 10, 2, &history), [(5000, Some(1.0))]);
    // Only the oil's value holds, and is renewed.
    assert_eq!(host.hear("NDATA/N", 86_400, 3, &[]), [(86_400_000, Some(60.0))]);
}

#[test]
fn the_values_end_once_when_the_broker_is_lost() {
    let (mut host, mut out) = (Host::born(), Vec::new());
    (0..2).for_each(|_| host.0.sparkplug.end_held_values(&mut out));
    let ended = out.iter().map(|seen| (seen.time.unwrap().0, number(seen.value.as_ref().unwrap())));
    assert_eq!(ended.collect::<Vec<_>>(), [(T.cast_signed() + 1, None); 2]);
}

#[test]
fn a_compressed_payload_may_not_expand_beyond_the_limit() {
    let (inner, mut body) = (rich_payload(), Vec::new());
    ZlibEncoder::new(&inner[..], Compression::fast()).read_to_end(&mut body).unwrap();
    let read = |body: &[u8], limit| {
        let (uuid, body) = (Some(COMPRESSED.to_owned()), Some(body.to_vec().into()));
        let outer = Payload { uuid, body, ..Payload::default() }.encode_to_vec();
        Payload::read(&outer, limit).map(|read| read.encode_to_vec()).map_err(|fault| fault.cause)
    };
    assert_eq!(read(&body, inner.len() - 1), Err(Cause::Oversize));
    assert_eq!(read(&body[1..], inner.len()), Err(Cause::Malformed));
    assert_eq!(read(&body, inner.len()), Ok(inner));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_bytes_have_a_text_as_an_array_and_do_no_harm_as_a_data_set(
        bytes in proptest::collection::vec(any::<u8>(), 0..40),
        (datatype, place) in (22..=34_u32, prop_oneof![0..50_usize, Just(usize::MAX)]),
    ) {
        let (array, table) = (Datum::Bytes(bytes.clone().into()), Datum::DataSet(bytes.into()));
        let (item, cell) = (format!("[{place}]"), format!("[{place}]/"));
        prop_assert!(parts::text(&array, datatype, &item).is_some());
        parts::text(&table, 16, &cell);
    }
}
