//! One table `[[modbus]]`: a device, and the link on which it is reached.

mod profile;
pub mod register;

use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use engine::asset::settings::{Table, choices};
use model::time::Span;
use profile::Profile;
use register::{Bank, Layout, Order, RegisterPoint};

use crate::settings::address::{Host, read_url};
use crate::settings::{SettingsReader, all};

/// The most that one request may ask for (Modbus application protocol, functions 1 to 4).
const MAX_REGISTERS: u16 = 125;
/// 0 is for broadcasts, and the rest are reserved (serial line specification, 2.2).
const SERIAL_UNITS: RangeInclusive<u8> = 1..=247;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    Tcp(Host),
    RtuOverTcp(Host),
    Serial(PathBuf),
}

impl Endpoint {
    fn read(table: &Table, folder: &Path) -> Option<Self> {
        let help = "Where the device is: tcp://HOST:502, rtu+tcp://HOST:PORT or rtu:///dev/PORT";
        read_url(table, help, |scheme, rest| match scheme {
            "tcp" => Host::parse(rest, 502).map(Self::Tcp),
            "rtu+tcp" => Host::parse(rest, 502).map(Self::RtuOverTcp),
            "rtu" if rest.is_empty() => Err("names no serial port"),
            "rtu" if rest.starts_with("dev/") => Ok(Self::Serial(Path::new("/").join(rest))),
            "rtu" => Ok(Self::Serial(folder.join(rest))),
            _ => Err("has an unknown scheme"),
        })
    }

    /// Whether both are one link, also when they name a serial port differently.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Serial(one), Self::Serial(other)) if one != other => {
                one.canonicalize().is_ok_and(|one| other.canonicalize().ok() == Some(one))
            }
            _ => self == other,
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(host) => write!(out, "tcp://{host}"),
            Self::RtuOverTcp(host) => write!(out, "rtu+tcp://{host}"),
            Self::Serial(port) => write!(out, "rtu://{}", port.display()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    None,
    Even,
    Odd,
}

choices!(Parity { "none" => Parity::None, "even" => Parity::Even, "odd" => Parity::Odd });

/// How characters travel on a serial port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
}

/// The keys that a profile can preset and the site file can override.
#[derive(Clone, Copy, Debug)]
pub struct DeviceSettings {
    pub unit_id: u8,
    pub every: Span,
    pub timeout: Span,
    pub order: Order,
    pub max_registers: u16,
    pub max_gap: u16,
    pub request_gap: Span,
    pub request_interval: Span,
    pub connect_delay: Span,
    pub line: Line,
}

impl DeviceSettings {
    pub(super) const DEFAULT: Self = Self {
        unit_id: 1,
        every: Span::seconds(1),
        timeout: Span::seconds(1),
        order: Order::Abcd,
        max_registers: MAX_REGISTERS,
        max_gap: 0,
        request_gap: Span::ZERO,
        request_interval: Span::ZERO,
        connect_delay: Span::ZERO,
        // The default of the Modbus serial line specification.
        line: Line { baud: 19_200, parity: Parity::Even, stop_bits: 1 },
    };

    /// As many bits as the registers would hold, which at 125 is the protocol's 2,000.
    pub fn most_in_request(&self, bank: Bank) -> u16 {
        self.max_registers * if bank.holds_bits() { 16 } else { 1 }
    }

    pub(super) fn read(table: &Table, preset: Self) -> Self {
        let pause = |key, help, preset| {
            table.get(key, help).within(Span::ZERO, Span::minutes(1)).or(preset)
        };
        Self {
            unit_id: table.get("unit_id", "The device's address on its link").or(preset.unit_id),
            every: (table.get("every", "Time between polls"))
                .within(Span(10), Span::days(1))
                .or(preset.every),
            timeout: (table.get("timeout", "How long to wait for a reply"))
                .within(Span(10), Span::minutes(1))
                .or(preset.timeout),
            order: (table.get("order", "Order of a value's bytes, A being the most significant"))
                .or(preset.order),
            max_registers: (table.get("max_registers", "The most registers in one request"))
                .within(1, MAX_REGISTERS)
                .or(preset.max_registers),
            max_gap: (table.get("max_gap", "Unwanted addresses that a request may span"))
                .within(0, MAX_REGISTERS)
                .or(preset.max_gap),
            request_gap: pause(
                "request_gap",
                "Silence on the link before a request",
                preset.request_gap,
            ),
            request_interval: pause(
                "request_interval",
                "Least time between requests to this device, in which others use the link",
                preset.request_interval,
            ),
            connect_delay: pause("connect_delay", "Pause after connecting", preset.connect_delay),
            line: Line {
                baud: (table.get("baud", "Speed of a serial port"))
                    .within(300, 4_000_000)
                    .or(preset.line.baud),
                parity: table.get("parity", "Parity of a serial port").or(preset.line.parity),
                stop_bits: (table.get("stop_bits", "Stop bits of a serial port"))
                    .within(1, 2)
                    .or(preset.line.stop_bits),
            },
        }
    }
}

/// A constant in the device, which shows that the addresses and byte order are right.
#[derive(Clone, Copy, Debug)]
pub struct Verify {
    pub layout: Layout,
    pub equals: f64,
}

impl Verify {
    pub(super) fn read(device: &Table, order: Order) -> Option<Self> {
        let table = device.optional_table("verify")?;
        let equals = table.get("equals", "No value is used unless this one is read").required();
        Some(Self { layout: Layout::read(&table, order)?, equals: equals? })
    }
}

#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    pub endpoint: Endpoint,
    pub settings: DeviceSettings,
    pub keep_open: bool,
    pub echo: bool,
    pub verify: Option<Verify>,
    pub points: Vec<RegisterPoint>,
}

impl Device {
    pub fn read(table: &Table, reader: &mut SettingsReader, earlier: &[Arc<Self>]) -> Option<Self> {
        let name = reader.name(table);
        let endpoint = Endpoint::read(table, reader.folder);
        let profile = Profile::find(table, reader.folder);
        let settings = DeviceSettings::read(
            table,
            profile.as_ref().map_or(DeviceSettings::DEFAULT, Profile::settings),
        );
        let keep_open = table.get("keep_open", "Whether to stay connected between polls").or(true);
        let echo = table.get("echo", "Whether an RS-485 adapter repeats each request").or(false);
        let mut verify = Verify::read(table, settings.order);
        let points = all(table.list("points").iter().map(|table| {
            let mut point = RegisterPoint::read(table, reader.engine, None, settings.order)?;
            reader.claim(&mut point.target, table, "signal");
            Some(point)
        }));
        let mut points = points?;
        if let Some(profile) = profile {
            let (preset_points, preset_verify) =
                profile.contents(table, reader.engine, settings.order, &points)?;
            for mut point in preset_points {
                reader.claim(&mut point.target, table, "profile");
                points.push(point);
            }
            verify = verify.or(preset_verify);
        } else if points.is_empty() && !table.has("profile") {
            table.refuse("points", "is missing or empty", "list points, or name a `profile`");
        }
        let device =
            Self { name: name?, endpoint: endpoint?, settings, keep_open, echo, verify, points };
        device.check_link(table, earlier);
        device.check_points(table);
        Some(device)
    }

    fn check_link(&self, table: &Table, earlier: &[Arc<Self>]) {
        let is_tcp = matches!(self.endpoint, Endpoint::Tcp(_));
        let is_serial = matches!(self.endpoint, Endpoint::Serial(_));
        if !is_tcp && !SERIAL_UNITS.contains(&self.settings.unit_id) {
            let complaint = match self.settings.unit_id {
                0 => "is the broadcast address, which no device answers",
                _ => "is reserved on a serial line",
            };
            table.refuse("unit_id", complaint, "give the device's own address, from 1 to 247");
        }
        for key in ["baud", "parity", "stop_bits"] {
            if table.has(key) && !is_serial {
                table.refuse(key, "applies only to rtu://", "set it in the converter instead");
            }
        }
        if self.echo && is_tcp {
            table.refuse("echo", "applies only to rtu:// and rtu+tcp://", "remove it");
        }
        let differs = |other: &&Arc<Self>| {
            (other.echo != self.echo || is_serial && other.settings.line != self.settings.line)
                && other.endpoint.is_shared_with(&self.endpoint)
        };
        if let Some(other) = earlier.iter().find(differs) {
            let complaint = format!("is also that of {:?}, with other line settings", other.name);
            let remedy = "give both the same `baud`, `parity`, `stop_bits` and `echo`";
            table.refuse("url", complaint, remedy);
        }
    }

    fn check_points(&self, table: &Table) {
        let points = self.points.iter().map(|point| (&*point.target.name, point.layout));
        for (name, layout) in points.chain(self.verify.map(|verify| ("`verify`", verify.layout))) {
            if layout.extent.count > self.settings.max_registers {
                let remedy = format!("{name} needs {} in one request", layout.extent.count);
                table.refuse("max_registers", "would split a value", remedy);
            }
        }
    }
}
