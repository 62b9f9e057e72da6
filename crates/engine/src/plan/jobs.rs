//! Writing up a schedule: its jobs, and what could not be met.

use std::collections::{BTreeMap, BTreeSet};

use model::time::Span;
use model::units::{Money, rounded};

use super::board::{Board, Clash, Score, Slot};
use super::export::work_title;
use super::id::digest;
use super::needs::Offer;
use super::problem::{Barrier, Draft};
use super::{Job, Plan};
use crate::asset::event::EventKind::{MajorWork, Replacement};

/// More than this many would not be read.
const MAX_UNMET: usize = 200;
const NO_START_DAY: &str = "work does not start on those days of the week";

impl Draft<'_> {
    pub fn write_up(&self, board: &Board) -> Plan {
        let placed =
            board.placed.iter().enumerate().filter_map(|(index, slot)| Some((index, (*slot)?)));
        // Each outage is named after the first of its jobs, and so keeps its name when they move.
        let mut outages = BTreeMap::new();
        let mut jobs: Vec<Job> = self.under_way.iter().copied().cloned().collect();
        let asset_of = |index: usize| {
            let asset = self.needs[index].0.asset;
            (&asset.site, &asset.name)
        };
        let renews = |&(index, slot): &(usize, Slot)| {
            matches!(
                self.needs[index].1.offers[usize::from(slot.task)].work,
                MajorWork | Replacement
            )
        };
        let renewals =
            placed.clone().filter(renews).map(|(index, slot)| (asset_of(index), slot.day));
        let renewals: BTreeMap<_, _> = renewals.collect();
        for (index, slot) in placed {
            let is_renewed = renewals.get(&asset_of(index)).is_some_and(|&day| day < slot.day);
            let mut job = self.job(index, slot, is_renewed);
            let item = &self.problem.items[index];
            if item.task(slot).needs_outage {
                let first_day = (0..=usize::from(slot.day))
                    .rev()
                    .take_while(|&day| board.is_out(item.bay, day))
                    .last();
                let name = || format!("O-{:08x}", digest(&[&job.id]) >> 32);
                job.outage =
                    Some(outages.entry((item.bay, first_day)).or_insert_with(name).clone());
            }
            jobs.push(job);
        }
        jobs.sort_by(|a, b| {
            let key = |job: &Job| (!job.urgent, job.start, job.due);
            key(a)
                .cmp(&key(b))
                .then_with(|| (&a.site, &a.asset, a.work).cmp(&(&b.site, &b.asset, b.work)))
        });

        let mut unmet = self.survey.caveats();
        let unknown = self.layout.unknown.iter();
        unmet.extend(unknown.map(|name| {
            format!("A rule in [plan] names {name:?}, which is in no assessment given")
        }));
        let mut order: Vec<usize> = (0..self.needs.len()).collect();
        order.sort_by_key(|&index| {
            (!self.needs[index].1.is_urgent(), self.needs[index].1.demand.is_none())
        });
        unmet.extend(order.into_iter().filter_map(|index| self.shortfall(index, board)));
        if let Some(more @ 1..) = unmet.len().checked_sub(MAX_UNMET) {
            unmet.truncate(MAX_UNMET);
            unmet.push(format!("{more} more are not listed"));
        }
        let outage_cost = Money(board.total_outage_cost());
        Plan {
            time: self.survey.time(),
            timezone: self.calendar.zone.name().to_owned(),
            horizon_end: self.calendar.start_of(self.calendar.days as i64),
            cost: cents(jobs.iter().map(|job| job.cost).sum::<Money>() + outage_cost),
            expected_saving: cents(
                jobs.iter().map(|job| job.expected_saving).sum::<Money>() - outage_cost,
            ),
            jobs,
            unmet,
        }
    }

    /// Once the asset `is_renewed` by an earlier job, the forecast of its wear no longer holds.
    fn job(&self, index: usize, slot: Slot, is_renewed: bool) -> Job {
        let ((case, need), calendar) = (&self.needs[index], self.calendar);
        let (offer, demand, day) =
            (&need.offers[usize::from(slot.task)], need.demand.as_ref(), usize::from(slot.day));
        let (start, valuation) =
            (calendar.start_of(day as i64), case.valuation(day + 1).filter(|_| !is_renewed));
        let due_day = demand.map_or_else(
            || self.last_good_day(offer, day) as i64,
            |demand| calendar.day_of(demand.due),
        );
        let risk = case.risk(offer.work, demand, day, valuation.as_ref());
        let end = calendar.start_of((day + offer.days()) as i64);
        let revision =
            |old: &Job| old.revision.saturating_add(((old.start, old.end) != (start, end)).into());
        let mut job = Job {
            id: offer.id.clone(),
            revision: offer.previous.map_or(0, revision),
            site: case.asset.site.clone(),
            asset: case.asset.name.clone(),
            work: offer.work,
            urgent: need.is_urgent(),
            mandatory: demand.is_some(),
            start,
            end,
            earliest: calendar.start_of(offer.earliest as i64),
            due: calendar.start_of(due_day + 1) - Span::seconds(1),
            listed: offer.listed,
            outage: None,
            reason: case.reason(offer.work, demand, day, valuation.as_ref()),
            cost: offer.cost,
            expected_saving: cents(Money(offer.savings[day].0.max(0.0))),
            cost_of_delay_per_week: cents(risk * Span::days(7).as_years()),
        };
        // A due date that moved on with every day of waiting would never pass.
        if let Some(previous) = offer.previous.filter(|old| !old.mandatory && !job.mandatory) {
            let waiting = previous.start <= start && self.calendar.day_of(previous.start) <= 0
                || previous.due < case.now;
            if previous.start == start || waiting {
                job.due = previous.due;
            }
        }
        job
    }

    /// The last day on which work that is not demanded still brings nearly all of its saving.
    fn last_good_day(&self, offer: &Offer, start: usize) -> usize {
        let enough = offer.savings[start] * (1.0 - self.settings.prices.change_share);
        (start..offer.savings.len())
            .take_while(|&day| offer.savings[day] >= enough)
            .last()
            .unwrap_or(start)
    }

    /// Says why demanded work is late or left out, or why work that would pay has no place.
    fn shortfall(&self, index: usize, board: &Board) -> Option<String> {
        let ((case, need), calendar, placed) =
            (&self.needs[index], self.calendar, board.placed[index]);
        let best = |a: &usize, b: &usize| {
            case.net_saving(&need.offers[*a]).0.total_cmp(&case.net_saving(&need.offers[*b]).0)
        };
        let task = (0..need.offers.len()).max_by(best)?;
        let offer = &need.offers[task];
        let subject = format!("{} of {}", work_title(offer.work), self.survey.label(case.asset));
        let due = need.demand.as_ref().map(|demand| calendar.day_of(demand.due));
        let (text, days) = match (due, placed) {
            (Some(due), Some(slot)) if i64::from(slot.day) > due => {
                let (due_date, start) = (calendar.date(due), calendar.date(slot.day.into()));
                (
                    format!("{subject} is due by {due_date} and starts on {start}"),
                    usize::from(slot.day),
                )
            }
            (Some(due), None) => (
                format!("{subject} is due by {} and has no place", calendar.date(due)),
                calendar.days,
            ),
            (None, None) if case.net_saving(offer) > self.settings.prices.change => (
                format!(
                    "{subject} would save {} and has no place",
                    rounded(case.net_saving(offer).0)
                ),
                calendar.days,
            ),
            _ => return None,
        };
        let mut causes: BTreeSet<_> =
            (0..days).filter_map(|day| self.obstacle(index, task, day, board)).collect();
        causes.extend(due.filter(|&due| due < 0).map(|_| "the date has passed".to_owned()));
        if causes.len() > 1 {
            causes.remove(NO_START_DAY);
        }
        if offer.earliest >= calendar.days {
            causes.insert("the plan's horizon ends first".to_owned());
        }
        Some(format!("{text}: {}", Vec::from_iter(causes).join("; ")))
    }

    fn obstacle(&self, index: usize, task: usize, day: usize, board: &Board) -> Option<String> {
        let (item, need) = (&self.problem.items[index], &self.needs[index].1);
        let slot = Slot { task: task as u16, day: day as u16, score: Score::default() };
        Some(match self.barrier(item.bay, need, &need.offers[task], day) {
            Some(Barrier::LeadTime) => {
                format!(
                    "its lead time runs until {}",
                    self.calendar.date(need.offers[task].earliest as i64)
                )
            }
            Some(Barrier::Weekday) => NO_START_DAY.to_owned(),
            Some(Barrier::Blackout) => "a blackout forbids the outage".to_owned(),
            None => match board.clash(item, slot)? {
                Clash::Crews => "the crews are fully booked".to_owned(),
                Clash::Rival(bay) => {
                    format!(
                        "it may not be out together with {}",
                        self.survey.label(&self.survey.assets[bay])
                    )
                }
            },
        })
    }
}

fn cents(money: Money) -> Money {
    Money((money.0 * 100.0).round() / 100.0)
}
