//! `[modbus_server]`: SCADA's point list as registers that can only be read.
//!
//! The point with address N is a float in registers 2N and 2N + 1, high word first. A state is 0 or
//! 1. Modbus has no quality, so what is invalid reads as NaN.

use std::future::{Ready, ready};
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use engine::Assessment;
use engine::asset::settings::Table;
use tokio::io::DuplexStream;
use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio_modbus::server::{Service, tcp};
use tokio_modbus::{ExceptionCode, Request, Response};

use crate::decoded::Cause;
use crate::health::SharedHealth;
use crate::protocol::{Link, Protocol, Purpose, StartContext};
use crate::scada::listener::{Admission, ListenerSettings};
use crate::scada::point_list::{PointDescription, ServedPoint};
use crate::scada::point_values::PointValues;
use crate::settings::SettingsReader;
use crate::settings::point::Target;
use crate::{AlarmChange, lock};

const NAME: &str = "modbus_server";
const MAX_ADDRESS: u32 = 0x7FFF;
const MAX_REGISTERS: u16 = 125;
/// Nothing else would notice a master that has lost power, and free its connection.
const LONGEST_SILENCE: Duration = Duration::from_secs(600);

#[derive(Debug)]
pub(crate) struct ModbusServer(Option<ServerSettings>);

impl Protocol for ModbusServer {
    fn read(root: &Table, reader: &mut SettingsReader) -> Self {
        Self(ServerSettings::read(root, reader))
    }

    fn targets(&self) -> Vec<&Target> {
        Vec::new()
    }

    fn served_points(&self) -> Vec<PointDescription> {
        self.0.iter().flat_map(ServerSettings::describe).collect()
    }

    fn start(&self, context: &mut StartContext) -> Vec<Arc<dyn Link>> {
        match (&self.0, context.purpose) {
            (Some(settings), Purpose::Run { .. }) => vec![settings.start(context)],
            _ => Vec::new(),
        }
    }

    /// tokio-modbus decodes its requests.
    #[cfg(any(test, fuzzing))]
    fn fuzz_targets() -> &'static [crate::protocol::FuzzTarget] {
        &[]
    }
}

#[derive(Debug)]
struct ServerSettings {
    listener: ListenerSettings,
    points: Arc<[ServedPoint]>,
}

impl ServerSettings {
    /// Without `points` of its own it offers those of the server before it.
    fn read(root: &Table, reader: &SettingsReader) -> Option<Self> {
        let table = root.optional_table(NAME)?;
        let listener = ListenerSettings::read(&table, 502);
        let own = ServedPoint::read_list(&table, reader.engine, MAX_ADDRESS);
        let shared = reader.served_points.clone().filter(|_| !table.has("points"));
        let points = shared.unwrap_or_else(|| own.into());
        if points.is_empty() && !table.has_problems() {
            let remedy = "list them here or in [iec104_server]; `substationd points suggest` helps";
            table.refuse("points", "is missing or empty", remedy);
        }
        if let Some(point) = points.last().filter(|point| point.address > MAX_ADDRESS) {
            let complaint = format!("is needed, since address {} has no register", point.address);
            table.refuse("points", complaint, format!("give addresses up to {MAX_ADDRESS}"));
        }
        Some(Self { listener: listener?, points })
    }

    fn describe(&self) -> impl Iterator<Item = PointDescription> {
        self.points.iter().map(|point| PointDescription {
            server: "modbus",
            address: point.address * 2,
            type_name: "f32",
            deadband: None,
            ..point.describe()
        })
    }

    fn start(&self, context: &mut StartContext) -> Arc<dyn Link> {
        let address = format!("tcp://{}", self.listener.address);
        let causes = [Cause::Connection, Cause::Refused, Cause::Busy, Cause::Malformed];
        let health = SharedHealth::new(NAME, NAME, address, &causes, std::iter::empty());
        let values = Mutex::new(PointValues::new(self.points.clone()));
        let server = Arc::new(Server { values, health });
        let serving = server.clone().serve(self.listener.clone());
        let stopped = context.channels.stopped();
        context.tasks.spawn(async {
            tokio::select! { () = stopped => {}, () = serving => {} }
        });
        server
    }
}

struct Server {
    values: Mutex<PointValues>,
    health: SharedHealth,
}

impl Link for Server {
    fn health(&self) -> &SharedHealth {
        &self.health
    }

    fn observe(&self, assessment: &Assessment) {
        lock(&self.values).assess(assessment, Instant::now());
    }

    fn publish_alarm(&self, change: &AlarmChange) {
        lock(&self.values).change_condition(change);
    }
}

impl Server {
    async fn serve(self: Arc<Self>, settings: ListenerSettings) {
        let server = tcp::Server::new(settings.bind("tcp", &self.health).await);
        let admission = Admission::new(&settings, self.health.clone());
        let on_connected = |stream, peer| ready(Ok(self.admit(&admission, stream, peer)));
        let health = self.health.clone();
        let on_error = move |error: std::io::Error| {
            health.record().note_fault(&Cause::Malformed.because(error.to_string()), 1);
        };
        while let Err(error) = server.serve(&on_connected, on_error.clone()).await {
            admission.pause_after(&error).await;
        }
    }

    /// tokio-modbus cannot close a silent connection, so it gets a pipe that we can close.
    fn admit(
        self: &Arc<Self>,
        admission: &Admission,
        mut stream: TcpStream,
        peer: SocketAddr,
    ) -> Option<(Registers, DuplexStream)> {
        let (_, permit) = admission.admit(peer.ip())?;
        let (mut ours, theirs) = tokio::io::duplex(1024);
        let asked = Arc::new(Notify::new());
        let registers = Registers { server: self.clone(), asked: asked.clone() };
        tokio::spawn(async move {
            let _permit = permit;
            let _ = stream.set_nodelay(true);
            let (mut from_peer, mut to_peer) = stream.split();
            let (mut from_server, mut to_server) = tokio::io::split(&mut ours);
            let requests = async {
                let _ = tokio::io::copy(&mut from_peer, &mut to_server).await;
                let _ = tokio::io::AsyncWriteExt::shutdown(&mut to_server).await;
                std::future::pending().await
            };
            let silence = async {
                while tokio::time::timeout(LONGEST_SILENCE, asked.notified()).await.is_ok() {}
            };
            tokio::select! {
                _ = tokio::io::copy(&mut from_server, &mut to_peer) => {}
                () = requests => {}
                () = silence => {}
            }
        });
        Some((registers, theirs))
    }

    /// Gaps between points read as NaN, so that a master can fetch a whole block.
    fn read(&self, first: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
        if !(1..=MAX_REGISTERS).contains(&count) {
            return Err(ExceptionCode::IllegalDataValue);
        }
        let values = lock(&self.values);
        let find = |register: u32| {
            values.points.binary_search_by_key(&(register / 2), |point| point.address).ok()
        };
        let registers = u32::from(first)..u32::from(first) + u32::from(count);
        if registers.clone().all(|register| find(register).is_none()) {
            return Err(ExceptionCode::IllegalDataAddress);
        }
        let word = |register| {
            let value = find(register).map(|index| values.value(index));
            let number = value.filter(|value| value.is_valid).and_then(|value| value.number);
            let bits = number.unwrap_or(f32::NAN).to_bits();
            (if register % 2 == 0 { bits >> 16 } else { bits }) as u16
        };
        Ok(registers.map(word).collect())
    }
}

/// One master's view of the server.
struct Registers {
    server: Arc<Server>,
    asked: Arc<Notify>,
}

impl Service for Registers {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        self.asked.notify_one();
        let response = match request {
            Request::ReadHoldingRegisters(first, count) => {
                self.server.read(first, count).map(Response::ReadHoldingRegisters)
            }
            Request::ReadInputRegisters(first, count) => {
                self.server.read(first, count).map(Response::ReadInputRegisters)
            }
            _ => Err(ExceptionCode::IllegalFunction),
        };
        let mut record = self.server.health.record();
        match &response {
            Ok(_) => record.summary.deliveries += 1,
            Err(exception) => {
                let detail = format!("refused function {}: {exception}", request.function_code());
                record.note_fault(&Cause::Refused.because(detail), 1);
            }
        }
        ready(response)
    }
}
