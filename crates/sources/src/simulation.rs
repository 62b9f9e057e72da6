//! Simulated devices on loopback, through which the demo's signals reach the daemon.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use model::time::Timestamp;

use crate::PROTOCOLS;

/// How often a simulated device is read.
pub(crate) const INTERVAL: Duration = Duration::from_millis(200);
/// A key for each point. A busy machine may miss many minutes of the demo's fast clock.
pub(crate) const STALE_AFTER: &str = "stale_after = \"1d\"";

/// Gives the simulated time, and the value of every signal at that time.
pub type Feed = Arc<dyn Fn() -> (Timestamp, Vec<f64>) + Send + Sync>;

type Device = Box<dyn FnOnce(Feed) -> Pin<Box<dyn Future<Output = ()> + Send>> + Send>;

pub struct Simulation {
    /// The signals that no device has yet, each with its place in the [`Feed`].
    pub(crate) unclaimed: Vec<(usize, String)>,
    /// A server of the user's, to send signals through. The protocol that can use it takes it.
    pub(crate) server_url: Option<String>,
    tables: String,
    devices: Vec<Device>,
}

impl Simulation {
    /// Lets each protocol take some of the `signals`, and binds the devices' ports.
    pub fn prepare<'a>(
        signals: impl IntoIterator<Item = &'a str>,
        server_url: Option<String>,
    ) -> Result<Self, String> {
        let unclaimed = signals.into_iter().map(str::to_owned).enumerate().collect();
        let mut simulation =
            Self { unclaimed, server_url, tables: String::new(), devices: Vec::new() };
        PROTOCOLS.iter().try_for_each(|protocol| (protocol.simulate)(&mut simulation))?;
        Ok(simulation)
    }

    /// Adds a device, and the `table` of a site file that reads it.
    pub(crate) fn add<F: Future<Output = ()> + Send + 'static>(
        &mut self,
        table: &str,
        device: impl FnOnce(Feed) -> F + Send + 'static,
    ) {
        self.tables += table;
        self.devices.push(Box::new(|feed| Box::pin(device(feed))));
    }

    /// The tables of a site file that read the devices.
    pub fn tables(&self) -> &str {
        &self.tables
    }

    /// Runs the devices on a thread of their own, until the process ends.
    pub fn start(self, feed: Feed) -> std::io::Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        for device in self.devices {
            runtime.spawn(device(feed.clone()));
        }
        let thread = std::thread::Builder::new().name("devices".to_owned());
        thread.spawn(move || runtime.block_on(std::future::pending::<()>())).map(drop)
    }
}
