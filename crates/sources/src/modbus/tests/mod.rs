mod frames;
mod mock;
mod polls;
mod schedule;
mod settings;
mod sockets;
mod values;

use std::sync::Arc;

use crate::modbus::Modbus;
use crate::modbus::settings::Device;
use crate::testing::site;

/// A device with these further keys.
pub fn device(keys: &str) -> Arc<Device> {
    site(&format!("[[modbus]]\nname = \"d\"\nurl = \"tcp://127.0.0.1\"\n{keys}"))
        .sources
        .get::<Modbus>()
        .devices[0]
        .clone()
}

/// A contact at each holding register, named after its address.
pub fn points(addresses: impl IntoIterator<Item = u16>) -> String {
    let point = |address| format!("{{ signal = \"T1.alarm_{address}\", holding = {address} }},");
    format!("points = [{}]", addresses.into_iter().map(point).collect::<String>())
}
