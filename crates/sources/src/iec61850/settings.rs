//! One table `[[iec61850]]`: an IED, and the points that are read from it.

use std::time::Duration;

use engine::asset::settings::Table;
use iec61850_mms::iso::session::SSelector;
use iec61850_mms::{IsoConnectionParameters, PSelector, TSelector};
use model::time::Span;

use super::object::ObjectReference;
use crate::scada::endpoint::Endpoint;
use crate::scada::read_number_target;
use crate::settings::point::Target;
use crate::settings::{SettingsReader, all};

const PORT: u16 = 102;
/// The port that IEC 62351 gives to MMS over TLS.
const TLS_PORT: u16 = 3782;

#[derive(Debug)]
pub struct IedSettings {
    pub name: String,
    /// The main address, and then the standby if there is one.
    pub endpoints: Vec<Endpoint>,
    pub osi: IsoConnectionParameters,
    pub every: Duration,
    /// The only thing in the device that is ever written to.
    pub report: Option<ObjectReference>,
    pub use_time_tags: bool,
    pub points: Vec<IedPoint>,
}

#[derive(Debug)]
pub struct IedPoint {
    pub target: Target,
    pub object: ObjectReference,
}

impl IedSettings {
    /// It may have no points yet, so that a probe can suggest them.
    pub fn read(table: &Table, reader: &mut SettingsReader) -> Option<Self> {
        let name = reader.name(table);
        let endpoints = Endpoint::read_with_standby(table, reader.folder, PORT, TLS_PORT);
        let every = table.get("every", "Time between polls").within(Span(100), Span::days(1));
        let every = every.or(Span::seconds(2));
        let report = table
            .get("report", "A buffered report control block that is set aside for this gateway")
            .check(|block: &ObjectReference| block.path.len() == 1, "write it like LD/LLN0.brcb01")
            .optional();
        let use_time_tags =
            table.get("time_tags", "Whether to believe the device's times").or(true);
        let osi = read_osi(&table.table("osi"));
        let points = all(table.list("points").iter().map(|table| {
            let target = read_number_target(table, reader);
            let object =
                table.get("object", "The data object, such as T1MON/SIML1.H2ppm").required();
            Some(IedPoint { target: target?, object: object? })
        }));
        Some(Self {
            name: name?,
            endpoints: endpoints?,
            osi,
            every: every.into(),
            report,
            use_time_tags,
            points: points?,
        })
    }
}

fn read_osi(table: &Table) -> IsoConnectionParameters {
    fn parsed<T>(
        table: &Table,
        key: &str,
        help: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Option<T> {
        let text = table
            .get(key, help)
            .check(|text: &String| parse(text).is_some(), "copy it from the SCL file");
        parse(&text.optional()?)
    }
    let mut osi = IsoConnectionParameters::default();
    let transport = |text: &str| TSelector::from_slice(&hexadecimal(text)?).ok();
    let session = |text: &str| SSelector::from_slice(&hexadecimal(text)?).ok();
    let presentation = |text: &str| PSelector::from_slice(&hexadecimal(text)?).ok();
    let title = |text: &str| text.replace([',', ' '], ".").parse().ok();
    osi.remote_t_sel =
        parsed(table, "tsel", "OSI-TSEL, if not 0001", transport).unwrap_or(osi.remote_t_sel);
    osi.remote_s_sel =
        parsed(table, "ssel", "OSI-SSEL, if not 0001", session).unwrap_or(osi.remote_s_sel);
    osi.remote_p_sel = parsed(table, "psel", "OSI-PSEL, if not 00000001", presentation)
        .unwrap_or(osi.remote_p_sel);
    osi.remote_ap_title = parsed(table, "ap_title", "OSI-AP-Title, if not 1,1,1,999,1", title)
        .or(osi.remote_ap_title);
    let qualifier = table.get::<u16>("ae_qualifier", "OSI-AE-Qualifier, if not 12").optional();
    osi.remote_ae_qualifier = qualifier.map(i32::from).or(osi.remote_ae_qualifier);
    osi
}

fn hexadecimal(text: &str) -> Option<Vec<u8>> {
    let byte = |start| u8::from_str_radix(text.get(start..start + 2)?, 16).ok();
    (0..text.len()).step_by(2).map(byte).collect()
}

/// An address parameter of an SCL file as a key of `osi` and its TOML, unless it is the usual one.
pub fn osi_key(parameter: &str, text: &str) -> Option<(&'static str, String)> {
    let (key, usual) = match parameter {
        "OSI-TSEL" => ("tsel", "0001"),
        "OSI-SSEL" => ("ssel", "0001"),
        "OSI-PSEL" => ("psel", "00000001"),
        "OSI-AP-Title" => ("ap_title", "1,1,1,999,1"),
        "OSI-AE-Qualifier" => {
            let number = text.parse::<u16>().ok().filter(|&number| number != 12)?;
            return Some(("ae_qualifier", number.to_string()));
        }
        _ => return None,
    };
    let text = text.trim_matches('"');
    let is_plain = text.chars().all(|letter| letter.is_ascii_hexdigit() || ",. ".contains(letter));
    (is_plain && !text.is_empty() && text != usual).then(|| (key, format!("\"{text}\"")))
}
