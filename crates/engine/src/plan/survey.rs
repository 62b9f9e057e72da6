//! What the planner reads of one or more assessments. It reads their JSON form, so that its own
//! site and another gateway are planned alike.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use model::time::{Span, Timestamp, rfc3339};
use model::units::PerYear;
use serde::Deserialize;
use serde_json::Value;

use super::JobMove;
use crate::asset::condition::Severity;
use crate::asset::event::EventKind;
use crate::asset::life::{Planning, WEAR_STAGES};
use crate::{Assessment, AssetAssessment};

const MAX_ASSETS: usize = 20_000;
/// A site whose assessment is this much older than the newest is named in the plan.
const OUTDATED: Span = Span::days(7);

#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// Each site's name, and the time of its assessment.
    sites: Vec<(String, Timestamp)>,
    pub(super) assets: Vec<Surveyed>,
    left_out: Vec<String>,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Surveyed {
    #[serde(skip)]
    pub site: String,
    #[serde(skip)]
    pub name: String,
    pub kind: String,
    pub in_service: bool,
    pub conditions: Vec<Finding>,
    last_events: BTreeMap<EventKind, DateTime<Utc>>,
    pub planning: Option<Planning>,
    #[serde(default)]
    pub wear_stages: Vec<String>,
    #[serde(default)]
    pub job_moves: Vec<JobMove>,
    /// Of a transformer: its failures that washing a line or replacing an arrester would prevent.
    #[serde(default)]
    pub lightning_risk_removable_per_year: BTreeMap<String, PerYear>,
    pub flashovers_removable_per_year: Option<PerYear>,
    pub flashovers_removable_per_100km_year: Option<f64>,
}

/// An active condition.
#[derive(Clone, Debug, Deserialize)]
pub(super) struct Finding {
    pub title: String,
    pub severity: Severity,
    #[serde(with = "rfc3339")]
    pub since: Timestamp,
    pub work: Option<EventKind>,
}

impl AssetAssessment {
    /// Most of an asset's JSON is for people, and would take longer than the plan itself.
    pub(crate) fn cut_down_for_plan(mut self) -> Self {
        self.signals = Vec::new();
        self.assumptions = [].into();
        self.report.explanations = Vec::new();
        let is_needed = |field| [Planning::FIELD, WEAR_STAGES, JobMove::FIELD].contains(&field);
        self.report.details.retain(|&(field, _)| is_needed(field));
        self
    }
}

impl Survey {
    pub(super) fn of(assessment: Assessment) -> Self {
        let mut survey =
            Self { sites: vec![(assessment.site.clone(), assessment.time)], ..Self::default() };
        for asset in assessment.assets.into_iter().map(AssetAssessment::cut_down_for_plan) {
            match Surveyed::read(&assessment.site, &asset.name, &asset.to_json(assessment.time)) {
                Ok(asset) => survey.assets.push(asset),
                Err(why) => survey.left_out.push(format!("{why}, so it is left out of the plan")),
            }
        }
        survey
    }

    /// Adds a site, from the document of `/api/v1/assessment`.
    pub fn add(&mut self, document: &Value) -> Result<(), String> {
        let time = rfc3339::deserialize(&document["time"]).ok();
        let (Some(site), Some(time), Some(assets)) =
            (document["site"].as_str(), time, document["assets"].as_object())
        else {
            return Err("it is no assessment; give what `status --json` prints".to_owned());
        };
        if self.sites.iter().any(|(known, _)| known.to_lowercase() == site.to_lowercase()) {
            return Err(format!("the site {site:?} has been given already; give each once"));
        }
        if self.assets.len() + assets.len() > MAX_ASSETS {
            return Err(format!("one plan takes at most {MAX_ASSETS} assets; split the sites"));
        }
        let assets = assets.iter().map(|(name, asset)| Surveyed::read(site, name, asset));
        self.assets.extend(assets.collect::<Result<Vec<_>, _>>()?);
        self.sites.push((site.to_owned(), time));
        // The plan must not depend on the order in which the sites were given.
        self.assets.sort_by(|a, b| a.site.cmp(&b.site));
        self.sites.sort();
        Ok(())
    }

    pub(super) fn time(&self) -> Timestamp {
        self.sites.iter().map(|&(_, time)| time).max().unwrap_or_default()
    }

    /// What the reader of the plan should know about its inputs.
    pub(super) fn caveats(&self) -> Vec<String> {
        let ages = self.sites.iter().map(|(site, time)| (site, self.time() - *time));
        let outdated = ages.filter(|&(_, age)| age > OUTDATED);
        let outdated = outdated
            .map(|(site, age)| format!("The assessment of {site} is {age} older than the newest"));
        outdated.chain(self.left_out.iter().cloned()).collect()
    }

    /// An asset's name, with its site if there are several.
    pub(super) fn label(&self, asset: &Surveyed) -> String {
        if self.sites.len() > 1 {
            format!("{}/{}", asset.site, asset.name)
        } else {
            asset.name.clone()
        }
    }
}

impl Surveyed {
    fn read(site: &str, name: &str, json: &Value) -> Result<Self, String> {
        let asset =
            Self::deserialize(json).map_err(|why| format!("{name} cannot be read ({why})"))?;
        let flashovers = [
            asset.flashovers_removable_per_year.map(|rate| rate.0),
            asset.flashovers_removable_per_100km_year,
        ];
        let mut rates = asset
            .lightning_risk_removable_per_year
            .values()
            .map(|rate| rate.0)
            .chain(flashovers.into_iter().flatten());
        if !asset.planning.as_ref().is_none_or(Planning::is_sound)
            || !rates.all(|rate| rate.abs() < 1e9)
        {
            return Err(format!("{name} has impossible rates, chances or costs"));
        }
        Ok(Self { site: site.to_owned(), name: name.to_owned(), ..asset })
    }

    /// When exactly this work was last recorded.
    pub fn last(&self, work: EventKind) -> Option<Timestamp> {
        self.last_events.get(&work).map(|&time| time.into())
    }

    /// When this work, or greater work that includes it, was last recorded.
    pub fn last_covering(&self, work: EventKind) -> Option<Timestamp> {
        use EventKind::{Inspection, MajorWork, MinorWork, Replacement};
        let greater =
            [Inspection, MinorWork, MajorWork].into_iter().skip_while(|&each| each != work);
        greater.chain([work, Replacement]).filter_map(|each| self.last(each)).max()
    }
}
