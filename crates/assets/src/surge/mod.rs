//! A station's exposure to lightning surges.
//!
//! A transformer either lists its own paths in `[transformer.NAME.surge]`, or stands in a
//! [`layout`]. It holds a [`Surge`], and passes on the calls of the same names in [`Asset`].
//!
//! [`Asset`]: engine::asset::Asset

pub mod layout;
mod outputs;
mod paths;
mod settings;
pub mod strokes;
mod study;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use engine::asset::condition::Conditions;
use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::{Context, Peers, Setup, Study, StudyResult};
use layout::StationLayout;
use model::ledger::Ledger;
use model::lightning::damage::failure_probability;
use model::lightning::located::LocatedStroke;
use model::time::{Span, Timestamp};
use model::units::PerYear;
pub use outputs::OUTPUTS;
use outputs::RiskSummary;
pub use paths::Protection;
use serde::{Deserialize, Serialize};
pub use settings::{LinkedPath, Settings};
pub use strokes::CONDITIONS;
use strokes::StationStrokes;

use crate::line::Insulation;
use crate::line::cache::{Column, StoredTable};

/// Empty for a transformer that no line is known to feed.
#[derive(Clone)]
pub struct Surge(Option<Box<Exposed>>);

#[derive(Clone)]
struct Exposed {
    source: RiskSource,
    /// As of the last link.
    rate: Option<PerYear>,
    state: SurgeState,
}

#[derive(Clone)]
enum RiskSource {
    Paths(Protection),
    Layout(InLayout),
}

/// A transformer's part of a layout, as of the last link.
#[derive(Clone)]
struct InLayout {
    /// The layout's place among the peers, and the transformer's among the layout's.
    layout: usize,
    transformer: usize,
    summary: Option<Arc<RiskSummary>>,
    explanation: Arc<str>,
    strokes: StationStrokes,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct SurgeState {
    /// The integral of the live rate.
    exposure: Ledger,
    /// Time in service that is not in it yet. It is added at each link for which there is a rate.
    uncounted: Span,
    #[serde(default, skip_serializing_if = "StationStrokes::is_unused")]
    strokes: StationStrokes,
}

impl Surge {
    /// Reads the `surge` table of a transformer's. `None` means that a problem has been noted.
    pub fn read(transformer: &Table, setup: &Setup) -> Option<Self> {
        let Some(table) = transformer.optional_table("surge") else { return Some(Self(None)) };
        Some(Self::of(RiskSource::Paths(Protection::new(Settings::read(&table, setup)?))))
    }

    fn of(source: RiskSource) -> Self {
        Self(Some(Box::new(Exposed { source, rate: None, state: SurgeState::default() })))
    }

    /// Its own paths, if it lists any.
    pub fn protected(&self) -> Option<&Protection> {
        match &self.0.as_ref()?.source {
            RiskSource::Paths(protection) => Some(protection),
            RiskSource::Layout(_) => None,
        }
    }

    /// Gives the lines and arresters of its paths, or else the layout in which it stands.
    pub fn connect(&mut self, name: &str, table: &Table, peers: Peers) -> Vec<usize> {
        for (layout, asset, model) in peers.all::<StationLayout>() {
            let Some(transformer) =
                model.settings.transformers.iter().position(|known| known.name == name)
            else {
                continue;
            };
            if self.0.is_some() {
                let message = format!(
                    "{name} stands in layout {}, and also has paths or another layout",
                    asset.name
                );
                table.refuse_all(
                    message,
                    format!("describe it once; a layout replaces [transformer.{name}.surge]"),
                );
            }
            let strokes = StationStrokes::default();
            *self = Self::of(RiskSource::Layout(InLayout {
                layout,
                transformer,
                summary: None,
                explanation: "".into(),
                strokes,
            }));
        }
        match self.0.as_ref().map(|this| &this.source) {
            None => Vec::new(),
            Some(RiskSource::Layout(part)) => vec![part.layout],
            Some(RiskSource::Paths(protection)) => (protection.settings.paths.iter())
                .flat_map(|linked| linked.arresters.iter().chain([&linked.line]))
                .copied()
                .collect(),
        }
    }

    pub fn advance(&mut self, span: Span, context: Context) {
        if let Some(this) = &mut self.0
            && context.events.in_service(context.now - span)
        {
            this.state.uncounted += span;
        }
    }

    pub fn observe_strokes(&mut self, strokes: &[LocatedStroke], peers: Peers, context: Context) {
        if let Some(Exposed { source: RiskSource::Paths(protection), state, .. }) =
            self.0.as_deref_mut()
            && context.events.in_service(context.now)
        {
            state.strokes.observe(&*protection.settings, strokes, peers, context.now);
        }
    }

    pub fn follows_peers(&self) -> bool {
        self.0.as_ref().is_some_and(|this| this.state.strokes.is_current())
    }

    pub fn link(&mut self, peers: Peers, context: Context, conditions: &mut Conditions) {
        let Some(Exposed { source, rate, state }) = self.0.as_deref_mut() else {
            return StationStrokes::clear(conditions);
        };
        let risk = match source {
            RiskSource::Paths(protection) => {
                protection.link(peers, context.now);
                state.strokes.link(&*protection.settings, None, peers, context, conditions);
                protection.risk(Insulation::live)
            }
            RiskSource::Layout(part) => {
                StationStrokes::clear(conditions);
                if let Some((asset, layout)) = peers.at::<StationLayout>(part.layout) {
                    part.summary =
                        layout.transformer_summary(part.transformer, context.now).map(Arc::new);
                    part.explanation =
                        format!("In layout {}. {}", asset.name, layout.switching_state()).into();
                    part.strokes = layout.strokes().clone();
                }
                part.summary.as_ref().map(|summary| summary.live)
            }
        };
        // The time since the last link passed at the last rate, if there was one.
        let last_rate = std::mem::replace(rate, risk.map(|risk| PerYear(risk.mean)));
        if let Some(rate) = last_rate.or(*rate).filter(|_| state.uncounted > Span::ZERO) {
            let span = std::mem::take(&mut state.uncounted);
            state.exposure.add(context.now, span, rate.0 * span.as_years());
        }
    }

    pub fn events_changed(&mut self, context: Context) {
        if let (Some(this), Some(born)) = (&mut self.0, context.born) {
            this.state.exposure.pin(born);
        }
    }

    pub fn shift(&mut self, by: Span) {
        let Some(this) = &mut self.0 else { return };
        this.state.exposure.shift(by);
        if let RiskSource::Paths(protection) = &mut this.source {
            protection.path_states.iter_mut().for_each(|state| state.cache.shift(by));
        }
    }

    /// The live rate at which lightning breaks the insulation down.
    pub fn failure_rate(&self) -> Option<PerYear> {
        self.0.as_ref()?.rate
    }

    pub fn report(&self, context: Context, report: &mut Report) {
        let Some(Exposed { source, state, .. }) = self.0.as_deref() else { return };
        let (summary, strokes) = match source {
            RiskSource::Paths(protection) => {
                (protection.summary(context.now).map(Arc::new), &state.strokes)
            }
            RiskSource::Layout(part) => (part.summary.clone(), &part.strokes),
        };
        strokes.report(report);
        let Some(summary) = summary else { return };
        summary.report_for_transformer(report);
        report.explain(&outputs::RISK, || match source {
            RiskSource::Paths(protection) => protection.explanation(),
            RiskSource::Layout(part) => part.explanation.to_string(),
        });
        let exposure = (state.exposure.total() > 0.0).then(|| state.exposure.since(context.born));
        report.set(&outputs::EXPOSURE, exposure.map(failure_probability));
    }

    pub fn study_due(&self) -> Option<Study> {
        let protection = self.protected()?;
        let strokes = &self.0.as_ref()?.state.strokes;
        strokes.study_due(&protection.settings).or_else(|| protection.study_due())
    }

    pub fn study_done(&mut self, result: StudyResult, now: Timestamp) {
        let Some(Exposed { source: RiskSource::Paths(protection), state, .. }) =
            self.0.as_deref_mut()
        else {
            return;
        };
        match result.downcast::<(usize, Column)>() {
            Ok(done) => {
                if let Some(path) = protection.path_states.get_mut(done.0) {
                    path.cache.insert(done.1, now);
                }
            }
            Err(other) => state.strokes.study_done(other),
        }
    }

    pub fn save(&self) -> serde_json::Result<serde_json::Value> {
        let paths = self.protected().into_iter().flat_map(|protection| &protection.path_states);
        let tables: Vec<&StoredTable> = paths.map(|state| state.cache.stored()).collect();
        serde_json::to_value(self.0.as_ref().map(|this| (&this.state, tables)))
    }

    pub fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        let saved: Option<(SurgeState, Vec<StoredTable>)> = serde_json::from_value(saved)?;
        let (Some(this), Some((state, tables))) = (&mut self.0, saved) else { return Ok(()) };
        this.state = state;
        match &mut this.source {
            RiskSource::Paths(protection) => {
                for path in &mut protection.path_states {
                    tables.iter().for_each(|table| _ = path.cache.restore(table));
                }
            }
            RiskSource::Layout(_) => this.state.strokes = StationStrokes::default(),
        }
        Ok(())
    }
}
