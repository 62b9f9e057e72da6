//! The wanted metrics of an edge node itself, or of one of its devices.

use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;

use bytes::Bytes;
use engine::Value;
use model::time::{Span, Timestamp};

use super::parts;
use super::protobuf::{Datum, Metric, Template, timestamp};
use crate::decoded::{Cause, DecodedPoint, Fault, Raw};
use crate::mqtt::payload::{room_for_more, scalar};
use crate::mqtt::settings::Broker;
use crate::mqtt::settings::point::MessagePoint;

const MAX_TEMPLATE_DEPTH: usize = 8;
const MAX_ALIASES: usize = 100_000;

#[derive(Default)]
struct Tag {
    points: Vec<usize>,
    datatype: Option<u32>,
    /// The present value of each point.
    held: Vec<DecodedPoint>,
}

#[derive(Default)]
pub struct Tags {
    by_name: BTreeMap<String, Tag>,
    /// Of wanted metrics, and of the templates that hold them.
    aliases: HashMap<u64, String>,
    born: bool,
}

/// What reading a metric needs to know of its message.
pub struct MetricContext<'a> {
    pub broker: &'a Broker,
    pub is_birth: bool,
    /// Whether an enclosing template is marked as historical.
    pub is_historical: bool,
    pub sent: Option<Timestamp>,
    pub out: &'a mut Vec<DecodedPoint>,
}

impl Tags {
    pub fn want(&mut self, metric: &str, point: usize) {
        self.by_name.entry(metric.to_owned()).or_default().points.push(point);
    }

    pub fn holds_values(&self) -> bool {
        self.by_name.values().any(|tag| !tag.held.is_empty())
    }

    pub fn forget_values(&mut self) {
        self.by_name.values_mut().for_each(|tag| tag.held.clear());
    }

    pub fn forget_birth(&mut self) {
        self.forget_values();
        self.by_name.values_mut().for_each(|tag| tag.datatype = None);
        self.aliases.clear();
        self.born = false;
    }

    pub fn read_birth(
        &mut self,
        metrics: &[Bytes],
        context: &mut MetricContext,
    ) -> Result<(), Fault> {
        self.forget_birth();
        self.read(metrics, "", 0, context)?;
        self.born = true;
        let absent =
            self.by_name.values().filter(|tag| tag.held.is_empty() && tag.datatype.is_none());
        let fault = || Cause::Unmatched.because("the birth has no such metric");
        context.out.extend(
            absent.flat_map(|tag| &tag.points).map(|&point| DecodedPoint::failed(point, fault())),
        );
        Ok(())
    }

    /// Without a birth, only metrics that carry their name and type can be read.
    pub fn take_data(
        &mut self,
        metrics: &[Bytes],
        context: &mut MetricContext,
    ) -> Result<(), Fault> {
        self.read(metrics, "", 0, context)?;
        if self.born {
            Ok(())
        } else {
            Err(Cause::Sequence.because("data came without a birth to explain it"))
        }
    }

    pub fn end_values(&mut self, time: Option<Timestamp>, why: &str, out: &mut Vec<DecodedPoint>) {
        self.forget_birth();
        let dead = |&point| DecodedPoint {
            time,
            ..DecodedPoint::invalid(point, Raw::Text("offline".to_owned()), why)
        };
        out.extend(self.by_name.values().flat_map(|tag| &tag.points).map(dead));
    }

    /// Repeats the values that are half-way to being stale, since silence means no change.
    pub fn renew(&mut self, broker: &Broker, now: Timestamp, out: &mut Vec<DecodedPoint>) {
        for held in self.by_name.values_mut().flat_map(|tag| &mut tag.held) {
            let Some(MessagePoint { target, .. }) = broker.points.get(held.point) else { continue };
            if target.can_be_held()
                && matches!(held.value, Some(Value::Number(_)))
                && held.time.is_some_and(|time| now >= time + target.valid_for * 0.5)
            {
                held.time = Some(now);
                out.push(held.clone());
            }
        }
    }

    /// `within` is the path of the template that holds the metrics, with its last slash.
    fn read(
        &mut self,
        metrics: &[Bytes],
        within: &str,
        depth: usize,
        context: &mut MetricContext,
    ) -> Result<(), Fault> {
        for bytes in metrics {
            let metric = Metric::read(bytes)?;
            let by_alias = || self.aliases.get(&metric.alias?).cloned();
            let named = metric.name.as_ref().filter(|name| !name.is_empty());
            let Some(name) = named.map(|name| format!("{within}{name}")).or_else(by_alias) else {
                continue;
            };
            if let Some(Datum::Template(template)) = &metric.value {
                let folder = format!("{name}/");
                if depth >= MAX_TEMPLATE_DEPTH || !self.wants_some_of(template, &folder) {
                    continue;
                }
                let is_historical = context.is_historical || metric.is_historical == Some(true);
                let own_time = metric.timestamp.map(timestamp);
                // History is never timed by the message that brings it.
                let sent = if is_historical {
                    own_time
                } else {
                    own_time.filter(|_| !context.is_birth).or(context.sent)
                };
                let inner =
                    &mut MetricContext { is_historical, sent, out: context.out, ..*context };
                self.read(&template.metrics, &folder, depth + 1, inner)?;
            } else if !self.read_value(&name, &metric, context)? {
                continue;
            }
            if let Some(alias) =
                metric.alias.filter(|_| context.is_birth && self.aliases.len() < MAX_ALIASES)
            {
                self.aliases.insert(alias, name);
            }
        }
        Ok(())
    }

    /// Reads a metric for the points that want it or a part of it, and returns whether any does.
    fn read_value(
        &mut self,
        name: &str,
        metric: &Metric,
        context: &mut MetricContext,
    ) -> Result<bool, Fault> {
        let from_name = self.by_name.range_mut::<str, _>((Bound::Included(name), Bound::Unbounded));
        let mut is_wanted = false;
        for (selector, tag) in
            from_name.map_while(|(key, tag)| Some((key.strip_prefix(name)?, tag)))
        {
            let has_parts = tag.datatype.or(metric.datatype).is_some_and(parts::has_parts);
            if selector.is_empty() || has_parts && selector.starts_with('[') {
                room_for_more(context.out)?;
                tag.read(metric, selector, context);
                is_wanted = true;
            }
        }
        Ok(is_wanted)
    }

    fn wants_some_of(&self, template: &Template, folder: &str) -> bool {
        let first_inside = self.by_name.range(folder.to_owned()..).next();
        template.is_definition != Some(true)
            && first_inside.is_some_and(|(name, _)| name.starts_with(folder))
    }
}

impl Tag {
    /// `selector` names a part of the metric, or is empty.
    fn read(&mut self, metric: &Metric, selector: &str, context: &mut MetricContext) {
        self.datatype = self.datatype.or(metric.datatype);
        let is_historical = context.is_historical || metric.is_historical == Some(true);
        let own_time =
            metric.timestamp.map(timestamp).or(context.sent.filter(|_| context.is_historical));
        let time = match own_time {
            None if is_historical => {
                Err(Cause::BadTime.because("it is historical, and has no timestamp"))
            }
            // A birth states what holds now, though a metric may bear the time of its last change.
            _ if context.is_birth && !is_historical => {
                own_time.max(context.sent).map(scalar::credible).transpose()
            }
            _ => own_time.or(context.sent).map(scalar::credible).transpose(),
        };
        let text = match &metric.value {
            _ if metric.is_null == Some(true) => Some("null".to_owned()),
            Some(value) if selector.is_empty() => value.text(self.datatype),
            Some(value) => {
                self.datatype.and_then(|datatype| parts::text(value, datatype, selector))
            }
            None => None,
        };
        let first = context.out.len();
        for &index in &self.points {
            let Some(point) = context.broker.points.get(index) else { continue };
            let mut decoded = match (&text, metric.bad_quality()) {
                (_, Some(code)) => DecodedPoint::invalid(
                    index,
                    Raw::Text(format!("quality {code}")),
                    "its quality is not good",
                ),
                (Some(text), None) => scalar::from_text(index, point, text, None),
                (None, None) => DecodedPoint::failed(
                    index,
                    Cause::Malformed.because("its type is unknown, or it is not one value; a part is Name[0] or Name[0]/Column, with a column that it has"),
                ),
            };
            match &time {
                Ok(time) => decoded.time = *time,
                Err(fault) => decoded.withhold(fault.clone()),
            }
            context.out.push(decoded);
        }
        let news = &context.out[first..];
        let time_of = |decoded: &[DecodedPoint]| decoded.first().and_then(|decoded| decoded.time);
        // A value stamped by a clock that ran fast must not outlive the clock's correction.
        let is_ahead = |(held, sent)| held > sent + Span::minutes(1);
        let is_newer = time_of(news).is_none_or(|time| Some(time) >= time_of(&self.held));
        if !is_historical
            && (is_newer || time_of(&self.held).zip(context.sent).is_some_and(is_ahead))
        {
            self.held = news.to_vec();
        }
    }
}
