use engine::DeviceQuality;
use model::time::{Span, Timestamp};
use model::zone::Tz;

use super::*;
use crate::decoded::{Cause, DecodedPoint};
use crate::iec104::Iec104;
use crate::iec104::client::session::ClientSession;
use crate::iec104::client::settings::RtuSettings;
use crate::iec104::time_tag::TimeTag;
use crate::scada::timeline::Timeline;
use crate::testing::{Rig, listen, number, site};

/// 2026-07-01 10:00 UTC, which is noon in Oslo.
const NOW: Timestamp = Timestamp(1_782_900_000_000);
const GENERAL: &str = "64 01 06 00 01 00 00 00 00 14";
const TERMINATION: &str = "64 01 0A 00 01 00 00 00 00 14";
const COUNTERS: &str = "65 01 06 00 01 00 00 00 00 05";

fn table(port: u16) -> String {
    let points =
        "points = [{ signal = 'T1.top_oil', address = 1 }, { signal = 'T1.tap', address = 2 }]";
    format!("[[iec104]]\nname = 'rtu'\nurl = 'tcp://127.0.0.1:{port}'\n{points}")
}

/// A session, and the RTU's end of its link.
struct Bench<'a> {
    session: ClientSession<'a>,
    link: LinkState,
    timeline: Timeline,
    now: Instant,
    frames: u16,
    requests: u16,
}

impl Bench<'_> {
    /// Returns the requests that are sent.
    fn step(&mut self) -> Vec<Vec<u8>> {
        self.session.step(&mut self.link, &mut self.timeline, self.now, NOW).unwrap();
        let requests = sent(&mut self.link);
        self.requests += requests.len() as u16;
        requests
    }

    fn receive(&mut self, asdu: &str) -> Vec<Vec<u8>> {
        self.link.input.extend(i_frame(self.frames, self.requests, asdu));
        self.frames += 1;
        self.step()
    }

    fn decode(&mut self, asdu: &str) -> Vec<DecodedPoint> {
        self.receive(asdu);
        std::mem::take(&mut self.session.decoded)
    }

    /// The time that a float with this tag is given.
    fn time_of(&mut self, cause: &str, value: u8, tag: &str) -> Option<Timestamp> {
        self.decode(&format!("24 01 {cause} 00 01 00 01 00 00 00 00 {value:02x} 42 00 {tag}"))[0]
            .time
    }
}

fn with_bench(test: impl FnOnce(Bench)) {
    let (site, now) = (site(&table(1)), Instant::now());
    let rtu: &RtuSettings = &site.sources.get::<Iec104>().rtus[0];
    let mut bench = Bench {
        session: ClientSession::new(rtu, now),
        link: starting(Role::Client, now),
        timeline: Timeline::new(2, None),
        now,
        frames: 0,
        requests: 0,
    };
    assert_eq!(bench.step(), [hex(GENERAL)]);
    test(bench);
}

#[test]
fn one_address_may_arrive_as_any_monitored_type() {
    let (long, short) = ("00 00 00 8C 01 07 1A", "00 00 00");
    let types = [
        (&[1, 2, 30][..], "01", Some(1.0)),
        (&[3, 4, 31], "01", Some(0.0)),
        (&[3], "02", Some(1.0)),
        (&[3], "03", None),
        (&[5, 6, 32], "FD 00", Some(-3.0)),
        (&[7, 8, 33], "01 00 00 80 00", Some(2_147_483_649.0)),
        (&[9, 10, 34], "00 C0 00", Some(-0.5)),
        (&[11, 12, 35], "83 FF 00", Some(-125.0)),
        (&[13, 14, 36], "00 00 76 42 00", Some(61.5)),
        (&[13], "00 00 76 42 80", None),
        (&[13], "00 00 76 42 40", None),
        (&[13], "00 00 76 42 10", None),
        (&[15, 16, 37], "11 00 00 00 7F", Some(17.0)),
        (&[17, 38], "02 10 00", Some(1.0)),
        (&[18, 19, 39, 40], "03 00 10 00", Some(3.0)),
        (&[20], "05 00 FF FF 00", Some(5.0)),
        (&[21], "00 40", Some(0.5)),
    ];
    with_bench(|mut bench| {
        for (ids, element, expected) in types {
            for id in ids {
                let tag = match id {
                    30.. => long,
                    2 | 4 | 6 | 8 | 10 | 12 | 14 | 16..=19 => short,
                    _ => "",
                };
                let decoded =
                    bench.decode(&format!("{id:02x} 01 03 00 01 00 01 00 00 {element} {tag}"));
                assert_eq!(number(decoded[0].value.as_ref().unwrap()), expected, "type {id}");
                assert_eq!(decoded[0].time, (*id >= 30).then_some(NOW), "type {id}");
            }
        }
        // A sequence, labelled as counters, with an overflow on the second and a spare byte.
        let decoded = bench.decode("0B 82 25 00 01 00 01 00 00 05 00 00 06 00 01 00");
        let seen: Vec<_> = decoded.iter().map(|point| (point.point, point.quality)).collect();
        assert_eq!(seen, [(0, DeviceQuality::Good), (1, DeviceQuality::Questionable)]);
    });
}

#[test]
fn a_message_that_cannot_be_used_costs_no_other() {
    with_bench(|mut bench| {
        let another_station = "01 01 03 00 02 00 01 00 00 01";
        let flagged_as_test = "01 01 83 00 01 00 01 00 00 01";
        let too_short = "0D 02 03 00 01 00 01 00 00 00 00 76 42 00";
        for asdu in
            ["66 81 05 00 01 00 01 00 00", another_station, flagged_as_test, too_short, "01"]
        {
            assert_eq!(bench.decode(asdu), []);
        }
        assert_eq!(bench.session.faults.len(), 2);
        assert_eq!(bench.decode("01 01 03 00 01 00 01 00 00 01").len(), 1);
    });
}

#[test]
fn it_interrogates_counters_when_needed_and_again_after_a_restart_and_periodically() {
    with_bench(|mut bench| {
        bench.receive("0B 01 14 00 01 00 01 00 00 05 00 00");
        assert_eq!(bench.receive(TERMINATION), [hex(COUNTERS)]);
        bench.session.decoded.clear();
        let missing = bench.decode("65 01 6C 00 01 00 00 00 00 05");
        assert_eq!(
            (missing[0].point, missing[0].fault.as_ref().unwrap().cause),
            (1, Cause::Unmatched)
        );

        assert_eq!(bench.receive("46 01 04 00 01 00 00 00 00 00"), [hex(GENERAL)]);
        bench.receive("0B 82 14 00 01 00 01 00 00 05 00 00 06 00 00");
        // This RTU forgets the termination.
        bench.now += seconds(15);
        assert!(bench.step().is_empty() && bench.session.deadline() > Some(bench.now));
        bench.now += seconds(285);
        assert_eq!(bench.receive("46 01 04 00 09 00 00 00 00 00"), [hex(GENERAL)]);

        // The station behind a concentrator has gone, so its values must not go on holding.
        bench.session.decoded.clear();
        let ended = bench.decode("64 01 6E 00 01 00 00 00 00 14");
        assert!(
            ended.len() == 2
                && ended.iter().all(|point| point.value == Some(engine::Value::Invalid))
        );
    });
}

#[test]
fn a_value_with_a_bad_time_is_kept_and_the_last_one_sent_always_holds() {
    with_bench(|mut bench| {
        let [an_hour_ago, in_an_hour] = ["00 00 00 0B 01 07 1A", "00 00 00 0D 01 07 1A"];
        for tag in
            ["FF FF 3F 1F 00 00 7F", "00 00 80 0C 01 07 1A", "00 00 00 00 01 01 00", in_an_hour]
        {
            assert_eq!(bench.time_of("03", 0x70, tag), None);
            assert_eq!(bench.timeline.fault.take().unwrap().cause, Cause::BadTime);
        }
        // In an interrogation, the tag is that of the last change.
        assert_eq!(bench.time_of("14", 0x70, an_hour_ago), None);
        assert!(bench.timeline.fault.is_none());

        // It may be from the RTU's buffer. But nothing follows it, so it is also the present value.
        assert_eq!(bench.time_of("03", 0x71, an_hour_ago), Some(NOW - Span::hours(1)));
        assert_eq!(bench.timeline.corrections(NOW), []);
        let corrected = &bench.timeline.corrections(NOW)[0];
        assert_eq!(
            (corrected.time, corrected.value.as_ref().and_then(number)),
            (None, Some(60.25))
        );

        // Long after any buffer has emptied, the same tag shows a wrong zone.
        bench.receive("05 01 14 00 01 00 02 00 00 01 00");
        bench.receive(TERMINATION);
        bench.session.decoded.clear();
        bench.now += seconds(61);
        assert_eq!(bench.time_of("03", 0x72, an_hour_ago), None);
        assert!(bench.timeline.fault.unwrap().detail.contains("60 min behind"));
    });
}

#[test]
fn summer_time_follows_the_zone_and_the_bit_settles_the_hour_that_comes_twice() {
    let oslo: Tz = "Europe/Oslo".parse().unwrap();
    let tag = |text| TimeTag(hex(text).try_into().unwrap());
    // Wednesday, 12:00:01.234 in summer.
    assert_eq!(TimeTag::new(NOW + Span(1234), oslo), tag("D2 04 00 8C 61 07 1A"));
    assert_eq!(TimeTag::new(NOW, Tz::UTC), tag("00 00 00 0A 61 07 1A"));
    assert_eq!(tag("00 00 00 0C 01 07 1A").time(oslo, NOW), Ok(NOW));
    assert!(TimeTag::new(Timestamp(0), oslo).time(oslo, NOW).is_err());

    // 02:30 on 25 October 2026.
    let first = Timestamp(1_792_888_200_000);
    let second = first + Span::hours(1);
    assert_eq!(tag("00 00 1E 82 19 0A 1A").time(oslo, second), Ok(first));
    for now in [first, second] {
        assert_eq!(tag("00 00 1E 02 19 0A 1A").time(oslo, now), Ok(now));
        assert_eq!(TimeTag::new(now, oslo).time(oslo, second), Ok(now));
    }
}

#[tokio::test]
async fn an_rtu_that_accepts_and_closes_is_tried_ever_more_slowly() {
    let (listener, port) = listen().await;
    let rig = Rig::start(&table(port));
    let mut accepted = Vec::new();
    while accepted.len() < 3 {
        drop(listener.accept().await.unwrap());
        accepted.push(Instant::now());
    }
    assert!(accepted[1] - accepted[0] >= seconds(1) && accepted[2] - accepted[1] >= seconds(2));
    assert!(!rig.health(0).up);
    rig.stop().await;
}
