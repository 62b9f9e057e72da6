//! The site as it stands at one moment. Every output of the program is made from this.

use std::sync::Arc;

use model::time::Timestamp;

use super::{Engine, Intake, Quality, SignalHealth};
use crate::alarm::AlarmLog;
use crate::asset::condition::{ConditionSpec, Episodes, Evidence, Severity};
use crate::asset::event::EventLog;
use crate::asset::output::{Depth, Report};
use crate::asset::sensors::SENSOR_FAULT;
use crate::asset::settings::Assumption;
use crate::asset::{Kind, Peer, Tracked};
use crate::routes::WEATHER;

#[derive(Clone, Debug)]
pub struct Assessment {
    pub site: String,
    pub time: Timestamp,
    pub assets: Vec<AssetAssessment>,
}

#[derive(Clone, Debug)]
pub struct AssetAssessment {
    pub name: Arc<str>,
    pub kind: &'static Kind,
    pub in_service: bool,
    /// The assets that it looks at.
    pub uses: Arc<[Peer]>,
    pub report: Report,
    /// The worst first.
    pub conditions: Vec<ActiveCondition>,
    pub condition_history: Vec<Episodes>,
    pub signals: Vec<SignalHealth>,
    pub events: EventLog,
    pub alarms: AlarmLog,
    pub assumptions: Arc<[Assumption]>,
}

#[derive(Clone, Debug)]
pub struct ActiveCondition {
    pub name: String,
    pub spec: &'static ConditionSpec,
    pub severity: Severity,
    pub since: Timestamp,
    /// As it is now.
    pub evidence: Evidence,
    /// Empty if it is not known.
    pub evidence_when_raised: String,
}

impl Assessment {
    pub fn asset(&self, name: &str) -> Option<&AssetAssessment> {
        self.assets.iter().find(|asset| &*asset.name == name)
    }
}

impl Engine {
    /// Projects to `now`, with the readings that are still waiting. It consumes the engine because
    /// stored state advances only with readings: call it on a clone, on any thread.
    pub fn assess(self, now: Timestamp, depth: Depth) -> Assessment {
        self.assess_each(now, |_| depth)
    }

    /// Explains only the asset of this `name`, if there is one.
    pub fn assess_explaining(self, now: Timestamp, name: Option<&str>) -> Assessment {
        let chosen = name.and_then(|name| self.catalogue().asset(name).ok());
        self.assess_each(
            now,
            |index| if Some(index) == chosen { Depth::Explained } else { Depth::Figures },
        )
    }

    /// Keeps only what a plan needs, to save memory.
    pub fn assess_for_plan(self, now: Timestamp) -> Assessment {
        let site = self.site.name.clone();
        let jobs = self.assessment_jobs(now, |_| Depth::Explained);
        Assessment { site, time: now, assets: jobs.map(|job| job().cut_down_for_plan()).collect() }
    }

    /// The assessment if the readings at `now` had held for ever, with every study done.
    pub fn assess_steady(mut self, now: Timestamp) -> Assessment {
        self.project(now);
        self.run_studies(now);
        self.assets.iter_mut().for_each(|asset| asset.settle(now));
        self.assess(now, Depth::Explained)
    }

    /// An assessment with only the weather and one asset, which is explained. Only they and the
    /// assets that it uses are brought up to `now`.
    pub fn assess_with_weather(mut self, index: usize, now: Timestamp) -> Assessment {
        let mut shown = vec![WEATHER, index];
        shown.dedup();
        self.project_assets(&[&[WEATHER], &*self.with_used(index)].concat(), now);
        let assess = |own: usize| {
            let depth = if own == index { Depth::Explained } else { Depth::Figures };
            assess_asset(
                self.assets[own].clone(),
                &self.intakes[own],
                &self.alarms[own],
                now,
                depth,
            )
        };
        let assets = shown.into_iter().map(assess).collect();
        Assessment { site: self.site.name.clone(), time: now, assets }
    }

    /// One asset as an assessment would have it, and its conditions. Only it and the assets that it
    /// uses are copied, and the engine is left as it was.
    pub(crate) fn project_one(
        &mut self,
        index: usize,
        now: Timestamp,
    ) -> (Tracked, Vec<ActiveCondition>) {
        let involved = self.with_used(index);
        let copy = |&own: &usize| (own, self.assets[own].clone(), self.intakes[own].clone());
        let mut copies: Vec<_> = involved.iter().map(copy).collect();
        self.project_assets(&involved, now);
        let conditions = active_conditions(&self.assets[index], &self.intakes[index], now);
        for (own, asset, intake) in &mut copies {
            std::mem::swap(&mut self.assets[*own], asset);
            std::mem::swap(&mut self.intakes[*own], intake);
        }
        (copies.swap_remove(involved.partition_point(|&own| own < index)).1, conditions)
    }

    fn project(&mut self, now: Timestamp) {
        self.project_assets(&Vec::from_iter(0..self.assets.len()), now);
    }

    fn project_assets(&mut self, indices: &[usize], now: Timestamp) {
        indices.iter().for_each(|&index| self.drain(index, |_| true));
        for &index in indices {
            Self::with_peers(&mut self.assets, index, |asset, peers| asset.project(now, peers));
        }
        // An asset that uses a later one has seen it only before it was projected.
        for &index in indices {
            if self.assets[index].uses.iter().any(|peer| peer.index > index) {
                Self::with_peers(&mut self.assets, index, |asset, peers| asset.link(now, peers));
            }
        }
    }

    /// Projects to `now`, and returns one job for each asset, which assesses it on any thread.
    /// A job frees its asset's memory when it ends.
    pub fn assessment_jobs(
        mut self,
        now: Timestamp,
        depth_of: impl Fn(usize) -> Depth,
    ) -> impl ExactSizeIterator<Item = impl FnOnce() -> AssetAssessment> {
        self.project(now);
        let assets = self.assets.into_iter().zip(self.intakes).zip(self.alarms).enumerate();
        assets.map(move |(index, ((asset, intake), alarms))| {
            let depth = depth_of(index);
            move || assess_asset(asset, &intake, &alarms, now, depth)
        })
    }

    fn assess_each(self, now: Timestamp, depth_of: impl Fn(usize) -> Depth) -> Assessment {
        let site = self.site.name.clone();
        let assets = self.assessment_jobs(now, depth_of).map(|job| job()).collect();
        Assessment { site, time: now, assets }
    }
}

fn assess_asset(
    asset: Tracked,
    intake: &Intake,
    alarms: &AlarmLog,
    now: Timestamp,
    depth: Depth,
) -> AssetAssessment {
    let mut signals = Vec::with_capacity(intake.signals.len());
    for signal in &intake.signals {
        let health = signal.health(now);
        // A signal that was taken out of the site file is shown only while its last reading holds.
        if signal.expected || health.quality != Quality::Stale {
            signals.push(health);
        }
    }
    mark_unused_sensors(&mut signals);
    AssetAssessment {
        report: asset.report(now, depth),
        in_service: asset.events.in_service(now),
        conditions: active_conditions(&asset, intake, now),
        alarms: alarms.clone(),
        condition_history: match depth {
            Depth::Figures => Vec::new(),
            Depth::Explained => asset.conditions.episodes().to_vec(),
        },
        signals,
        uses: asset.uses,
        name: asset.name,
        kind: asset.kind,
        events: asset.events,
        assumptions: asset.assumptions,
    }
}

/// The worst first.
fn active_conditions(asset: &Tracked, intake: &Intake, now: Timestamp) -> Vec<ActiveCondition> {
    let active = asset.conditions.active().filter_map(|(name, active)| {
        let spec = asset.kind.condition(name)?;
        Some(ActiveCondition {
            name: name.to_owned(),
            spec,
            severity: active.severity,
            since: active.since,
            evidence: active.present_evidence(spec),
            evidence_when_raised: active.evidence_when_raised.clone(),
        })
    });
    let mut conditions: Vec<_> = active.chain(sensor_fault(intake, now)).collect();
    conditions.sort_by_key(|condition| (std::cmp::Reverse(condition.severity), condition.since));
    conditions
}

fn mark_unused_sensors(signals: &mut [SignalHealth]) {
    for later in 0..signals.len() {
        if signals[later].channel.sensor == 0 {
            continue;
        }
        for other in (0..signals.len()).filter(|&other| other != later) {
            let [one, two] = [&signals[other], &signals[later]];
            if let (Some(first), Some(second)) = (one.value, two.value)
                && one.is_used
                && two.is_used
                && one.channel.is_same_signal(&two.channel)
            {
                let first_is_used = one.channel.quantity.worse(first, second) == first;
                signals[if first_is_used { later } else { other }].is_used = false;
            }
        }
    }
}

fn sensor_fault(intake: &Intake, now: Timestamp) -> Option<ActiveCondition> {
    let faulty =
        || intake.signals.iter().filter_map(|signal| Some((signal.faulty_since(now)?, signal)));
    let since = faulty().map(|(since, _)| since).min()?;
    let findings = faulty().map(|(_, signal)| {
        format!("{}: {}", signal.channel, signal.health(now).problem.unwrap_or_default())
    });
    Some(ActiveCondition {
        name: SENSOR_FAULT.spec.name.to_owned(),
        spec: &SENSOR_FAULT.spec,
        severity: Severity::Notice,
        since,
        evidence: Evidence::text(findings.collect::<Vec<_>>().join("; ")),
        evidence_when_raised: String::new(),
    })
}
