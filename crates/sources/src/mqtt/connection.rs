//! Moves bytes between a broker's socket and its session, and deliveries to the daemon.

use std::io;
use std::pin::pin;
use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval, timeout};

use super::Client;
use super::alarms::AlarmQueue;
use super::handshake::Accepted;
use super::publisher::ResultBatch;
use super::session::Session;
use crate::decoded::{Cause, Fault};
use crate::task::Channels;
use crate::{batching, wall_clock};

const READ_BYTES: usize = 16 << 10;
/// With this much unsent, the broker has stopped reading, and the connection is ended.
const MAX_UNSENT_BYTES: usize = 32 << 20;
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(2);

/// Runs until the connection fails, or ends well because the task was asked to stop.
pub async fn run(
    client: &mut Client,
    accepted: Accepted,
    channels: &Channels,
) -> Result<(), Fault> {
    let mut batches = client.link.publisher.as_ref().map(|publisher| publisher.newest.subscribe());
    batches.iter_mut().for_each(watch::Receiver::mark_changed);
    let mut session = Session::begin(client, accepted.version, accepted.connack, Instant::now());
    let outcome = pump(&mut session, accepted, batches, channels).await;
    session.end();
    outcome
}

async fn pump(
    session: &mut Session<'_>,
    accepted: Accepted,
    mut batches: Option<watch::Receiver<ResultBatch>>,
    channels: &Channels,
) -> Result<(), Fault> {
    let Accepted { stream, mut reader, mut received, .. } = accepted;
    let (mut from_broker, mut to_broker) = tokio::io::split(stream);
    let lost = |why: &dyn std::fmt::Display| {
        Cause::Connection.because(format!("lost the connection: {why}"))
    };
    let mut ticks = interval(session.tick_interval());
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let acks = session.acks.clone();
    let link = session.link();
    let mut stopped = pin!(channels.stopped());
    // While the daemon has no room for a delivery nothing is read, but pings and acks go on.
    let mut waiting = None;
    let mut unflushed = false;
    let mut last_read = Instant::now();
    let mut may_batch = false;
    loop {
        let arrival = wall_clock();
        while waiting.is_none()
            && let Some(packet) = reader.next(&mut received)?
        {
            let Some(delivery) = session.receive(packet, arrival)? else { continue };
            // The broker may send no more until this is acknowledged.
            may_batch &= delivery.receipt.is_none();
            if let Err(TrySendError::Full(delivery)) = channels.deliveries.try_send(delivery) {
                waiting = Some(delivery);
            }
        }
        if std::mem::take(&mut may_batch) {
            batching::ask_for_pause();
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
                // Messages that have already arrived are still read. The read then reports the error.
                if sent.is_err() {
                    session.outgoing.clear();
                }
                unflushed = false;
            }
            () = acks.filled.notified() => {}
            Some(()) = next_alarm(link.alarms.as_ref()) => {}
            Some(batch) = next_batch(&mut batches), if session.wants_batch() => {
                session.begin_batch(batch);
            }
            room = channels.deliveries.reserve(), if waiting.is_some() => {
                room.into_iter().zip(waiting.take()).for_each(|(room, delivery)| room.send(delivery));
                session.note_heard(Instant::now());
            }
            read = from_broker.read_buf(&mut received), if waiting.is_none() => match read {
                Ok(0) => return Err(lost(&"the broker closed it")),
                Ok(_) => {
                    let before = std::mem::replace(&mut last_read, Instant::now());
                    may_batch = last_read - before < batching::FAST_FEED_GAP;
                    session.note_heard(last_read);
                }
                Err(error) => return Err(lost(&error)),
            },
        }
    }
    session.disconnect();
    let close = async {
        send(&mut to_broker, &mut session.outgoing).await?;
        to_broker.shutdown().await?;
        // Closing a socket with unread bytes resets it, and the broker could miss the last acks.
        tokio::io::copy(&mut from_broker, &mut tokio::io::sink()).await
    };
    let _ = timeout(DISCONNECT_TIMEOUT, close).await;
    Ok(())
}

/// Loses nothing if it is cancelled.
async fn send(socket: &mut (impl AsyncWrite + Unpin), bytes: &mut BytesMut) -> io::Result<()> {
    socket.write_all_buf(bytes).await?;
    socket.flush().await
}

async fn next_batch(batches: &mut Option<watch::Receiver<ResultBatch>>) -> Option<ResultBatch> {
    let batches = batches.as_mut()?;
    batches.changed().await.ok()?;
    Some(batches.borrow_and_update().clone())
}

async fn next_alarm(alarms: Option<&AlarmQueue>) -> Option<()> {
    alarms?.filled.notified().await;
    Some(())
}
