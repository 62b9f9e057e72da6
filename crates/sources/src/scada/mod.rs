//! What the substation's own protocols share: connections, time tags and the points that they serve.

pub mod endpoint;
pub mod listener;
pub mod point_list;
pub mod point_values;
pub mod reconnect;
pub mod state_file;
pub mod timeline;

use engine::asset::settings::Table;

use crate::settings::SettingsReader;
use crate::settings::point::Target;

/// Reads the keys that every point has, for a protocol that carries only numbers.
pub fn read_number_target(table: &Table, reader: &mut SettingsReader) -> Option<Target> {
    let target = reader.target(table)?;
    let quantity = target.signal.channel.quantity;
    if quantity.waveform || quantity.strokes || quantity.forecast {
        table.refuse("signal", "is not a single measured number", "send it over MQTT");
    }
    Some(target)
}

/// Text in quotes for a site file. JSON's escapes are also TOML's.
pub fn toml_text(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
