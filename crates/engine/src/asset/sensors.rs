//! What every asset makes of its sensors: alarm contacts, and values that cannot be true.

use std::collections::BTreeMap;

use model::time::{Span, Timestamp};
use model::units::with_unit;

use super::condition::{Condition, ConditionSpec, Conditions, Evidence, Severity, Timing, after};
use super::declare;
use super::event::EventKind;
use super::kind::{Asset, Kind};
use super::redundancy::Redundancy;
use super::settings::Table;
use super::signal::{ALARM, Channel, Quantity, Rules, Sample};

declare! {
    CONDITIONS: ConditionSpec;
    ALARM_CONTACT: Condition = Condition::new(
        "alarm_NAME",
        "An alarm contact is set",
        "Follow the station's procedure for this contact. After a Buchholz or pressure-relief \
         alarm, sample the gas before the unit is energised again.",
    ).needs(EventKind::Inspection);
    SENSOR_OR_ASSET: Condition = Condition::new(
        "sensor_or_asset",
        "Impossible reading on a safety signal; sensor or asset is undetermined",
        "Check the asset at once by another instrument. If it is sound, repair the sensor or its wiring.",
    ).needs(EventKind::Inspection);
    SENSORS_DISAGREE: Condition = Condition::new(
        "sensors_disagree",
        "Two sensors on one signal disagree",
        "Check the value by another instrument, and repair the sensor that is wrong. The worse value is used until then.",
    );
    SENSOR_FAULT: Condition = Condition::new(
        "sensor_fault",
        "A sensor is stuck or spiking",
        "Check the sensor, its wiring and its transmitter. Results that use it are in doubt until then.",
    );
}

/// How one asset's signals are judged.
#[derive(Clone, Debug)]
pub struct SensorSettings {
    /// Those that differ from their quantity's own.
    rules: Vec<(&'static Quantity, Rules)>,
    contact_severities: BTreeMap<String, Severity>,
    contact_timing: Timing,
    impossible_timing: Timing,
}

impl SensorSettings {
    pub fn read(
        table: &Table,
        kind: &Kind,
        model: Option<&dyn Asset>,
        stale_after: Option<Span>,
    ) -> Self {
        let rules = kind.all_signals().chain([&ALARM.spec]).map(|quantity| {
            let most = model.and_then(|model| model.most_possible(quantity));
            let is_signed = quantity.rules.least == -quantity.rules.most;
            let defaults = Rules {
                least: most.filter(|_| is_signed).map_or(quantity.rules.least, |most| -most),
                most: most.unwrap_or(quantity.rules.most),
                stale_after: stale_after.unwrap_or(quantity.rules.stale_after),
                ..quantity.rules
            };
            let own =
                table.table("signals").optional_table(quantity.name.trim_end_matches("_NAME"));
            (quantity, own.map_or(defaults, |own| read_rules(&own, defaults)))
        });
        let timing = |name, clear_after| {
            Timing { raise_after: Span::ZERO, clear_after }.read(&table.table("limits").table(name))
        };
        let severities = "Severity of each alarm contact by its NAME; any other is urgent";
        Self {
            rules: rules.filter(|(quantity, rules)| *rules != quantity.rules).collect(),
            contact_severities: table
                .get("alarm_severity", severities)
                .optional()
                .unwrap_or_default(),
            contact_timing: timing("alarm", Span::ZERO),
            impossible_timing: timing(SENSOR_OR_ASSET.spec.name, Span::hours(1)),
        }
    }

    pub fn rules(&self, quantity: &'static Quantity) -> &Rules {
        let own = self.rules.iter().find(|(known, _)| *known == quantity);
        own.map_or(&quantity.rules, |(_, rules)| rules)
    }

    /// Judges the contacts among the samples that hold.
    #[inline]
    pub(super) fn judge_contacts(
        &self,
        held: &[Sample],
        now: Timestamp,
        conditions: &mut Conditions,
    ) {
        for contact in held.iter().filter(|sample| sample.channel.contact.is_some()) {
            self.judge_contact(contact, now, conditions);
        }
    }

    #[cold]
    fn judge_contact(&self, sample: &Sample, now: Timestamp, conditions: &mut Conditions) {
        let (Some(contact), Some(value)) = (&sample.channel.contact, sample.value) else { return };
        let name = sample.channel.name();
        let severity = self.contact_severities.get(contact.as_str()).copied();
        let finding = (value != 0.0).then(|| {
            (severity.unwrap_or(Severity::Urgent), Evidence::text(format!("{name} is set")))
        });
        conditions.judge_named(
            &ALARM_CONTACT.spec,
            &name,
            now.max(sample.time),
            self.contact_timing,
            finding,
        );
    }

    pub(super) fn judge_redundancy(
        &self,
        redundancy: &Redundancy,
        now: Timestamp,
        conditions: &mut Conditions,
    ) {
        /// Two sensors are not read at the same instant, and one may lag behind a fast change.
        const TIMING: Timing = after(Span::minutes(5), Span::minutes(30));
        let finding = redundancy.disagreement(self, now).map(|(is_safety, evidence)| {
            (if is_safety { Severity::Warning } else { Severity::Notice }, evidence)
        });
        conditions.judge(&SENSORS_DISAGREE, now, TIMING, finding);
    }

    /// Raises the condition for an impossible value, or with `None` lets it clear.
    pub(super) fn judge_impossible(
        &self,
        impossible: Option<(&Channel, f64)>,
        now: Timestamp,
        conditions: &mut Conditions,
    ) {
        let finding = impossible.map(|(channel, value)| {
            let rules = self.rules(channel.quantity);
            let unit = channel.quantity.unit.symbol();
            let limit = if value < rules.least { rules.least } else { rules.most };
            let read = with_unit(value, unit);
            let bound = with_unit(limit, unit);
            let text =
                format!("{channel} read {read}, beyond the possible {bound}; no model used it");
            (
                Severity::Urgent,
                Evidence {
                    text,
                    value: Some(value),
                    limit: Some(limit),
                    unit: unit.into(),
                    fault: None,
                },
            )
        });
        conditions.judge(&SENSOR_OR_ASSET, now, self.impossible_timing, finding);
    }
}

fn read_rules(table: &Table, defaults: Rules) -> Rules {
    let span =
        |key, help| table.get(key, help).within(Span::seconds(1), Span::days(3650)).optional();
    let [least, most] = (table
        .get::<[f64; 2]>("possible", "Least and greatest value that can be true"))
    .check(|[least, most]| least < most, "give the least value first")
    .optional()
    .unwrap_or([defaults.least, defaults.most]);
    let spike =
        table.get("spike", "Size of a jump that is flagged if the next reading takes it back");
    Rules {
        least,
        most,
        stale_after: span("stale_after", "How long a reading holds")
            .unwrap_or(defaults.stale_after),
        stuck_after: span("stuck_after", "How long an unchanging value takes to be flagged")
            .or(defaults.stuck_after),
        agree_within: table
            .get("agree_within", "How far two sensors on the signal may differ")
            .within(0.0, 1e9)
            .optional(),
        spike: spike.within(1e-9, 1e9).optional().or(defaults.spike),
    }
}
