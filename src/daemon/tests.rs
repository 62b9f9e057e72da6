//! The monitor and the store's thread, on a disk that does not answer for a while.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};

use assets::testing::{Bench, START};
use engine::{Engine, Value};
use model::time::Span;
use sources::{Delivery, Incoming, Links, Receipt};

use super::Mode;
use super::clock::Clock;
use super::monitor::Monitor;
use super::writer::{Job, Writer};
use crate::config::store::StoreSettings;
use crate::store::{Batch, Store};

const SITE: &str = "[transformer.T1]\ncooling = 'ONAF'\n";

#[test]
fn a_stalled_disk_takes_bounded_memory_and_then_gets_every_reading() {
    const MESSAGES: usize = 600;
    const READINGS: usize = 1000;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store");
    let settings = StoreSettings { path, history_bytes: 0, acknowledge_unsaved_after: Span::ZERO };
    let blank = Bench::new(SITE).engine;
    let store = Store::open(&settings, &mut blank.clone()).unwrap();
    let (writer, thread) = Writer::start(store, &settings).unwrap();
    let clock = Clock::new(&Mode::Live, START);
    let mut monitor = Monitor::new(blank.clone(), blank.clone(), None, clock, writer.clone());
    let (resume, stalled) = mpsc::channel::<()>();
    let done = Some(Box::new(move |_| stalled.recv().unwrap()) as _);
    writer.send(Job::Append { batch: Batch::default(), receipts: Vec::new(), done });

    let signal = blank.catalogue().resolve("T1.load").unwrap();
    let confirmed = Arc::new(AtomicUsize::new(0));
    for message in 0..MESSAGES {
        let reading = |number: usize| Incoming {
            signal: signal.clone(),
            time: Some(START + Span((message * READINGS + number) as i64)),
            value: Value::Number(0.5),
            valid_for: None,
            quality: Default::default(),
            origin: Default::default(),
        };
        let count = confirmed.clone();
        let receipt = Some(Receipt::new(move || _ = count.fetch_add(1, Ordering::Relaxed)));
        monitor.take(
            [Delivery { readings: (0..READINGS).map(reading).collect(), receipt }].into_iter(),
        );
    }
    // The journal of these readings would be 12 MiB.
    assert!(writer.health().queued_bytes < 9 << 20);
    assert_eq!(confirmed.load(Ordering::Relaxed), 0);

    resume.send(()).unwrap();
    while confirmed.load(Ordering::Relaxed) < MESSAGES {
        assert!(monitor.health().uptime_seconds < 120.0, "the receipts were not confirmed");
        std::thread::sleep(super::TICK);
        monitor.tick(&Links::default());
    }
    writer.send(Job::Stop);
    thread.join().unwrap();
    let mut stored: Engine = blank;
    Store::peek(&settings, &mut stored).unwrap();
    let asset = stored.assess_with_weather(1, START).assets.remove(1);
    assert_eq!(asset.signals[0].counts.accepted, (MESSAGES * READINGS) as u64);
}
