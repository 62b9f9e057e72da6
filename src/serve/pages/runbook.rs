//! The runbook of the manual, which the shipped alerts link to. A gateway has no internet.

use maud::{Markup, html};

use super::words::prose;

const MANUAL: &str = include_str!("../../../docs/alerts.md");

pub fn page() -> Markup {
    let runbook = MANUAL.split_once("\n## Runbook\n").unwrap_or_default().1;
    let mut entries = runbook.split("\n### ");
    html! {
        h1 { "Runbook" }
        p { (paragraph(entries.next().unwrap_or_default())) }
        @for (alert, text) in entries.filter_map(|entry| entry.split_once('\n')) {
            section.runbook id=(alert.to_lowercase()) { h2 { (alert) } p { (paragraph(text)) } }
        }
    }
}

/// The manual's other pages are not served, so a link becomes the name of its file.
fn paragraph(markdown: &str) -> Markup {
    prose(&markdown.trim().replace("**", "").replace('[', "").replace("](", " (in the manual: "))
}
