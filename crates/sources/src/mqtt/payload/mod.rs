//! From a message's topic and payload to its points' values. Nothing here does I/O or reads a clock.

mod forecast;
pub mod formats;
mod json;
mod quality;
mod route;
mod scalar;
pub mod sparkplug;
mod strokes;
#[cfg(test)]
mod tests;
mod waveform;

use std::collections::HashMap;
use std::sync::Arc;

use model::time::{Span, Timestamp};
use route::Route;
use sparkplug::Nodes;

use super::filter;
use crate::decoded::{Cause, DecodedPoint, Fault, excerpt};
use crate::mqtt::settings::Broker;
use crate::mqtt::settings::point::{Format, Origin};

/// The most readings in one message.
const MAX_READINGS: usize = 20_000;

/// What is known of a message's age, apart from any timestamp in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Age {
    Fresh,
    /// The broker may have kept it for this long, while the gateway was away.
    AtMost(Span),
    Retained,
}

/// A message as the decoder needs it.
#[derive(Clone, Copy, Debug)]
pub struct InboundMessage<'a> {
    pub topic: &'a str,
    pub payload: &'a [u8],
    pub age: Age,
    pub arrived: Timestamp,
}

fn room_for_more<T>(readings: &[T]) -> Result<(), Fault> {
    if readings.len() < MAX_READINGS {
        return Ok(());
    }
    Err(Cause::Oversize.because(format!("it has over {MAX_READINGS} readings")))
}

pub struct Decoder {
    broker: Arc<Broker>,
    /// One route for each format in which a topic is read.
    by_topic: HashMap<String, Vec<Route>>,
    by_filter: Vec<(String, Vec<Route>)>,
    pub sparkplug: Nodes,
}

impl Decoder {
    pub fn new(broker: Arc<Broker>) -> Self {
        let mut by_topic: HashMap<String, Vec<Route>> = HashMap::new();
        for (index, point) in broker.points.iter().enumerate() {
            if let Origin::Plain(plain) = &point.origin {
                let routes = by_topic.entry(plain.filter.clone()).or_default();
                if routes.iter().all(|route| route.format != plain.format) {
                    routes.reserve_exact(1);
                    routes.push(Route::new(plain.format));
                }
                let route = routes.iter_mut().find(|route| route.format == plain.format);
                route.into_iter().for_each(|route| route.add(index, plain));
            }
        }
        let mut by_filter: Vec<_> =
            by_topic.extract_if(|key, _| filter::has_wildcard(key)).collect();
        by_filter.sort_by(|one, other| one.0.cmp(&other.0));
        Self { sparkplug: Nodes::new(&broker), broker, by_topic, by_filter }
    }

    /// What must be subscribed to, before overlaps are merged.
    pub fn filters(&self) -> impl Iterator<Item = String> {
        let plain = self.by_topic.keys().chain(self.by_filter.iter().map(|(filter, _)| filter));
        plain.cloned().chain(self.sparkplug.filters())
    }

    /// Fills `out`, which must be empty, in order of time. A fault concerns the message as a whole,
    /// and may come with values.
    pub fn decode(
        &mut self,
        inbound: InboundMessage,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        let InboundMessage { topic, age, .. } = inbound;
        let outcome = (self.sparkplug.read(&self.broker, inbound, out))
            .unwrap_or_else(|| self.read_plain(inbound, out));
        if age != Age::Fresh {
            let undated =
                |decoded: &&mut DecodedPoint| decoded.time.is_none() && decoded.value.is_some();
            out.iter_mut().filter(undated).for_each(|decoded| self.limit_undated(decoded, age));
        }
        out.sort_by_key(|decoded| decoded.time);
        outcome.map_err(|Fault { cause, detail }| {
            cause.because(format!("a message on {}: {detail}", excerpt(topic.as_bytes())))
        })
    }

    fn read_plain(
        &self,
        inbound: InboundMessage,
        out: &mut Vec<DecodedPoint>,
    ) -> Result<(), Fault> {
        let InboundMessage { topic, payload, .. } = inbound;
        let by_filter = self.by_filter.iter().filter(|(filter, _)| filter::covers(filter, topic));
        let routes =
            self.by_topic.get(topic).into_iter().chain(by_filter.map(|(_, routes)| routes));
        let routes: Vec<&Route> = routes.flatten().collect();
        if routes.is_empty() {
            return Err(Cause::Unmatched.because("no point has this topic"));
        }
        // A wide filter may cover topics of another format, so one format that fits is enough.
        let mut fault = None;
        for format in Format::ALL {
            let before = out.len();
            let mut of_format = routes.iter().filter(|route| route.format == format);
            if let Err(why) = of_format.try_for_each(|route| route.read(&self.broker, inbound, out))
            {
                out.truncate(before);
                fault = Some(why);
            }
        }
        if !out.is_empty() {
            return Ok(());
        }
        let mut fault = fault.unwrap_or_else(|| {
            Cause::Unmatched.because(format!("it holds no point's value: \"{}\"", excerpt(payload)))
        });
        let has_pairs = payload.contains(&b'=') && !payload.contains(&b'{');
        if has_pairs && routes.iter().all(|route| route.format == Format::Json) {
            fault.cause = Cause::Malformed;
            fault.detail += "; for line protocol or form encoding, set `format`";
        }
        Err(fault)
    }

    /// A reading without a timestamp is taken to be as old as its message can be. It may then be
    /// stale already.
    fn limit_undated(&self, decoded: &mut DecodedPoint, age: Age) {
        let Some(point) = self.broker.points.get(decoded.point) else { return };
        if point.target.signal.channel.quantity.strokes {
            // Each stroke has its own time.
            return;
        }
        let trusted = matches!(&point.origin, Origin::Plain(plain) if plain.trust_retained);
        let why = match age {
            Age::AtMost(age) if age < point.target.valid_for => {
                return decoded.valid_for = Some(point.target.valid_for - age);
            }
            Age::AtMost(_) => {
                "the broker may have kept it until it was stale; give it a `time_field`"
            }
            Age::Retained if !trusted => {
                "it is retained, and of unknown age; give it a `time_field`, or set `trust_retained`"
            }
            Age::Retained | Age::Fresh => return,
        };
        decoded.withhold(Cause::Undated.because(why));
    }
}
