//! The alarm log, driven as the daemon drives it.

use engine::alarm::{ActionKind, AlarmAction, AlarmDetector, EntryKind, ListedAlarm};
use engine::asset::condition::Severity;
use engine::{EventError, Recorded};
use proptest::prelude::*;

use super::*;

const CONTACT: &str = "T1.alarm_buchholz";
const ACKNOWLEDGE: ActionKind = ActionKind::Acknowledge { and_earlier: false };
const PROMPT_OIL: &str = "[transformer.T1]\ncooling = 'ONAF'\n[transformer.T1.limits.top_oil_high]\n\
    warning = 90\nurgent = 100\nraise_after = '0s'\nclear_after = '0s'\nhysteresis = 0\n";

struct Station {
    gateway: Gateway,
    site: &'static str,
    detector: AlarmDetector,
    /// Updates that went to the journal, each of which costs a sync.
    updates: u64,
}

impl Station {
    fn new(site: &'static str) -> Self {
        let detector = AlarmDetector::default();
        let mut station = Self { gateway: Gateway::new(), site, detector, updates: 0 };
        station.restart();
        station
    }

    fn restart(&mut self) {
        assert_eq!(self.gateway.restart(self.site), None);
        self.detector = AlarmDetector::new(&mut self.gateway.engine);
        self.review();
    }

    fn read(&mut self, signal: &str, value: f64) {
        self.gateway.offer(&self.gateway.reading(signal, value));
    }

    /// Reviews only the assets that the detector has found to have changed.
    fn review(&mut self) {
        let Gateway { engine, entries, now, .. } = &mut self.gateway;
        self.detector.review(engine, *now, |update| {
            entries.alarms(update);
            self.updates += 1;
        });
    }

    fn wait(&mut self, span: Span) {
        self.gateway.now = self.gateway.now + span;
        self.gateway.release(&[]);
    }

    /// Lets time pass, and gives every asset its turn.
    fn idle(&mut self, span: Span) {
        self.wait(span);
        (0..8).for_each(|_| self.detector.take_turns());
        self.review();
    }

    fn set(&mut self, signal: &str, value: f64) {
        self.wait(Span(300));
        self.read(signal, value);
        self.review();
    }

    fn pulse(&mut self) {
        self.set(CONTACT, 1.0);
        self.set(CONTACT, 0.0);
    }

    fn alarms(&self, condition: &str) -> Vec<ListedAlarm> {
        let mut alarms = self.gateway.engine.alarms(None, self.gateway.now);
        alarms.retain(|alarm| alarm.condition == condition);
        alarms
    }

    fn contacts(&self) -> Vec<ListedAlarm> {
        self.alarms("alarm_buchholz")
    }

    fn act(&mut self, id: &str, kind: ActionKind) -> Result<Recorded, EventError> {
        let mut change = Change::Alarm(AlarmAction::new(id, kind, "night shift", "relay test"));
        change.stamp(&self.gateway.engine, self.gateway.now);
        if change.check(&self.gateway.engine)? == Recorded::New {
            self.gateway.entries.change(&change);
            self.gateway.sync();
        }
        change.apply(&mut self.gateway.engine)
    }

    fn assessed(&self) -> engine::AssetAssessment {
        self.gateway.engine.clone().assess_with_weather(1, self.gateway.now).assets.remove(1)
    }

    fn signalled(&self) -> Vec<(Severity, u64)> {
        let asset = self.assessed();
        let signalled = asset.signalled_conditions(self.gateway.now);
        signalled.iter().map(|condition| (condition.severity, condition.raisings)).collect()
    }
}

fn changes(alarm: &ListedAlarm) -> Vec<EntryKind> {
    alarm.history.iter().map(|entry| entry.change).collect()
}

#[test]
fn a_pulse_is_logged_while_it_still_waits_for_the_reorder_window() {
    let mut station = Station::new(SITE);
    station.set(CONTACT, 1.0);
    let raised = station.gateway.now;
    assert_eq!(changes(&station.contacts()[0]), [EntryKind::Raised]);
    station.set(CONTACT, 0.0);
    assert_eq!(
        station.gateway.state()["asset/transformer/t1"]["waiting"].as_array().unwrap().len(),
        2
    );
    let logged = station.contacts();
    assert_eq!((logged[0].raised, logged[0].cleared), (raised, Some(raised + Span(300))));
    assert!(logged[0].open, "an urgent alarm stays open until it is acknowledged");
    station.idle(Span::minutes(1));
    assert_eq!(station.contacts(), logged);
}

#[test]
fn brief_conditions_are_held_for_the_metrics_and_counted() {
    let mut station = Station::new(SITE);
    (0..6).for_each(|_| station.pulse());
    station.idle(Span::minutes(9));
    assert_eq!(station.signalled(), [(Severity::Urgent, 6)]);
    station.idle(Span::minutes(1));
    assert_eq!(station.signalled(), []);
    station.pulse();
    assert_eq!(station.signalled(), [(Severity::Urgent, 1)]);
}

#[test]
fn a_delay_that_runs_out_between_readings_raises_once() {
    let mut station = Station::new(SITE);
    station.set("T1.top_oil", 108.0);
    station.set("T1.top_oil", 108.0);
    for _ in 0..30 {
        (0..4).for_each(|_| station.idle(Span::seconds(15)));
        station.set("T1.top_oil", 108.0);
    }
    let alarms = station.alarms("top_oil_high");
    assert_eq!(Vec::from_iter(alarms.iter().map(changes)), [[EntryKind::Raised]]);
}

#[test]
fn getting_worse_takes_back_the_acknowledgement_and_ends_the_shelving() {
    let mut station = Station::new(PROMPT_OIL);
    station.set("T1.top_oil", 95.0);
    let id = station.alarms("top_oil_high")[0].id.clone();
    let figures = format!("{:?}", station.assessed().report);
    assert_eq!(station.act(&id, ACKNOWLEDGE), Ok(Recorded::New));
    assert_eq!(station.act(&id, ACKNOWLEDGE), Ok(Recorded::Repeat));
    assert_eq!(station.act(&id, ActionKind::Shelve(Span::hours(1))), Ok(Recorded::New));
    assert_eq!(format!("{:?}", station.assessed().report), figures);

    // The peak is over before the review.
    station.wait(Span(100));
    station.read("T1.top_oil", 101.0);
    station.set("T1.top_oil", 95.0);
    let alarm = station.alarms("top_oil_high").remove(0);
    use EntryKind::*;
    assert_eq!(changes(&alarm), [Raised, Acknowledged, Shelved, Escalated, Unshelved, Eased]);
    assert_eq!((alarm.acknowledged, alarm.shelved_until), (None, None));
    assert_eq!(station.signalled(), [(Severity::Urgent, 1)]);
}

#[test]
fn shelving_covers_the_next_alarms_and_expires() {
    let mut station = Station::new(SITE);
    station.pulse();
    let id = station.contacts()[0].id.clone();
    for length in [Span::ZERO, Span::days(31)] {
        assert!(matches!(
            station.act(&id, ActionKind::Shelve(length)),
            Err(EventError::Invalid(_))
        ));
    }
    station.act(&id, ActionKind::Shelve(Span::hours(1))).unwrap();
    let until = Some(station.gateway.now + Span::hours(1));
    station.restart();
    station.pulse();
    assert_eq!(
        Vec::from_iter(station.contacts().iter().map(|alarm| alarm.shelved_until)),
        [until; 2]
    );
    station.idle(Span::hours(1));
    let newest = station.contacts().remove(1);
    assert_eq!((newest.shelved_until, &*newest.history[2].note), (None, "its time was up"));
    assert_eq!(station.act(&id, ActionKind::Unshelve), Ok(Recorded::Repeat));
    station.act(&newest.id, ActionKind::Acknowledge { and_earlier: true }).unwrap();
    assert!(station.contacts().iter().all(|alarm| !alarm.open));
}

#[test]
fn the_log_is_bounded_and_a_nuisance_cannot_push_out_another_alarm() {
    let mut station = Station::new(SITE);
    station.set("T1.alarm_relief", 1.0);
    station.set("T1.alarm_relief", 0.0);
    for _ in 0..600 {
        station.pulse();
        station.idle(Span::minutes(2));
    }
    assert_eq!((station.contacts().len(), station.alarms("alarm_relief").len()), (499, 1));
}

#[test]
fn alarms_follow_an_asset_to_its_new_name() {
    let mut station = Station::new(SITE);
    station.set(CONTACT, 1.0);
    let id = station.contacts()[0].id.clone();
    station.gateway.sync();
    station.site = "[transformer.New]\ncooling = 'ONAF'\nformerly = 'T1'\n";
    station.restart();
    let alarms = station.contacts();
    assert_eq!((alarms.len(), &*alarms[0].asset, &alarms[0].id), (1, "New", &id));
}

fn chatter_stays_within_limits(length: Span) {
    let mut station = Station::new(SITE);
    let mut journal_bytes = 0;
    let seconds = length.as_seconds() as u64;
    for _ in 0..seconds {
        for edge in 0..20 {
            station.wait(Span(50));
            station.read(CONTACT, f64::from(1 - edge % 2));
        }
        station.review();
        journal_bytes += station.gateway.entries.take().len() as u64;
    }
    assert_eq!(station.contacts().last().unwrap().cleared, None);
    station.idle(Span::seconds(61));
    let alarms = station.contacts();
    assert_eq!(alarms.iter().map(|alarm| alarm.count).sum::<u64>(), 10 * seconds);
    assert!(alarms.len() == 21 && alarms.iter().all(|alarm| alarm.cleared.is_some()));
    // Beyond the first alarms, the journal has only the readings, of 40 bytes each at most.
    assert!(station.updates <= 42, "{} updates", station.updates);
    assert!(journal_bytes < 20_000 + 20 * 40 * seconds, "{journal_bytes} bytes");
    assert!(station.gateway.state().to_string().len() < 20_000);
}

#[test]
fn an_hour_of_chatter_is_one_standing_alarm_with_a_count() {
    chatter_stays_within_limits(Span::hours(1));
}

#[test]
#[ignore = "slow: cargo test -p substationd --lib a_day_of_chatter -- --ignored"]
fn a_day_of_chatter_is_one_standing_alarm_with_a_count() {
    chatter_stays_within_limits(Span::days(1));
}

#[derive(Clone, Debug)]
enum Step {
    Toggle,
    Review,
    Wait(i64),
    Acknowledge,
    Checkpoint,
    Crash,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        12 => Just(Step::Toggle),
        4 => Just(Step::Review),
        3 => (0..9_000_i64).prop_map(Step::Wait),
        1 => Just(Step::Acknowledge),
        1 => Just(Step::Checkpoint),
        1 => Just(Step::Crash),
    ]
}

proptest! {
    #![proptest_config(testing::seeded(16))]

    #[test]
    fn each_raising_is_logged_once_through_crashes(steps in prop::collection::vec(step(), 0..150)) {
        let mut station = Station::new(SITE);
        let mut edges = 0_u32;
        for step in steps {
            match step {
                Step::Toggle => {
                    edges += 1;
                    station.wait(Span(1));
                    station.read(CONTACT, f64::from(edges % 2));
                }
                Step::Review => station.review(),
                Step::Wait(ms) => station.idle(Span(ms)),
                Step::Acknowledge => {
                    if let Some(alarm) = station.contacts().pop() {
                        station.act(&alarm.id, ACKNOWLEDGE).unwrap();
                    }
                }
                Step::Checkpoint | Step::Crash => {
                    station.review();
                    station.gateway.sync();
                    let before = station.contacts();
                    match step {
                        Step::Crash => station.restart(),
                        _ => station.gateway.checkpoint(Snapshot::WhenDue),
                    }
                    prop_assert_eq!(station.contacts(), before);
                }
            }
        }
        station.review();
        station.idle(Span::minutes(2));
        let alarms = station.contacts();
        prop_assert_eq!(alarms.iter().map(|alarm| alarm.count).sum::<u64>(), u64::from(edges.div_ceil(2)));
        prop_assert_eq!(alarms.iter().filter(|alarm| alarm.cleared.is_none()).count() as u32, edges % 2);
    }
}

#[test]
fn a_limit_that_a_worse_one_hides_is_refused() {
    let site = |limits: &str| {
        format!(
            "[transformer.T1]\ncooling = 'ONAF'\n[transformer.T1.limits.top_oil_high]\n{limits}"
        )
    };
    let problems = assets::testing::problems(&site("warning = 110\nurgent = 100"));
    assert!(problems.contains("is above the urgent limit of 100 °C"), "{problems}");
    assert!(assets::testing::problems(&site("warning = 190")).contains("set `urgent`"));
    assert!(assets::testing::read_site(&site("urgent = 60")).is_ok());
}

#[test]
fn an_undated_pulse_is_stored_and_logged_at_once_and_is_the_same_after_a_power_cut() {
    let mut station = Station::new(SITE);
    for (signal, value) in [("T1.load", 0.9), (CONTACT, 1.0), (CONTACT, 0.0), ("T1.load", 1.1)] {
        station.wait(Span(300));
        let dated = station.gateway.reading(signal, value);
        station.gateway.offer(&engine::Reading { timed_by: engine::TimedBy::Gateway, ..dated });
        station.review();
    }
    assert_eq!(changes(&station.contacts()[0]), [EntryKind::Raised, EntryKind::Cleared]);
    let before = station.gateway.state();
    assert_eq!(before["asset/transformer/t1"]["waiting"], serde_json::json!([]));
    station.gateway.sync();
    station.restart();
    assert_eq!(station.gateway.state(), before);
}
