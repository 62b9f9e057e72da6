//! One master's connection to the server, without I/O.

use std::collections::VecDeque;
use std::time::Instant;

use super::station::Station;
use crate::decoded::{Cause, Fault};
use crate::iec104::asdu::{
    ALL_STATIONS, Asdu, Interrogation, Measurement, cause, encode_measurements, type_id,
};
use crate::iec104::link::{LinkEvent, LinkState};
use crate::iec104::time_tag::TimeTag;
use crate::scada::point_values::{PointChange, PointValue};

/// A master that asks this much without acknowledging the answers is disconnected.
const MAX_WAITING_ANSWERS: usize = 64;

pub struct ServerSession {
    /// The master's place in `peers`.
    master: usize,
    next_event: u64,
    /// For each frame that is not acknowledged, `next_event` as it was after that frame.
    in_flight: VecDeque<u64>,
    answers: VecDeque<Vec<u8>>,
    interrogation: Option<RunningInterrogation>,
    /// Requests that were answered or refused, for the caller to take and count.
    pub outcomes: Vec<Result<(), Fault>>,
}

struct RunningInterrogation {
    /// The points still to be sent, the next one last.
    points: Vec<usize>,
    originator: u8,
    termination: Vec<u8>,
}

impl ServerSession {
    pub fn new(master: usize) -> Self {
        Self {
            master,
            next_event: 0,
            in_flight: VecDeque::new(),
            answers: VecDeque::new(),
            interrogation: None,
            outcomes: Vec::new(),
        }
    }

    /// Takes in what has arrived, and sends what the window allows. An error ends the connection.
    pub fn step(
        &mut self,
        link: &mut LinkState,
        station: &mut Station,
        now: Instant,
    ) -> Result<(), Fault> {
        let received = self.receive(link, station, now);
        // Acknowledgements count even if a broken frame follows them.
        let acknowledged = self.in_flight.len() - link.unacknowledged();
        if let Some(next) = self.in_flight.drain(..acknowledged).next_back() {
            station.needs_saving |= station.queue.acknowledge(self.master, next);
        }
        received?;
        link.tick(now)?;
        while link.can_send()
            && let Some(asdu) = self.next_asdu(station)
        {
            link.send(&asdu, now);
            self.in_flight.push_back(self.next_event);
        }
        Ok(())
    }

    fn receive(
        &mut self,
        link: &mut LinkState,
        station: &Station,
        now: Instant,
    ) -> Result<(), Fault> {
        while let Some(event) = link.next_event(now)? {
            match event {
                // The other half of a redundant pair may have moved on meanwhile.
                LinkEvent::Started => {
                    let first = station.queue.first_unacknowledged(self.master);
                    self.next_event = self.next_event.max(first);
                }
                LinkEvent::Asdu(bytes) => {
                    let request = Asdu::parse(&bytes).map_err(|why| Cause::Malformed.because(why));
                    let outcome = request.and_then(|request| self.answer(&request, station));
                    self.outcomes.push(outcome);
                }
            }
            if self.answers.len() > MAX_WAITING_ANSWERS {
                return Err(Cause::Busy.because("the master asks, and does not take the answers"));
            }
        }
        Ok(())
    }

    fn answer(&mut self, request: &Asdu, station: &Station) -> Result<(), Fault> {
        let own = station.settings.station;
        let is_general = request.type_id == type_id::INTERROGATION;
        let refusal = match *request.body {
            _ if !is_general && request.type_id != type_id::COUNTER_INTERROGATION => {
                Some((cause::UNKNOWN_TYPE, "the server takes no commands"))
            }
            _ if ![own, ALL_STATIONS].contains(&request.station) => {
                Some((cause::UNKNOWN_STATION, "the server's `station` is another"))
            }
            _ if request.cause != cause::ACTIVATION => {
                Some((cause::UNKNOWN_CAUSE, "it is no activation"))
            }
            [0, 0, 0, qualifier] if is_general => (qualifier != Interrogation::General.qualifier())
                .then_some((cause::CONFIRMATION, "the server has no groups")),
            // The top bits ask to freeze or to reset the counters.
            [0, 0, 0, qualifier] => {
                (qualifier > 0x3F).then_some((cause::CONFIRMATION, "the server takes no commands"))
            }
            _ => Some((cause::UNKNOWN_ADDRESS, "its object address is not 0")),
        };
        let answering = if request.station == ALL_STATIONS { own } else { request.station };
        if let Some((cause, why)) = refusal {
            self.answers.push_back(request.answer(cause | cause::NEGATIVE, answering));
            let Asdu { type_id, station, .. } = request;
            let detail = format!("refused type {type_id} for station {station}: {why}");
            return Err(Cause::Refused.because(detail));
        }
        self.answers.push_back(request.answer(cause::CONFIRMATION, own));
        let termination = request.answer(cause::TERMINATION, own);
        if is_general {
            let all = &station.values.points;
            let mut points: Vec<_> = (0..all.len()).rev().collect();
            points.sort_by_key(|&index| all[index].is_state());
            let originator = request.originator;
            self.interrogation = Some(RunningInterrogation { points, originator, termination });
        } else {
            self.answers.push_back(termination);
        }
        Ok(())
    }

    /// Changes go before an interrogation's values, so that the master ends with the present ones.
    fn next_asdu(&mut self, station: &Station) -> Option<Vec<u8>> {
        (self.answers.pop_front())
            .or_else(|| self.next_changes(station))
            .or_else(|| self.next_interrogated(station))
    }

    fn next_changes(&mut self, station: &Station) -> Option<Vec<u8>> {
        let mut waiting = station.queue.starting_at(self.next_event);
        let changes =
            waiting.clone().map(|&(_, PointChange { address, is_state, value, time })| {
                measurement(
                    address,
                    is_state,
                    value,
                    Some(TimeTag::new(time, station.settings.zone)),
                )
            });
        let (asdu, count) =
            encode_measurements(cause::SPONTANEOUS, 0, station.settings.station, changes)?;
        self.next_event = waiting.nth(count - 1)?.0 + 1;
        Some(asdu)
    }

    fn next_interrogated(&mut self, station: &Station) -> Option<Vec<u8>> {
        let RunningInterrogation { points, originator, .. } = self.interrogation.as_mut()?;
        let values = points.iter().rev().map(|&index| {
            let point = &station.values.points[index];
            measurement(point.address, point.is_state(), station.values.value(index), None)
        });
        let own = station.settings.station;
        let Some((asdu, count)) =
            encode_measurements(cause::INTERROGATED, *originator, own, values)
        else {
            return self.interrogation.take().map(|finished| finished.termination);
        };
        points.truncate(points.len() - count);
        Some(asdu)
    }
}

/// A number that has never been known is sent as NaN, so that it cannot pass for 0.
fn measurement(
    address: u32,
    is_state: bool,
    value: PointValue,
    time: Option<TimeTag>,
) -> Measurement {
    let PointValue { number, is_valid } = value;
    Measurement { address, is_state, value: number.unwrap_or(f32::NAN), is_valid, time }
}
