//! An assessment as the JSON document that the API and `--json` give.

use model::time::Timestamp;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::{ActiveCondition, Assessment, AssetAssessment, Rejection, SignalHealth};
use crate::alarm::AlarmLog;
use crate::asset::output::{Entry, Figure, Scale};
use crate::asset::settings::{Assumption, Basis};

impl Serialize for Assessment {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Document<'a> {
            site: &'a str,
            time: String,
            assets: Assets<'a>,
        }
        Document { site: &self.site, time: self.time.to_string(), assets: Assets(self) }
            .serialize(out)
    }
}

/// Writes one asset at a time, so that a large site never stands in memory as a JSON tree.
struct Assets<'a>(&'a Assessment);

impl Serialize for Assets<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.assets.iter().map(|asset| (&asset.name, asset.to_json(self.0.time))))
    }
}

impl AssetAssessment {
    pub fn to_json(&self, now: Timestamp) -> Value {
        let mut asset = json!({ "kind": self.kind.name, "in_service": self.in_service });
        for Entry { spec, part, figure } in &self.report.entries {
            let value = match *figure {
                Figure::Number(number) if spec.scale == Scale::Flag => json!(number != 0.0),
                Figure::Number(number) => json!(number),
                Figure::Word(word) => json!(word),
            };
            match part {
                Some(part) => asset[spec.name][part] = value,
                None => asset[spec.name] = value,
            }
        }
        for (field, value) in &self.report.details {
            asset[field] = serde_json::from_str(value.get()).unwrap_or_default();
        }
        for &(name, ceiling) in &self.report.ceilings {
            asset["ceilings"][name] = json!(ceiling);
        }
        let signals =
            self.signals.iter().map(|health| (health.channel.to_string(), signal(health, now)));
        let explanations =
            self.report.explanations.iter().map(|(name, text)| ((*name).to_owned(), json!(text)));
        let assumptions: Vec<&Assumption> = self
            .assumptions
            .iter()
            .filter(|assumption| assumption.basis != Basis::Default)
            .collect();
        asset["conditions"] =
            self.conditions.iter().map(|active| condition(active, &self.alarms, now)).collect();
        if self.alarms.all().any(|(_, alarm)| alarm.cleared.is_some() && alarm.is_open()) {
            let waiting =
                self.listed_alarms(now).filter(|alarm| alarm.cleared.is_some() && alarm.open);
            asset["cleared_alarms"] = waiting.map(|alarm| json!(alarm)).collect();
        }
        asset["condition_history"] = json!(self.condition_history);
        let past_events = self.events.standing().filter(|event| event.time <= now);
        let last_events =
            past_events.map(|event| (event.kind.name().to_owned(), json!(event.time.to_string())));
        asset["last_events"] = last_events.collect::<Map<_, _>>().into();
        asset["signals"] = signals.collect::<Map<_, _>>().into();
        asset["explanations"] = explanations.collect::<Map<_, _>>().into();
        asset["assumptions"] = json!(assumptions);
        asset
    }
}

fn without_unknowns(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

fn condition(condition: &ActiveCondition, alarms: &AlarmLog, now: Timestamp) -> Value {
    let alarm = alarms.standing(&condition.name);
    let acknowledged = alarm.and_then(|alarm| alarm.acknowledged.as_ref());
    let evidence = &condition.evidence;
    without_unknowns(json!({
        "name": condition.name,
        "title": condition.spec.title,
        "severity": condition.severity,
        "since": condition.since.to_string(),
        "evidence": evidence.sentence(),
        "value": evidence.value,
        "limit": evidence.limit,
        "unit": evidence.value.or(evidence.limit).map(|_| &evidence.unit),
        "action": condition.spec.action,
        "work": condition.spec.work,
        "evidence_when_raised": Some(&condition.evidence_when_raised).filter(|text| !text.is_empty()),
        "alarm": alarm.map(|alarm| &alarm.id),
        "acknowledged": acknowledged.map(|(time, _)| time.to_string()),
        "shelved_until": alarms.shelf(&condition.name, now).map(|shelf| shelf.until.to_string()),
    }))
}

fn signal(health: &SignalHealth, now: Timestamp) -> Value {
    let rejected =
        Rejection::ALL.map(|cause| (cause.name().to_owned(), json!(health.counts.rejected(cause))));
    let gap = |(start, end): (Timestamp, Timestamp)| json!({ "start": start.to_string(), "end": end.to_string(), "seconds": (end - start).as_seconds() });
    without_unknowns(json!({
        "quality": health.quality,
        "value": health.value,
        "unit": health.channel.quantity.unit.symbol(),
        "time": health.time.map(|time| time.to_string()),
        "age_seconds": health.time.map(|time| (now - time).as_seconds().max(0.0)),
        "problem": health.problem,
        "accepted": health.counts.accepted,
        "rejected": Map::from_iter(rejected),
        "spikes": health.counts.spikes,
        "stuck_periods": health.counts.stuck_periods,
        "longest_gap": health.longest_gap.map(gap),
    }))
}
