//! An asset's fault modes: how often each is expected, and whether a sensor would see it coming.

use engine::AssetAssessment;
use maud::{Markup, html};
use serde::Deserialize;

use super::figures::detail;
use super::parts::{fold, head, marked};
use super::words::{count, number, title};

const COLUMNS: [&str; 6] =
    ["Mode", "Level", "#Recorded", "#A year", "#90 % interval", "Watched by"];

#[derive(Deserialize)]
struct Mode {
    name: String,
    level: String,
    faults: u64,
    rate_per_year: f64,
    rate_low_per_year: f64,
    rate_high_per_year: f64,
    sensors: Vec<String>,
    covered: bool,
}

pub fn section(asset: &AssetAssessment) -> Markup {
    let modes: Vec<Mode> = detail(asset, "fault_modes").unwrap_or_default();
    let covered = modes.iter().filter(|mode| mode.covered).count();
    let remark =
        format!("{}, of which working sensors cover {covered}", count(modes.len(), "mode"));
    let table =
        html! { table.rows { (head(&COLUMNS)) tbody { @for mode in &modes { (row(mode)) } } } };
    html! { @if !modes.is_empty() { (fold("modes", "Fault modes", &remark, &table)) } }
}

fn row(mode: &Mode) -> Markup {
    html! {
        tr {
            th scope="row" { code { bdi { (mode.name) } } }
            td { (title(&mode.level)) }
            td.number data-label="Recorded" { (mode.faults) }
            td.number data-label="A year" { (number(mode.rate_per_year)) }
            td.number.muted {
                (number(mode.rate_low_per_year)) " to " (number(mode.rate_high_per_year))
            }
            td.wide {
                @if mode.covered {
                    (marked("good", "Covered"))
                } @else if !mode.sensors.is_empty() {
                    (marked("unknown", "Not covered"))
                }
                " " span.muted { (mode.sensors.join(", ")) }
            }
        }
    }
}
