//! Data objects: their references, where their value, quality and time are, and what those mean.

use std::fmt;

use engine::asset::settings::{Node, Setting};
use iec61850_mms::{MAX_IDENTIFIER_LEN, MmsData, TypeSpecification};
use model::time::Timestamp;

/// The members that lead from a data object to its value, in order of preference. `mag` has a
/// deadband, but it is what the time stamp and the reports describe.
const VALUE_MEMBERS: [&str; 11] = [
    "cVal", "mag", "instCVal", "instMag", "f", "i", "stVal", "valWTr", "posVal", "actVal",
    "general",
];

/// Such as `T1MON/SIML1.H2ppm` or `T1MON/MMXU1.A.phsA.instCVal`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ObjectReference {
    /// The logical device, which is an MMS domain.
    pub device: String,
    pub node: String,
    /// The data object, and any members of it.
    pub path: Vec<String>,
}

impl ObjectReference {
    /// Also takes the MMS form, `LD/LN$MX$Tmp`, and drops its functional constraint.
    pub fn new(text: &str) -> Result<Self, String> {
        let wrong = || format!("cannot be {text:?}; write it like T1MON/SIML1.H2ppm");
        let (device, item) = text.trim().split_once('/').ok_or_else(wrong)?;
        let mut names = item.split(['.', '$']).map(str::to_owned);
        let node = names.next().ok_or_else(wrong)?;
        let mut path: Vec<String> = names.collect();
        if path.len() > 1 && ["MX", "ST", "BR", "RP"].contains(&path[0].as_str()) {
            path.remove(0);
        }
        let is_name = |name: &str| {
            (1..=MAX_IDENTIFIER_LEN).contains(&name.len())
                && name.bytes().all(|letter| letter.is_ascii_alphanumeric() || letter == b'_')
        };
        let is_legal = is_name(device) && is_name(&node) && path.iter().all(|name| is_name(name));
        if !is_legal || path.is_empty() || item.len() > MAX_IDENTIFIER_LEN {
            return Err(wrong());
        }
        Ok(Self { device: device.to_owned(), node, path })
    }

    /// The MMS name of the data object under a functional constraint, such as `SIML1$MX$Tmp`.
    pub fn item(&self, constraint: &str) -> String {
        format!("{}${constraint}${}", self.node, self.path[0])
    }
}

impl fmt::Display for ObjectReference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}.{}", self.device, self.node, self.path.join("."))
    }
}

impl Setting for ObjectReference {
    fn expected() -> String {
        "a reference such as LD/LN.Name".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        Self::new(&String::parse(node)?)
    }
    fn text(&self) -> String {
        self.to_string().text()
    }
}

/// A member of a data object. Values carry no names, and optional members shift the others, so it
/// is found by the places that the device's type description gives.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its whole MMS name, such as `SIML1$MX$Tmp$mag$f`.
    pub item: String,
    /// Its place at each level below the data object.
    places: Vec<usize>,
}

impl Member {
    /// Whether it is the variable called `item`, or a part of that.
    pub fn lies_in(&self, item: &str) -> bool {
        let rest = self.item.strip_prefix(item);
        item.matches('$').count() >= 2
            && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('$'))
    }

    /// Picks it out of the `data` of the variable called `item`.
    pub fn pick<'a>(&self, item: &str, data: &'a MmsData) -> Option<&'a MmsData> {
        let depth = self.lies_in(item).then(|| item.matches('$').count() - 2)?;
        self.places.get(depth..)?.iter().try_fold(data, |data, &place| match data {
            MmsData::Structure(members) => members.get(place),
            _ => None,
        })
    }
}

/// A member together with its type, for walking through a type description.
#[derive(Clone)]
pub struct TypedMember<'a> {
    pub member: Member,
    specification: &'a TypeSpecification,
}

impl<'a> TypedMember<'a> {
    pub fn object(item: String, specification: &'a TypeSpecification) -> Self {
        Self { member: Member { item, places: Vec::new() }, specification }
    }

    fn names(&self) -> impl Iterator<Item = (&'a str, &'a TypeSpecification)> + use<'a> {
        let components = match self.specification {
            TypeSpecification::Structure { components } => &components[..],
            _ => &[],
        };
        components.iter().map(|component| (component.name.as_str(), &component.type_spec))
    }

    pub fn child(&self, name: &str) -> Option<Self> {
        let (place, (_, specification)) =
            self.names().enumerate().find(|(_, (known, _))| *known == name)?;
        let item = format!("{}${name}", self.member.item);
        let places = [&self.member.places[..], &[place]].concat();
        Some(Self { member: Member { item, places }, specification })
    }
}

/// Where one point's value, quality and time are.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The smallest variable that holds all three, so that one read gives them together.
    pub item: String,
    pub value: Member,
    pub quality: Option<Member>,
    pub time: Option<Member>,
}

impl Layout {
    /// Follows `path` into a data object, and then on to the value.
    pub fn find(object: TypedMember, path: &[String]) -> Result<Self, String> {
        let choices = |at: &TypedMember| {
            let names: Vec<_> = at.names().map(|(name, _)| name).collect();
            crate::decoded::excerpt(names.join(", ").as_bytes())
        };
        let mut holder = object.clone();
        let mut at = object;
        let mut path = path.iter();
        while at.names().next().is_some() {
            if at.child("q").is_some() {
                holder = at.clone();
            }
            at = match path.next() {
                Some(name) => (at.child(name))
                    .ok_or_else(|| format!("it has no member {name}, but has {}", choices(&at)))?,
                None => (VALUE_MEMBERS.iter().find_map(|name| at.child(name)))
                    .ok_or_else(|| format!("add one of its members to it: {}", choices(&at)))?,
            };
        }
        if let Some(name) = path.next() {
            return Err(format!("it has no member {name}"));
        }
        Ok(Self {
            value: at.member,
            quality: holder.child("q").map(|found| found.member),
            time: holder.child("t").map(|found| found.member),
            item: holder.member.item,
        })
    }
}

pub fn number(data: &MmsData) -> Result<f64, &'static str> {
    match *data {
        MmsData::Float32(number) => Ok(number.into()),
        MmsData::Float64(number) => Ok(number),
        MmsData::Integer(number) => Ok(number as f64),
        MmsData::Unsigned(number) => Ok(number as f64),
        MmsData::Boolean(state) => Ok(state.into()),
        // A double point has two bits.
        MmsData::BitString { padding: 6, ref data } => match data[..] {
            [bits] if bits >> 6 == 1 => Ok(0.0),
            [bits] if bits >> 6 == 2 => Ok(1.0),
            _ => Err("it is neither on nor off"),
        },
        _ => Err("it is not a number or a state"),
    }
}

/// The bits of a quality, with bit 0 of the standard as the highest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct QualityBits(u16);

impl QualityBits {
    const INVALID: Self = Self(0x4000);

    pub fn of(data: &MmsData) -> Self {
        match data {
            MmsData::BitString { data, .. } if !data.is_empty() => {
                Self(u16::from_be_bytes([data[0], data.get(1).copied().unwrap_or(0)]))
            }
            _ => Self::INVALID,
        }
    }

    fn has(self, bit: u8) -> bool {
        self.0 & (0x8000 >> bit) != 0
    }

    /// Why the value must not be used.
    pub fn objection(self) -> Option<&'static str> {
        let reasons = [
            (self.has(0) != self.has(1), "the device flags it invalid"),
            (self.has(6), "the device flags a failure"),
            (self.has(7), "the device flags it as old data"),
            (self.has(11), "the device flags it as a test value"),
            (self.has(12), "an operator has blocked its updates"),
        ];
        reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
    }

    pub fn is_questionable(self) -> bool {
        self.has(0) && self.has(1)
    }

    pub fn is_substituted(self) -> bool {
        self.has(10)
    }
}

/// `None` is the time of a value that has not changed since the device started.
pub fn time(data: &MmsData) -> Option<Result<Timestamp, &'static str>> {
    const CLOCK_FAILURE: u8 = 0x40;
    const NOT_SYNCHRONISED: u8 = 0x20;
    let &MmsData::UtcTime([s0, s1, s2, s3, f0, f1, f2, flags]) = data else { return None };
    let seconds = i64::from(u32::from_be_bytes([s0, s1, s2, s3]));
    let fraction = i64::from(u32::from_be_bytes([0, f0, f1, f2]));
    let milliseconds = (fraction * 1000 + (1 << 23)) >> 24;
    (seconds != 0).then_some(match flags {
        _ if flags & CLOCK_FAILURE != 0 => Err("the device's clock has failed"),
        _ if flags & NOT_SYNCHRONISED != 0 => Err("the device's clock is not synchronised"),
        _ => Ok(Timestamp(seconds * 1000 + milliseconds)),
    })
}

/// What a device says about a measured value under the constraint CF.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StatedUnit {
    /// The number of the unit in IEC 61850-7-3, and the power of ten.
    pub unit: Option<(i64, i32)>,
    /// The factor and the offset from `mag.i` to the value.
    pub integer_scaling: Option<(f64, f64)>,
}

impl StatedUnit {
    /// `holder` is the part of the object's configuration that belongs to the value, and `data` is
    /// the whole of it, which is called `item`.
    pub fn read(holder: &TypedMember, item: &str, data: &MmsData) -> Self {
        let get =
            |group, name| number(holder.child(group)?.child(name)?.member.pick(item, data)?).ok();
        let power = get("units", "multiplier").unwrap_or(0.0) as i32;
        // A factor of 0 is one that nobody has set.
        let factor = get("sVC", "scaleFactor").filter(|&factor| factor != 0.0);
        Self {
            unit: get("units", "SIUnit").map(|code| (code as i64, power)),
            integer_scaling: factor.map(|factor| (factor, get("sVC", "offset").unwrap_or(0.0))),
        }
    }
}

/// The symbol of a unit's number. It is empty for "no unit", and for a number that nobody has set.
pub fn unit_symbol(code: i64) -> Option<&'static str> {
    Some(match code {
        0 | 1 => "",
        5 => "A",
        6 => "K",
        23 => "°C",
        29 => "V",
        30 => "ohm",
        38 | 62 => "W",
        39 => "Pa",
        58 => "ppm",
        61 => "VA",
        63 => "var",
        _ => return None,
    })
}
