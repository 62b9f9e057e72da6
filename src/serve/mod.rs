//! Metrics, the API and the pages.
//!
//! A request passes [`server`] (connections and their limits), [`access`] (who may ask) and
//! [`routes`]. Its handler takes a [`View`] from the [`Backend`] and renders it, on the threads of
//! [`executor`]. None of this runs on a thread that takes in readings.

mod access;
mod api;
mod executor;
pub mod fleet;
pub mod metrics;
pub mod pages;
pub mod report;
mod routes;
mod server;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::Arc;

use engine::alarm::ListedAlarm;
use engine::asset::event::Event;
use engine::asset::output::Depth;
use engine::plan::Plan;
use engine::{Assessment, Engine, EventError, Recorded};
use model::time::Timestamp;
use model::zone::Tz;
use serde::Serialize;
pub use server::Server;
use sources::SourceHealth;

use crate::store::Change;

/// Everything that is served, at one moment. As JSON it is `/api/v1/assessment`.
#[derive(Clone, Debug, Serialize)]
pub struct View {
    #[serde(flatten)]
    pub assessment: Assessment,
    pub sources: Vec<SourceHealth>,
    pub daemon: DaemonHealth,
    #[serde(skip)]
    pub plan: Option<Arc<Plan>>,
    #[serde(skip)]
    pub timezone: Tz,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct DaemonHealth {
    /// The readings come from the demo.
    pub simulated: bool,
    pub uptime_seconds: f64,
    /// Why the store cannot be written now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub store_problem: Option<String>,
    /// What was done about a damaged store.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub store_recovery: Option<String>,
    pub store_size_bytes: u64,
    pub store_commits: u64,
    pub store_errors: u64,
    /// Why the gateway's clock is in doubt.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock_problem: Option<String>,
    /// Why the last reload of the site file was refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reload_problem: Option<String>,
    /// Why an asset may have been parted from its record, at the last start, reload or restore.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record_notice: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    #[error(transparent)]
    Refused(#[from] EventError),
    /// It could not be put on disk, so it was not applied.
    #[error("{0}")]
    Unavailable(String),
}

/// What the server needs of the daemon. All but `is_alive` and `is_ready` may block.
pub trait Backend: Send + Sync + 'static {
    fn view(&self, depth: Depth) -> View;
    /// The figures and the sources' points, with only this `asset` explained.
    fn view_explaining(&self, asset: Option<&str>) -> View;
    /// A view with only this asset, explained, and the weather. No other asset is assessed.
    fn view_of_asset(&self, name: &str) -> Result<View, String>;
    /// The time, the plan and the health of the daemon and its sources. No asset is assessed.
    fn view_without_assets(&self) -> View;
    /// A copy of the engine and the present time, for work on the caller's thread.
    fn snapshot(&self) -> (Engine, Timestamp);
    /// The events of one asset or of all, oldest first.
    fn events(&self, asset: Option<&str>) -> Result<Vec<Event>, String>;
    /// The alarms of one asset or of all, oldest first.
    fn alarms(&self, asset: Option<&str>) -> Result<Vec<ListedAlarm>, String>;
    /// The names that a fault of some asset can have.
    fn fault_modes(&self) -> BTreeSet<String>;
    /// The history, oldest first, of a trend output or a signal's channel, by its name.
    fn trend(
        &self,
        asset: &str,
        name: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Vec<(Timestamp, f64)>;
    /// The plan, with every change so far.
    fn current_plan(&self) -> Arc<Plan> {
        self.view_without_assets().plan.unwrap_or_default()
    }
    /// Returns once the change is on disk.
    fn change(&self, change: Change) -> Result<Recorded, WriteError>;
    /// The engine is making progress.
    fn is_alive(&self) -> bool;
    /// The state is restored and the sources are started.
    fn is_ready(&self) -> bool;
}
