//! Device profiles: the register map and settings of a known monitor, as a data file.
//!
//! A profile has the keys of `[[modbus]]` that describe the device. Its points name a quantity
//! without an asset. `unused` lists quantities that it leaves out on purpose, which `skip` may still
//! name. `caution` is a warning for whoever uses it.

use std::path::Path;

use engine::Engine;
use engine::asset::settings::{Document, Problem, Table, parse, suggestion};

use super::register::{Order, RegisterPoint};
use super::{DeviceSettings, Verify};
use crate::settings::all;
use crate::text_file::read_text;

macro_rules! built_in {
    ($($name:literal),+) => {
        [$(($name, include_str!(concat!("../../../../../config/profiles/", $name, ".toml")))),+]
    };
}

const BUILT_IN: [(&str, &str); 4] =
    built_in!("tecsystem-nt935", "vaisala-dpt145", "vaisala-mht410", "vaisala-opt100");

pub struct Profile {
    text: String,
    document: Document,
    asset: String,
    skip: Vec<String>,
}

impl Profile {
    /// The profile that a table `[[modbus]]` names, if it names one that can be read.
    pub fn find(device: &Table, folder: &Path) -> Option<Self> {
        let help = "A known device (tecsystem-nt935, vaisala-dpt145, vaisala-mht410, vaisala-opt100), or a .toml file";
        let name: Option<String> = device.get("profile", help).optional();
        let asset = device.get("asset", "The asset that the profile's points belong to").optional();
        let skip = device.get("skip", "Quantities of the profile to leave out").optional();
        if device.has("profile") != device.has("asset") {
            let remedy = "give both, as in `profile = \"vaisala-mht410\"` and `asset = \"T1\"`";
            device.refuse("profile", "and `asset` go together", remedy);
        } else if device.has("skip") && !device.has("profile") {
            device.refuse("skip", "has no effect without a `profile`", "remove it");
        }
        let name = name?;
        let text = text_of(&name, folder)
            .map_err(|remedy| device.refuse("profile", format!("cannot be {name:?}"), remedy))
            .ok()?;
        let document = parse(&text).map_err(|found| report(device, &text, &found)).ok()?;
        Some(Self { text, document, asset: asset?, skip: skip.unwrap_or_default() })
    }

    pub fn settings(&self) -> DeviceSettings {
        DeviceSettings::read(&self.document.root(), DeviceSettings::DEFAULT)
    }

    /// Its points, less those that are skipped or that the site's `own` points replace.
    pub fn contents(
        &self,
        device: &Table,
        engine: &Engine,
        order: Order,
        own: &[RegisterPoint],
    ) -> Option<(Vec<RegisterPoint>, Option<Verify>)> {
        (engine.catalogue().asset(&self.asset))
            .map_err(|remedy| device.refuse("asset", format!("cannot be {:?}", self.asset), remedy))
            .ok()?;
        let root = self.document.root();
        let tables = root.list("points");
        let quantity = |table: &Table| table.get("signal", "").optional().unwrap_or_default();
        let quantities: Vec<String> = tables.iter().map(quantity).collect();
        let unused: Vec<String> = root.get("unused", "").optional().unwrap_or_default();
        if let Some(caution) = root.get::<String>("caution", "").optional() {
            tracing::warn!(asset = self.asset, "{caution}");
        }
        let is_unknown = |name: &&String| !quantities.contains(name) && !unused.contains(name);
        for unknown in self.skip.iter().filter(is_unknown) {
            let remedy = suggestion(unknown, quantities.iter().map(String::as_str));
            device.refuse("skip", format!("names {unknown:?}, which the profile lacks"), remedy);
        }
        let points = all(tables
            .iter()
            .map(|table| RegisterPoint::read(table, engine, Some(&self.asset), order)));
        let verify = Verify::read(&root, order);
        report(device, &self.text, &self.document.problems());
        let wanted = |(point, quantity): &(RegisterPoint, String)| {
            !self.skip.contains(quantity)
                && own.iter().all(|own| {
                    !own.target.signal.channel.is_same_signal(&point.target.signal.channel)
                        || own.target.signal.asset != point.target.signal.asset
                })
        };
        let points: Vec<_> =
            points?.into_iter().zip(quantities).filter(wanted).map(|(point, _)| point).collect();
        if points.is_empty() && own.is_empty() {
            device.refuse("profile", "leaves no point to read", "list points in it, or skip fewer");
        }
        Some((points, verify))
    }
}

/// The error is a remedy.
fn text_of(name: &str, folder: &Path) -> Result<String, String> {
    if name.to_lowercase().ends_with(".toml") {
        let file = folder.join(name);
        return read_text(&file)
            .map_err(|why| format!("check the path; cannot read {}: {why}", file.display()));
    }
    let found = BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    (found.map(|(_, text)| (*text).to_owned()))
        .ok_or_else(|| suggestion(name, BUILT_IN.map(|(known, _)| known)))
}

/// Notes a profile's problems at the key that names it.
fn report(device: &Table, text: &str, problems: &[Problem]) {
    for Problem { offset, message, remedy } in problems {
        let line = 1 + text.bytes().take(*offset).filter(|&byte| byte == b'\n').count();
        device.refuse("profile", format!("has a problem on its line {line}: {message}"), remedy);
    }
}
