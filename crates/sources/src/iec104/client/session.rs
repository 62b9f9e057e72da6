//! One connection to an RTU, without I/O: when to interrogate, and what the answers mean.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::time::{Duration, Instant};

use engine::DeviceQuality;
use model::time::Timestamp;

use super::settings::{RtuPoint, RtuSettings};
use crate::decoded::{Cause, DecodedPoint, Fault, Raw};
use crate::iec104::asdu::{Asdu, Interrogation, Object, cause, quality, type_id};
use crate::iec104::link::{LinkEvent, LinkState};
use crate::scada::reconnect::CATCH_UP;
use crate::scada::timeline::{Occasion, Timeline};

/// A station that refuses may still be starting.
const RETRY_AFTER: Duration = Duration::from_secs(30);
const MAX_UNUSED_LISTED: usize = 2000;

/// By station and address: the type and value of each object that no point reads.
pub type UnusedObjects = BTreeMap<(u16, u32), (u8, Option<f64>)>;

#[derive(Clone, Copy, Default)]
struct Heard {
    ever: bool,
    by_interrogation: bool,
    /// Since the interrogation of its station began.
    lately: bool,
}

struct Request {
    station: u16,
    kind: Interrogation,
    /// When it was sent, or last brought an answer.
    active: Instant,
}

pub struct ClientSession<'a> {
    rtu: &'a RtuSettings,
    by_address: HashMap<(u16, u32), Vec<usize>>,
    stations: BTreeSet<u16>,
    heard: Vec<Heard>,
    /// Many RTUs take only one interrogation at a time.
    running: Option<Request>,
    waiting: VecDeque<(u16, Interrogation)>,
    next_round: Instant,
    pub up_since: Option<Instant>,
    /// Every station has been interrogated once.
    pub is_caught_up: bool,
    pub has_time_tags: bool,
    /// The next three are for the caller to take.
    pub decoded: Vec<DecodedPoint>,
    pub faults: Vec<Fault>,
    pub messages: u64,
    /// Filled only if the caller sets it.
    pub unused: Option<UnusedObjects>,
}

impl<'a> ClientSession<'a> {
    pub fn new(rtu: &'a RtuSettings, now: Instant) -> Self {
        let mut by_address: HashMap<_, Vec<_>> = HashMap::new();
        for (index, point) in rtu.points.iter().enumerate() {
            by_address.entry((point.station, point.address)).or_default().push(index);
        }
        Self {
            rtu,
            by_address,
            stations: rtu.points.iter().map(|point| point.station).collect(),
            heard: vec![Heard::default(); rtu.points.len()],
            running: None,
            waiting: VecDeque::new(),
            next_round: now,
            up_since: None,
            is_caught_up: false,
            has_time_tags: false,
            decoded: Vec::new(),
            faults: Vec::new(),
            messages: 0,
            unused: None,
        }
    }

    /// When the next interrogation is due or overdue.
    pub fn deadline(&self) -> Option<Instant> {
        match &self.running {
            Some(request) => Some(request.active + self.rtu.link.t1),
            None => self.up_since.filter(|_| self.waiting.is_empty()).map(|_| self.next_round),
        }
    }

    /// Takes in what has arrived, and sends what is due. An error ends the connection; a message
    /// that cannot be understood does not.
    pub fn step(
        &mut self,
        link: &mut LinkState,
        timeline: &mut Timeline,
        now: Instant,
        wall: Timestamp,
    ) -> Result<(), Fault> {
        while let Some(event) = link.next_event(now)? {
            match event {
                LinkEvent::Started => self.up_since = Some(now),
                LinkEvent::Asdu(bytes) => match Asdu::parse(&bytes) {
                    Ok(asdu) => self.receive(&asdu, timeline, now, wall),
                    Err(why) => self.faults.push(Cause::Malformed.because(why)),
                },
            }
        }
        link.tick(now)?;
        if self.deadline().is_some_and(|deadline| now >= deadline) {
            if self.running.is_some() {
                self.finish_request(None, timeline, now, wall);
            } else {
                self.next_round = now + self.rtu.interrogate_every;
                let general = |&station| (station, Interrogation::General);
                self.waiting.extend(self.stations.iter().map(general));
            }
        }
        if self.running.is_none()
            && link.can_send()
            && let Some((station, kind)) = self.waiting.pop_front()
        {
            link.send(&kind.encode(station), now);
            self.running = Some(Request { station, kind, active: now });
            if kind == Interrogation::General {
                self.points_of(station).for_each(|index| self.heard[index].lately = false);
            }
        }
        Ok(())
    }

    fn points_of(&self, station: u16) -> impl Iterator<Item = usize> + use<'a> {
        let points = self.rtu.points.iter().enumerate();
        points.filter_map(move |(index, point)| (point.station == station).then_some(index))
    }

    fn receive(&mut self, asdu: &Asdu, timeline: &mut Timeline, now: Instant, wall: Timestamp) {
        self.messages += 1;
        let Asdu { station, type_id, .. } = *asdu;
        let running = self.running.as_mut().filter(|request| request.station == station);
        match type_id {
            _ if asdu.test => {}
            type_id::END_OF_INITIALISATION => {
                // The station has forgotten any interrogation that it was answering.
                self.running.take_if(|request| request.station == station);
                let request = (station, Interrogation::General);
                if self.stations.contains(&station) && !self.waiting.contains(&request) {
                    self.waiting.push_back(request);
                }
            }
            type_id::INTERROGATION | type_id::COUNTER_INTERROGATION => {
                let refusal = refusal(asdu);
                if running.is_some_and(|request| request.kind.type_id() == type_id)
                    && (refusal.is_some() || asdu.cause == cause::TERMINATION)
                {
                    self.finish_request(refusal, timeline, now, wall);
                }
            }
            // Answers to another master's commands, parameters, files and private types.
            45.. => {}
            _ => {
                if let Some(request) = running.filter(|_| asdu.is_snapshot()) {
                    request.active = now;
                }
                self.receive_values(asdu, timeline, now, wall);
            }
        }
    }

    fn receive_values(
        &mut self,
        asdu: &Asdu,
        timeline: &mut Timeline,
        now: Instant,
        wall: Timestamp,
    ) {
        let objects = match asdu.objects() {
            Ok(objects) => objects,
            Err(why) => {
                let detail = format!("a message of type {} {why}", asdu.type_id);
                return self.faults.push(Cause::Malformed.because(detail));
            }
        };
        let is_live =
            self.is_caught_up && self.up_since.is_some_and(|since| now - since > CATCH_UP);
        let occasion = match asdu.is_snapshot() {
            true => Occasion::Snapshot,
            false if is_live => Occasion::Change,
            false => Occasion::BufferedChange,
        };
        // The objects of one message often share a tag, and the zone's rules take long to apply.
        let mut last_tag = None;
        let mut stamp = None;
        for object in objects {
            let key = (asdu.station, object.address);
            let Some(indices) = self.by_address.get(&key) else {
                if let Some(unused) =
                    self.unused.as_mut().filter(|all| all.len() < MAX_UNUSED_LISTED)
                {
                    unused.insert(key, (asdu.type_id, object.value));
                }
                continue;
            };
            let tag = object.time.filter(|_| self.rtu.use_time_tags);
            if std::mem::replace(&mut last_tag, tag) != tag {
                stamp = tag.map(|tag| tag.time(self.rtu.zone, wall));
            }
            self.has_time_tags |= tag.is_some();
            for &index in indices {
                let heard = &mut self.heard[index];
                heard.ever = true;
                heard.lately = true;
                heard.by_interrogation |= asdu.cause >= cause::INTERROGATED;
                let mut decoded = decode(index, &self.rtu.points[index], &object);
                timeline.place(&mut decoded, stamp, occasion, wall);
                self.decoded.push(decoded);
            }
        }
    }

    /// Ends the running request, whether it was terminated, refused or left unanswered.
    fn finish_request(
        &mut self,
        refusal: Option<&str>,
        timeline: &mut Timeline,
        now: Instant,
        wall: Timestamp,
    ) {
        let Some(Request { station, kind, .. }) = self.running.take() else { return };
        let silent: Vec<_> = self.points_of(station).filter(|&at| !self.heard[at].lately).collect();
        let refusal = refusal.filter(|_| kind == Interrogation::General);
        if let Some(why) = refusal {
            let detail = format!("station {station} refused the interrogation: {why}");
            self.faults.push(Cause::Refused.because(detail));
            self.next_round = self.next_round.min(now + RETRY_AFTER);
        } else if kind == Interrogation::General && !silent.is_empty() {
            // A general interrogation leaves the counters out.
            return self.waiting.push_front((station, Interrogation::Counters));
        }
        let why = refusal.unwrap_or("the station's interrogation does not give this address");
        for index in silent {
            // A point that is only ever sent when it changes goes on holding its value.
            if self.heard[index].by_interrogation {
                let mut ended = DecodedPoint::invalid(index, Raw::Text("nothing".to_owned()), why);
                timeline.place(&mut ended, None, Occasion::Snapshot, wall);
                self.decoded.push(ended);
            } else if !self.heard[index].ever {
                self.decoded.push(DecodedPoint::failed(index, Cause::Unmatched.because(why)));
            }
        }
        self.is_caught_up |= self.waiting.is_empty();
    }
}

fn refusal(answer: &Asdu) -> Option<&'static str> {
    match answer.cause {
        cause::UNKNOWN_STATION => Some("the RTU has no such station; check `station`"),
        cause::UNKNOWN_TYPE..=cause::UNKNOWN_ADDRESS => Some("the RTU does not know the request"),
        _ => answer.negative.then_some("the RTU gives no reason; check `station`"),
    }
}

fn decode(index: usize, point: &RtuPoint, object: &Object) -> DecodedPoint {
    let Some(number) = object.value else {
        let raw = Raw::Text("indeterminate".to_owned());
        return DecodedPoint::invalid(index, raw, "the double point is neither on nor off");
    };
    let raw = Raw::Number(number);
    let flags = [
        (quality::INVALID, "the RTU flags it invalid"),
        (quality::NOT_TOPICAL, "the RTU flags it as not up to date"),
        (quality::BLOCKED, "an operator has blocked its updates"),
    ];
    if let Some((_, why)) = flags.into_iter().find(|(flag, _)| object.quality & flag != 0) {
        return DecodedPoint::invalid(index, raw, why);
    }
    let number = point.bit.map_or(number, |bit| (number as i64 >> bit & 1) as f64);
    let mut decoded = point.target.decode(index, raw, number);
    // A value beyond its range is still the best that is known, and may be a real emergency.
    if object.quality & (quality::SUBSTITUTED | quality::OVERFLOW) != 0 {
        decoded.quality = DeviceQuality::Questionable;
    }
    decoded
}
