//! A rig on which unit tests run the real sources against mock devices and brokers.

use std::time::Duration;

use engine::Value;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::{Delivery, Links, SourceHealth};
use crate::test_site::Site;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub fn site_of(text: &str) -> Site {
    crate::test_site::read(text, "".as_ref()).unwrap_or_else(|invalid| panic!("{invalid}"))
}

/// A site in Oslo with a transformer T1, and the given sources.
pub fn site(sources: &str) -> Site {
    let assets = "[transformer.T1]\ncooling = \"ONAF\"\npaper = \"kraft\"";
    site_of(&format!("[site]\nname = \"test\"\ntimezone = \"Europe/Oslo\"\n{assets}\n{sources}"))
}

/// A number as it is, and "no reading" as `None`.
pub fn number(value: &Value) -> Option<f64> {
    if let Value::Number(number) = value { Some(*number) } else { None }
}

pub async fn patiently<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.expect("gave up waiting")
}

pub async fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

pub struct Rig {
    pub site: Site,
    pub links: Links,
    pub folder: tempfile::TempDir,
    tasks: JoinSet<()>,
    deliveries: mpsc::Receiver<Delivery>,
}

impl Rig {
    pub fn start(sources: &str) -> Self {
        Self::start_in(sources, tempfile::tempdir().unwrap())
    }

    pub fn start_in(sources: &str, folder: tempfile::TempDir) -> Self {
        let site = site(sources);
        let (sender, deliveries) = mpsc::channel(4);
        let (links, tasks) = super::start(&site.sources, &site.engine, folder.path(), sender);
        Self { site, links, folder, tasks, deliveries }
    }

    pub async fn stop(self) -> tempfile::TempDir {
        self.links.stop();
        patiently(self.tasks.join_all()).await;
        self.folder
    }

    pub async fn delivery(&mut self) -> Delivery {
        patiently(self.deliveries.recv()).await.unwrap()
    }

    /// The signals and numbers of the next delivery, which is confirmed.
    pub async fn readings(&mut self) -> Vec<(String, Option<f64>)> {
        let Delivery { readings, receipt } = self.delivery().await;
        receipt.into_iter().for_each(super::Receipt::confirm);
        let names = self.site.engine.catalogue();
        readings
            .iter()
            .map(|reading| (names.name(&reading.signal), number(&reading.value)))
            .collect()
    }

    pub fn health(&self, source: usize) -> SourceHealth {
        self.links.health(true).swap_remove(source)
    }

    /// Discards deliveries until `holds`.
    pub async fn until(&mut self, holds: impl Fn(&Self) -> bool) {
        patiently(async {
            while !holds(self) {
                while let Ok(delivery) = self.deliveries.try_recv() {
                    delivery.receipt.into_iter().for_each(super::Receipt::confirm);
                }
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        })
        .await;
    }
}
