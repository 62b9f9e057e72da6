//! Moves bytes between a broker's socket and its session, and deliveries to the daemon.

use std::io;
use std::pin::pin;
use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep, timeout};

use super::dial::Accepted;
use super::outlet::Edition;
use super::session::Session;
use super::{Client, wall_clock};
use crate::sighting::{Cause, Fault};
use crate::task::Wiring;

const READ_BYTES: usize = 16 << 10;
/// A broker that takes nothing of this much is not reading, whatever it sends.
const MAX_UNSENT_BYTES: usize = 32 << 20;
/// Being woken for each small message of a fast feed costs more than all that is done with it. So
/// when reads come closer together than this, the next messages are left to gather for as long.
const GATHERING: Duration = Duration::from_millis(1);
const FAREWELL_PATIENCE: Duration = Duration::from_secs(2);

/// Runs until the connection fails, or ends well because the task was asked to stop.
pub async fn converse(
    client: &mut Client,
    accepted: Accepted,
    wiring: &Wiring,
) -> Result<(), Fault> {
    let mut editions = client.handle.outlet.as_ref().map(|outlet| outlet.newest.subscribe());
    editions.iter_mut().for_each(watch::Receiver::mark_changed);
    let mut session = Session::begin(client, accepted.version, accepted.terms, Instant::now());
    let outcome = pump(&mut session, accepted, editions, wiring).await;
    session.end();
    outcome
}

async fn pump(
    session: &mut Session<'_>,
    accepted: Accepted,
    mut editions: Option<watch::Receiver<Edition>>,
    wiring: &Wiring,
) -> Result<(), Fault> {
    let Accepted { stream, mut reader, mut received, .. } = accepted;
    let (mut from_broker, mut to_broker) = tokio::io::split(stream);
    let lost = |why: &dyn std::fmt::Display| {
        Cause::Connection.because(format!("lost the connection: {why}"))
    };
    let mut ticks = interval(session.tick_interval());
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (tray, mut stopped) = (session.tray.clone(), pin!(wiring.stopped()));
    // While the daemon has no room for a delivery nothing is read, but pings and acks go on.
    let (mut waiting, mut unflushed) = (None, false);
    let (mut last_read, mut may_gather) = (Instant::now(), false);
    loop {
        let arrival = wall_clock();
        while waiting.is_none()
            && let Some(packet) = reader.next(&mut received)?
        {
            let Some(delivery) = session.receive(packet, arrival)? else { continue };
            // The broker may send no more until this is acknowledged.
            may_gather &= delivery.receipt.is_none();
            if let Err(TrySendError::Full(delivery)) = wiring.deliveries.try_send(delivery) {
                waiting = Some(delivery);
            }
        }
        if std::mem::take(&mut may_gather) && waiting.is_none() {
            sleep(GATHERING).await;
        }
        let now = Instant::now();
        session.prepare(now);
        if waiting.is_some() {
            session.note_stalled(now);
        }
        if session.outgoing.len() > MAX_UNSENT_BYTES && waiting.is_none() {
            return Err(lost(&"the broker takes nothing that is sent"));
        }
        unflushed |= !session.outgoing.is_empty();
        received.reserve(READ_BYTES);
        tokio::select! {
            biased;
            () = &mut stopped => break,
            now = ticks.tick() => session.tick(now)?,
            sent = send(&mut to_broker, &mut session.outgoing), if unflushed => {
                // What has come is still worth reading, and the reading then meets the failure.
                if sent.is_err() {
                    session.outgoing.clear();
                }
                unflushed = false;
            }
            () = tray.filled.notified() => {}
            Some(edition) = next_edition(&mut editions), if session.wants_edition() => {
                session.begin_edition(edition);
            }
            room = wiring.deliveries.reserve(), if waiting.is_some() => {
                room.into_iter().zip(waiting.take()).for_each(|(room, delivery)| room.send(delivery));
                session.note_heard(Instant::now());
            }
            read = from_broker.read_buf(&mut received), if waiting.is_none() => match read {
                Ok(0) => return Err(lost(&"the broker closed it")),
                Ok(bytes) => {
                    let before = std::mem::replace(&mut last_read, Instant::now());
                    may_gather = last_read - before < GATHERING && bytes < READ_BYTES / 4;
                    session.note_heard(last_read);
                }
                Err(error) => return Err(lost(&error)),
            },
        }
    }
    session.take_leave();
    let farewell = async {
        send(&mut to_broker, &mut session.outgoing).await?;
        to_broker.shutdown().await?;
        // Closing a socket with unread bytes resets it, and the broker could miss the last acks.
        tokio::io::copy(&mut from_broker, &mut tokio::io::sink()).await
    };
    let _ = timeout(FAREWELL_PATIENCE, farewell).await;
    Ok(())
}

/// Loses nothing if it is cancelled.
async fn send(socket: &mut (impl AsyncWrite + Unpin), bytes: &mut BytesMut) -> io::Result<()> {
    socket.write_all_buf(bytes).await?;
    socket.flush().await
}

async fn next_edition(editions: &mut Option<watch::Receiver<Edition>>) -> Option<Edition> {
    let editions = editions.as_mut()?;
    editions.changed().await.ok()?;
    Some(editions.borrow_and_update().clone())
}
