//! Binding a point to its data object in a device, and turning that object's data into readings.

use std::time::{Duration, Instant};

use engine::DeviceQuality;
use iec61850_mms::MmsData;
use model::time::Timestamp;

use super::device::{Device, RequestError};
use super::object::{self, Layout, QualityBits, StatedUnit, TypedMember, unit_symbol};
use super::settings::IedPoint;
use crate::decoded::{DecodedPoint, Raw};
use crate::settings::point::Target;

/// A value that has not changed is delivered again at least this often.
const LONGEST_REFRESH: Duration = Duration::from_secs(300);

pub type Stamp = Option<Result<Timestamp, &'static str>>;

/// What the device has last said. A data set can list the three as separate members.
#[derive(Clone, Copy, Default, PartialEq)]
struct ObjectState {
    number: Option<Result<f64, &'static str>>,
    quality: QualityBits,
    stamp: Stamp,
}

pub struct BoundPoint {
    index: usize,
    pub domain: String,
    pub layout: Layout,
    /// With the unit that the device states.
    target: Target,
    factor: f64,
    offset: f64,
    state: ObjectState,
    delivered: Option<(ObjectState, Instant)>,
    /// Reports carry its value and its quality.
    pub is_reported: bool,
}

impl BoundPoint {
    /// Asks for the types of this one data object, since a whole node's can exceed a message.
    pub async fn bind(
        device: &mut Device,
        index: usize,
        point: &IedPoint,
    ) -> Result<Self, RequestError> {
        let IedPoint { object, target } = point;
        let mut layout =
            Err("the device has no such object; `check --probe` lists its own".to_owned());
        for constraint in ["MX", "ST"] {
            let item = object.item(constraint);
            if let Some(found) = unless_refused(device.type_of(&object.device, &item).await)? {
                layout = Layout::find(TypedMember::object(item, &found), &object.path[1..]);
            }
            if layout.is_ok() {
                break;
            }
        }
        let layout = layout.map_err(RequestError::refused)?;

        let item = object.item("CF");
        let mut stated = StatedUnit::default();
        if layout.item.contains("$MX$")
            && let Some(found) = unless_refused(device.type_of(&object.device, &item).await)?
            && let Some(holder) = (layout.item.split('$').skip(3))
                .try_fold(TypedMember::object(item.clone(), &found), |at, name| at.child(name))
            && holder.child("units").or_else(|| holder.child("sVC")).is_some()
        {
            stated = StatedUnit::read(&holder, &item, &device.read(&object.device, &item).await?);
        }
        Self::new(index, &object.device, layout, target, stated).map_err(RequestError::refused)
    }

    pub fn new(
        index: usize,
        domain: &str,
        layout: Layout,
        target: &Target,
        stated: StatedUnit,
    ) -> Result<Self, String> {
        let scaling = stated.integer_scaling.filter(|_| layout.value.item.ends_with("$i"));
        let (factor, offset) = scaling.unwrap_or((1.0, 0.0));
        let (code, power) = stated.unit.filter(|_| !target.has_own_unit).unwrap_or((1, 0));
        let remedy = "set `unit` or `scale` on the point";
        let target = match unit_symbol(code) {
            None => return Err(format!("the device states unit number {code}; {remedy}")),
            Some("") => target.clone(),
            Some(symbol) => (target.with_unit(symbol)).map_err(|_| {
                format!("the device gives it in {symbol}; choose another signal, or {remedy}")
            })?,
        };
        // Without a unit, a multiplier of -2 may mean per cent or may be meant to be applied.
        if code <= 1 && power != 0 {
            return Err(format!(
                "the device states a multiplier of 1e{power} and no unit; {remedy}"
            ));
        }
        let multiplier = 10_f64.powi(power);
        Ok(Self {
            index,
            domain: domain.to_owned(),
            layout,
            target,
            factor: factor * multiplier,
            offset: offset * multiplier,
            state: ObjectState::default(),
            delivered: None,
            is_reported: false,
        })
    }

    pub fn needs_refresh(&self, now: Instant) -> bool {
        let interval = (Duration::from(self.target.valid_for) / 3).min(LONGEST_REFRESH);
        self.delivered.is_none_or(|(_, at)| now >= at + interval)
    }

    /// Takes its parts out of some variables of its domain. Returns whether there were any. `stamp`
    /// stands in if its own time is not among them.
    pub fn update<'a>(
        &mut self,
        variables: impl Iterator<Item = (&'a str, &'a MmsData)> + Clone,
        stamp: Stamp,
    ) -> bool {
        let Layout { value, quality, time, .. } = &self.layout;
        let find = |member: Option<&object::Member>| {
            variables.clone().find_map(|(item, data)| member?.pick(item, data))
        };
        let number = find(Some(value));
        let quality = find(quality.as_ref());
        if number.is_none() && quality.is_none() {
            return false;
        }
        self.state = ObjectState {
            number: number.map(object::number).or(self.state.number),
            quality: quality.map_or(self.state.quality, QualityBits::of),
            stamp: find(time.as_ref()).map_or(stamp, object::time),
        };
        true
    }

    /// A reading with its stamp, unless it would only repeat a recent one.
    pub fn take_reading(&mut self, now: Instant) -> Option<(DecodedPoint, Stamp)> {
        let ObjectState { number, quality, stamp } = self.state;
        if self.delivered.is_some_and(|(last, _)| last == self.state) && !self.needs_refresh(now) {
            return None;
        }
        let raw = number.and_then(Result::ok).map_or(Raw::Text("-".to_owned()), Raw::Number);
        let mut decoded = match quality.objection().map(Err).or(number)? {
            Ok(number) => self.target.decode(self.index, raw, number * self.factor + self.offset),
            Err(why) => DecodedPoint::invalid(self.index, raw, why),
        };
        if quality.is_questionable() || quality.is_substituted() {
            decoded.quality = DeviceQuality::Questionable;
        }
        self.delivered = Some((self.state, now));
        Some((decoded, stamp))
    }
}

pub fn unless_refused<T>(result: Result<T, RequestError>) -> Result<Option<T>, RequestError> {
    match result {
        Err(RequestError::Refused(..)) => Ok(None),
        other => other.map(Some),
    }
}
