//! Setting out every asset's needs as one scheduling problem.

use std::collections::HashMap;

use chrono::Datelike;
use model::time::Span;
use model::units::Money;

use super::calendar::Calendar;
use super::needs::{Case, Offer, WorkCandidate};
use super::outage_rules::OutageRules;
use super::schedule::{Item, Problem, Score, Slot, Task};
use super::survey::Survey;
use super::{Job, PlanSettings};
use crate::asset::condition::Severity;

/// No job is longer than this.
const LONGEST_JOB_DAYS: usize = 1200;

/// A rule that forbids a start, whatever else is planned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Barrier {
    /// The planner has pinned it to another day, or put it off.
    Moved,
    LeadTime,
    Weekday,
    Blackout,
}

/// The problem, with what is needed to write up its solution.
pub struct Draft<'a> {
    pub survey: &'a Survey,
    pub settings: &'a PlanSettings,
    pub calendar: Calendar,
    pub outage_rules: OutageRules,
    pub problem: Problem,
    /// For each item of the problem.
    pub needs: Vec<(Case<'a>, WorkCandidate<'a>)>,
    /// The jobs of the previous plan that have begun.
    pub under_way: Vec<&'a Job>,
}

impl<'a> Draft<'a> {
    pub fn new(survey: &'a Survey, settings: &'a PlanSettings, previous: &'a [Job]) -> Self {
        let now = survey.time();
        let calendar = Calendar::new(now, settings.zone, settings.horizon);
        let reach = calendar.days + LONGEST_JOB_DAYS;
        let shift = minutes(settings.shift);
        let problem = Problem {
            crew_minutes: settings.crews * shift,
            committed: vec![0; reach],
            switching_cost: settings.prices.switching.0,
            ..Problem::default()
        };
        let outage_rules = OutageRules::new(survey, settings, calendar, reach);
        let mut draft = Self {
            survey,
            settings,
            calendar,
            outage_rules,
            problem,
            needs: Vec::new(),
            under_way: Vec::new(),
        };

        let mut jobs_of = HashMap::<_, Vec<_>>::new();
        previous.iter().for_each(|job| {
            jobs_of.entry((&job.site, job.asset.to_lowercase())).or_default().push(job)
        });
        let lightning_risks = lightning_risks(survey, settings);
        let mut needs = Vec::new();
        for (asset, bay) in survey.assets.iter().zip(draft.outage_rules.bay_of.clone()) {
            let case = Case {
                asset,
                settings,
                calendar,
                now,
                previous: jobs_of
                    .remove(&(&asset.site, asset.name.to_lowercase()))
                    .unwrap_or_default(),
                outage_per_day: Money(draft.outage_rules.bays[bay].cost_per_day),
                lightning_risk: lightning_risks
                    .get(&(&*asset.site, &*asset.name))
                    .copied()
                    .unwrap_or_default(),
            };
            let begun = if asset.in_service { Vec::new() } else { draft.hold_out(&case, bay) };
            let is_open = |need: &WorkCandidate| match need.required {
                Some(_) => {
                    need.offers.iter().all(|offer| begun.iter().all(|job| job.work != offer.work))
                }
                None => begun.is_empty(),
            };
            needs.extend(
                case.candidates().into_iter().filter(is_open).map(|need| (bay, case.clone(), need)),
            );
            draft.under_way.extend(begun);
        }
        for (bay, case, need) in needs {
            draft.problem.items.push(draft.item(bay, &case, &need));
            draft.needs.push((case, need));
        }
        draft.problem.bays = draft.outage_rules.bays.clone();
        draft
    }

    /// Books an asset that is out of service, and returns the jobs for which it was taken out.
    /// Without one, nothing says when it will be back.
    fn hold_out(&mut self, case: &Case<'a>, bay: usize) -> Vec<&'a Job> {
        let has_begun = |job: &&Job| {
            job.outage.is_some()
                && (job.start..job.end).contains(&case.now)
                && job.id == case.job_id(job.work)
        };
        let begun: Vec<&Job> = case.previous.iter().copied().filter(has_begun).collect();
        let reach = self.problem.committed.len();
        let days_left = |job: &&Job| (self.calendar.day_of(job.end).max(0) as usize).min(reach);
        for job in &begun {
            let taken = minutes(case.price(job.work).1.min(self.settings.shift));
            self.problem.committed[..days_left(job)]
                .iter_mut()
                .for_each(|minutes| *minutes += taken);
        }
        let out_for = &mut self.outage_rules.bays[bay].out_for;
        *out_for = begun.iter().map(days_left).max().unwrap_or(reach).max(*out_for);
        begun
    }

    pub fn barrier(
        &self,
        bay: usize,
        need: &WorkCandidate,
        offer: &Offer,
        day: usize,
    ) -> Option<Barrier> {
        let weekday = self.calendar.date(day as i64).weekday();
        let is_put_off =
            offer.moved.is_some_and(|moved| (day as i64) < self.calendar.day_on(moved.date));
        if is_put_off || offer.is_pinned() && day != offer.earliest {
            Some(Barrier::Moved)
        } else if day < offer.earliest {
            Some(Barrier::LeadTime)
        } else if offer.needs_outage
            && self.outage_rules.is_blacked_out(bay, day..day + offer.days())
        {
            Some(Barrier::Blackout)
        } else if !need.is_urgent()
            && !offer.is_pinned()
            && !self.settings.start_days.contains(&weekday)
        {
            Some(Barrier::Weekday)
        } else {
            None
        }
    }

    fn item(&self, bay: usize, case: &Case, need: &WorkCandidate) -> Item {
        let prices = &self.settings.prices;
        let required = need.required.as_ref();
        let days = self.calendar.days;
        let due = required.map(|required| self.calendar.day_of(required.due).clamp(0, days as i64));
        let timing = |day: usize| Score {
            urgent_days: if need.is_urgent() { day as i32 } else { 0 },
            late_days: due.map_or(0, |due| (day as i64 - due).max(0) as i32),
            money: 0.0,
        };
        let listed = need.offers.iter().find(|offer| offer.previous.is_some());
        let change =
            prices.change + listed.map_or(Money(0.0), Offer::best_saving) * prices.change_share;
        // The wear model cannot tell what answering a condition gains, so the sooner the better.
        let daily_risk =
            required.filter(|required| required.severity.is_some()).zip(need.offers.first());
        let daily_risk = daily_risk.map(|(required, offer)| {
            case.loss(offer.work, Some(required), case.belief(0), Span::days(1))
        });
        let mut slots = Vec::new();
        for (task, offer) in (0..).zip(&need.offers) {
            let promised = offer.previous.map(|job| self.calendar.day_of(job.start));
            for day in (0..days).filter(|&day| self.barrier(bay, need, offer, day).is_none()) {
                let money = daily_risk.map_or(offer.savings[day] * -1.0, |risk| risk * day as f64);
                let money = if promised == Some(day as i64) { money } else { money + change };
                slots.push(Slot {
                    task,
                    day: day as u16,
                    score: timing(day) + Score::money(money.0),
                });
            }
        }
        slots.sort_by(|a, b| {
            let days = |slot: &Slot| (slot.score.urgent_days, slot.score.late_days);
            days(a).cmp(&days(b)).then(a.score.money.total_cmp(&b.score.money))
        });
        slots.shrink_to_fit();
        let task = |offer: &Offer| Task {
            days: offer.days().min(LONGEST_JOB_DAYS),
            minutes: minutes(offer.duration.min(self.settings.shift)),
            needs_outage: offer.needs_outage,
            interrupts: need.is_urgent() && !offer.needs_outage,
        };
        let dropping = Score::money(listed.map_or(0.0, |_| change.0));
        Item {
            bay,
            tasks: need.offers.iter().map(task).collect(),
            slots,
            skipped: timing(2 * days) + dropping,
        }
    }
}

impl WorkCandidate<'_> {
    pub fn is_urgent(&self) -> bool {
        self.required.as_ref().is_some_and(|required| required.severity == Some(Severity::Urgent))
    }
}

fn minutes(span: Span) -> u32 {
    (span / Span::minutes(1)).ceil() as u32
}

/// [`Case::lightning_risk`] by site and name.
fn lightning_risks<'a>(
    survey: &'a Survey,
    settings: &PlanSettings,
) -> HashMap<(&'a str, &'a str), Money> {
    let (mut risks, prices) = (HashMap::<_, Money>::new(), &settings.prices);
    for asset in &survey.assets {
        let failure = asset.planning.as_ref().map(|own| own.cost.failure).unwrap_or_default();
        for (cause, rate) in &asset.lightning_risk_removable_per_year {
            *risks.entry((&*asset.site, &**cause)).or_default() += failure * rate.0;
        }
        let unstated = asset
            .flashovers_removable_per_100km_year
            .map(|rate| rate * prices.unstated_line_km / 100.0);
        if let Some(rate) = asset.flashovers_removable_per_year.map(|rate| rate.0).or(unstated) {
            *risks.entry((&*asset.site, &*asset.name)).or_default() += prices.flashover * rate;
        }
    }
    risks
}
