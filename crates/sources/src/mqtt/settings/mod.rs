//! One table `[[mqtt]]`: a broker, what is read from it and what is published to it.

pub mod field;
pub mod point;
pub mod quality;
pub mod strokes;
pub mod timing;

use std::path::Path;
use std::sync::Arc;

use engine::asset::settings::{Node, Setting, Table, Value, choices, choose};
use model::time::Span;
use model::zone::Tz;
use point::{MessagePoint, is_filter, is_topic};

use crate::secret;
use crate::secret::Secret;
use crate::settings::address::{Host, read_url};
use crate::settings::tls::{Tls, TlsKeys};
use crate::settings::{SettingsReader, all};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V5,
    V311,
}

impl Setting for Version {
    fn expected() -> String {
        "\"5\" or \"3.1.1\"".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        if matches!(node.value, Value::Integer(5)) {
            return Ok(Self::V5);
        }
        choose(&String::parse(node)?, &[("5", Self::V5), ("5.0", Self::V5), ("3.1.1", Self::V311)])
    }
    fn text(&self) -> String {
        if *self == Self::V5 { "5" } else { "3.1.1" }.to_owned()
    }
}

/// How a broker departs from the specification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Standard,
    /// AWS IoT Core: `a/#` does not match `a`, and kept messages come at 10 a second.
    Aws,
}

choices!(Dialect { "standard" => Dialect::Standard, "aws" => Dialect::Aws });

impl Dialect {
    fn of(host: &Host) -> Self {
        let in_aws = host.name.trim_end_matches(".cn").ends_with(".amazonaws.com");
        if in_aws && host.name.contains(".iot") { Self::Aws } else { Self::Standard }
    }
}

#[derive(Clone, Debug)]
pub struct Login {
    pub username: String,
    pub password: Option<Secret>,
}

impl Login {
    fn read(table: &Table, folder: &Path) -> Option<Self> {
        let username = text(table, "username", "The name to log in with");
        let file: Option<String> =
            table.get("password_file", "A file or systemd credential with the password").optional();
        let password = file.and_then(|file| {
            let remedy = "give a file that holds only the password, relative to the site file";
            (Secret::read(&secret::locate(&file, folder)))
                .map_err(|why| {
                    table.refuse("password_file", format!("cannot be used: {why}"), remedy)
                })
                .ok()
        });
        if table.has("password_file") && !table.has("username") {
            table.refuse("password_file", "needs a `username`", "add one");
        }
        Some(Self { username: username?, password })
    }
}

#[derive(Clone, Debug)]
pub struct Publishing {
    prefix: String,
    pub every: Span,
    pub retain: bool,
    pub alarms: bool,
}

impl Publishing {
    fn read(table: &Table, site: &str) -> Self {
        Self {
            prefix: (table.get("topic", "What the topics of the results start with"))
                .check(|topic: &String| is_topic(topic), "give a topic without + and #")
                .or(format!("substationd/{}", topic_level(site)))
                .trim_end_matches('/')
                .to_owned(),
            every: (table.get("every", "Time between publications"))
                .within(Span::seconds(1), Span::days(1))
                .or(Span::minutes(1)),
            retain: table.get("retain", "Whether the broker keeps the latest results").or(true),
            alarms: table.get("alarms", "Whether to publish each change of an alarm").or(true),
        }
    }

    pub fn topic(&self, end: &str) -> String {
        format!("{}/{end}", self.prefix)
    }
}

/// A name as one level of a topic.
pub fn topic_level(name: &str) -> String {
    name.replace(|letter: char| "/+#".contains(letter) || letter.is_control(), "_")
}

#[derive(Clone, Debug)]
pub struct Broker {
    pub name: String,
    pub host: Host,
    pub tls: Option<Tls>,
    /// The path of the URL, if MQTT travels in a WebSocket.
    pub websocket_path: Option<String>,
    pub dialect: Dialect,
    /// Without one, 5 is tried and then 3.1.1.
    pub version: Option<Version>,
    pub client_id: Option<String>,
    pub login: Option<Login>,
    pub keep_alive: Span,
    /// Zero for a session that ends with its connection.
    pub session_expiry: Span,
    pub qos: u8,
    pub max_message_bytes: usize,
    pub subscribe: Vec<String>,
    /// Makes the gateway a Sparkplug host, which announces its STATE.
    pub sparkplug_host_id: Option<String>,
    pub rebirth: bool,
    pub rebirth_after: Span,
    /// Of timestamps that carry no offset.
    pub zone: Tz,
    pub publish: Option<Publishing>,
    pub points: Vec<MessagePoint>,
}

impl Broker {
    pub fn read(table: &Table, reader: &mut SettingsReader, earlier: &[Arc<Self>]) -> Option<Self> {
        let site = reader.engine.site();
        let name = reader.name(table);
        let address = read_address(table, reader.folder);
        let version =
            table.get("version", "MQTT version; if left out, 5 and then 3.1.1").optional();
        let dialect = table
            .get("dialect", "The kind of broker; told by its host name if left out")
            .optional();
        let client_id = text(table, "client_id", "If left out, one is made for this gateway");
        let login = Login::read(table, reader.folder);
        let keep_alive = (table.get("keep_alive", "Time between checks that the broker is there"))
            .within(Span::seconds(1), Span::hours(12))
            .or(Span::seconds(30));
        let help = "How long the broker keeps messages for an absent gateway; \"0s\" keeps none";
        let session_expiry = table
            .get("session_expiry", help)
            .within(Span::ZERO, Span::days(3650))
            .or(Span::days(30));
        let sparkplug_host_id = read_host_id(table, session_expiry);
        let session_expiry = if sparkplug_host_id.is_some() { Span::ZERO } else { session_expiry };
        let qos = table.get("qos", "Quality of service to subscribe with").within(0, 1).or(1);
        let max_message_bytes = (table
            .get("max_message_bytes", "Larger ones are counted and skipped"))
        .within(256, 8 << 20)
        .or(1 << 20);
        let subscribe = (table
            .get("subscribe", "Wider filters that replace the topics they cover"))
        .check(|all: &Vec<String>| all.iter().all(|one| is_filter(one)), MessagePoint::FILTER_RULE)
        .optional();
        let rebirth =
            table.get("rebirth", "Whether to ask Sparkplug nodes for a new birth").or(true);
        let rebirth_after = (table
            .get("rebirth_after", "How long a missing Sparkplug message is waited for"))
        .within(Span::ZERO, Span::minutes(10))
        .or(Span::seconds(2));
        let publish =
            table.optional_table("publish").map(|table| Publishing::read(&table, &site.name));
        let points =
            all(table.list("points").iter().map(|table| MessagePoint::read(table, reader)))?;
        if points.is_empty() && publish.is_none() {
            table.refuse("points", "is missing or empty", "list points, or add [mqtt.publish]");
        }
        let (host, tls, websocket_path) = address?;
        if client_id.is_some()
            && earlier.iter().any(|other| other.host == host && other.client_id == client_id)
        {
            table.refuse(
                "client_id",
                "is that of another source",
                "remove it, or give each its own",
            );
        }
        Some(Self {
            name: name?,
            dialect: dialect.unwrap_or_else(|| Dialect::of(&host)),
            host,
            tls,
            websocket_path,
            version,
            client_id,
            login,
            keep_alive,
            session_expiry,
            qos,
            max_message_bytes,
            subscribe: subscribe.unwrap_or_default(),
            sparkplug_host_id,
            rebirth,
            rebirth_after,
            zone: site.timezone,
            publish,
            points,
        })
    }

    pub fn url(&self) -> String {
        let scheme = if self.websocket_path.is_some() { "ws" } else { "mqtt" };
        let secure = if self.tls.is_some() { "s" } else { "" };
        let path = self.websocket_path.as_deref().unwrap_or_default();
        format!("{scheme}{secure}://{}{path}", self.host)
    }

    pub fn is_persistent(&self) -> bool {
        self.session_expiry > Span::ZERO
    }
}

fn read_host_id(table: &Table, session_expiry: Span) -> Option<String> {
    const KEY: &str = "sparkplug_host_id";
    let id = (table
        .get(KEY, "The id of the primary host that Sparkplug nodes wait for, to act as it"))
    .check(|id: &String| is_topic(id) && !id.contains('/'), "give a name without /, + and #")
    .optional()?;
    if table.has("session_expiry") && session_expiry > Span::ZERO {
        let remedy = "remove `session_expiry`; other points can keep theirs in a second [[mqtt]]";
        table.refuse(KEY, "allows no persistent session", remedy);
    }
    if table.has("publish") {
        let remedy = "put [mqtt.publish] under a second [[mqtt]] with the same `url`";
        table.refuse(KEY, "needs the connection's will, and so does [mqtt.publish]", remedy);
    }
    Some(id)
}

/// The host, how it is trusted, and the path of any WebSocket.
fn read_address(table: &Table, folder: &Path) -> Option<(Host, Option<Tls>, Option<String>)> {
    let help = "Where the broker is: mqtt://HOST:1883, mqtts://HOST:8883 for TLS, or \
                ws://HOST:PORT/PATH and wss://HOST:PORT/PATH for WebSocket";
    let url = read_url(table, help, |scheme, rest| match scheme {
        "mqtt" | "tcp" => Ok((Host::parse(rest, 1883)?, false, None)),
        "mqtts" | "ssl" | "tls" => Ok((Host::parse(rest, 8883)?, true, None)),
        "ws" | "wss" => {
            let (host, path) = rest.find('/').map_or((rest, "/mqtt"), |at| rest.split_at(at));
            if !path.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err("has a space or a special character in its path");
            }
            let encrypted = scheme == "wss";
            let host = Host::parse(host, if encrypted { 443 } else { 80 })?;
            Ok((host, encrypted, Some(path.to_owned())))
        }
        _ => Err("has an unknown scheme"),
    });
    let keys = TlsKeys::read(table);
    let (host, encrypted, path) = url?;
    if !encrypted {
        TlsKeys::refuse_unused(table, "start the `url` with mqtts:// or wss://");
        return Some((host, None, path));
    }
    let tls = keys.load(table, &host, folder)?;
    Some((host, Some(tls), path))
}

fn text(table: &Table, key: &str, help: &str) -> Option<String> {
    let legal =
        |text: &String| (1..=1024).contains(&text.len()) && !text.contains(char::is_control);
    table.get(key, help).check(legal, "give 1 to 1024 printable characters").optional()
}
