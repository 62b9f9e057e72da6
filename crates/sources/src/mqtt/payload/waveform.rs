//! A leakage-current waveform in a JSON message.

use engine::asset::signal::Waveform;

use super::scalar;
use crate::mqtt::settings::point::WaveformFields;

/// From the JSON text of its three parts.
pub fn read(
    fields: &WaveformFields,
    current: &str,
    voltage: Option<&str>,
    rate: Option<&str>,
) -> Result<Waveform, String> {
    let samples = |field, text: Option<&str>, scale: f64| {
        let text = text.ok_or_else(|| format!("it has no field {field}"))?;
        if text.bytes().filter(|&byte| byte == b',').count() >= Waveform::MAX_SAMPLES {
            return Err(format!("{field} has over {} samples", Waveform::MAX_SAMPLES));
        }
        let samples: Vec<f64> =
            serde_json::from_str(text).map_err(|_| format!("{field} is not a list of numbers"))?;
        Ok(samples.into_iter().map(|sample| sample * scale).collect::<Vec<_>>())
    };
    let rate = rate.map_or(fields.sample_rate_hz, |text| scalar::unquoted(text).parse().ok());
    let waveform = Waveform {
        sample_rate_hz: (rate.filter(|rate| rate.is_finite() && *rate > 0.0))
            .ok_or_else(|| format!("{} is missing or not a rate above 0", fields.sample_rate))?,
        current_ma: samples(&fields.current, Some(current), fields.current_scale)?,
        voltage_kv: samples(&fields.voltage, voltage, fields.voltage_scale)?,
    };
    if waveform.current_ma.len() != waveform.voltage_kv.len() {
        return Err("current and voltage have different numbers of samples".to_owned());
    }
    if !waveform.current_ma.iter().chain(&waveform.voltage_kv).all(|sample| sample.is_finite()) {
        return Err("a sample is too large".to_owned());
    }
    Ok(waveform)
}
