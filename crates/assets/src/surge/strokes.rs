//! Located strokes near a station: the stress that they put on it, and the conditions that follow.

use std::collections::BTreeMap;
use std::sync::Arc;

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Evidence, Severity};
use engine::asset::event::EventKind;
use engine::asset::output::Report;
use engine::asset::{Context, Peers, Study, StudyResult, declare};
use model::lightning::located::LocatedStroke;
use model::lightning::station::{Failed, OpenSwitches, Station};
use model::lightning::storm::StationStress;
use model::time::{Span, Timestamp, rfc3339};
use model::units::{Kiloamperes, Probability};
use serde::{Deserialize, Serialize};

use super::settings::StudySettings;
use crate::arrester::Arrester;
use crate::line::stroke_log::{AT_ONCE, Logged, StrokeLog, chance_in_percent, named};
use crate::line::{Line, SEED};

const MAX_KEPT: usize = 10;
const IN_ONE_STUDY: usize = 8;
/// A stroke less likely than this to have hit the nearest towers, or to have sent a surge, is left out.
pub const UNLIKELY: Probability = Probability(1e-3);
/// Surges that a counter reports this long before and after a stroke are set beside it.
const COUNTED_AROUND: [Span; 2] = [Span::minutes(10), Span::hours(1)];

declare! {
    CONDITIONS: ConditionSpec;
    OVERSTRESS: Condition = Condition::new(
        "lightning_stress",
        "A stroke nearby may have overstressed equipment",
        "Inspect what is named, take an oil sample of a transformer, and record the inspection here",
    ).needs(EventKind::Inspection);
    STORM_ON_WEAK_PROTECTION: Condition = Condition::new(
        "storm_on_weak_protection",
        "A storm is near while the surge protection is weak",
        "Put off switching, and if you can, connect what is named to a sound arrester",
    );
}

/// A transformer's paths, or a layout.
pub trait StationModel: Send + Sync + 'static {
    fn study(&self) -> &StudySettings;

    /// The places among the peers of an entrance's line, and of the arresters of its station.
    fn entrance(&self, entrance: usize) -> Option<(usize, &[usize])>;

    fn station(&self, entrance: usize, open: OpenSwitches) -> Station<'_>;

    fn open_at(&self, _time: Timestamp, _peers: Peers) -> OpenSwitches {
        OpenSwitches::default()
    }

    /// Whether a breaker around that line opened for a stroke at this time, if that is known.
    fn opened_for(&self, _entrance: usize, _stroke: Timestamp, _peers: Peers) -> Option<bool> {
        None
    }
}

/// The station as a stroke found it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Situation {
    entrance: usize,
    open: OpenSwitches,
    /// The arresters that were out of service, or more likely failed than not.
    failed: u32,
}

/// A stroke near a station, as results show it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StationStroke {
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_ka: Option<Kiloamperes>,
    pub line: String,
    #[serde(flatten)]
    pub stress: StationStress,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tripped: Option<bool>,
    /// By arrester, the surges that its counter took around that time.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub counted_surges: BTreeMap<String, u64>,
}

impl StationStroke {
    /// The item that it most likely overstressed.
    pub fn worst(&self) -> Option<(&str, Probability)> {
        self.stress.overstresses().max_by(|a, b| a.1.0.total_cmp(&b.1.0))
    }

    /// Orders strokes by how much they matter.
    pub fn weight(&self) -> f64 {
        self.worst().map_or(0.0, |worst| worst.1.0) + 0.01 * self.stress.surge_probability_ratio.0
    }
}

/// The probability that an arrester works at some time. One that is out of service does not.
pub fn working(arrester: usize, time: Timestamp, peers: Peers) -> f64 {
    let found = peers.at::<Arrester>(arrester).filter(|(asset, _)| asset.events.in_service(time));
    found.map_or(0.0, |(_, arrester)| arrester.working_probability().0)
}

fn entrances(model: &dyn StationModel) -> impl Iterator<Item = (usize, (usize, &[usize]))> {
    (0..).map_while(|entrance| Some((entrance, model.entrance(entrance)?)))
}

/// One for each line whose nearest towers the stroke may have hit.
pub fn possible_hits(
    model: &dyn StationModel,
    stroke: &LocatedStroke,
    peers: Peers,
    now: Timestamp,
) -> Vec<Logged<Situation>> {
    let on_line = |(entrance, (line, arresters)): (usize, (usize, &[usize]))| {
        let (asset, line) =
            peers.at::<Line>(line).filter(|(asset, _)| asset.events.in_service(stroke.time))?;
        line.settings.route.as_ref()?;
        let hit = line.possible_hit(stroke, asset.context(now))?;
        let near: f64 = hit
            .proximity
            .tower_shares(line.settings.design.span, model.study().towers)
            .iter()
            .sum();
        (hit.probability * near >= UNLIKELY).then(|| {
            let failed = Failed::likeliest(
                arresters.iter().map(|&arrester| working(arrester, stroke.time, peers)),
            )
            .0;
            // A breaker that opens in the same millisecond does so because of this stroke.
            let open = model.open_at(stroke.time - Span(1), peers);
            Logged { hit, detail: Situation { entrance, open, failed } }
        })
    };
    entrances(model).filter_map(on_line).collect()
}

/// Simulates one logged stroke. `None` if it is unlikely to have sent a surge into the station.
pub fn simulate(
    model: &dyn StationModel,
    Logged { hit, detail }: &Logged<Situation>,
) -> Option<StationStroke> {
    model.entrance(detail.entrance)?;
    let station = model.station(detail.entrance, detail.open);
    let stress =
        StationStress::of(hit, &station, model.study().towers, Failed(detail.failed), SEED);
    (stress.surge_probability_ratio >= UNLIKELY).then(|| StationStroke {
        time: hit.stroke.time,
        peak_ka: hit.stroke.peak,
        line: station.line_name.to_owned(),
        stress,
        tripped: None,
        counted_surges: BTreeMap::new(),
    })
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct StationStrokes(Arc<StrokeLog<Situation, (usize, StationStroke)>>);

struct StudiedStrokes(Vec<(Logged<Situation>, Option<StationStroke>)>);

impl StationStrokes {
    pub fn is_unused(&self) -> bool {
        self.0.is_unused()
    }

    pub fn is_current(&self) -> bool {
        self.0.is_current()
    }

    pub fn observe(
        &mut self,
        model: &dyn StationModel,
        strokes: &[LocatedStroke],
        peers: Peers,
        now: Timestamp,
    ) {
        let routes = entrances(model)
            .filter_map(|(_, (line, _))| peers.at::<Line>(line)?.1.settings.route.as_ref());
        let ends: Vec<_> = routes.map(|known| (known.route.start(), known.storm_radius)).collect();
        for stroke in strokes {
            if !ends.iter().any(|(end, radius)| end.distance_to(stroke.position) <= *radius) {
                continue;
            }
            let hits = possible_hits(model, stroke, peers, now);
            if !hits.is_empty() {
                Arc::make_mut(&mut self.0).add(stroke, hits);
            } else if self.0.is_later_than_storm(stroke.time) {
                Arc::make_mut(&mut self.0).note_storm(stroke.time);
            }
        }
    }

    pub fn study_due<M: StationModel>(&self, model: &Arc<M>) -> Option<Study> {
        let due = self.0.due(IN_ONE_STUDY)?;
        let model = Arc::clone(model);
        Some(Box::new(move || {
            let found: Vec<_> = due.iter().map(|waiting| simulate(&*model, waiting)).collect();
            Box::new(StudiedStrokes(due.into_iter().zip(found).collect()))
        }))
    }

    pub fn study_done(&mut self, result: StudyResult) {
        let Ok(studied) = result.downcast::<StudiedStrokes>() else { return };
        let log = Arc::make_mut(&mut self.0);
        for (waiting, found) in studied.0 {
            if let (true, Some(mut stroke)) = (log.done(&waiting), found) {
                // A layout has up to a hundred insulations, and the record must stay small.
                stroke
                    .stress
                    .insulations
                    .retain(|one| one.is_winding || one.overstress_probability_ratio.0 > 0.0);
                let kept = Logged { hit: waiting.hit, detail: (waiting.detail.entrance, stroke) };
                log.keep(kept, MAX_KEPT, |(_, stroke)| stroke.weight());
            }
        }
    }

    /// For an asset that no longer watches a station.
    pub fn clear(conditions: &mut Conditions) {
        conditions.clear(&OVERSTRESS);
        conditions.clear(&STORM_ON_WEAK_PROTECTION);
    }

    /// `unprotected` says what the switching state leaves without an arrester, if anything.
    pub fn link(
        &mut self,
        model: &dyn StationModel,
        unprotected: Option<&str>,
        peers: Peers,
        context: Context,
        conditions: &mut Conditions,
    ) {
        let now = context.now;
        if self.0.has_expired(now) {
            Arc::make_mut(&mut self.0).expire(now);
        }
        if self.is_current() {
            self.compare_with_readings(model, peers, now);
        }
        let is_near = self.0.is_storm_near(now) && context.events.in_service(now);
        let weakness = is_near.then(|| {
            unprotected.map(str::to_owned).or_else(|| weakest_arrester(model, peers, now))
        });
        let finding = weakness.flatten().map(|text| {
            (
                Severity::Notice,
                Evidence::text(format!("lightning strikes near the station, and {text}")),
            )
        });
        conditions.judge(&STORM_ON_WEAK_PROTECTION, now, AT_ONCE, finding);

        let worst = self
            .0
            .uninspected(context)
            .max_by(|a, b| a.detail.1.weight().total_cmp(&b.detail.1.weight()));
        let finding = worst.and_then(|Logged { hit, detail: (_, stroke) }| {
            let likely = stroke
                .stress
                .overstresses()
                .filter(|(_, chance)| *chance >= model.study().inspect_from);
            let item = |(name, chance): (&str, Probability)| {
                let mut insulations = stroke.stress.insulations.iter();
                let is_winding = insulations.any(|one| one.is_winding && one.name == name);
                let name = if is_winding { winding_in_words(name) } else { name.to_owned() };
                format!("{name} ({})", chance_in_percent(chance))
            };
            let items: Vec<String> = likely.map(item).collect();
            let trip = if stroke.tripped == Some(true) { "; the line tripped then" } else { "" };
            let text = || {
                format!(
                    "{} near line {} may have overstressed {}{trip}",
                    named(&hit.stroke),
                    stroke.line,
                    items.join(", ")
                )
            };
            (!items.is_empty()).then(|| (Severity::Warning, Evidence::text(text())))
        });
        conditions.judge(&OVERSTRESS, now, AT_ONCE, finding);
    }

    /// Sets trips and surge counts beside the strokes. They may be reported up to a day late.
    fn compare_with_readings(&mut self, model: &dyn StationModel, peers: Peers, now: Timestamp) {
        for at in 0..self.0.kept.len() {
            let (entrance, stroke) = &self.0.kept[at].detail;
            let Some((line, arresters)) =
                model.entrance(*entrance).filter(|_| now - stroke.time < Span::days(1))
            else {
                continue;
            };
            let by_line = peers
                .at::<Line>(line)
                .and_then(|(asset, line)| line.tripped_by(stroke.time, asset.context(now)));
            let tripped = by_line.max(model.opened_for(*entrance, stroke.time, peers));
            let counted = arresters.iter().filter_map(|&index| {
                let (asset, arrester) = peers.at::<Arrester>(index)?;
                let surges = arrester.surges_between(
                    stroke.time - COUNTED_AROUND[0],
                    stroke.time + COUNTED_AROUND[1],
                )?;
                Some((asset.name.to_string(), surges))
            });
            let counted: BTreeMap<String, u64> = counted.collect();
            if tripped != stroke.tripped || counted != stroke.counted_surges {
                let stroke = &mut Arc::make_mut(&mut self.0).kept[at].detail.1;
                stroke.tripped = tripped;
                stroke.counted_surges = counted;
            }
        }
    }

    pub fn report(&self, report: &mut Report) {
        let kept = &self.0.kept;
        report.detail("lightning_strokes", || {
            (!kept.is_empty())
                .then(|| kept.iter().rev().map(|kept| &kept.detail.1).collect::<Vec<_>>())
        });
    }
}

/// In a layout, the transformer's name stands before the winding's.
fn winding_in_words(name: &str) -> String {
    let (whose, winding) = match name.split_once(' ') {
        Some((transformer, winding @ ("high" | "medium" | "low" | "tertiary"))) => {
            (format!(" of {transformer}"), winding)
        }
        _ => (String::new(), name),
    };
    match winding {
        "high" | "medium" | "low" => format!("the {winding}-voltage winding{whose}"),
        "tertiary" => format!("the tertiary winding{whose}"),
        _ => format!("the winding {name}"),
    }
}

fn weakest_arrester(model: &dyn StationModel, peers: Peers, now: Timestamp) -> Option<String> {
    let arresters = entrances(model).flat_map(|(_, (_, arresters))| arresters);
    let chances = arresters.map(|&index| (index, Probability(1.0 - working(index, now, peers))));
    let (index, chance) = chances.max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
    let asset = peers.get(index).filter(|_| chance >= model.study().weak_from)?;
    Some(match asset.events.in_service(now) {
        true => {
            format!(
                "the chance that arrester {} has failed is {}",
                asset.name,
                chance_in_percent(chance)
            )
        }
        false => format!("arrester {} is out of service", asset.name),
    })
}

#[cfg(test)]
mod tests {
    use model::lightning::station::FED_WINDING;

    use super::winding_in_words;

    #[test]
    fn a_winding_is_named_as_one() {
        assert_eq!(winding_in_words(FED_WINDING), "the high-voltage winding");
        assert_eq!(winding_in_words("T1 low"), "the low-voltage winding of T1");
        assert_eq!(winding_in_words("T1 Y2"), "the winding T1 Y2");
    }
}
