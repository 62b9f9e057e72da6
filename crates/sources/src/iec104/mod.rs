//! IEC 60870-5-104: `[[iec104]]` reads an RTU, and `[iec104_server]` offers results to SCADA.
//!
//! Both roles use one [`link`] state machine and one [`asdu`] codec. Their sessions do no I/O either.

mod asdu;
mod client;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod link;
mod server;
mod settings;
mod simulate;
#[cfg(test)]
mod tests;
mod time_tag;
mod transport;

use std::sync::Arc;

use client::settings::RtuSettings;
use engine::Engine;
use engine::asset::settings::Table;
use server::settings::ServerSettings;

use crate::protocol::{Link, Protocol, Purpose, StartContext};
use crate::scada::point_list::{self, PointDescription};
use crate::settings::point::Target;
use crate::settings::{SettingsReader, Sources};
use crate::simulation::Simulation;

#[derive(Debug)]
pub(crate) struct Iec104 {
    rtus: Vec<Arc<RtuSettings>>,
    server: Option<Arc<ServerSettings>>,
}

/// A server's table for a site, with its alarms, ratings and main figures.
pub fn suggest_server(engine: &Engine, sources: &Sources) -> String {
    format!(
        "# Once SCADA has these addresses, add new points by hand and move none.\n\
         [iec104_server]\nlisten = \"127.0.0.1:2404\"\nstation = 1\n{}",
        point_list::suggest(engine, sources.targets().map(|target| &target.signal))
    )
}

impl Protocol for Iec104 {
    fn read(root: &Table, reader: &mut SettingsReader) -> Self {
        let tables = root.list("iec104");
        let rtus = tables.iter().filter_map(|table| RtuSettings::read(table, reader).map(Arc::new));
        let rtus = rtus.collect();
        let server = ServerSettings::read(root, reader).map(Arc::new);
        reader.served_points = server.as_ref().map(|server| server.points.clone());
        Self { rtus, server }
    }

    fn targets(&self) -> Vec<&Target> {
        self.rtus.iter().flat_map(|rtu| &rtu.points).map(|point| &point.target).collect()
    }

    fn served_points(&self) -> Vec<PointDescription> {
        self.server.iter().flat_map(|server| server.describe()).collect()
    }

    fn start(&self, context: &mut StartContext) -> Vec<Arc<dyn Link>> {
        let mut links: Vec<_> = self.rtus.iter().map(|rtu| client::start(rtu, context)).collect();
        if let Purpose::Run { state_folder } = context.purpose {
            links.extend(self.server.iter().map(|own| server::start(own, state_folder, context)));
        }
        links
    }

    fn simulate(simulation: &mut Simulation) -> Result<(), String> {
        simulate::add_rtu(simulation).map_err(|error| format!("cannot simulate an RTU: {error}"))
    }

    #[cfg(any(test, fuzzing))]
    fn fuzz_targets() -> &'static [crate::protocol::FuzzTarget] {
        &[("iec104-client", fuzz::client), ("iec104-server", fuzz::server)]
    }
}
