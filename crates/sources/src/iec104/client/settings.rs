//! One table `[[iec104]]`: an RTU, and the points that are read from it.

use std::time::Duration;

use engine::asset::settings::Table;
use model::time::Span;
use model::zone::Tz;

use crate::iec104::asdu::MAX_ADDRESS;
use crate::iec104::link::LinkParameters;
use crate::iec104::settings::{MAX_STATION, PORT, TLS_PORT, read_link_parameters, read_zone};
use crate::scada::endpoint::Endpoint;
use crate::scada::read_number_target;
use crate::settings::point::Target;
use crate::settings::{SettingsReader, all};

#[derive(Debug)]
pub struct RtuSettings {
    pub name: String,
    /// The main address, and then the standby if there is one.
    pub endpoints: Vec<Endpoint>,
    pub connect_timeout: Duration,
    pub link: LinkParameters,
    pub interrogate_every: Duration,
    pub zone: Tz,
    pub use_time_tags: bool,
    pub points: Vec<RtuPoint>,
}

/// It has no type, since one address may arrive as several types.
#[derive(Debug)]
pub struct RtuPoint {
    pub target: Target,
    pub station: u16,
    pub address: u32,
    pub bit: Option<u8>,
}

impl RtuSettings {
    pub fn read(table: &Table, reader: &mut SettingsReader) -> Option<Self> {
        let name = reader.name(table);
        let endpoints = Endpoint::read_with_standby(table, reader.folder, PORT, TLS_PORT);
        let station = (table.get("station", "The common address, unless a point has its own"))
            .within(1, MAX_STATION)
            .or(1);
        let interrogate_every = (table.get("interrogate_every", "Time between interrogations"))
            .within(Span(100), Span::days(1))
            .or(Span::minutes(5));
        let zone = read_zone(table, reader.engine);
        let use_time_tags =
            table.get("time_tags", "Whether to believe the time tags of changes").or(true);
        let connect_timeout = (table.get("t0", "How long to wait for a connection"))
            .within(Span(100), Span::seconds(255))
            .or(Span::seconds(30));
        let link = read_link_parameters(table);
        let tables = table.list("points");
        if tables.is_empty() {
            let remedy = "list them, as in points = [{ signal = \"T1.top_oil\", address = 1001 }]";
            table.refuse("points", "is missing or empty", remedy);
        }
        let points = all(tables.iter().map(|table| RtuPoint::read(table, reader, station)));
        Some(Self {
            name: name?,
            endpoints: endpoints?,
            connect_timeout: connect_timeout.into(),
            link,
            interrogate_every: interrogate_every.into(),
            zone,
            use_time_tags,
            points: points?,
        })
    }
}

impl RtuPoint {
    fn read(table: &Table, reader: &mut SettingsReader, usual_station: u16) -> Option<Self> {
        let target = read_number_target(table, reader);
        let address = table
            .get("address", "The information object address")
            .within(1, MAX_ADDRESS)
            .required();
        let station = (table.get("station", "The common address, if not that of the link"))
            .within(1, MAX_STATION)
            .optional();
        let bit = table.get("bit", "One bit of a bit string, 0 being the lowest").within(0, 31);
        let bit = bit.optional();
        Some(Self {
            target: target?,
            station: station.unwrap_or(usual_station),
            address: address?,
            bit,
        })
    }

    pub fn origin(&self) -> String {
        let bit = self.bit.map(|bit| format!(" bit {bit}")).unwrap_or_default();
        format!("station {} address {}{bit}", self.station, self.address)
    }
}
