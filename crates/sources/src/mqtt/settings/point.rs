//! One point of a broker: which messages carry it, and where in them it stands.

use std::collections::BTreeMap;
use std::fmt;

use engine::Timestamps;
use engine::asset::settings::{Node, Setting, Table, Value, choices};

use super::field::Field;
use super::quality::QualityField;
use super::strokes::StrokeFields;
use super::timing::Timing;
use crate::settings::point::Target;
use crate::settings::{SettingsReader, refuse_given};

const MAX_TOPIC_BYTES: usize = 1024;
/// The keys that apply only to a point whose value is one number.
const NUMBER_KEYS: [&str; 8] =
    ["scale", "offset", "scale_from", "valid", "map", "invalid", "bit", "format"];

pub fn is_filter(filter: &str) -> bool {
    let plain = |level: &str| level == "+" || !level.contains(['+', '#']);
    (1..=MAX_TOPIC_BYTES).contains(&filter.len())
        && !filter.contains(char::is_control)
        && !filter.starts_with("$share/")
        && (filter == "#" || filter.strip_suffix("/#").unwrap_or(filter).split('/').all(plain))
}

pub fn is_topic(topic: &str) -> bool {
    is_filter(topic) && !topic.contains(['+', '#'])
}

/// Text, a number or a flag, as a message would spell it.
pub struct Literal(pub String);

impl Setting for Literal {
    fn expected() -> String {
        "text, a number, true or false".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        match node.value {
            Value::Integer(number) => Ok(number.to_string()),
            Value::Float(number) => Ok(number.to_string()),
            Value::Bool(flag) => Ok(flag.to_string()),
            _ => String::parse(node),
        }
        .map(Self)
    }
    fn text(&self) -> String {
        self.0.text()
    }
}

/// How a payload with several values is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Json,
    Line,
    Form,
    Senml,
    /// Located strokes. It follows from the signal, and cannot be set.
    Strokes,
}

impl Format {
    pub const ALL: [Self; 5] = [Self::Json, Self::Line, Self::Form, Self::Senml, Self::Strokes];
}

choices!(Format {
    "json" => Format::Json, "line" => Format::Line, "form" => Format::Form, "senml" => Format::Senml,
});

/// Where a waveform's parts stand in a message.
#[derive(Clone, Debug)]
pub struct WaveformFields {
    pub current: Field,
    pub voltage: Field,
    pub sample_rate: Field,
    pub sample_rate_hz: Option<f64>,
    pub current_scale: f64,
    pub voltage_scale: f64,
}

impl WaveformFields {
    fn read(table: &Table, within: &Field) -> Self {
        let field = |key, help, usual: &str| {
            within.join(&table.get(key, help).or(Field::new(usual).unwrap_or_default()))
        };
        let scale = |key, help| {
            table.get(key, help).check(|&scale| scale != 0.0, "give a factor other than 0").or(1.0)
        };
        Self {
            current: field(
                "current_field",
                "The list of current samples, within `field`",
                "current_ma",
            ),
            voltage: field(
                "voltage_field",
                "The list of voltage samples, within `field`",
                "voltage_kv",
            ),
            sample_rate: field(
                "sample_rate_field",
                "The samples a second, within `field`",
                "sample_rate_hz",
            ),
            sample_rate_hz: (table
                .get("sample_rate_hz", "Samples a second, if messages leave it out"))
            .within(100.0, 1e7)
            .optional(),
            current_scale: scale("current_scale", "Turns a current sample into mA"),
            voltage_scale: scale("voltage_scale", "Turns a voltage sample into kV"),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Content {
    /// The whole payload is the value.
    Bare,
    Field(Field),
    /// A batch of values, each for a time to come.
    Forecast(Field),
    Waveform(Box<WaveformFields>),
    /// In JSON, or without fields in UALF.
    Strokes(Option<Box<StrokeFields>>),
}

/// A point in messages that are not Sparkplug.
#[derive(Clone, Debug)]
pub struct Plain {
    pub filter: String,
    pub format: Format,
    pub content: Content,
    pub quality: Option<Box<QualityField>>,
    pub timing: Option<Timing>,
    pub conditions: Vec<(Field, String)>,
    pub trust_retained: bool,
}

impl Plain {
    /// `plain` is absent on a Sparkplug metric, which cannot carry a forecast either.
    fn into_forecast(plain: Option<Self>, table: &Table) -> Option<Self> {
        if let Some(plain) = plain
            && let (Content::Field(field), Some(timing)) = (&plain.content, &plain.timing)
            && field.is_batch()
            && (timing.field.is_batch() || timing.interval.is_some())
        {
            return Some(Self { content: Content::Forecast(field.clone()), ..plain });
        }
        let remedy = "give a `topic` and the lists of values and times, as in \
                      `field = \"list[].temp\", time_field = \"list[].dt\"`";
        table.refuse("signal", "is a forecast", remedy);
        None
    }

    fn read(table: &Table, is_waveform: bool, is_strokes: bool) -> Option<Self> {
        let filter = (table.get("topic", "The topic, in which + and # are wildcards"))
            .check(|filter: &String| is_filter(filter), MessagePoint::FILTER_RULE)
            .optional();
        let field =
            table.get("field", "Where the value stands, if the message has several").optional();
        let help = "How such a message is written, if not in JSON: InfluxDB line protocol, form encoding or SenML";
        let mut format = table.get("format", help).optional().unwrap_or_default();
        let quality = QualityField::read(table).map(Box::new);
        let timing = Timing::read(table, format);
        let wanted: Option<BTreeMap<String, Literal>> =
            table.get("where", "Fields that must have these values").optional();
        let conditions = wanted.into_iter().flatten().filter_map(|(path, Literal(value))| {
            let refuse = |why| table.refuse("where", format!("has a key that {why}"), "correct it");
            Some((Field::new(&path).map_err(refuse).ok()?, value))
        });
        let conditions = conditions.collect();
        let help = "Takes a retained message without a timestamp as the present value";
        let trust_retained = table.get("trust_retained", help).optional().unwrap_or(false);
        let strokes = StrokeFields::read(table, field.clone());
        if !is_strokes {
            refuse_given(table, &["strokes"], "on a signal other than weather.strokes");
        }
        let content = if is_strokes {
            let others = ["time_field", "where", "quality", "trust_retained"];
            refuse_given(table, &[&NUMBER_KEYS[..], &others].concat(), "on strokes");
            if !table.has("strokes") {
                refuse_given(table, &["field"], "without a table `strokes`");
            }
            format = Format::Strokes;
            Content::Strokes(strokes.map(Box::new))
        } else if is_waveform {
            refuse_given(table, &NUMBER_KEYS, "on a waveform");
            let fields = WaveformFields::read(&table.table("waveform"), &field.unwrap_or_default());
            Content::Waveform(Box::new(fields))
        } else {
            if !table.has("field") {
                refuse_given(
                    table,
                    &["time_field", "where", "quality", "format"],
                    "without a `field`",
                );
            }
            field.map_or(Content::Bare, Content::Field)
        };
        Some(Self { filter: filter?, format, content, quality, timing, conditions, trust_retained })
    }
}

/// A metric of a Sparkplug B edge node, or of one of its devices.
#[derive(Clone, Debug)]
pub struct Metric {
    pub group: String,
    pub node: String,
    pub device: Option<String>,
    pub name: String,
}

impl Metric {
    fn read(table: &Table) -> Option<Self> {
        let legal = |path: &String| {
            is_topic(path)
                && (2..=3).contains(&path.split('/').count())
                && !path.split('/').any(str::is_empty)
        };
        let path = (table.get("sparkplug", "A Sparkplug B source, in place of a `topic`"))
            .check(legal, "write GROUP/NODE or GROUP/NODE/DEVICE")
            .optional();
        let name = table.get("metric", "The name of the Sparkplug metric").optional();
        if table.has("sparkplug") != table.has("metric") {
            let remedy =
                "give both, as in `sparkplug = \"North/Gateway/T1\", metric = \"Oil/Top\"`";
            table.refuse("sparkplug", "and `metric` go together", remedy);
        }
        let path = path?;
        let mut parts = path.split('/').map(str::to_owned);
        Some(Self { group: parts.next()?, node: parts.next()?, device: parts.next(), name: name? })
    }
}

#[derive(Clone, Debug)]
pub enum Origin {
    Plain(Plain),
    Sparkplug(Metric),
}

impl Origin {
    pub fn timing(&self) -> Option<&Timing> {
        match self {
            // A forecast's times do not say when it was sent.
            Self::Plain(Plain { content: Content::Forecast(_), .. }) => None,
            Self::Plain(plain) => plain.timing.as_ref(),
            Self::Sparkplug(_) => None,
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(Plain { filter, content, .. }) => match content {
                Content::Bare | Content::Strokes(_) => out.write_str(filter),
                Content::Field(field) | Content::Forecast(field) => write!(out, "{filter} {field}"),
                Content::Waveform(fields) => write!(out, "{filter} {}", fields.current),
            },
            Self::Sparkplug(Metric { group, node, device, name }) => match device {
                Some(device) => write!(out, "{group}/{node}/{device} {name}"),
                None => write!(out, "{group}/{node} {name}"),
            },
        }
    }
}

#[derive(Clone, Debug)]
pub struct MessagePoint {
    pub target: Target,
    pub origin: Origin,
    pub map: BTreeMap<String, f64>,
    pub invalid: Vec<f64>,
    pub bit: Option<u32>,
}

impl MessagePoint {
    pub(super) const FILTER_RULE: &str = "+ stands for one whole level and # for the rest, as in north/+/load or north/#; \
         shared subscriptions are not supported";

    pub(super) fn read(table: &Table, reader: &mut SettingsReader) -> Option<Self> {
        let target = reader.target(table);
        let is_waveform = (target.as_ref())
            .map_or(table.has("waveform") || !table.is_given(), |target| {
                target.signal.channel.quantity.waveform
            });
        let is_strokes = target
            .as_ref()
            .map_or(table.has("strokes"), |target| target.signal.channel.quantity.strokes);
        let mut plain = Plain::read(table, is_waveform, is_strokes);
        if target.as_ref().is_some_and(|target| target.signal.channel.quantity.forecast) {
            plain = Plain::into_forecast(plain, table);
        }
        let metric = Metric::read(table);
        let map = table.get("map", "Values for words or codes, in the signal's unit").optional();
        let invalid = table.get("invalid", "Raw numbers that mean \"no reading\"").optional();
        let bit = (table.get("bit", "Takes one bit of a whole number; 0 is the least significant"))
            .within(0, 63)
            .optional();
        let origin = if table.has("sparkplug") {
            let keys =
                ["topic", "field", "time_field", "where", "trust_retained", "quality", "format"];
            refuse_given(table, &keys, "on a Sparkplug metric");
            if is_waveform || is_strokes {
                table.refuse("signal", "is not one number", "send it in a JSON message");
            }
            Origin::Sparkplug(metric?)
        } else {
            if !table.has("topic") {
                table.refuse("topic", "is missing", "give a `topic`, or `sparkplug` and `metric`");
            }
            Origin::Plain(plain?)
        };
        let mut target = target?;
        target.timestamps = match (&origin, origin.timing()) {
            (_, Some(timing)) if !timing.is_optional => Timestamps::Always,
            (Origin::Plain(_), None) => Timestamps::Never,
            _ => Timestamps::Sometimes,
        };
        Some(Self {
            target,
            origin,
            map: map.unwrap_or_default(),
            bit,
            invalid: invalid.unwrap_or_default(),
        })
    }
}
