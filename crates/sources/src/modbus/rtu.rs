//! Modbus RTU, on a serial port or through a converter. One request at a time is made.

use std::collections::HashMap;
use std::io;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_modbus::client::{Client, rtu};
use tokio_modbus::{Error, ExceptionCode, ProtocolError, Slave};

use super::blocks::plan;
use super::pdu;
use super::pdu::ReadResult;
use super::port::Port;
use super::transport::{Pace, ScheduledRequest};
use super::unanswered::Unanswered;
use crate::decoded::{Cause, Fault};
use crate::modbus::settings::register::Extent;
use crate::modbus::settings::{Device, Endpoint};

/// After stray or damaged bytes, the line must be silent this long. USB adapters and converters
/// pass a frame on in pieces, so the 3.5 characters of the specification are too few.
const QUIET_AFTER_NOISE: Duration = Duration::from_millis(50);
/// A request is taken to be lost after this many timeouts, or [`LOST_AFTER`] if that is later.
const LOST_AFTER_TIMEOUTS: u32 = 10;
const LOST_AFTER: Duration = Duration::from_secs(10);
const MAX_FENCES: usize = 3;
const REOPEN_AFTER_DOUBTS: u32 = 5;

pub struct Rtu {
    port: Option<Port>,
    /// Whether bytes came that answered no request in hand.
    pub has_stray_bytes: bool,
    was_noisy: bool,
    doubts: u32,
    /// A reply has come with no echo before it.
    has_no_echo: bool,
    /// By unit. It outlives a connection, since a converter passes a late reply on to the next.
    unanswered: HashMap<u8, Unanswered>,
}

impl Rtu {
    /// The line counts as noisy, since a converter may hand over a reply that it has kept.
    pub fn new() -> Self {
        let (port, has_stray_bytes, doubts, has_no_echo, unanswered) = Default::default();
        Self { port, has_stray_bytes, was_noisy: true, doubts, has_no_echo, unanswered }
    }

    pub fn is_open(&self) -> bool {
        self.port.is_some()
    }

    pub fn close(&mut self) {
        self.port = None;
        self.doubts = 0;
    }

    pub fn suspect_dead(&mut self) {
        self.doubts += 1;
        if self.doubts >= REOPEN_AFTER_DOUBTS {
            self.close();
        }
    }

    pub async fn read(&mut self, scheduled: &ScheduledRequest, pace: &mut Pace) -> ReadResult {
        let settings = &scheduled.device.settings;
        for _ in 0..=MAX_FENCES {
            let unanswered = self.unanswered.entry(settings.unit_id).or_default();
            if !unanswered.obscures(scheduled.extent, Instant::now()) {
                return self.exchange(scheduled, scheduled.extent, pace).await;
            }
            let planned: Vec<_> =
                plan(&scheduled.device).iter().map(|block| block.extent).collect();
            let Some(fence) = unanswered.fence(scheduled.extent, &planned, settings) else { break };
            // Any answer to a fence will do, even a refusal.
            if let Err(fault) = self.exchange(scheduled, fence, pace).await {
                self.unanswered.entry(settings.unit_id).or_default().let_lapse(scheduled.extent);
                return Err(fault);
            }
            sleep(settings.request_interval.into()).await;
        }
        Err(Cause::Timeout.because("earlier requests are still unanswered; raise `timeout`"))
    }

    async fn exchange(
        &mut self,
        scheduled: &ScheduledRequest,
        extent: Extent,
        pace: &mut Pace,
    ) -> ReadResult {
        let device = &*scheduled.device;
        let mut port = match self.port.take() {
            Some(port) => port,
            None => pace.open(device, Port::open(device)).await?,
        };
        pace.keep_gap(device).await;
        self.drain(&mut port, scheduled.hold).await.map_err(|error| pdu::loss(device, error))?;
        let outcome = self.call(&port, device, extent, scheduled.hold).await;
        pace.note_traffic();

        let unanswered = self.unanswered.entry(device.settings.unit_id).or_default();
        let time_limit =
            LOST_AFTER.max(Duration::from(device.settings.timeout) * LOST_AFTER_TIMEOUTS);
        unanswered.note_sent(extent, Instant::now() + time_limit);
        match outcome {
            Ok(Ok(_)) => unanswered.note_reply(extent),
            // "Acknowledge" says that the request is still being worked on.
            Ok(Err(ExceptionCode::Acknowledge)) | Err(_) => {}
            Ok(Err(_)) => unanswered.note_exception(extent.bank),
        }
        let cause = outcome.as_ref().err().map(|fault| fault.cause);
        self.was_noisy = cause == Some(Cause::Malformed);
        self.has_stray_bytes |= self.was_noisy;
        self.doubts = if outcome.is_ok() { 0 } else { self.doubts };
        self.port = (cause != Some(Cause::Connection)).then_some(port);
        outcome
    }

    /// Discards what arrives until the line is silent, or for at most `longest`.
    async fn drain(&mut self, port: &mut Port, longest: Duration) -> io::Result<()> {
        let mut quiet = if self.was_noisy { QUIET_AFTER_NOISE } else { Duration::ZERO };
        let end = Instant::now() + longest;
        while let Ok(read) = timeout(quiet, port.read_u8()).await {
            read?;
            quiet = QUIET_AFTER_NOISE;
            self.has_stray_bytes = true;
            if Instant::now() >= end {
                break;
            }
        }
        Ok(())
    }

    async fn call(
        &mut self,
        port: &Port,
        device: &Device,
        extent: Extent,
        time_limit: Duration,
    ) -> ReadResult {
        let deadline = Instant::now() + time_limit + time_on_the_wire(device, extent);
        port.begin_exchange();
        loop {
            // A new client has no remains of an earlier frame, and no error left over.
            let mut client = rtu::attach_slave(port.clone(), Slave(device.settings.unit_id));
            return match timeout_at(deadline, client.call(pdu::request(extent))).await {
                Ok(Ok(Ok(_))) if self.is_echo(port, device).await => {
                    Err(diagnose(port, device, extent, time_limit))
                }
                Ok(Ok(Ok(response))) => pdu::words(response, extent).map(Ok),
                Ok(Ok(Err(exception))) => Ok(Err(exception)),
                // After another unit's reply the wait goes on (serial line specification, 2.4.1).
                Ok(Err(Error::Protocol(ProtocolError::HeaderMismatch { .. })))
                    if Instant::now() < deadline =>
                {
                    self.has_stray_bytes = true;
                    port.keep_listening();
                    continue;
                }
                Ok(Err(Error::Transport(error))) if !is_about_content(&error, port) => {
                    Err(pdu::loss(device, error))
                }
                Ok(Err(_)) | Err(_) => Err(diagnose(port, device, extent, time_limit)),
            };
        }
    }

    /// At some addresses a request, or all but its last byte, is a sound reply to itself.
    async fn is_echo(&mut self, port: &Port, device: &Device) -> bool {
        self.has_no_echo |= device.echo || !port.may_be_hearing_its_request();
        if !self.has_no_echo && !port.heard_its_request() {
            let _ = timeout(QUIET_AFTER_NOISE, port.clone().read_u8()).await;
        }
        !self.has_no_echo && port.heard_its_request()
    }
}

fn diagnose(port: &Port, device: &Device, extent: Extent, waited: Duration) -> Fault {
    match port.heard() {
        heard if heard.is_empty() => pdu::silence(device, extent, waited),
        _ if port.heard_its_request() => {
            Cause::Malformed.because("the link repeats each request; set `echo = true`")
        }
        heard => pdu::damage(extent, &heard),
    }
}

/// How long a new link is left alone. The run before it may have left a request open, whose reply
/// would be taken for the first one's, and so on through the poll.
pub fn time_to_settle(device: &Device) -> Duration {
    match device.endpoint {
        Endpoint::Tcp(_) => Duration::ZERO,
        _ => LOST_AFTER.min(device.settings.timeout.into()),
    }
}

/// tokio-modbus reports a reply that it cannot decode as an error of the transport.
fn is_about_content(error: &io::Error, port: &Port) -> bool {
    error.raw_os_error().is_none() && !port.heard().is_empty()
}

/// A character has 11 bits. Over TCP the time is not known, and is the converter's concern.
fn character_time(device: &Device) -> Duration {
    match device.endpoint {
        Endpoint::Serial(_) => Duration::from_secs(11) / device.settings.line.baud,
        _ => Duration::ZERO,
    }
}

/// Of a request and its reply.
pub fn time_on_the_wire(device: &Device, extent: Extent) -> Duration {
    const FRAMING_BYTES: u16 = 13;
    character_time(device) * u32::from(FRAMING_BYTES + pdu::reply_bytes(extent))
}

/// 3.5 characters, and 1.75 ms above 19,200 baud (serial line specification, 2.5.1.1).
pub fn frame_gap(device: &Device) -> Duration {
    match character_time(device) {
        Duration::ZERO => Duration::ZERO,
        character => (character * 7 / 2).max(Duration::from_micros(1750)),
    }
}
