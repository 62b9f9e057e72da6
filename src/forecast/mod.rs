//! A forecast as the command, the API and the page give it: its JSON, its words and its charts.

pub mod steps;

use assets::forecast::{AssetForecast, Limit, Peak, Point, Scenario, Verdict};
use engine::Engine;
use engine::asset::condition::Severity;
use model::time::{Span, Timestamp};
use model::units::{Celsius, Ratio};
use model::zone::Tz;
use serde::{Serialize, Serializer};

use crate::chart::{Axis, Chart};

#[derive(Serialize)]
pub struct Forecast {
    site: String,
    #[serde(serialize_with = "by_name")]
    pub assets: Vec<AssetForecast>,
    #[serde(skip)]
    zone: Tz,
}

fn by_name<S: Serializer>(assets: &[AssetForecast], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(assets.iter().map(|asset| (&asset.name, asset)))
}

impl Forecast {
    /// The error says what to give instead.
    pub fn make(engine: Engine, scenario: &Scenario, now: Timestamp) -> Result<Self, String> {
        let site = engine.site().name.clone();
        let zone = engine.site().timezone;
        Ok(Self { site, assets: assets::forecast::run(engine, scenario, now)?, zone })
    }

    /// Of one asset, from steps as [`steps::scenario`] reads them.
    pub fn of_steps(
        engine: Engine,
        asset: &str,
        text: &str,
        now: Timestamp,
    ) -> Result<Self, String> {
        let asset = engine.catalogue().asset(asset)?;
        let scenario = steps::scenario(text, Some(asset), &engine, now)?;
        Self::make(engine, &scenario, now)
    }

    pub fn period(&self, asset: &AssetForecast) -> String {
        format!("{} to {} ({})", self.time(asset.from), self.time(asset.to), self.zone.name())
    }

    /// The answer, in a sentence or two.
    pub fn verdict(&self, asset: &AssetForecast) -> String {
        let crossing = asset.first_exceeded.map_or(String::new(), |first| {
            let what = title(first.limit);
            format!(" The {what} is above its normal limit from {}.", self.time(first.time))
        });
        let verdict = match asset.verdict {
            Verdict::WithinNormalLimits => "It can carry this load within its normal limits.",
            Verdict::WithinEmergencyLimits => "It can carry this load only as an emergency.",
            Verdict::BeyondEmergencyLimits => "It cannot carry this load, even in an emergency.",
        };
        format!("{verdict}{crossing}")
    }

    /// Rows of a title, a figure and a remark.
    pub fn figures(&self, asset: &AssetForecast) -> Vec<[String; 3]> {
        let peak = |peak: &Peak| {
            let show = |value| show(asset, peak.limit, value);
            let time = self.time(peak.time);
            let remark = match (show(peak.normal_limit), show(peak.emergency_limit)) {
                // A cable's current is limited by its temperature alone, unless it has a fault.
                _ if is_cable_load(asset, peak) && peak.value <= peak.normal_limit => time,
                (normal, emergency) if normal == emergency => {
                    format!("{time}; the limit is {normal}")
                }
                (normal, emergency) => {
                    format!("{time}; the limit is {normal}, or {emergency} in an emergency")
                }
            };
            [format!("Peak {}", title(peak.limit)), show(peak.value), remark]
        };
        let life = Span::from(asset.added_loss_of_life_seconds);
        let mut rows: Vec<_> = asset.peaks.iter().map(peak).collect();
        rows.push([
            "Insulation life used".to_owned(),
            life.to_string(),
            format!("in {}, counted as time at the rated temperature", asset.to - asset.from),
        ]);
        let scaled = |title: &str, factor: Ratio, remark: String| {
            let peak = show(asset, Limit::Load, asset.peak_load_ratio.0 * factor.0);
            // Rounding up would promise more than is there.
            let factor = (factor.0 * 1e3 + 1e-6).floor() / 1e3;
            [title.to_owned(), format!("× {factor:.3}"), format!("a peak of {peak}{remark}")]
        };
        rows.extend(asset.load_multiplier_ratio.zip(asset.binding_limit).map(|(factor, limit)| {
            let binding = format!("; then the {} is at its limit", title(limit));
            scaled("Load can be scaled", factor, binding)
        }));
        let emergency = asset.emergency_load_multiplier_ratio;
        rows.extend(emergency.map(|factor| scaled("In an emergency", factor, String::new())));
        rows
    }

    /// The load, each temperature with its limits, and the ambient.
    pub fn charts(&self, asset: &AssetForecast) -> Vec<Chart> {
        let chart = |title: &str, unit: &str, value: &dyn Fn(&Point) -> Option<f64>| {
            let point = |point: &Point| Some((point.time.as_seconds(), value(point)?));
            Chart::new(
                format!("{}: {title}", asset.name),
                Axis::time(self.zone),
                Axis::linear(unit),
            )
            .line("", asset.series.iter().filter_map(point))
        };
        let of_peak = |peak: &Peak| {
            let title = title(peak.limit);
            let temperature = |of: fn(&Point) -> Option<Celsius>| {
                (chart(title, "°C", &|point| Some(of(point)?.0)))
                    .limit(Severity::Warning, peak.normal_limit)
                    .limit(Severity::Urgent, peak.emergency_limit)
            };
            match (peak.limit, asset.rated_current_amperes) {
                (Limit::Load, Some(rated)) if is_cable_load(asset, peak) => {
                    chart(title, "A", &|point| Some(rated.0 * point.load_ratio.0))
                }
                (Limit::Load, _) => chart(title, "%", &|point| Some(100.0 * point.load_ratio.0)),
                (Limit::HotSpot, _) => temperature(|point| point.hot_spot_celsius),
                (Limit::TopOil, _) => temperature(|point| point.top_oil_celsius),
                (Limit::Conductor, _) => temperature(|point| point.conductor_celsius),
            }
        };
        let ambient = chart("ambient", "°C", &|point| Some(point.ambient_celsius.0));
        asset.peaks.iter().map(of_peak).chain([ambient]).collect()
    }

    fn time(&self, time: Timestamp) -> String {
        self.zone.local(time).format("%a %-d %b %H:%M").to_string()
    }
}

fn is_cable_load(asset: &AssetForecast, peak: &Peak) -> bool {
    peak.limit == Limit::Load && asset.peak_conductor_celsius.is_some()
}

fn title(limit: Limit) -> &'static str {
    match limit {
        Limit::Load => "load",
        Limit::HotSpot => "hot spot",
        Limit::TopOil => "top oil",
        Limit::Conductor => "conductor temperature",
    }
}

fn show(asset: &AssetForecast, limit: Limit, value: f64) -> String {
    match (limit, asset.rated_current_amperes) {
        (Limit::Load, Some(rated)) => format!("{:.0} % ({:.0} A)", 100.0 * value, rated.0 * value),
        (Limit::Load, None) => format!("{:.0} %", 100.0 * value),
        _ => model::units::shown(Celsius((value * 10.0).round() / 10.0)),
    }
}
