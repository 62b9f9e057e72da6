//! A simulated substation: the example site, given a past and then read over real protocols.

mod storm;
mod story;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, anyhow};
use engine::asset::output::Depth;
use engine::{Reading, TimedBy, Value};
use model::time::{Span, Timestamp};
use sources::simulation::Simulation;
pub use story::happening;
use story::{SIGNALS, Story};

use crate::config::Site;
use crate::daemon::Mode;
use crate::store::Seeding;
use crate::{config, daemon};

/// The full example, modelled on paper A's Neka.
pub const EXAMPLE_SITE: &str = include_str!("../../config/neka.toml");
/// From this line on, the example describes its gateway, which the demo replaces with its own.
const GATEWAY_HEADING: &str = "# ---- The gateway";
const PAST: Span = Span::days(60);
const PAST_INTERVAL: Span = Span::hours(1);
/// Noon at Neka, in UTC.
const NOON: Span = Span::minutes(8 * 60 + 30);

pub struct Options {
    pub listen: SocketAddr,
    /// The broker through which the weather is sent.
    pub broker: Option<String>,
    pub speed: f64,
}

/// A demo that is ready to run. Its files are removed when it is dropped.
pub struct Demo {
    folder: tempfile::TempDir,
    story: Story,
    devices: Simulation,
    speed: f64,
    /// Lets a visitor record work on the plan's page.
    pub token: String,
}

impl Demo {
    /// Writes the site file, and gives the store a simulated past.
    pub fn prepare(options: Options) -> anyhow::Result<Self> {
        let folder = tempfile::Builder::new().prefix("substationd-demo-").tempdir()?;
        let signals = SIGNALS.iter().map(|(name, _)| *name);
        let devices = Simulation::prepare(signals, options.broker).map_err(anyhow::Error::msg)?;
        let token = random_token()?;
        let assets = EXAMPLE_SITE.split(GATEWAY_HEADING).next().unwrap_or_default();
        let server =
            format!("[server]\nlisten = \"{}\"\nwrite_token_file = \"token\"\n", options.listen);
        std::fs::write(folder.path().join("token"), &token)?;
        std::fs::write(site_file(folder.path()), format!("{assets}{server}{}", devices.tables()))?;

        let site = config::load(&site_file(folder.path()))?;
        let last_noon =
            (daemon::wall_clock() - NOON).next_multiple(Span::days(1)) - Span::days(1) + NOON;
        let story =
            Story::new(last_noon, site.engine.peers()).context("the example lacks T1 or T2")?;
        seed(site, &story)?;
        Ok(Self { folder, story, devices, speed: options.speed, token })
    }

    pub fn site_file(&self) -> PathBuf {
        site_file(self.folder.path())
    }

    /// The simulated time at which the past ends and the live story begins.
    pub fn start(&self) -> Timestamp {
        self.story.start
    }

    /// Runs the devices and the daemon until SIGTERM or SIGINT.
    pub fn run(self, on_ready: impl FnOnce(SocketAddr)) -> anyhow::Result<()> {
        let site = config::load(&self.site_file())?;
        let start = self.story.start;
        let started = Instant::now();
        let speed = self.speed;
        let story = self.story;
        self.devices.start(Arc::new(move || {
            let now = start + Span::from(started.elapsed()) * speed;
            (now, story.values(now).collect())
        }))?;
        daemon::run(site, Mode::Simulated { start, started, speed }, on_ready)
    }
}

fn site_file(folder: &Path) -> PathBuf {
    folder.join("site.toml")
}

fn random_token() -> anyhow::Result<String> {
    let mut bytes = [0; 10];
    sources::tls::provider()
        .secure_random
        .fill(&mut bytes)
        .map_err(|_| anyhow!("no random numbers"))?;
    Ok(bytes.map(|byte| format!("{byte:02x}")).concat())
}

fn seed(Site { mut engine, store, .. }: Site, story: &Story) -> anyhow::Result<()> {
    let mut seeding = Seeding::open(&store, &mut engine)?;
    let signals = SIGNALS.iter().map(|(name, _)| engine.catalogue().resolve(name));
    let signals = signals.collect::<Result<Vec<_>, _>>().map_err(anyhow::Error::msg)?;
    let mut time = story.start - PAST;
    while time <= story.start {
        for (signal, value) in signals.iter().zip(story.values(time)) {
            (engine.replay(&Reading::at(time, signal.clone(), value)))
                .map_err(|cause| anyhow!("a simulated reading is {}", cause.name()))?;
        }
        // The pages show old trends more coarsely, so fewer points serve. Seven hours apart,
        // they still fall on every time of day.
        if story.start - time < Span::days(7) || (story.start - time).0 % Span::hours(7).0 == 0 {
            seeding.record_trends(&engine.clone().assess(time, Depth::Figures))?;
        }
        time = time + PAST_INTERVAL;
    }
    engine.flush();
    let trip = engine.catalogue().resolve("L1.trip").map_err(anyhow::Error::msg)?;
    for (time, value) in storm::trips(story.start) {
        (engine.replay(&Reading::at(time, trip.clone(), value)))
            .map_err(|cause| anyhow!("the simulated trip is {}", cause.name()))?;
    }
    engine.flush();
    let feed = engine.catalogue().resolve("weather.strokes").map_err(anyhow::Error::msg)?;
    let value = Value::Strokes(storm::strokes(story.start, engine.peers()).into());
    let strokes =
        Reading { value, timed_by: TimedBy::Gateway, ..Reading::at(story.start, feed, 0.0) };
    engine.replay(&strokes).map_err(|cause| anyhow!("the simulated storm is {}", cause.name()))?;
    engine.link(story.start);
    seeding.commit(&engine)
}
