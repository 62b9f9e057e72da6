//! The asset register: one row for each life of each unit.

use std::collections::HashMap;

use anyhow::{Context, bail, ensure};
use engine::Engine;
use engine::asset::Kind;
use engine::asset::life::ServiceLife;
use engine::asset::settings::{local_time, suggestion};
use model::time::{Span, Timestamp};
use model::zone::Tz;

use super::Args;
use super::rows::{self, Cells, plain};
use crate::daemon::wall_clock;

const LONGEST_LIFE: Span = Span::days(200 * 365);
const MAX_GROUP_LETTERS: usize = 100;

pub struct Unit {
    /// In lower case.
    pub name: String,
    pub kind: &'static Kind,
    pub group: Option<String>,
    pub life: ServiceLife,
}

pub fn read(args: &Args, engine: &Engine, remarks: &mut Vec<String>) -> anyhow::Result<Vec<Unit>> {
    let zone = engine.site().timezone;
    let today = wall_clock();
    let until = args
        .until
        .as_deref()
        .map(|date| local_time(date, zone).context("give --until like 2026-03-01"));
    let until = until.transpose()?.unwrap_or(today);
    let kinds = || engine.kinds().iter().copied().filter(|kind| kind.wear.is_some());
    let group_by = args.group_by.as_deref().map(plain);
    let required = ["asset", "kind", "commissioned", "ended", "outcome"];
    let required = Vec::from_iter(required.into_iter().chain(group_by.as_deref()));

    let mut units = Vec::new();
    let mut lines = HashMap::new();
    let mut spellings = HashMap::new();
    let mut observed_from_new = 0;
    rows::read(&args.register, &args.dialect, &required, |cells| {
        let kind = plain(&cells.required("kind")?);
        if !args.kind.is_empty() && args.kind.iter().all(|wanted| plain(wanted) != kind) {
            return Ok(());
        }
        let kind = kinds().find(|known| known.name == kind).with_context(|| {
            let known = suggestion(&kind, kinds().map(|kind| kind.name));
            format!("{kind:?} is no kind that wears; {known} (--kind passes over other rows)")
        })?;
        let name = cells.required("asset")?.to_lowercase();
        let life = read_life(cells, zone, until)?;
        if let Some(first) =
            lines.insert((name.clone(), kind.name, life.commissioned), cells.line())
        {
            bail!("it repeats the unit of line {first}; take one out, or give each its own name");
        }
        let group = cells.text(group_by.as_deref().unwrap_or("group"));
        let is_legal = |group: &String| {
            group.chars().count() <= MAX_GROUP_LETTERS && !group.contains(char::is_control)
        };
        ensure!(
            group.iter().all(is_legal),
            "give the group as one line of at most {MAX_GROUP_LETTERS} letters"
        );
        let group =
            group.map(|group| spellings.entry(group.to_lowercase()).or_insert(group).clone());
        observed_from_new += usize::from(cells.text("observed_from").is_none());
        units.push(Unit { name, kind, group, life });
        Ok(())
    })?;
    ensure!(!units.is_empty(), "no row is of the kind {}", args.kind.join(" or "));
    if observed_from_new > 0 {
        remarks.push(format!(
            "{observed_from_new} rows have no `observed_from`, and count from their commissioning. If \
             units that failed before some date are missing, give that date, or the rates are too low"
        ));
    }
    let ahead = units.iter().filter(|unit| unit.life.ended > today + Span::days(1)).count();
    remarks
        .extend((ahead > 0).then(|| format!("{ahead} rows end in the future; check their dates")));
    Ok(units)
}

fn read_life(cells: &mut Cells, zone: Tz, until: Timestamp) -> anyhow::Result<ServiceLife> {
    let commissioned = cells
        .date("commissioned", zone)?
        .context("`commissioned` is empty; give a date or a year")?;
    let observed_from = cells.date("observed_from", zone)?.unwrap_or(commissioned);
    let outcome = plain(&cells.required("outcome")?);
    let ended = match (&*outcome, cells.date("ended", zone)?) {
        ("failed" | "retired", None) => {
            bail!("it is {outcome}, but `ended` is empty; give the date")
        }
        ("failed" | "retired" | "in_service", ended) => ended.unwrap_or(until),
        _ => bail!("the outcome is {outcome:?}; give failed, retired or in_service"),
    };
    for (title, start) in [("commissioned", commissioned), ("observed_from", observed_from)] {
        ensure!(
            start <= ended,
            "`{title}` is after its end on {}; check the dates",
            zone.date(ended)
        );
    }
    ensure!(
        ended - commissioned <= LONGEST_LIFE,
        "it is older than {LONGEST_LIFE}; check the dates"
    );
    let pace = cells.number("pace")?.unwrap_or(1.0);
    ensure!(
        (0.01..=100.0).contains(&pace),
        "the pace is {pace}; give 0.01 to 100, with 1 for the usual duty"
    );
    Ok(ServiceLife { commissioned, observed_from, ended, failed: outcome == "failed", pace })
}
