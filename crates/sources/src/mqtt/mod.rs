//! Reads from MQTT brokers and publishes to them. Each broker has one task.
//!
//! Bytes go from the [`connection`] through [`wire`] to the [`session`], which hands messages to
//! the [`intake`] and its [`payload`] decoder.

mod backlog;
mod client;
mod connection;
mod dial;
mod filter;
mod identity;
mod intake;
mod outlet;
pub mod payload;
mod presence;
mod receipt;
mod session;
mod subscriptions;
#[cfg(test)]
mod tests;
pub mod wire;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use client::Client;
use engine::Engine;
pub use intake::Heard;
use model::time::Timestamp;
pub use outlet::{Outlet, publish};
pub use receipt::{Receipt, Tray};
use tokio::task::JoinSet;

use super::health::Monitor;
use super::lock;
use super::task::Wiring;
use crate::settings::mqtt::Broker;

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Run {
        state_folder: &'a Path,
    },
    /// Under an id of its own, leaving no session and publishing no results or STATE.
    Probe {
        filter: &'a str,
    },
}

/// What other threads see of a broker's task.
pub struct Handle {
    pub monitor: Monitor,
    pub outlet: Option<Outlet>,
    /// For each asset, whether the broker keeps timestamped readings for it while out of reach.
    keeps_for: Vec<bool>,
    caught_up: AtomicBool,
    heard: Option<Mutex<BTreeMap<String, Heard>>>,
}

impl Handle {
    pub fn awaits_backlog(&self, asset: usize) -> bool {
        !self.caught_up.load(Ordering::Relaxed) && self.keeps_for.get(asset) == Some(&true)
    }

    /// By topic. Only the probe keeps this.
    pub fn heard(&self) -> BTreeMap<String, Heard> {
        self.heard.as_ref().map(|heard| lock(heard).clone()).unwrap_or_default()
    }
}

fn wall_clock() -> Timestamp {
    chrono::Utc::now().into()
}

pub fn start(
    broker: &Arc<Broker>,
    engine: &Engine,
    purpose: Purpose,
    wiring: &Wiring,
    tasks: &mut JoinSet<()>,
) -> Arc<Handle> {
    let client = Client::new(broker, engine, purpose);
    let handle = client.handle.clone();
    tasks.spawn(client.run(wiring.clone()));
    handle
}
