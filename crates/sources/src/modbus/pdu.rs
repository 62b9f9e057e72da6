//! What a read looks like on every kind of link, and how it can end.

use std::fmt::Display;
use std::time::Duration;

use tokio_modbus::{ExceptionCode, Request, Response};

use crate::decoded::{Cause, Fault};
use crate::modbus::settings::Device;
use crate::modbus::settings::register::{Bank, Extent};

/// Enough of a reply to recognise an echo and to show in a message.
pub const SHOWN_BYTES: usize = 16;

/// The words that were read or the device's exception, unless no usable reply came.
pub type ReadResult = Result<Result<Vec<u16>, ExceptionCode>, Fault>;

pub fn request(Extent { bank, start, count }: Extent) -> Request<'static> {
    match bank {
        Bank::Coil => Request::ReadCoils(start, count),
        Bank::Discrete => Request::ReadDiscreteInputs(start, count),
        Bank::Holding => Request::ReadHoldingRegisters(start, count),
        Bank::Input => Request::ReadInputRegisters(start, count),
    }
}

pub fn reply_bytes(request: Extent) -> u16 {
    if request.bank.holds_bits() { request.count.div_ceil(8) } else { request.count * 2 }
}

/// The reply's values, if there are exactly as many as were asked for.
pub fn words(response: Response, extent: Extent) -> Result<Vec<u16>, Fault> {
    let (bytes, mut words): (usize, Vec<u16>) = match response {
        Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits) => {
            (bits.len().div_ceil(8), bits.into_iter().map(u16::from).collect())
        }
        Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words) => {
            (words.len() * 2, words)
        }
        _ => (0, Vec::new()),
    };
    let expected = reply_bytes(extent);
    if bytes != usize::from(expected) {
        let why = format!("the reply for {extent} has {bytes} bytes in place of {expected}");
        return Err(Cause::Malformed.because(why));
    }
    words.truncate(extent.count.into());
    Ok(words)
}

pub fn silence(device: &Device, extent: Extent, waited: Duration) -> Fault {
    let unit = device.settings.unit_id;
    let waited = waited.as_millis();
    Cause::Timeout.because(format!("unit {unit} did not answer for {extent} within {waited} ms"))
}

pub fn damage(extent: Extent, heard: &[u8]) -> Fault {
    Cause::Malformed.because(format!(
        "the reply for {extent} is damaged or belongs to another request: it starts {:02X?}; \
         check the URL's scheme, the line settings and `timeout`",
        heard.get(..SHOWN_BYTES).unwrap_or(heard)
    ))
}

pub fn loss(device: &Device, why: impl Display) -> Fault {
    Cause::Connection.because(format!("lost the link to {}: {why}", device.endpoint))
}
