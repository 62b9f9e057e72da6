//! What operations and years use up: the contacts, and the interval to the next service.

use engine::asset::condition::{Condition, ConditionSpec, Conditions, Limits, Timing, rising};
use engine::asset::event::EventKind::{self, MajorWork, MinorWork, Replacement};
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::{Context, declare};
use model::ledger::Ledger;
use model::time::{Span, Timestamp};
use model::units::{Ratio, Years};
use serde::{Deserialize, Serialize};

use super::operations::Counted;
use super::{SERVICE, Switching, last_work};

const NEW_CONTACTS: &[EventKind] = &[MajorWork, Replacement];

declare! {
    OUTPUTS: OutputSpec;
    WEAR: Output<Ratio> = Output::new(
        "contact_wear_ratio",
        "Contact wear",
        "The share of the contacts' life that is used, since the last major work",
    ).headline();
    INTERVAL: Output<Ratio> = Output::new(
        "service_interval_used_ratio",
        "Service interval used",
        "By operations or by years since the last minor or major work, whichever is more",
    ).headline();
}

declare! {
    CONDITIONS: ConditionSpec;
    WORN: Condition = Condition::new(
        "tap_contacts_worn",
        "The tap changer's contacts are worn",
        "Measure the contacts, and renew them.",
    ).worded("{%} of the contacts' life is used").needs(MajorWork).shows_wear();
    DUE: Condition = Condition::new(
        "tap_service_due",
        "The tap changer is due for its service",
        "Service it as its maker prescribes, and record that as minor work.",
    ).worded("{%} of the service interval is used").needs(MinorWork);
}

#[derive(Debug)]
pub struct Settings {
    contact_life: f64,
    exponent: f64,
    current_ratio: Ratio,
    unknown_load: Ratio,
    past_wear: Ratio,
    service_operations: f64,
    service_years: Years,
    past_operations: f64,
    last_service: Option<Timestamp>,
    wear: Limits<Ratio>,
    interval: Limits<Ratio>,
}

impl Settings {
    pub fn read(table: &Table, switching: Switching) -> Self {
        const RECALLED: &str = "usual for this way of switching, as recalled; give the maker's";
        let (contact_life, operations, years) = match switching {
            Switching::Oil => (200_000.0, 50_000.0, 7.0),
            Switching::Vacuum => (600_000.0, 300_000.0, 15.0),
        };
        let count =
            |key, help, default| table.get(key, help).within(1.0, 1e8).assumed(default, RECALLED);
        let ratio = |key, help, default, reason| {
            table.get(key, help).within(0.0, 2.0).assumed(Ratio(default), reason)
        };
        let basis = Basis::Assumption;
        let at_once = Timing::default();
        Self {
            contact_life: count(
                "contact_life_operations",
                "Operations at rated current that the contacts last",
                contact_life,
            ),
            exponent: (table
                .get("wear_exponent", "An operation wears them by the current to this power"))
            .within(0.0, 4.0)
            .sourced(2.0, "the default of ABB's REC670"),
            current_ratio: ratio(
                "current_ratio",
                "Its share of its own rated current at the transformer's rated load",
                1.0,
                "it is not oversized",
            ),
            unknown_load: ratio(
                "assumed_load",
                "Counts while the transformer's load is not known",
                0.7,
                "a usual load",
            ),
            past_wear: ratio(
                "past_contact_wear_ratio",
                "Contact wear from before monitoring, until the next major work",
                0.0,
                "none is known",
            ),
            service_operations: count(
                "service_operations",
                "Operations between services",
                operations,
            ),
            service_years: (table.get("service_years", "Years between services"))
                .within(0.1, 100.0)
                .assumed(Years(years), RECALLED),
            past_operations: (table.get(
                "past_operations",
                "Operations between the last service and the start of monitoring",
            ))
            .within(0.0, 1e8)
            .assumed(0.0, "none are known"),
            last_service: table
                .get("last_service", "The date of the last service before monitoring")
                .optional(),
            wear: rising([Some(0.8), Some(1.0), None], 0.0, at_once).read(
                table,
                &WORN,
                basis,
                "time to plan new contacts",
            ),
            interval: rising([Some(0.9), Some(1.2), None], 0.0, at_once).read(
                table,
                &DUE,
                basis,
                "time to plan it; then overdue",
            ),
        }
    }
}

/// Totals are never reset, so that work can be back-dated or withdrawn.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Service {
    first_seen: Option<Timestamp>,
    operations: Ledger,
    /// In operations at rated current.
    wear: Ledger,
}

impl Service {
    pub fn add(&mut self, counted: &[Counted], context: Context, settings: &Settings) {
        if self.first_seen.is_none() && context.inputs.valid().next().is_some() {
            self.first_seen = Some(context.now);
        }
        for &Counted { time, count, load } in counted {
            last_work(context, SERVICE)
                .filter(|&it| it < time)
                .into_iter()
                .for_each(|it| self.operations.pin(it));
            last_work(context, NEW_CONTACTS)
                .filter(|&it| it < time)
                .into_iter()
                .for_each(|it| self.wear.pin(it));
            let current = load.unwrap_or(settings.unknown_load).0 * settings.current_ratio.0;
            self.operations.add(time, Span::ZERO, count);
            self.wear.add(time, Span::ZERO, count * current.powf(settings.exponent));
        }
    }

    pub fn shift(&mut self, by: Span) {
        self.first_seen = self.first_seen.map(|time| time + by);
        self.operations.shift(by);
        self.wear.shift(by);
    }

    /// Absent while nothing is known of its operations.
    fn wear(&self, context: Context, settings: &Settings) -> Option<Ratio> {
        let renewed = last_work(context, NEW_CONTACTS);
        let past = if self.predates_monitoring(renewed) { settings.past_wear } else { Ratio(0.0) };
        let is_known = self.operations.total() > 0.0 || settings.past_wear.0 > 0.0;
        is_known.then(|| past + Ratio(self.wear.since(renewed) / settings.contact_life))
    }

    /// The operations and the time since the last service, or else since monitoring began.
    fn since_service(&self, context: Context, settings: &Settings) -> Option<(f64, Span)> {
        let serviced = last_work(context, SERVICE).max(settings.last_service);
        let past = if self.predates_monitoring(serviced) { settings.past_operations } else { 0.0 };
        let time = context.now - serviced.or(self.first_seen)?;
        Some((past + self.operations.since(serviced), time.max(Span::ZERO)))
    }

    fn predates_monitoring(&self, work: Option<Timestamp>) -> bool {
        work.is_none() || work < self.first_seen
    }

    fn interval_used(&self, context: Context, settings: &Settings) -> Option<Ratio> {
        let (operations, time) = self.since_service(context, settings)?;
        Some(Ratio(
            (operations / settings.service_operations)
                .max(time.as_years() / settings.service_years.0),
        ))
    }

    pub fn judge(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        conditions.watch(&WORN, context.now, &settings.wear, self.wear(context, settings));
        conditions.watch(
            &DUE,
            context.now,
            &settings.interval,
            self.interval_used(context, settings),
        );
    }

    pub fn report(&self, context: Context, settings: &Settings, report: &mut Report) {
        report.set(&WEAR, self.wear(context, settings));
        report.set(&INTERVAL, self.interval_used(context, settings));
        let Some((operations, time)) = self.since_service(context, settings) else { return };
        report.explain(&INTERVAL, || {
            let start = match last_work(context, SERVICE).or(settings.last_service) {
                Some(_) => "its service",
                None => "monitoring began, as no service is recorded",
            };
            format!("{operations:.0} operations are counted in the {time} since {start}.")
        });
    }
}
