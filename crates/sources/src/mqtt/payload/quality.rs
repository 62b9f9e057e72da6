//! What a message's quality field says about its value.

use engine::DeviceQuality;
use serde::Deserialize;

use super::scalar::{is_id, unquoted, whole_number};
use crate::decoded::excerpt;
use crate::mqtt::settings::quality::{QualityField, QualityRule};

/// `text` is the field's JSON, if the message has it. The error says why the value is unusable.
pub fn judge(quality: &QualityField, text: Option<&str>) -> Result<DeviceQuality, String> {
    let Some(text) = text else {
        return match quality.rule {
            QualityRule::Good { .. } => Err(format!(
                "it has no field {}; if the device sends that only for a bad value, list the \
                 `bad` values in place of the `good` ones",
                quality.field
            )),
            QualityRule::Bad { .. } | QualityRule::OpcUa => Ok(DeviceQuality::Good),
        };
    };
    let is_among = |values: &[String]| values.iter().any(|value| is_id(text, value));
    let verdict = match &quality.rule {
        QualityRule::Good { questionable, .. } | QualityRule::Bad { questionable, .. }
            if is_among(questionable) =>
        {
            Some(DeviceQuality::Questionable)
        }
        QualityRule::Good { good, .. } => is_among(good).then_some(DeviceQuality::Good),
        QualityRule::Bad { bad, .. } => (!is_among(bad)).then_some(DeviceQuality::Good),
        QualityRule::OpcUa => opc_ua_severity(text),
    };
    verdict.ok_or_else(|| format!("its quality is {}", excerpt(unquoted(text).as_bytes())))
}

/// A status code as an object. A code of 0 may be left out.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields)]
struct StatusCode {
    #[serde(alias = "code")]
    code: Option<u32>,
    #[serde(alias = "symbol")]
    symbol: Option<String>,
}

/// A code's two highest bits are 00 for good and 01 for uncertain. Its name starts with that word.
/// `None` is bad, or not a status code.
fn opc_ua_severity(text: &str) -> Option<DeviceQuality> {
    let status = if text.starts_with('{') {
        serde_json::from_str(text).ok()?
    } else {
        let text = unquoted(text);
        let code = whole_number(&text).and_then(|code| u32::try_from(code).ok());
        StatusCode { code, symbol: Some(text.into_owned()) }
    };
    let name = status.symbol.map(|name| name.to_lowercase());
    match (status.code.map(|code| code >> 30), name) {
        (Some(0), _) | (None, None) => Some(DeviceQuality::Good),
        (Some(1), _) => Some(DeviceQuality::Questionable),
        (None, Some(name)) if name.starts_with("good") => Some(DeviceQuality::Good),
        (None, Some(name)) if name.starts_with("uncertain") => Some(DeviceQuality::Questionable),
        _ => None,
    }
}
