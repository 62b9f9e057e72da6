//! Reads from MQTT brokers and publishes to them. Each broker has one task.
//!
//! Bytes go from the [`connection`] through [`wire`] to the [`session`], which hands messages to
//! the [`intake`] and its [`payload`] decoder.

mod ack_queue;
mod alarms;
mod backlog;
mod client;
mod connection;
mod filter;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod handshake;
mod identity;
mod intake;
mod link;
mod payload;
mod presence;
mod publisher;
mod session;
mod settings;
mod simulate;
mod subscriptions;
#[cfg(test)]
mod tests;
mod websocket;
mod wire;

use std::sync::Arc;

use client::Client;
use engine::asset::settings::Table;
use link::BrokerLink;
use settings::Broker;
use settings::point::is_filter;

use crate::protocol::{Link, Protocol, StartContext};
use crate::settings::SettingsReader;
use crate::settings::point::Target;
use crate::simulation::Simulation;

/// The tables `[[mqtt]]`.
#[derive(Debug)]
pub struct Mqtt {
    brokers: Vec<Arc<Broker>>,
}

impl Protocol for Mqtt {
    fn read(root: &Table, reader: &mut SettingsReader) -> Self {
        let mut brokers = Vec::new();
        for table in root.list("mqtt") {
            let broker = Broker::read(&table, reader, &brokers);
            brokers.extend(broker.map(Arc::new));
        }
        Self { brokers }
    }

    fn targets(&self) -> Vec<&Target> {
        self.brokers.iter().flat_map(|broker| &broker.points).map(|point| &point.target).collect()
    }

    fn start(&self, context: &mut StartContext) -> Vec<Arc<dyn Link>> {
        let start = |broker| {
            let client = Client::new(broker, context.engine, context.purpose);
            let link: Arc<dyn Link> = client.link.clone();
            context.tasks.spawn(client.run(context.channels.clone()));
            link
        };
        self.brokers.iter().map(start).collect()
    }

    fn simulate(simulation: &mut Simulation) -> Result<(), String> {
        simulate::add_weather_station(simulation)
    }

    fn check_probe_filter(filter: &str) -> Result<(), &'static str> {
        is_filter(filter).then_some(()).ok_or("write it like north/# or north/+/load")
    }

    #[cfg(any(test, fuzzing))]
    fn fuzz_targets() -> &'static [crate::protocol::FuzzTarget] {
        &fuzz::TARGETS
    }
}
