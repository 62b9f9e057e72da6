//! The points that the servers offer: which output or condition stands at which address.

use std::collections::HashSet;
use std::sync::Arc;

use engine::Engine;
use engine::asset::condition::Severity;
use engine::asset::output::{OutputSpec, Scale};
use engine::asset::settings::{Table, suggestion};
use engine::asset::signal::Channel;
use engine::asset::tracked::LATE;
use engine::asset::{Kind, Tracked};
use serde::Serialize;

use super::toml_text;

/// In place of a condition's name, it stands for every condition of the asset.
pub const ANY_CONDITION: &str = "any";
const MAX_POINTS: usize = 20_000;

#[derive(Clone, Debug)]
pub struct ServedPoint {
    pub address: u32,
    pub asset: Arc<str>,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Output(OutputPoint),
    Condition(ConditionPoint),
}

#[derive(Clone, Debug)]
pub struct OutputPoint {
    pub spec: &'static OutputSpec,
    /// The value of the output's label, such as a phase.
    pub part: Option<String>,
    /// For an output that is a word: the word for which the point is on.
    pub equals: Option<String>,
    pub scale: f64,
    pub deadband: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct ConditionPoint {
    pub name: String,
    pub title: &'static str,
    /// The point is on from this severity.
    pub severity: Severity,
    /// The signals without which it is blind. Empty stands for all that the asset has.
    pub signals: Vec<Channel>,
}

/// One row of the exported list.
#[derive(Debug, Serialize)]
pub struct PointDescription {
    pub server: &'static str,
    pub station: Option<u16>,
    /// An information object's address, or the first of two registers.
    pub address: u32,
    #[serde(rename = "type")]
    pub type_name: &'static str,
    pub name: String,
    pub unit: &'static str,
    pub scale: Option<f64>,
    pub deadband: Option<String>,
    pub description: String,
}

impl ServedPoint {
    /// Without a `deadband`, a change is sent when it exceeds this share of the value last sent.
    pub const USUAL_DEADBAND: f64 = 0.005;

    /// Reads the key `points`, and sorts the points by address.
    pub fn read_list(server: &Table, engine: &Engine, max_address: u32) -> Vec<Self> {
        let mut taken = HashSet::new();
        let read = |table: &Table| {
            let point = Self::read(table, engine, max_address)?;
            if !taken.insert(point.address) {
                table.refuse("address", "is that of another point", "give each its own address");
            }
            Some(point)
        };
        let mut points: Vec<_> = server.list("points").iter().filter_map(read).collect();
        if points.len() > MAX_POINTS {
            server.refuse("points", "is too long", format!("list at most {MAX_POINTS} points"));
        }
        points.sort_by_key(|point| point.address);
        points
    }

    fn read(table: &Table, engine: &Engine, max_address: u32) -> Option<Self> {
        let address =
            table.get("address", "Where SCADA finds it").within(1, max_address).required();
        let output: Option<String> =
            table.get("output", "The output that it carries, as ASSET.output").optional();
        let condition: Option<String> = table
            .get("condition", "The condition that it carries, as ASSET.condition or ASSET.any")
            .optional();
        let output_keys = OutputKeys::read(table);
        let severity =
            table.get("severity", "The least severity at which a condition is on").optional();
        let signals: Option<Vec<String>> = table
            .get("signals", "The signals without which a condition is blind, if not all")
            .optional();

        let (key, full_name, others) = match (output, condition) {
            (Some(name), None) => ("output", name, &["severity", "signals"][..]),
            (None, Some(name)) => ("condition", name, &["part", "equals", "scale", "deadband"][..]),
            _ => {
                let remedy = "write it like { output = \"T1.hot_spot_celsius\", address = 1 }";
                table.refuse_all("a point needs either `output` or `condition`", remedy);
                return None;
            }
        };
        for other in others.iter().filter(|other| table.has(other)) {
            table.refuse(other, format!("does not go with `{key}`"), "remove it");
        }
        let refuse = |remedy: String| table.refuse(key, format!("cannot be {full_name:?}"), remedy);
        let (asset, name) = split_name(&full_name, engine).map_err(refuse).ok()?;
        let content = if key == "output" {
            let spec = find_output(asset, &name).map_err(refuse).ok()?;
            Content::Output(output_keys.into_point(table, spec))
        } else {
            let title = find_condition(asset, &name).map_err(refuse).ok()?;
            let signals = needed_signals(table, asset.kind, &name, signals)?;
            let severity = severity.unwrap_or(Severity::Notice);
            Content::Condition(ConditionPoint { name, title, severity, signals })
        };
        Some(Self { address: address?, asset: asset.name.clone(), content })
    }

    /// Whether it is on or off, and not a number.
    pub fn is_state(&self) -> bool {
        match &self.content {
            Content::Output(output) => matches!(output.spec.scale, Scale::Flag | Scale::Word),
            Content::Condition(_) => true,
        }
    }

    /// Such as `T1.hot_spot_celsius`, `T1.dga_fault:D2` or `T1.any:urgent`.
    pub fn name(&self) -> String {
        let parts = match &self.content {
            Content::Output(OutputPoint { spec, part, equals, .. }) => {
                [Some(spec.name), part.as_deref(), equals.as_deref()]
            }
            Content::Condition(ConditionPoint { name, severity, .. }) => {
                [Some(&**name), (*severity > Severity::Notice).then(|| severity.name()), None]
            }
        };
        format!("{}.{}", self.asset, parts.into_iter().flatten().collect::<Vec<_>>().join(":"))
    }

    /// The row, with the columns left open that depend on the server.
    pub fn describe(&self) -> PointDescription {
        let mut row = PointDescription {
            server: "",
            station: None,
            address: self.address,
            type_name: "",
            name: self.name(),
            unit: "",
            scale: None,
            deadband: None,
            description: String::new(),
        };
        match &self.content {
            Content::Condition(condition) => row.description = condition.title.to_owned(),
            Content::Output(output) if self.is_state() => {
                row.description = output.spec.help.to_owned();
            }
            Content::Output(OutputPoint { spec, scale, deadband, .. }) => {
                row.description = spec.help.to_owned();
                row.scale = Some(*scale);
                let usual = || format!("{} %", Self::USUAL_DEADBAND * 100.0);
                row.deadband = Some(deadband.map_or_else(usual, |band| band.to_string()));
                row.unit = match spec.scale {
                    Scale::Unit(symbol) => symbol,
                    Scale::Time => "s since 1970",
                    _ => "s",
                };
            }
        }
        row
    }
}

struct OutputKeys {
    part: Option<String>,
    equals: Option<String>,
    scale: Option<f64>,
    deadband: Option<f64>,
}

impl OutputKeys {
    fn read(table: &Table) -> Self {
        let word = |key, help| {
            let is_word = |text: &String| {
                !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-/.".contains(c))
            };
            table.get(key, help).check(is_word, "write it as the assessment does").optional()
        };
        Self {
            part: word("part", "Which value of an output that has several, such as a phase"),
            equals: word("equals", "For an output that is a word: the word for which it is on"),
            scale: (table.get("scale", "Multiplies the output"))
                .check(|&scale| scale != 0.0, "give a factor other than 0")
                .optional(),
            deadband: (table.get("deadband", "A smaller change is not sent; 0.5 % if not given"))
                .within(0.0, 1e30)
                .optional(),
        }
    }

    fn into_point(self, table: &Table, spec: &'static OutputSpec) -> OutputPoint {
        let is_word = spec.scale == Scale::Word;
        let is_number = !is_word && spec.scale != Scale::Flag;
        if let Some(label) = spec.label.filter(|_| !table.has("part")) {
            table.refuse("part", "is missing", format!("name the {label} that is meant"));
        }
        if is_word && !table.has("equals") {
            let remedy = format!("name the word for which the point is on. {}", spec.help);
            table.refuse("equals", "is missing, and the output is a word", remedy);
        }
        let applies = [spec.label.is_some(), is_word, is_number, is_number];
        for (key, applies) in ["part", "equals", "scale", "deadband"].into_iter().zip(applies) {
            if table.has(key) && !applies {
                table.refuse(key, format!("does not apply to {}", spec.name), "remove it");
            }
        }
        let Self { part, equals, scale, deadband } = self;
        OutputPoint { spec, part, equals, scale: scale.unwrap_or(1.0), deadband }
    }
}

fn split_name<'a>(full_name: &str, engine: &'a Engine) -> Result<(&'a Tracked, String), String> {
    let (asset, name) = full_name.rsplit_once('.').ok_or("start it with the asset, as in T1.")?;
    let asset = &engine.assets()[engine.catalogue().asset(asset)?];
    Ok((asset, name.trim().to_lowercase()))
}

fn find_output(asset: &Tracked, name: &str) -> Result<&'static OutputSpec, String> {
    asset.kind.all_outputs().find(|spec| spec.name == name).ok_or_else(|| {
        let known = asset.kind.all_outputs().map(|spec| spec.name);
        format!("{} has no such output; {}", asset.name, suggestion(name, known))
    })
}

/// Returns the condition's title.
fn find_condition(asset: &Tracked, name: &str) -> Result<&'static str, String> {
    if name == ANY_CONDITION {
        return Ok("A condition of this asset is active");
    }
    asset.kind.condition(name).map(|spec| spec.title).ok_or_else(|| {
        let known = asset.kind.all_conditions().map(|spec| spec.name).chain([ANY_CONDITION]);
        format!("{} has no such condition; {}", asset.name, suggestion(name, known))
    })
}

/// A contact's condition needs that contact, unless the point says otherwise.
fn needed_signals(
    table: &Table,
    kind: &Kind,
    condition: &str,
    given: Option<Vec<String>>,
) -> Option<Vec<Channel>> {
    let Some(given) = given else {
        let contact = kind.channel(condition).filter(|channel| channel.contact.is_some());
        return Some(Vec::from_iter(contact));
    };
    let find = |name: &String| {
        kind.channel(name).or_else(|| {
            let remedy = suggestion(name, kind.all_signals().map(|quantity| quantity.name));
            table.refuse("signals", format!("cannot hold {name:?}"), remedy);
            None
        })
    };
    given.iter().map(find).collect()
}

/// The key `points` for a site: group alarms, the contacts that it reads, its ratings and its
/// headline figures. Each asset has a block of a hundred addresses.
pub fn suggest<'a>(engine: &Engine, read: impl Iterator<Item = &'a engine::Signal>) -> String {
    const BLOCK: usize = 100;
    let is_contact =
        |signal: &&engine::Signal| signal.channel.contact.is_some() && signal.channel.sensor == 0;
    let contacts: Vec<_> = read.filter(is_contact).collect();
    let assets = engine.assets().iter().enumerate();
    let mut lines = String::new();
    for (block, (index, asset)) in
        (1..).zip(assets.filter(|(_, asset)| asset.kind.single.is_none()))
    {
        let key = |key: &str, name: &str| {
            format!("{key} = {}", toml_text(&format!("{}.{name}", asset.name)))
        };
        let groups = [Severity::Urgent, Severity::Warning].map(|severity| {
            format!("{}, severity = \"{}\"", key("condition", ANY_CONDITION), severity.name())
        });
        let own_contacts = contacts.iter().filter(|signal| signal.asset == index);
        let mut states: Vec<_> =
            own_contacts.map(|signal| key("condition", &signal.channel.name())).collect();
        states.sort();
        let is_wanted = |spec: &&OutputSpec| {
            let is_plain = spec.label.is_none() && !matches!(spec.scale, Scale::Word | Scale::Time);
            // That count is absent, and so an invalid point, for as long as all is well.
            let is_headline = spec.headline && spec.name != LATE.spec.name;
            is_plain && (is_headline || spec.name.contains("rating_"))
        };
        let numbers =
            (asset.kind.all_outputs().filter(is_wanted)).map(|spec| key("output", spec.name));
        let first = block * BLOCK;
        let states = (first + 1..).zip(groups.into_iter().chain(states));
        for (address, point) in states.chain((first + BLOCK / 2 + 1..).zip(numbers)) {
            lines += &format!("  {{ address = {address}, {point} }},\n");
        }
    }
    format!("points = [\n{lines}]\n")
}
