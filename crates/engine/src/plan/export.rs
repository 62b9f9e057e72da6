//! A plan as CSV for a maintenance system, and as an iCalendar feed.

use chrono::NaiveDate;
use icalendar::{Calendar, Component, Event, EventLike};
use model::time::{Span, Timestamp};
use model::units::Money;
use model::zone::Tz;

use super::{Job, Plan, PricedMove};
use crate::asset::event::EventKind;

const COLUMNS: [&str; 18] = [
    "id",
    "revision",
    "site",
    "asset",
    "work",
    "priority",
    "first_day",
    "last_day",
    "earliest",
    "due",
    "outage",
    "cost",
    "expected_saving",
    "cost_of_delay_per_week",
    "reason",
    "currency",
    "moved",
    "cost_of_move",
];

/// Such as "Minor work".
pub fn work_title(work: EventKind) -> String {
    let (first, rest) = work.name().split_at(1);
    first.to_uppercase() + &rest.replace('_', " ")
}

impl Job {
    pub fn priority(&self) -> &'static str {
        match (self.urgent, self.mandatory) {
            (true, _) => "urgent",
            (false, true) => "mandatory",
            (false, false) => "economic",
        }
    }
}

impl Plan {
    /// The date of a time, where the plan was made.
    pub fn date(&self, time: Timestamp) -> NaiveDate {
        self.timezone.parse().unwrap_or(Tz::UTC).date(time)
    }

    pub fn last_day(&self, job: &Job) -> NaiveDate {
        self.date(job.end - Span::seconds(1))
    }

    /// A whole amount, with the currency if there is one.
    pub fn money(&self, amount: Money) -> String {
        let currency = self.currency.as_deref().unwrap_or_default();
        format!("{:.0} {currency}", amount.0).trim_end().to_owned()
    }

    /// Why a job is in the plan, and why on that date if it was moved.
    pub fn reasons(&self, job: &Job) -> String {
        let moved = job.moved.as_ref().map(|moved| self.move_in_words(moved));
        let parts = [job.reason.clone()].into_iter().chain(moved).filter(|part| !part.is_empty());
        Vec::from_iter(parts).join("; ")
    }

    pub(super) fn move_in_words(&self, priced: &PricedMove) -> String {
        let PricedMove { moved, cost } = priced;
        format!(
            "{}, which adds a risk of {} against {}",
            moved.in_words(),
            self.money(*cost),
            moved.from
        )
    }

    pub fn to_csv(&self) -> String {
        let mut out =
            csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
        let row = |job: &Job| {
            let names = [
                &job.id,
                &job.revision.to_string(),
                &job.site,
                &job.asset,
                job.work.name(),
                job.priority(),
            ];
            let dates = [
                self.date(job.start),
                self.last_day(job),
                self.date(job.earliest),
                self.date(job.due),
            ];
            let money = [job.cost, job.expected_saving, job.cost_of_delay_per_week];
            (names.map(inert).into_iter().chain(dates.map(|date| date.to_string())))
                .chain([inert(job.outage.as_deref().unwrap_or_default())])
                .chain(money.map(|money| format!("{:.2}", money.0)))
                .chain([inert(&job.reason), inert(self.currency.as_deref().unwrap_or_default())])
                .chain(job.moved.as_ref().map_or_else(Default::default, |it| {
                    [inert(&it.moved.in_words()), format!("{:.2}", it.cost.0)]
                }))
        };
        // Rows of one length cannot fail to be written to memory.
        let _ = out.write_record(COLUMNS);
        self.jobs.iter().for_each(|job| _ = out.write_record(row(job)));
        String::from_utf8_lossy(&out.into_inner().unwrap_or_default()).into_owned()
    }

    pub fn to_icalendar(&self) -> String {
        let mut calendar = Calendar::empty();
        calendar
            .append_property(("VERSION", "2.0"))
            .append_property(("PRODID", "-//substationd//plan//EN"));
        calendar.name("Substation maintenance");
        for job in &self.jobs {
            let urgent = if job.urgent { "URGENT: " } else { "" };
            let outage =
                job.outage.as_ref().map_or("Live work".to_owned(), |id| format!("Outage {id}"));
            let description = format!(
                "{}\nJob {}, {}, to start by {}\n{outage}\nCost {}; each week of delay {}",
                one_line(&self.reasons(job)),
                job.id,
                job.priority(),
                self.date(job.due),
                self.money(job.cost),
                self.money(job.cost_of_delay_per_week),
            );
            calendar.push(
                Event::new()
                    .uid(&format!("{}@substationd", job.id))
                    .timestamp(self.time.to_utc())
                    .sequence(job.revision)
                    .summary(&one_line(&format!(
                        "{urgent}{} of {}",
                        work_title(job.work),
                        job.asset
                    )))
                    .location(&one_line(&job.site))
                    .description(&description)
                    .priority(if job.urgent { 1 } else { 5 })
                    .starts(self.date(job.start))
                    .ends(self.date(job.end))
                    .done(),
            );
        }
        calendar.to_string()
    }
}

fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Keeps a spreadsheet from reading text as a formula, also where it splits cells at semicolons.
pub fn inert(text: &str) -> String {
    let guard = |part: &str| {
        let is_formula = part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        if is_formula { format!("'{part}") } else { part.to_owned() }
    };
    one_line(text).split(';').map(guard).collect::<Vec<_>>().join(";")
}
