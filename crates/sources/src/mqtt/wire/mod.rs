//! The packets of MQTT 5 and 3.1.1 behind one interface.
//!
//! rumqttc encodes and decodes them. Its event loops are not used: they drop the connection on a
//! message that is too large, which the broker then sends again for ever, and they make a system
//! call for each acknowledgement. The framing is read here, since the crate shows nothing of a
//! packet until it is whole and sound, and checks no reserved flags.

mod read;
mod write;

pub use read::{ConnAck, Grant, Message, Packet, Reader};
pub use write::{OutboundMessage, Request, connect};
