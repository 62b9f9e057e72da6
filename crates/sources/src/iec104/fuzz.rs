//! Gives arbitrary bytes to each role, as the stream of a connection that has just been started.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use model::time::Timestamp;

use super::Iec104;
use super::client::session::ClientSession;
use super::link::{LinkParameters, LinkState, Role};
use super::server::session::ServerSession;
use super::server::station::{SavedStation, Station};
use crate::scada::timeline::Timeline;
use crate::test_site::{self, Site};

const NOW: Timestamp = Timestamp(1_792_888_200_000);
const SITE: &str = r#"
site = { name = "fuzz", timezone = "Europe/Oslo" }
transformer.T1 = { cooling = "ONAF" }
[[iec104]]
name = "rtu"
url = "tcp://127.0.0.1:1"
points = [
  { signal = "T1.top_oil", address = 1 },
  { signal = "T1.alarm_a", address = 2, bit = 31 },
  { signal = "T1.tap", address = 1, station = 2 },
]
[iec104_server]
listen = "127.0.0.1:0"
points = [{ output = "T1.hot_spot_celsius", address = 1 }, { condition = "T1.any", address = 2 }]
"#;

static SETTINGS: LazyLock<Option<Site>> = LazyLock::new(|| test_site::read(SITE, "".as_ref()).ok());

/// Feeds the bytes in pieces, a second apart, until `step` fails.
fn feed(
    role: Role,
    first: u8,
    bytes: &[u8],
    mut step: impl FnMut(&mut LinkState, Instant) -> bool,
) {
    let start = Instant::now();
    let mut link = LinkState::new(role, LinkParameters::USUAL, start);
    let starting = [0x68, 4, first, 0, 0, 0];
    for (seconds, piece) in (0..).zip([&starting[..]].into_iter().chain(bytes.chunks(100))) {
        link.input.extend(piece);
        if !step(&mut link, start + Duration::from_secs(seconds)) {
            return;
        }
    }
}

/// Returns how many values were decoded.
pub fn client(bytes: &[u8]) -> usize {
    let Some(site) = &*SETTINGS else { return 0 };
    let rtu = &site.sources.get::<Iec104>().rtus[0];
    let mut session = ClientSession::new(rtu, Instant::now());
    let mut timeline = Timeline::new(rtu.points.len(), None);
    feed(Role::Client, 0x0B, bytes, |link, now| {
        session.step(link, &mut timeline, now, NOW).is_ok()
    });
    session.decoded.len()
}

/// Returns how many requests were answered or refused.
pub fn server(bytes: &[u8]) -> usize {
    let settings = SETTINGS.as_ref().and_then(|site| site.sources.get::<Iec104>().server.clone());
    let Some(settings) = settings else { return 0 };
    let mut station = Station::new(settings, SavedStation::default());
    let mut session = ServerSession::new(0);
    feed(Role::Server, 0x07, bytes, |link, now| session.step(link, &mut station, now).is_ok());
    session.outcomes.len()
}
