//! One point of a Modbus device: where its value stands, and how it is laid out.

use std::fmt;

use engine::asset::settings::{Node, Setting, Table, Value, choices};
use engine::{Engine, Timestamps};

use crate::settings::all;
use crate::settings::point::Target;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bank {
    Coil,
    Discrete,
    Holding,
    Input,
}

impl Bank {
    const KEYS: [(Self, &str, &str); 4] = [
        (Self::Holding, "holding", "Address of a holding register (function 3), from 0"),
        (Self::Input, "input", "Address of an input register (function 4), from 0"),
        (Self::Coil, "coil", "Address of a coil (function 1), from 0"),
        (Self::Discrete, "discrete", "Address of a discrete input (function 2), from 0"),
    ];

    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }
}

/// Consecutive registers or bits, by their addresses on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extent {
    pub bank: Bank,
    pub start: u16,
    pub count: u16,
}

impl Extent {
    /// One past the last address.
    pub fn end(self) -> u32 {
        u32::from(self.start) + u32::from(self.count)
    }

    fn read(table: &Table, count: u16) -> Option<Self> {
        let given = Bank::KEYS.map(|(bank, key, help)| {
            let start = table.get(key, help).within(0, u16::MAX - (count - 1)).optional()?;
            Some(Self { bank, start, count })
        });
        if Bank::KEYS.iter().filter(|(_, key, _)| table.has(key)).count() != 1 {
            let remedy = "give one of `holding`, `input`, `coil` and `discrete`; \
                          a manual's 40001 is `holding = 0`, and its 30005 is `input = 4`";
            table.refuse_all("a Modbus value needs exactly one address", remedy);
            return None;
        }
        given.into_iter().flatten().next()
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bank = Bank::KEYS.iter().find(|(bank, ..)| *bank == self.bank).map_or("", |key| key.1);
        match self.count {
            1 => write!(out, "{bank} {}", self.start),
            _ => write!(out, "{bank} {}-{}", self.start, self.end().saturating_sub(1)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Unsigned(u32),
    Signed(u32),
    /// The highest bit is the sign, and the rest is the magnitude.
    SignAndMagnitude(u32),
    /// Each four bits are one decimal digit.
    Bcd(u32),
    /// IEEE 754.
    Float(u32),
}

choices!(Encoding {
    "u16" => Encoding::Unsigned(16), "i16" => Encoding::Signed(16),
    "u32" => Encoding::Unsigned(32), "i32" => Encoding::Signed(32), "f32" => Encoding::Float(32),
    "u64" => Encoding::Unsigned(64), "i64" => Encoding::Signed(64), "f64" => Encoding::Float(64),
    "u8" => Encoding::Unsigned(8), "i8" => Encoding::Signed(8), "f16" => Encoding::Float(16),
    "sm16" => Encoding::SignAndMagnitude(16), "sm32" => Encoding::SignAndMagnitude(32),
    "bcd16" => Encoding::Bcd(16), "bcd32" => Encoding::Bcd(32),
});

impl Encoding {
    pub fn bits(self) -> u32 {
        let (Self::Unsigned(bits)
        | Self::Signed(bits)
        | Self::SignAndMagnitude(bits)
        | Self::Bcd(bits)
        | Self::Float(bits)) = self;
        bits
    }
}

/// The order of a value's bytes on the wire, where A is the most significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

choices!(Order {
    "ABCD" => Order::Abcd, "CDAB" => Order::Cdab, "BADC" => Order::Badc, "DCBA" => Order::Dcba,
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Byte {
    High,
    Low,
}

choices!(Byte { "high" => Byte::High, "low" => Byte::Low });

/// A raw value with a special meaning. A whole one may also stand for a pattern of bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    Whole(i128),
    Decimal(f64),
}

impl Setting for Code {
    fn expected() -> String {
        f64::expected()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        match node.value {
            Value::Integer(number) => Ok(Self::Whole(number)),
            _ => f64::parse(node).map(Self::Decimal),
        }
    }
    fn text(&self) -> String {
        match self {
            Self::Whole(number) => number.text(),
            Self::Decimal(number) => number.text(),
        }
    }
}

impl Code {
    fn fits(self, encoding: Encoding) -> bool {
        let values = 1_i128 << encoding.bits();
        matches!(encoding, Encoding::Float(_))
            || matches!(self, Self::Whole(code) if (-values / 2..values).contains(&code))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub extent: Extent,
    pub encoding: Encoding,
    pub order: Order,
    pub byte: Option<Byte>,
    pub bit: Option<u32>,
}

impl Layout {
    pub(super) fn read(table: &Table, device_order: Order) -> Option<Self> {
        let byte = table.get("byte", "The half of the register that holds a u8 or i8").optional();
        let encoding = (table.get("type", "How the registers encode the number; u16 if left out"))
            .optional()
            .unwrap_or(Encoding::Unsigned(if byte.is_some() { 8 } else { 16 }));
        let order = table.get("order", "Order of the bytes, if not the device's").optional();
        let bit = (table.get("bit", "Takes one bit of a whole number; 0 is the least significant"))
            .within(0, encoding.bits() - 1)
            .check(|_| !matches!(encoding, Encoding::Float(_)), "a float has no bits to take")
            .optional();
        let extent = Extent::read(table, encoding.bits().div_ceil(16) as u16)?;
        if extent.bank.holds_bits() {
            for key in ["type", "order", "byte", "bit"].into_iter().filter(|key| table.has(key)) {
                table.refuse(key, "does not apply to a coil or discrete input", "remove it");
            }
            return Some(Self { extent, encoding, order: Order::Abcd, byte, bit });
        }
        if table.has("byte") != (encoding.bits() == 8) {
            let remedy = "give `byte = \"high\"` or \"low\" with the type u8 or i8, and no other";
            table.refuse("type", "and `byte` do not agree", remedy);
        }
        Some(Self { extent, encoding, order: order.unwrap_or(device_order), byte, bit })
    }

    /// A signed register, or a signed byte of one.
    fn read_exponent(table: &Table, order: Order) -> Option<Self> {
        let byte =
            table.get("byte", "The half of the register, if the exponent is one byte").optional();
        let encoding = Encoding::Signed(if byte.is_some() { 8 } else { 16 });
        let extent = Extent::read(table, 1)?;
        if extent.bank.holds_bits() {
            table.refuse_all("an exponent cannot be one bit", "give `holding` or `input`");
        }
        Some(Self { extent, encoding, order, byte, bit: None })
    }
}

/// A word or bit of the device that says whether a value can be trusted.
#[derive(Clone, Copy, Debug)]
pub struct Status {
    pub extent: Extent,
    pub must_be_clear: u16,
    pub must_be_set: u16,
}

impl Status {
    fn read(table: &Table) -> Option<Self> {
        let mask = |key, help| {
            let bits = table.get::<Vec<u8>>(key, help).within(0, 15).optional()?;
            Some(bits.iter().fold(0_u16, |mask, bit| mask | 1 << bit))
        };
        let bad = mask(
            "bad_bits",
            "The value is invalid while one of these is set; all if neither list is given",
        );
        let good = mask("good_bits", "The value is invalid unless all of these are set");
        Some(Self {
            extent: Extent::read(table, 1)?,
            must_be_clear: bad.unwrap_or(if good.is_some() { 0 } else { u16::MAX }),
            must_be_set: good.unwrap_or(0),
        })
    }
}

#[derive(Clone, Debug)]
pub struct RegisterPoint {
    pub target: Target,
    pub layout: Layout,
    /// A signed power of ten by which the value is multiplied.
    pub exponent: Option<Layout>,
    pub invalid: Vec<Code>,
    pub status: Vec<Status>,
}

impl RegisterPoint {
    pub(super) fn read(
        table: &Table,
        engine: &Engine,
        asset: Option<&str>,
        device_order: Order,
    ) -> Option<Self> {
        let target = Target::read(table, engine, asset);
        let layout = Layout::read(table, device_order);
        let exponent = (table.optional_table("exponent"))
            .and_then(|table| Layout::read_exponent(&table, device_order));
        let fit = |codes: &Vec<Code>| {
            layout.is_none_or(|layout| codes.iter().all(|code| code.fits(layout.encoding)))
        };
        let invalid = (table.get("invalid", "Raw values that mean \"no reading\""))
            .check(fit, "give values that the point's type can hold, before scaling")
            .optional();
        let status = all(table.list("status").iter().map(Status::read));
        let mut target = target?;
        target.timestamps = Timestamps::Never;
        if target.signal.channel.quantity.strokes {
            table.refuse("signal", "is a list of strokes", "send it over MQTT");
        }
        if target.signal.channel.quantity.forecast {
            table.refuse("signal", "is a forecast", "send it in a JSON message over MQTT");
        }
        if target.signal.channel.quantity.waveform {
            table.refuse("signal", "is a waveform", "send it in a JSON message over MQTT");
        }
        Some(Self {
            target,
            layout: layout?,
            exponent,
            invalid: invalid.unwrap_or_default(),
            status: status?,
        })
    }

    /// Everything that must be read for a value.
    pub fn extents(&self) -> impl Iterator<Item = Extent> {
        let layouts = [self.layout].into_iter().chain(self.exponent);
        self.status.iter().map(|status| status.extent).chain(layouts.map(|layout| layout.extent))
    }
}
