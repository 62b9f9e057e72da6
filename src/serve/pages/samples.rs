//! An asset's laboratory samples, and the form that uploads a report.

use engine::asset::laboratory::LaboratorySample;
use engine::asset::signal::Quantity;
use engine::{Engine, Origin};
use maud::{Markup, html};

use super::parts::{address, fold, token};
use super::words::{count, number};
use crate::serve::View;

const MOST_LISTED: usize = 12;

/// Empty for an asset that takes no samples.
pub fn section(view: &View, engine: &Engine, name: &str, takes_writes: bool) -> Markup {
    let Ok(asset) = engine.catalogue().asset(name).map(|index| &engine.assets()[index]) else {
        return html! {};
    };
    let is_analysed = |it: &&Quantity| asset.model.is_laboratory_result(it, Origin::Laboratory);
    let quantities: Vec<_> = asset.kind.all_signals().filter(is_analysed).collect();
    if quantities.is_empty() {
        return html! {};
    }
    let samples = asset.laboratory.all();
    let remark = match asset.laboratory.standing().next_back() {
        Some(newest) => {
            let all = count(asset.laboratory.standing().count(), "sample");
            format!("{all}, the newest of {}", view.date(newest.time))
        }
        None => "Upload a report".to_owned(),
    };
    let content = html! {
        form data-post="api/v1/samples/import" {
            fieldset disabled[!takes_writes] {
                input type="hidden" name="asset" value=(asset.name);
                label { "Report (CSV or .xlsx)" input type="file" name="report" accept=".csv,.txt,.xlsx" required; }
                label {
                    "Its dates"
                    select name="date_order" {
                        option value="" { "As the file shows" }
                        option value="dmy" { "Day, month, year" }
                        option value="mdy" { "Month, day, year" }
                    }
                }
                (token())
                button { "Import" }
                output.whole data-keep {}
                ul.items.whole {
                    @for sample in samples.iter().rev().take(MOST_LISTED) {
                        (item(view, sample, &quantities))
                    }
                }
            }
        }
        @if samples.len() > MOST_LISTED {
            p.muted {
                "The newest " (MOST_LISTED) " of "
                a href=(address("api/v1/samples", "asset", &asset.name)) { (samples.len()) " samples" } "."
            }
        }
        @if !takes_writes {
            p.muted {
                "Uploading needs " a href="plan#record" { "a token for writes" } ". On the gateway, "
                code { "substationd sample import" } " needs none."
            }
        }
    };
    fold("samples", "Laboratory samples", &remark, &content)
}

fn item(view: &View, sample: &LaboratorySample, quantities: &[&Quantity]) -> Markup {
    let results = quantities.iter().filter_map(|quantity| {
        let value = number(*sample.results.get(quantity.name)?);
        // A formula is written in capitals.
        let is_formula = quantity.name.len() <= 4;
        let name =
            if is_formula { quantity.name.to_uppercase() } else { quantity.name.replace('_', " ") };
        Some(format!("{name} {value}\u{a0}{}", quantity.unit.symbol()))
    });
    let id = String::from_iter(form_urlencoded::byte_serialize(sample.id.as_bytes()))
        .replace('+', "%20");
    let (method, action, done) = match sample.withdrawn {
        true => ("POST", "Bring back", "The sample counts again."),
        false => ("DELETE", "Withdraw", "Withdrawn. It stays in the list, and has no effect."),
    };
    html! {
        li.withdrawn[sample.withdrawn] {
            p.lead {
                strong { (view.moment(sample.time)) }
                @if sample.withdrawn { span.tag { "Withdrawn" } }
                span.aside {}
                button formnovalidate data-post={ "api/v1/samples/" (id) @if sample.withdrawn { "/restore" } }
                    data-method=(method) data-done=(done) data-repeat=(done) { (action) }
            }
            p.muted { (Vec::from_iter(results).join(", ")) }
        }
    }
}
