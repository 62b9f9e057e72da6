//! The server's task: it admits masters, and keeps the changes that wait for them.

mod event_queue;
pub mod session;
pub mod settings;
pub mod station;

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use engine::Assessment;
use session::ServerSession;
use settings::{NAME, ServerSettings};
use station::Station;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

use super::link::Role;
use super::transport::Transport;
use crate::decoded::{Cause, Fault};
use crate::health::SharedHealth;
use crate::protocol::{Link, StartContext};
use crate::scada::listener::Admission;
use crate::scada::point_values::PointChange;
use crate::scada::state_file::StateFile;
use crate::task::Stream;
use crate::{AlarmChange, lock};

const CAUSES: [Cause; 7] = [
    Cause::Connection,
    Cause::Timeout,
    Cause::Refused,
    Cause::Busy,
    Cause::Malformed,
    Cause::Sequence,
    Cause::SessionLost,
];
const SAVE_EVERY: Duration = Duration::from_secs(2);
/// A long queue is saved less often, to spare the flash.
const SAVED_BYTES_PER_SECOND: usize = 1000;

struct Server {
    settings: Arc<ServerSettings>,
    station: Mutex<Station>,
    /// Wakes the connections when there is something to send.
    changed: watch::Sender<()>,
    health: SharedHealth,
}

pub fn start(
    settings: &Arc<ServerSettings>,
    state_folder: &Path,
    context: &mut StartContext,
) -> Arc<dyn Link> {
    let file = StateFile::new(state_folder, "iec104-server.json");
    let scheme = if settings.tls.is_some() { "tls" } else { "tcp" };
    let address = format!("{scheme}://{}", settings.listener.address);
    let server = Arc::new(Server {
        settings: settings.clone(),
        station: Mutex::new(Station::new(settings.clone(), file.load())),
        changed: watch::Sender::new(()),
        health: SharedHealth::new(NAME, NAME, address, &CAUSES, std::iter::empty()),
    });
    let running = server.clone();
    let channels = context.channels.clone();
    context.tasks.spawn(async move {
        let serve = async {
            tokio::select! { () = channels.stopped() => {}, () = running.accept(scheme) => {} }
        };
        let keep = async {
            let mut pause = SAVE_EVERY;
            while tokio::time::timeout(pause, channels.stopped()).await.is_err() {
                let needs_saving = lock(&running.station).needs_saving;
                let bytes = if needs_saving { running.save(&file, false).await } else { 0 };
                pause =
                    SAVE_EVERY.max(Duration::from_secs((bytes / SAVED_BYTES_PER_SECOND) as u64));
            }
        };
        tokio::join!(serve, keep);
        running.save(&file, true).await;
    });
    server
}

impl Link for Server {
    fn health(&self) -> &SharedHealth {
        &self.health
    }

    fn observe(&self, assessment: &Assessment) {
        self.update(|station| station.values.assess(assessment, Instant::now()));
    }

    /// Takes in what happened after the queue was last saved.
    fn resume_alarms(&self, log: &[AlarmChange]) {
        let Some(last) = lock(&self.station).alarm_sequence else {
            lock(&self.station).alarm_sequence = Some(log.last().map_or(0, |last| last.sequence));
            return;
        };
        let missed = log.iter().filter(|change| change.sequence > last);
        missed.for_each(|change| self.publish_alarm(change));
    }

    fn publish_alarm(&self, change: &AlarmChange) {
        self.update(|station| {
            station.alarm_sequence = Some(change.sequence);
            station.values.change_condition(change)
        });
    }
}

impl Server {
    fn update(&self, change: impl FnOnce(&mut Station) -> Vec<PointChange>) {
        let mut station = lock(&self.station);
        let changes = change(&mut station);
        let lost = station.enqueue(changes);
        drop(station);
        if lost > 0 {
            let detail = "the queue is full, so the oldest changes of states are lost";
            self.health.record().note_fault(&Cause::SessionLost.because(detail), lost as u64);
        }
        self.changed.send_replace(());
    }

    /// Returns the size of the file.
    async fn save(&self, file: &StateFile, with_numbers: bool) -> usize {
        let saved = lock(&self.station).save(with_numbers);
        file.save(&saved).await.unwrap_or_else(|why| {
            lock(&self.station).needs_saving = true;
            self.health.record().note_fault(&Cause::SessionLost.because(why), 1);
            0
        })
    }

    async fn accept(self: &Arc<Self>, scheme: &str) {
        let listener = self.settings.listener.bind(scheme, &self.health).await;
        // Until the first assessment, masters wait in the listener's backlog and see no old values.
        let _ =
            self.changed.subscribe().wait_for(|()| lock(&self.station).values.is_assessed()).await;
        let admission = Admission::new(&self.settings.listener, self.health.clone());
        let mut connections = JoinSet::new();
        loop {
            let accepted = listener.accept().await;
            while connections.try_join_next().is_some() {}
            let (stream, peer) = match accepted {
                Ok(accepted) => accepted,
                Err(error) => {
                    admission.pause_after(&error).await;
                    continue;
                }
            };
            let Some((master, permit)) = admission.admit(peer.ip()) else { continue };
            let server = self.clone();
            connections.spawn(async move {
                let _permit = permit;
                if let Err(Fault { cause, detail }) = server.serve(stream, master).await {
                    let fault = cause.because(format!("master {}: {detail}", peer.ip()));
                    server.health.record().note_fault(&fault, 1);
                }
            });
        }
    }

    async fn secure(&self, stream: TcpStream) -> Result<Box<dyn Stream>, Fault> {
        let failed = |error: std::io::Error| Cause::Connection.because(error.to_string());
        stream.set_nodelay(true).map_err(failed)?;
        let Some(config) = self.settings.tls.clone() else { return Ok(Box::new(stream)) };
        let handshake = TlsAcceptor::from(config).accept(stream);
        let finished = tokio::time::timeout(self.settings.link.t1, handshake).await;
        let finished = finished.map_err(|_| Cause::Timeout.because("no TLS handshake"))?;
        Ok(Box::new(finished.map_err(failed)?))
    }

    async fn serve(&self, stream: TcpStream, master: usize) -> Result<(), Fault> {
        let stream = self.secure(stream).await?;
        let mut transport = Transport::new(stream, Role::Server, self.settings.link);
        let mut session = ServerSession::new(master);
        let mut changed = self.changed.subscribe();
        loop {
            let step = session.step(&mut transport.link, &mut lock(&self.station), Instant::now());
            for outcome in session.outcomes.drain(..) {
                let mut record = self.health.record();
                match outcome {
                    Ok(()) => record.summary.deliveries += 1,
                    Err(fault) => _ = record.note_fault(&fault, 1),
                }
            }
            step?;
            transport.flush().await?;
            tokio::select! {
                biased;
                is_open = transport.wait(None) => if !is_open? { return Ok(()) },
                _ = changed.changed() => {}
            }
        }
    }
}
