//! Where a server listens, and whom it admits.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use engine::asset::settings::{Node, Setting, Table};
use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::decoded::Cause;
use crate::health::SharedHealth;

const MAX_PEERS: usize = 16;
/// For each entry of `peers`. A further connection is refused, and displaces none.
const MAX_CONNECTIONS: usize = 8;
const RETRY_AFTER: Duration = Duration::from_secs(2);

/// An address, or a network such as `10.0.4.0/30`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PeerNetwork {
    address: IpAddr,
    prefix: u32,
}

/// The bits of an address from the top, and how many it has.
fn bits(address: IpAddr) -> (u128, u32) {
    match address.to_canonical() {
        IpAddr::V4(address) => (u128::from(address.to_bits()) << 96, 32),
        IpAddr::V6(address) => (address.to_bits(), 128),
    }
}

impl PeerNetwork {
    pub fn contains(&self, peer: IpAddr) -> bool {
        let ((own, own_length), (other, length)) = (bits(self.address), bits(peer));
        own_length == length && (own ^ other).leading_zeros() >= self.prefix
    }
}

impl fmt::Display for PeerNetwork {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.address, self.prefix)
    }
}

impl Setting for PeerNetwork {
    fn expected() -> String {
        "an IP address or network".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let text = String::parse(node)?;
        let read = || {
            let (address, prefix) =
                text.split_once('/').map_or((&*text, None), |(a, p)| (a, Some(p)));
            let address = address.trim().parse().ok()?;
            let (_, length) = bits(address);
            let prefix = prefix.map_or(Some(length), |prefix| prefix.trim().parse().ok())?;
            (prefix <= length).then_some(Self { address, prefix })
        };
        read().ok_or_else(|| format!("cannot hold {text:?}; write 10.0.4.7 or 10.0.4.0/30"))
    }
    fn text(&self) -> String {
        self.to_string().text()
    }
}

#[derive(Clone, Debug)]
pub struct ListenerSettings {
    pub address: SocketAddr,
    pub peers: Vec<PeerNetwork>,
}

impl ListenerSettings {
    pub fn read(table: &Table, usual_port: u16) -> Option<Self> {
        let remedy = format!("give an IP address and a port, such as 10.0.4.20:{usual_port}");
        let address: Option<String> = (table.get("listen", "The address and port to listen on"))
            .check(|text: &String| text.parse::<SocketAddr>().is_ok(), &remedy)
            .required();
        let peers = table
            .get("peers", "The addresses or networks that may connect; required off loopback")
            .check(|peers: &Vec<_>| (1..=MAX_PEERS).contains(&peers.len()), "list 1 to 16 of them")
            .optional();
        let address: SocketAddr = address?.parse().ok()?;
        if !address.ip().is_loopback() && !table.has("peers") {
            let remedy = "list the addresses of the masters, as in peers = [\"10.0.4.7\"]";
            table.refuse("peers", "is missing, and `listen` is open to the network", remedy);
        }
        let loopback = match address.ip() {
            IpAddr::V4(_) => PeerNetwork { address: Ipv4Addr::new(127, 0, 0, 0).into(), prefix: 8 },
            address => PeerNetwork { address, prefix: 128 },
        };
        Some(Self { address, peers: peers.unwrap_or_else(|| vec![loopback]) })
    }

    /// Tries until it can listen, since a network port may come up later than the daemon.
    pub async fn bind(&self, scheme: &str, health: &SharedHealth) -> TcpListener {
        loop {
            let bound = TcpListener::bind(self.address).await;
            match bound.and_then(|listener| Ok((listener.local_addr()?, listener))) {
                Ok((address, listener)) => {
                    let summary = &mut health.record().summary;
                    summary.up = true;
                    summary.address = format!("{scheme}://{address}");
                    tracing::info!(source = summary.name, "serving at {}", summary.address);
                    return listener;
                }
                Err(error) => {
                    let detail = format!("cannot listen on {}: {error}", self.address);
                    health.record().note_down(&Cause::Connection.because(detail));
                }
            }
            tokio::time::sleep(RETRY_AFTER).await;
        }
    }
}

/// Admits the listed peers, each with a limited number of connections.
pub struct Admission {
    peers: Vec<(PeerNetwork, Arc<Semaphore>)>,
    health: SharedHealth,
}

impl Admission {
    pub fn new(settings: &ListenerSettings, health: SharedHealth) -> Self {
        let with_limit = |&peer| (peer, Arc::new(Semaphore::new(MAX_CONNECTIONS)));
        Self { peers: settings.peers.iter().map(with_limit).collect(), health }
    }

    /// The peer's place in `peers`, and a permit to keep for as long as it is connected.
    pub fn admit(&self, peer: IpAddr) -> Option<(usize, OwnedSemaphorePermit)> {
        let mut record = self.health.record();
        let Some(place) = self.peers.iter().position(|(network, _)| network.contains(peer)) else {
            record.note_fault(&Cause::Refused.because(format!("{peer} is not in `peers`")), 1);
            return None;
        };
        let Ok(permit) = self.peers[place].1.clone().try_acquire_owned() else {
            let detail = format!("{peer} has {MAX_CONNECTIONS} connections already");
            record.note_fault(&Cause::Busy.because(detail), 1);
            return None;
        };
        record.summary.connections += 1;
        Some((place, permit))
    }

    /// Accepting fails while the process has no file descriptors left, which must not spin.
    pub async fn pause_after(&self, error: &std::io::Error) {
        let fault = Cause::Connection.because(format!("cannot accept a connection: {error}"));
        self.health.record().note_fault(&fault, 1);
        tokio::time::sleep(RETRY_AFTER).await;
    }
}
