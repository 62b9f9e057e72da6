//! The page that answers whether a transformer or a cable can carry a load.

use assets::forecast::{AssetForecast, Verdict};
use axum::extract::{Query, State};
use axum::http::StatusCode;
use engine::asset::Kind;
use maud::{Markup, html};
use model::time::Span;
use serde::Deserialize;

use super::layout::Page;
use super::parts::{address, asset_link, marked};
use super::words::prose;
use crate::forecast::Forecast;
use crate::serve::View;
use crate::serve::api::Asked;
use crate::serve::executor::{Answer, Document};
use crate::serve::routes::Shared;

/// The fields of the form. Those that are left empty change nothing.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Question {
    name: String,
    load: String,
    ambient: String,
    from: String,
    to: String,
    steps: String,
}

/// The signal that the form's load sets, and its unit.
fn load_field(kind: &Kind) -> Option<(&'static str, &'static str)> {
    match kind.name {
        name if name == assets::transformer::KIND.name => Some(("load", "%")),
        name if name == assets::cable::KIND.name => Some(("current", "A")),
        _ => None,
    }
}

/// For an asset's own page, if it can be forecast.
pub fn link(name: &str, kind: &Kind) -> Markup {
    html! { @if load_field(kind).is_some() { a href=(address("forecast", "name", name)) { "Forecast" } } }
}

pub async fn get(State(app): Shared, query: Asked<Question>) -> Answer {
    let Query(question) = query?;
    (app.executor.read(move |backend| {
        let view = backend.view_without_assets();
        let (engine, now) = backend.snapshot();
        let asset = engine.catalogue().asset(&question.name).map(|index| &engine.assets()[index]);
        let name = asset.as_ref().ok().map(|asset| asset.name.clone());
        let field = asset.ok().and_then(|asset| load_field(asset.kind));
        let steps = field.map_or(String::new(), |field| question.as_steps(field));
        let forecast = Forecast::of_steps(engine, &question.name, &steps, now);
        let content = html! {
            div.heading { h1 { "Forecast" @if let Some(name) = &name { " for " (asset_link(name)) } } }
            @if let Some((_, unit)) = field { (question.form(&view, unit)) }
            @match &forecast {
                Ok(forecast) => @for asset in &forecast.assets { (answer(forecast, asset)) },
                Err(why) => section #answer { p role="alert" { (marked("warning", "No forecast")) " " (prose(why)) } },
            }
        };
        let status = if name.is_some() { StatusCode::OK } else { StatusCode::NOT_FOUND };
        Ok(Document { status, ..super::document(&view, Page::Asset("Forecast"), &content) })
    }))
    .await
}

impl Question {
    fn as_steps(&self, (signal, unit): (&str, &str)) -> String {
        let values = [(signal, &self.load, unit), ("ambient", &self.ambient, "")];
        let given = values.iter().filter(|(_, value, _)| !value.is_empty());
        let values: String =
            given.map(|(name, value, unit)| format!(" {name}={value}{unit}")).collect();
        let times = match (&*self.from, &*self.to) {
            (from, "") => from.to_owned(),
            (from, to) => format!("{from}..{to}"),
        };
        if values.is_empty() {
            self.steps.clone()
        } else {
            format!("{}; {times}{values}", self.steps)
        }
    }

    fn form(&self, view: &View, unit: &str) -> Markup {
        let tomorrow = view.local(view.assessment.time + Span::days(1)).format("%Y-%m-%d");
        let is_untouched = self.load.is_empty() && self.ambient.is_empty();
        let time = |given: &str, usual: &str| match given {
            "" if is_untouched => format!("{tomorrow}T{usual}"),
            _ => given.to_owned(),
        };
        let zone = view.timezone.name();
        let example = if unit == "%" { "load=80%" } else { "current=300" };
        html! {
            section {
                form method="get" action="forecast" { fieldset {
                    input type="hidden" name="name" value=(self.name);
                    label {
                        "Load, " (unit)
                        input name="load" type="number" min="0" step="any" value=(self.load)
                            placeholder="As in the last day";
                    }
                    label {
                        "Ambient, °C"
                        input name="ambient" type="number" step="any" value=(self.ambient)
                            placeholder="As expected";
                    }
                    label { "From (" (zone) ")" input name="from" type="datetime-local" value=(time(&self.from, "17:00")); }
                    label { "To" input name="to" type="datetime-local" value=(time(&self.to, "21:00")); }
                    label.whole {
                        "Other steps, with a semicolon between them (optional)"
                        input name="steps" value=(self.steps) maxlength="4000"
                            placeholder={ "tomorrow 06:00-09:00 " (example) };
                    }
                    button.whole { "Run the forecast" }
                } }
            }
        }
    }
}

fn answer(forecast: &Forecast, asset: &AssetForecast) -> Markup {
    let badge = match asset.verdict {
        Verdict::WithinNormalLimits => marked("good", "Yes"),
        Verdict::WithinEmergencyLimits => marked("warning", "Emergency only"),
        Verdict::BeyondEmergencyLimits => marked("urgent", "No"),
    };
    html! {
        section #answer {
            p { (badge) " " strong { (forecast.verdict(asset)) } }
            p.muted { (forecast.period(asset)) }
            table.rows { tbody {
                @for [title, figure, remark] in forecast.figures(asset) {
                    tr { th scope="row" { (title) } td { strong { (figure) } } td.muted { (remark) } }
                }
            } }
        }
        section { div.charts { @for chart in forecast.charts(asset) { (chart.figure()) } } }
        section { h2 { "What it rests on" } @for note in &asset.notes { p { (prose(note)) } } }
    }
}
