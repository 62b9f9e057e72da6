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

use std::any::Any;
use std::sync::Arc;

use client::settings::RtuSettings;
use engine::asset::settings::Table;
use server::settings::ServerSettings;

use crate::protocol::{Link, Protocol, Purpose, StartContext};
use crate::scada::modbus_server::ModbusServerSettings;
pub use crate::scada::point_list::{PointDescription, suggest as suggest_points};
use crate::settings::point::Target;
use crate::settings::{SettingsReader, Sources};
use crate::simulation::Simulation;

#[derive(Debug)]
pub(crate) struct Iec104 {
    rtus: Vec<Arc<RtuSettings>>,
    server: Option<Arc<ServerSettings>>,
    /// It is read here because it offers the same points.
    modbus_server: Option<ModbusServerSettings>,
}

/// Every point that the site's servers offer.
pub fn served_points(sources: &Sources) -> Vec<PointDescription> {
    let protocols = sources.protocols.iter().map(|protocol| &**protocol as &dyn Any);
    let mut points = Vec::new();
    for Iec104 { server, modbus_server, .. } in protocols.filter_map(<dyn Any>::downcast_ref) {
        points.extend(server.iter().flat_map(|server| server.describe()));
        points.extend(modbus_server.iter().flat_map(ModbusServerSettings::describe));
    }
    points
}

impl Protocol for Iec104 {
    fn read(root: &Table, reader: &mut SettingsReader) -> Self {
        let tables = root.list("iec104");
        let rtus = tables.iter().filter_map(|table| RtuSettings::read(table, reader).map(Arc::new));
        let rtus = rtus.collect();
        let server = ServerSettings::read(root, reader).map(Arc::new);
        let points = server.as_ref().map(|server| server.points.clone());
        Self {
            rtus,
            server,
            modbus_server: ModbusServerSettings::read(root, reader.engine, points),
        }
    }

    fn targets(&self) -> Vec<&Target> {
        self.rtus.iter().flat_map(|rtu| &rtu.points).map(|point| &point.target).collect()
    }

    fn start(&self, context: &mut StartContext) -> Vec<Arc<dyn Link>> {
        let mut links: Vec<_> = self.rtus.iter().map(|rtu| client::start(rtu, context)).collect();
        if let Purpose::Run { state_folder } = context.purpose {
            links.extend(self.server.iter().map(|own| server::start(own, state_folder, context)));
            links.extend(self.modbus_server.iter().map(|server| server.start(context)));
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
