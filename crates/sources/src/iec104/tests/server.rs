use std::sync::Arc;

use engine::asset::condition::Severity;
use engine::asset::output::Depth;
use engine::{Assessment, Reading};
use model::time::{Span, Timestamp};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpSocket;

use super::*;
use crate::AlarmChange;
use crate::iec104::Iec104;
use crate::iec104::asdu::Asdu;
use crate::iec104::server::session::ServerSession;
use crate::iec104::server::station::{SavedStation, Station};
use crate::scada::point_values::{PointChange, PointValue};
use crate::test_site::Site;
use crate::testing::{Rig, patiently, site};

const NOW: Timestamp = Timestamp(1_782_900_000_000);
const TABLE: &str = "[iec104_server]\nlisten = '127.0.0.1:0'\nqueue = 10\n\
    peers = ['127.0.0.2', '127.0.0.4/31']\npoints = [\n\
    { output = 'T1.top_oil_celsius', address = 1 }, { condition = 'T1.alarm_gas', address = 2 },\n\
    { condition = 'T1.top_oil_high', address = 3 }, { condition = 'T1.any', severity = 'urgent', address = 4 }]";

fn station(site: &Site, saved: SavedStation) -> Station {
    Station::new(site.sources.get::<Iec104>().server.clone().unwrap(), saved)
}

fn assessment(site: &Site, readings: &[(&str, f64)], now: Timestamp) -> Assessment {
    let mut engine = site.engine.clone();
    for &(name, value) in readings {
        let signal = engine.catalogue().resolve(name).unwrap();
        engine.expect(&signal, engine::Timestamps::Sometimes);
        engine.replay(&Reading::at(NOW, signal, value)).unwrap();
    }
    engine.assess(now, Depth::Figures)
}

fn alarm(condition: &str, severity: Option<Severity>) -> AlarmChange {
    let (asset, condition) = (Arc::from("T1"), condition.to_owned());
    AlarmChange { sequence: 1, time: NOW, asset, condition, severity, document: ().into() }
}

fn states(changes: Vec<PointChange>) -> Vec<(u32, f32, bool)> {
    let state =
        |change: PointChange| (change.address, change.value.number.unwrap(), change.value.is_valid);
    changes.into_iter().map(state).collect()
}

/// What a master that has just connected is sent. It acknowledges that if asked to.
fn connect(station: &mut Station, master: usize, request: &str, acknowledge: bool) -> Vec<Vec<u8>> {
    let now = Instant::now();
    let (mut link, mut session) = (starting(Role::Server, now), ServerSession::new(master));
    link.input.extend(
        Some(request)
            .filter(|text| !text.is_empty())
            .map(|text| i_frame(0, 0, text))
            .unwrap_or_default(),
    );
    session.step(&mut link, station, now).unwrap();
    let asdus = sent(&mut link);
    if acknowledge {
        link.input.extend([0x68, 4, 1, 0, asdus.len() as u8 * 2, 0]);
        session.step(&mut link, station, now).unwrap();
    }
    asdus
}

fn addresses(asdus: &[Vec<u8>]) -> Vec<u32> {
    let objects = asdus.iter().flat_map(|asdu| Asdu::parse(asdu).unwrap().objects().unwrap());
    objects.map(|object| object.address).collect()
}

#[test]
fn an_interrogation_of_all_stations_is_answered_as_our_own_and_without_time_tags() {
    let site = site(TABLE);
    let mut station = station(&site, SavedStation::default());
    station.values.assess(&assessment(&site, &[("T1.top_oil", 61.5)], NOW), Instant::now());
    let expected = [
        "64 01 07 05 01 00 00 00 00 14",
        "01 03 14 05 01 00 02 00 00 80 03 00 00 00 04 00 00 00",
        "0D 01 14 05 01 00 01 00 00 00 00 76 42 00",
        "64 01 0A 05 01 00 00 00 00 14",
    ];
    assert_eq!(connect(&mut station, 0, "64 01 06 05 FF FF 00 00 00 14", true), expected.map(hex));
}

#[test]
fn everything_else_is_refused_with_its_cause() {
    let mut station = station(&site(TABLE), SavedStation::default());
    for (request, refusal) in [
        ("64 01 06 00 02 00 00 00 00 14", 0x6E),
        ("64 01 08 00 01 00 00 00 00 14", 0x6D),
        ("64 01 06 00 01 00 01 00 00 14", 0x6F),
        ("64 01 06 00 01 00 00 00 00 15", 0x47),
        ("65 01 06 00 01 00 00 00 00 C5", 0x47),
        ("2D 01 06 00 01 00 02 00 00 01", 0x6C),
        ("67 01 06 00 01 00 00 00 00 00 00 00 0C 01 07 1A", 0x6C),
        ("66 81 05 00 01 00 01 00 00", 0x6C),
        ("C8 01 06 00 01 00", 0x6C),
    ] {
        let mut expected = hex(request);
        expected[2] = refusal;
        assert_eq!(connect(&mut station, 0, request, true), [expected]);
    }
}

#[test]
fn a_master_that_only_asks_is_disconnected_before_it_fills_the_memory() {
    let (mut station, now) = (station(&site(TABLE), SavedStation::default()), Instant::now());
    let mut link = starting(Role::Server, now);
    link.input
        .extend((0..100).flat_map(|number| i_frame(number, 0, "2D 01 06 00 01 00 02 00 00 01")));
    assert!(ServerSession::new(0).step(&mut link, &mut station, now).is_err());
}

#[test]
fn each_master_gets_each_change_until_it_acknowledges_and_numbers_make_room_for_alarms() {
    let site = site(TABLE);
    let mut first = station(&site, SavedStation::default());
    let value = PointValue { number: Some(1.0), is_valid: true };
    let change = |address| PointChange { address, is_state: address > 1, value, time: NOW };
    assert_eq!(first.enqueue([2, 2].into_iter().chain([1; 50]).map(change).collect()), 0);
    let expected = [2, 2, 1, 1, 1, 1, 1, 1, 1, 1];
    assert_eq!(addresses(&connect(&mut first, 0, "", false)), expected);
    assert_eq!(addresses(&connect(&mut first, 0, "", true)), expected);

    let saved = serde_json::to_string(&first.save(true)).unwrap();
    let mut second = station(&site, serde_json::from_str(&saved).unwrap());
    assert_eq!(connect(&mut second, 0, "", true), [[0; 0]; 0]);
    assert_eq!(addresses(&connect(&mut second, 1, "", true)), expected);
    assert_eq!(second.enqueue(vec![change(2); 12]), 2);

    // The alarm's address now means something else.
    let changed = crate::testing::site(&TABLE.replace("alarm_gas", "alarm_oil"));
    let mut third = station(&changed, serde_json::from_str(&saved).unwrap());
    assert_eq!(addresses(&connect(&mut third, 1, "", true)), [1; 8]);
}

#[test]
fn what_is_blind_is_invalid_and_an_assessment_that_lags_doubles_no_alarm() {
    let (site, now) = (site(TABLE), Instant::now());
    let mut values = station(&site, SavedStation::default()).values;
    let readings = [("T1.top_oil", 61.5), ("T1.alarm_gas", 0.0)];
    let quiet = assessment(&site, &readings, NOW);
    assert_eq!(values.assess(&quiet, now), []);

    let urgent = Some(Severity::Urgent);
    assert_eq!(
        states(values.change_condition(&alarm("alarm_gas", urgent))),
        [(2, 1.0, true), (4, 1.0, true)]
    );
    assert_eq!(values.assess(&quiet, now), []);
    assert_eq!(states(values.change_condition(&alarm("top_oil_high", urgent))), [(3, 1.0, true)]);
    assert_eq!(states(values.change_condition(&alarm("alarm_gas", None))), [(2, 0.0, true)]);
    let lower = alarm("top_oil_high", Some(Severity::Warning));
    assert_eq!(states(values.change_condition(&lower)), [(4, 0.0, true)]);
    // No change says that it has cleared, so in the end the assessment is believed.
    assert_eq!(values.assess(&quiet, now), []);
    assert_eq!(states(values.assess(&quiet, now + seconds(5))), [(3, 0.0, true)]);

    let stale = assessment(&site, &readings, NOW + Span::hours(2));
    assert_eq!(
        states(values.assess(&stale, now)),
        [(1, 61.5, false), (3, 0.0, false), (4, 0.0, false)]
    );
}

#[tokio::test]
async fn only_listed_peers_are_admitted_and_none_displaces_another() {
    let mut rig = Rig::start(TABLE);
    rig.links.observe(&assessment(&rig.site, &[], NOW));
    rig.until(|rig| rig.health(0).up).await;
    let address = rig.health(0).address.trim_start_matches("tcp://").parse().unwrap();
    let is_served = async |stream: &mut tokio::net::TcpStream| {
        let _ = stream.write_all(&hex("68 04 43 00 00 00")).await;
        patiently(stream.read_exact(&mut [0; 6])).await.is_ok()
    };
    let mut streams = Vec::new();
    for (host, is_admitted) in
        [(3, false), (2, true)].into_iter().chain([(5, true); 8]).chain([(4, false)])
    {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, host], 0).into()).unwrap();
        let mut stream = socket.connect(address).await.unwrap();
        assert_eq!(is_served(&mut stream).await, is_admitted, "127.0.0.{host}");
        streams.push(stream);
    }
    assert!(is_served(&mut streams[2]).await);
    let errors = rig.health(0).errors;
    assert_eq!((errors["refused"], errors["busy"]), (1, 1));
    rig.stop().await;
}
