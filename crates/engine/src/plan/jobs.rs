//! Writing up a schedule: its jobs, and what could not be met.

use std::collections::{BTreeMap, BTreeSet};

use model::time::Span;
use model::units::{Money, rounded};

use super::export::work_title;
use super::id::digest;
use super::moves::PricedMove;
use super::needs::Offer;
use super::problem::{Barrier, Draft};
use super::schedule::{Clash, Schedule, Score, Slot};
use super::{Job, Plan};
use crate::asset::event::EventKind::{Inspection, MajorWork, Replacement};

/// More than this many would not be read.
const MAX_UNMET: usize = 200;
const NO_START_DAY: &str = "work does not start on those days of the week";

impl Draft<'_> {
    pub fn write_up(&self, schedule: &Schedule) -> Plan {
        let placed =
            schedule.placed.iter().enumerate().filter_map(|(index, slot)| Some((index, (*slot)?)));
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
                    .take_while(|&day| schedule.is_out(item.bay, day))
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
        let unknown = self.outage_rules.unknown.iter();
        unmet.extend(unknown.map(|name| {
            format!("A rule in [plan] names {name:?}, which is in no assessment given")
        }));
        let mut order: Vec<usize> = (0..self.needs.len()).collect();
        order.sort_by_key(|&index| {
            (!self.needs[index].1.is_urgent(), self.needs[index].1.required.is_none())
        });
        unmet.extend(order.into_iter().filter_map(|index| self.shortfall(index, schedule)));
        if let Some(more @ 1..) = unmet.len().checked_sub(MAX_UNMET) {
            unmet.truncate(MAX_UNMET);
            unmet.push(format!("{more} more are not listed"));
        }
        let outage_cost = Money(schedule.total_outage_cost());
        Plan {
            time: self.survey.time(),
            timezone: self.calendar.zone.name().to_owned(),
            currency: self.settings.currency.clone(),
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
        let (case, need) = &self.needs[index];
        let calendar = self.calendar;
        let offer = &need.offers[usize::from(slot.task)];
        let required = need.required.as_ref();
        let day = usize::from(slot.day);
        let start = calendar.start_of(day as i64);
        let belief = case.belief(day).filter(|_| !is_renewed);
        let due_day = required.map_or_else(
            || self.last_good_day(offer, day) as i64,
            |required| calendar.day_of(required.due),
        );
        let loss = |days| cents(case.loss(offer.work, required, belief, Span::days(days)));
        let moved = offer.moved.cloned().map(|moved| {
            let cost = loss((day as i64 - calendar.day_on(moved.from)).max(0));
            PricedMove { moved, cost }
        });
        let inspected = case.asset.planning.as_ref().filter(|_| offer.work == Inspection);
        let interval =
            inspected.filter(|own| own.ever_inspected).map(|own| start - own.interval_start);
        let mut reason = case.reason(offer.work, required, belief);
        let is_early =
            required.is_none_or(|it| it.severity.is_none() && it.due - start > Span::days(30));
        if let Some(interval) = interval.filter(|_| is_early && moved.is_none() && !is_renewed) {
            reason += &format!("; it pays to inspect it {interval} after the last visit");
        }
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
            mandatory: required.is_some_and(|required| !required.is_chosen),
            start,
            end,
            earliest: calendar.start_of(offer.earliest as i64),
            due: calendar.start_of(due_day + 1) - Span::seconds(1),
            listed: offer.listed,
            outage: None,
            reason,
            cost: offer.cost,
            expected_saving: cents(Money(offer.savings[day].0.max(0.0))),
            cost_of_delay_per_week: loss(7),
            moved,
            stages: inspected.map(|_| case.asset.wear_stages.clone()).unwrap_or_default(),
        };
        // A due date that moved on with every day of waiting would never pass.
        if let Some(previous) =
            offer.previous.filter(|old| !old.mandatory && required.is_none() && old.moved.is_none())
        {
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
    fn shortfall(&self, index: usize, schedule: &Schedule) -> Option<String> {
        let (case, need) = &self.needs[index];
        let calendar = self.calendar;
        let placed = schedule.placed[index];
        let best = |&a: &usize, &b: &usize| {
            need.offers[a].net_saving().0.total_cmp(&need.offers[b].net_saving().0)
        };
        let task = (0..need.offers.len()).max_by(best)?;
        let offer = &need.offers[task];
        let subject = format!("{} of {}", work_title(offer.work), self.survey.label(case.asset));
        let due = need.required.as_ref().map(|required| calendar.day_of(required.due));
        let (text, days) = match (due, placed) {
            (Some(due), Some(slot)) if i64::from(slot.day) > due => {
                let [due_date, start] = [due, slot.day.into()].map(|day| calendar.date(day));
                (
                    format!("{subject} is due by {due_date} and starts on {start}"),
                    usize::from(slot.day),
                )
            }
            (Some(due), None) => (
                format!("{subject} is due by {} and has no place", calendar.date(due)),
                calendar.days,
            ),
            (None, None) if offer.net_saving() > self.settings.prices.change => (
                format!("{subject} would save {} and has no place", rounded(offer.net_saving().0)),
                calendar.days,
            ),
            _ => return None,
        };
        let mut causes: BTreeSet<_> =
            (0..days).filter_map(|day| self.obstacle(index, task, day, schedule)).collect();
        causes.extend(due.filter(|&due| due < 0).map(|_| "the date has passed".to_owned()));
        if causes.len() > 1 {
            causes.remove(NO_START_DAY);
        }
        if offer.earliest >= calendar.days {
            causes.insert("the plan's horizon ends first".to_owned());
        }
        Some(format!("{text}: {}", Vec::from_iter(causes).join("; ")))
    }

    fn obstacle(
        &self,
        index: usize,
        task: usize,
        day: usize,
        schedule: &Schedule,
    ) -> Option<String> {
        let item = &self.problem.items[index];
        let need = &self.needs[index].1;
        let slot = Slot { task: task as u16, day: day as u16, score: Score::default() };
        Some(match self.barrier(item.bay, need, &need.offers[task], day) {
            Some(Barrier::LeadTime) => {
                format!(
                    "its lead time runs until {}",
                    self.calendar.date(need.offers[task].earliest as i64)
                )
            }
            Some(Barrier::Moved) => format!("it was {}", need.offers[task].moved?.in_words()),
            Some(Barrier::Weekday) => NO_START_DAY.to_owned(),
            Some(Barrier::Blackout) => "a blackout forbids the outage".to_owned(),
            None => match schedule.clash(item, slot)? {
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
