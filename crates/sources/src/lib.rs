//! From sockets and serial ports to readings, and from results to those who subscribe to them.
//!
//! Each protocol is a folder that implements [`protocol::Protocol`]. The other modules are what
//! protocols share, and name none of them.

mod batching;
pub mod decoded;
mod delivery;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod health;
pub mod iec104;
pub mod iec61850;
mod links;
mod modbus;
mod modbus_server;
mod mqtt;
pub mod probe;
pub mod protocol;
mod scada;
pub mod secret;
pub mod settings;
pub mod simulation;
pub mod task;
#[cfg(any(test, fuzzing))]
mod test_site;
#[cfg(test)]
mod testing;
pub mod text_file;
pub mod tls;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use batching::pause_if_asked;
pub use delivery::{Delivery, Incoming, Receipt};
pub use health::{PointHealth, SourceHealth};
pub use links::{Links, start};
use model::time::Timestamp;
use protocol::Registration;
pub use protocol::{ALARM_BACKLOG, AlarmChange};
pub use scada::point_list::PointDescription;

/// Every protocol, in the order in which sources are listed.
const PROTOCOLS: &[Registration] = &[
    Registration::of::<mqtt::Mqtt>(),
    Registration::of::<iec104::Iec104>(),
    // It follows the server whose points it offers by default.
    Registration::of::<modbus_server::ModbusServer>(),
    Registration::of::<iec61850::Iec61850>(),
    // In the demo, this one simulates every signal that those above it leave.
    Registration::of::<modbus::Modbus>(),
];

/// A panic elsewhere ends the daemon anyway, so a poisoned lock needs no handling here.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn wall_clock() -> Timestamp {
    chrono::Utc::now().into()
}
