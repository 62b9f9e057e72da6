//! The OpenAPI description: `openapi.json`, completed from the declarations in the code.

use assets::KINDS;
use engine::asset::Kind;
use engine::asset::condition::Severity;
use engine::asset::event::EventKind;
use engine::asset::output::{OutputSpec, Scale};
use serde_json::{Map, Value, json};

pub fn document() -> serde_json::Result<Value> {
    let mut document: Value = serde_json::from_str(include_str!("openapi.json"))?;
    document["info"]["version"] = json!(env!("CARGO_PKG_VERSION"));
    let schemas = &mut document["components"]["schemas"];
    schemas["Severity"] = json!({ "enum": Severity::ALL });
    schemas["EventKind"] = json!({ "enum": EventKind::NAMES.map(|(name, _)| name) });
    for kind in KINDS {
        schemas[kind.name] = of_kind(kind);
    }
    let kinds: Vec<_> = KINDS.iter().map(|kind| reference(kind.name)).collect();
    schemas["Asset"] = json!({ "oneOf": kinds, "discriminator": { "propertyName": "kind" } });
    Ok(document)
}

fn reference(schema: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{schema}") })
}

fn of_kind(kind: &Kind) -> Value {
    let mut properties = Map::from_iter([("kind".to_owned(), json!({ "const": kind.name }))]);
    properties.extend(kind.all_outputs().map(|spec| (spec.name.to_owned(), of_output(spec))));
    json!({ "type": "object", "allOf": [reference("AnyAsset")], "properties": properties })
}

fn of_output(spec: &OutputSpec) -> Value {
    let value = match spec.scale {
        Scale::Unit(_) | Scale::Duration | Scale::Time => "number",
        Scale::Flag => "boolean",
        Scale::Word => "string",
    };
    match spec.label {
        None => json!({ "type": value, "description": spec.help }),
        Some(label) => json!({
            "type": "object",
            "description": format!("{}; by {label}", spec.help),
            "additionalProperties": { "type": value },
        }),
    }
}
