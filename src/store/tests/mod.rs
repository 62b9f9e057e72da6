//! The store, driven as the daemon drives it.

mod alarms;
mod crashes;
mod damage;
mod renames;
mod trends;

use std::path::PathBuf;

use assets::testing::{Bench, START};
use engine::asset::event::{Event, EventKind};
use engine::{Arrival, Reading};
use model::time::{Span, Timestamp};
use serde_json::Value as Json;

use super::*;

const SITE: &str = "[transformer.T1]\ncooling = \"ONAF\"\n[transformer.T2]\ncooling = \"ONAN\"\n";

struct Gateway {
    /// Absent while the power is off.
    store: Option<Store>,
    settings: StoreSettings,
    engine: Engine,
    entries: Entries,
    now: Timestamp,
    _folder: tempfile::TempDir,
}

impl Gateway {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let settings = StoreSettings {
            path: folder.path().join("state"),
            history_bytes: 8 << 20,
            acknowledge_unsaved_after: Span::ZERO,
        };
        let (engine, entries) = (Bench::new(SITE).engine, Entries::default());
        let mut gateway =
            Self { store: None, settings, engine, entries, now: START, _folder: folder };
        gateway.restart(SITE);
        gateway
    }

    /// Loses all that is in memory, and starts again. Returns the note of any damage.
    fn restart(&mut self, site: &str) -> Option<String> {
        (self.store, self.engine) = (None, Bench::new(site).engine);
        self.store = Some(Store::open(&self.settings, &mut self.engine).unwrap());
        self.checkpoint(Snapshot::Now);
        self.store().recovery_note()
    }

    fn store(&mut self) -> &mut Store {
        self.store.as_mut().unwrap()
    }

    fn file(&self, name: &str) -> PathBuf {
        self.settings.path.join(name)
    }

    fn newest_journal(&mut self) -> PathBuf {
        journal::list(&self.store().folder).unwrap().pop().unwrap().1
    }

    fn checkpoint(&mut self, snapshot: Snapshot) {
        let (engine, now) = (&self.engine, self.now);
        let absorb = |image: &mut Image| {
            image.time = now;
            image.absorb(engine)
        };
        self.store.as_mut().unwrap().checkpoint(snapshot, absorb).unwrap();
        self.entries = Entries::default();
    }

    fn sync(&mut self) {
        let entries = self.entries.take();
        self.store().append(&entries).unwrap();
    }

    fn offer(&mut self, reading: &Reading) {
        let arrival = Arrival { time: self.now, clock_is_trusted: true };
        self.entries.offer(&self.engine, reading, arrival);
        let _ = self.engine.offer(reading, arrival);
        if self.engine.end_delivery() {
            self.entries.end_delivery();
        }
    }

    fn reading(&self, signal: &str, value: f64) -> Reading {
        Reading::at(self.now, self.engine.catalogue().resolve(signal).unwrap(), value)
    }

    fn release(&mut self, held: &[usize]) {
        self.entries.release(&self.engine, self.now, held);
        self.engine.release(self.now, |asset| held.contains(&asset));
    }

    /// Runs `asset` at a heavy load, and syncs each hour.
    fn run(&mut self, asset: &str, hours: u32) {
        for _ in 0..hours {
            self.now = self.now + Span::hours(1);
            self.release(&[]);
            self.offer(&self.reading(&format!("{asset}.load"), 1.1));
            self.offer(&self.reading("weather.ambient", 25.0));
            self.sync();
        }
    }

    fn event(&self, asset: &str, id: &str, kind: EventKind) -> Change {
        Change::Record(Event {
            id: id.to_owned(),
            asset: asset.to_owned(),
            kind,
            time: self.now,
            stage: None,
            mode: None,
            note: String::new(),
            amounts: Default::default(),
            by: String::new(),
            withdrawn: false,
        })
    }

    fn inspect(&mut self, asset: &str, id: &str) {
        let change = self.event(asset, id, EventKind::Inspection);
        self.entries.change(&change);
        self.sync();
        change.apply(&mut self.engine).unwrap();
    }

    fn state(&self) -> Json {
        state_of(&self.engine)
    }
}

fn state_of(engine: &Engine) -> Json {
    let records = engine.save().map(Result::unwrap);
    records.map(|(key, text)| (key, serde_json::from_str::<Json>(text.get()).unwrap())).collect()
}
