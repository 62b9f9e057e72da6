//! The table `[plan]`: crews, lead times, outage rules, and the prices that no asset states.

use chrono::{Datelike, NaiveDate, Weekday};
use model::time::Span;
use model::units::{Money, PerYear};
use model::zone::Tz;

use crate::Engine;
use crate::asset::condition::Severity;
use crate::asset::event::EventKind;
use crate::asset::life::{DURATIONS, MAX_COST};
use crate::asset::settings::{Table, choices, local_time, suggestion};
use crate::asset::{Kind, Tracked};

choices!(EventKind {
    "inspection" => EventKind::Inspection,
    "minor_work" => EventKind::MinorWork,
    "major_work" => EventKind::MajorWork,
    "replacement" => EventKind::Replacement,
    "washing" => EventKind::Washing,
    "oil_treatment" => EventKind::OilTreatment,
});

const OUR_GUESS: &str = "an order of magnitude; give your own";
const LONGEST: Span = Span::days(3650);

#[derive(Clone, Debug)]
pub struct PlanSettings {
    pub(super) zone: Tz,
    pub(super) currency: Option<String>,
    pub(super) horizon: Span,
    pub(super) crews: u32,
    pub(super) shift: Span,
    pub(super) start_days: Vec<Weekday>,
    pub(super) live_work: Vec<EventKind>,
    pub(super) blackouts: Vec<Blackout>,
    pub(super) never_together: Vec<Vec<String>>,
    pub(super) same_outage: Vec<Vec<String>>,
    pub(super) lead_time: LeadTimes,
    /// By severity.
    pub(super) respond_within: [Span; 3],
    pub(super) repeat_after: [Span; 3],
    pub(super) min_gap: Span,
    pub(super) prices: Prices,
}

#[derive(Clone, Debug)]
pub(super) struct Blackout {
    from: NaiveDate,
    to: NaiveDate,
    yearly: bool,
    /// It holds for every asset if it names none.
    pub assets: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct LeadTimes {
    by_work: [(EventKind, Span); 6],
    /// Of a replacement, for the kinds that are kept in stock.
    by_kind: Vec<(&'static str, Span)>,
}

#[derive(Clone, Debug)]
pub(super) struct Prices {
    pub discount_rate: PerYear,
    pub outage_per_day: Money,
    pub switching: Money,
    pub change: Money,
    /// The share of a job's saving that a new date must gain besides.
    pub change_share: f64,
    pub flashover: Money,
    pub washing: (Money, Span),
    pub oil_treatment: (Money, Span),
    pub line_work: (Money, Span),
    pub washing_lasts: Span,
    pub arrester_lasts: Span,
    pub unstated_line_km: f64,
}

impl PlanSettings {
    pub fn read(table: &Table, engine: &Engine) -> Option<Self> {
        use Weekday::{Fri, Mon, Thu, Tue, Wed};
        let site = engine.site();
        let assets = engine.assets();
        let groups = |key, help| {
            let groups: Vec<Vec<String>> = table.get(key, help).optional().unwrap_or_default();
            groups.iter().for_each(|names| check_names(table, key, names, assets));
            groups
        };
        let by_severity = |key, help, days: [i64; 3]| {
            let table = table.table(key);
            Severity::ALL.map(|severity| {
                let field = table.get(severity.name(), help).within(Span::ZERO, LONGEST);
                field.assumed(Span::days(days[severity as usize]), "common practice varies")
            })
        };
        let blackouts = table.list("blackout");
        let blackouts =
            blackouts.iter().filter_map(|table| Blackout::read(table, site.timezone, assets));
        let settings = Self {
            zone: site.timezone,
            currency: site.currency.clone(),
            horizon: (table.get("horizon", "How far ahead work is planned"))
                .within(Span::days(7), Span::days(1100))
                .or(Span::days(400)),
            crews: (table.get("crews", "Crews that can work at once"))
                .within(1, 1000)
                .assumed(1, "the fewest"),
            shift: (table.get("shift", "A crew's working day; shorter jobs share one"))
                .within(Span::hours(1), Span::hours(24))
                .assumed(Span::hours(10), "a long working day"),
            start_days: (table.get::<Vec<Weekday>>(
                "start_days",
                "Days on which work that is not urgent may start",
            ))
            .check(|days| !days.is_empty(), "give at least one day")
            .assumed(vec![Mon, Tue, Wed, Thu, Fri], "the most common working week"),
            live_work: (table.get("live_work", "Work that needs no outage"))
                .assumed(vec![EventKind::Inspection], "a visual check and a sample"),
            blackouts: blackouts.collect(),
            never_together: groups(
                "never_together",
                "Groups of assets of which only one may be out at a time",
            ),
            same_outage: groups(
                "same_outage",
                "Groups of assets that one outage takes out, such as a bay",
            ),
            lead_time: LeadTimes::read(&table.table("lead_time"), engine.kinds()),
            respond_within: by_severity(
                "respond_within",
                "Time in which the work for such a condition must start",
                [180, 30, 1],
            ),
            repeat_after: by_severity(
                "repeat_after",
                "Time until work is repeated if such a condition outlasts it",
                [365, 90, 7],
            ),
            min_gap: (table.get(
                "min_gap",
                "Least time before the same work is proposed again for its saving",
            ))
            .within(Span::days(1), LONGEST)
            .assumed(Span::days(14), "findings that close together are not independent"),
            prices: Prices::read(table),
        };
        settings.check_groups(table);
        Some(settings)
    }

    fn check_groups(&self, table: &Table) {
        for (bay, rivals) in self
            .same_outage
            .iter()
            .flat_map(|bay| self.never_together.iter().map(move |rivals| (bay, rivals)))
        {
            let in_bay = |name: &&String| {
                bay.iter().any(|member| member.to_lowercase() == name.to_lowercase())
            };
            if let [a, b, ..] = rivals.iter().filter(in_bay).collect::<Vec<_>>()[..] {
                let complaint = format!("keeps {a} and {b} apart, but they have the same outage");
                table.refuse("never_together", complaint, "take one of them out of either group");
            }
        }
    }
}

/// A name with a `/`, and any name in a file without assets, may belong to another gateway.
fn check_names(table: &Table, key: &str, names: &[String], assets: &[Tracked]) {
    let own =
        || assets.iter().filter(|asset| asset.kind.single.is_none()).map(|asset| &*asset.name);
    // An asset with a problem of its own is missing from the list.
    if own().next().is_none() || table.has_problems() {
        return;
    }
    for name in names.iter().filter(|name| !name.contains('/')) {
        if own().all(|known| known.to_lowercase() != name.to_lowercase()) {
            table.refuse(key, format!("names no asset: {name:?}"), suggestion(name, own()));
        }
    }
}

impl Blackout {
    fn read(table: &Table, zone: Tz, assets: &[Tracked]) -> Option<Self> {
        let date = |key, help| {
            let field = table.get::<String>(key, help);
            let text = field
                .check(|text| local_time(text, zone).is_some(), "give a date such as 2027-06-01");
            Some(zone.date(local_time(&text.required()?, zone)?))
        };
        let from = date("from", "First date on which no outage is allowed");
        let to = date("to", "Last date on which no outage is allowed");
        let yearly = table.get("yearly", "It comes back on the same dates every year").or(false);
        let names: Vec<String> = table
            .get("assets", "The assets for which it holds; else all")
            .optional()
            .unwrap_or_default();
        check_names(table, "assets", &names, assets);
        let from = from?;
        let to = to?;
        if to < from {
            table.refuse("to", "is before `from`", "give the first date as `from`");
        } else if yearly && (to - from).num_days() >= 365 {
            table.refuse(
                "to",
                "makes a yearly blackout last all year",
                "shorten it, or take out `yearly`",
            );
        }
        Some(Self { from, to, yearly, assets: names })
    }

    pub fn covers(&self, date: NaiveDate) -> bool {
        if !self.yearly {
            return (self.from..=self.to).contains(&date);
        }
        let [from, to, date] = [self.from, self.to, date].map(|date| (date.month(), date.day()));
        if from <= to { (from..=to).contains(&date) } else { date >= from || date <= to }
    }
}

impl LeadTimes {
    fn read(table: &Table, kinds: &[&Kind]) -> Self {
        use EventKind::{Inspection, MajorWork, MinorWork, OilTreatment, Replacement, Washing};
        let read = |key: &str, days| {
            let field = table.get(key, "Time from a job's first listing to its earliest start");
            field.within(Span::ZERO, LONGEST).assumed(Span::days(days), OUR_GUESS)
        };
        let days = [
            (Inspection, 0),
            (MinorWork, 14),
            (MajorWork, 42),
            (Replacement, 180),
            (Washing, 7),
            (OilTreatment, 14),
        ];
        Self {
            by_work: days.map(|(work, days)| (work, read(work.name(), days))),
            by_kind: (kinds.iter())
                .filter_map(|kind| Some((kind.name, kind.wear?.replacement_lead_days?)))
                .map(|(kind, days)| (kind, read(&format!("{kind}_replacement"), days)))
                .collect(),
        }
    }

    pub fn of(&self, work: EventKind, kind: &str) -> Span {
        let of_kind =
            self.by_kind.iter().find(|(name, _)| *name == kind && work == EventKind::Replacement);
        let of_work = self.by_work.iter().find(|(known, _)| *known == work);
        of_kind.map(|it| it.1).or(of_work.map(|it| it.1)).unwrap_or_default()
    }
}

impl Prices {
    fn read(table: &Table) -> Self {
        let costs = table.table("cost");
        let durations = table.table("duration");
        let cost = |key, help, default| {
            costs.get(key, help).within(0.0, MAX_COST).assumed(Money(default), OUR_GUESS)
        };
        let work = |key, help, default, hours| {
            let duration = durations.get(key, help).within(DURATIONS.0, DURATIONS.1);
            (cost(key, help, default), duration.assumed(Span::hours(hours), OUR_GUESS))
        };
        let lasts = |key, help, days| {
            table
                .get(key, help)
                .within(Span::days(1), Span::days(36_500))
                .assumed(Span::days(days), OUR_GUESS)
        };
        Self {
            discount_rate: (table
                .get("discount_rate_per_year", "Rate at which future costs are discounted"))
            .within(0.001, 1.0)
            .assumed(PerYear(0.05), "a usual real rate"),
            outage_per_day: cost("outage_per_day", "Of a day of planned outage", 1000.0),
            switching: cost("switching", "Of taking one outage, however long", 2000.0),
            change: cost("change", "Of adding, moving or dropping a job", 200.0),
            change_share: (table
                .get("change_share", "Share of a listed job's saving that moving it must gain"))
            .within(0.0, 1.0)
            .assumed(0.1, "savings are not known more closely"),
            flashover: cost("flashover", "Of a line flashover", 5000.0),
            washing: work("washing", "Of washing an asset's insulators", 3000.0, 8),
            oil_treatment: work("oil_treatment", "Of drying or degassing oil", 15_000.0, 72),
            line_work: work("line_work", "Of an inspection or other work on a line", 1000.0, 8),
            washing_lasts: lasts(
                "washing_lasts",
                "Time for which washing removes the risk of pollution",
                180,
            ),
            arrester_lasts: lasts(
                "arrester_lasts",
                "Time for which a new arrester removes the old one's risk",
                3650,
            ),
            unstated_line_km: (table
                .get("unstated_line_km", "Length that is washed of a line that states none"))
            .within(0.0, 1000.0)
            .assumed(2.0, "the spans next to the station"),
        }
    }
}
