//! The work that one asset needs: what is required of it, and what would pay.

use model::markov::maintenance::PerWork;
use model::time::{Span, Timestamp};
use model::units::{Money, PerYear};

use super::calendar::Calendar;
use super::demands::RequiredWork;
use super::id::digest;
use super::moves::{Move, MoveKind};
use super::survey::Surveyed;
use super::upkeep::{REMEDIES, UpkeepPrices};
use super::value::{SecondLook, Valuation};
use super::{Job, PlanSettings};
use crate::asset::event::EventKind;
use crate::asset::event::EventKind::{
    Inspection, MajorWork, MinorWork, OilTreatment, Replacement, Washing,
};

/// One piece of work that could be done.
pub struct Offer<'a> {
    pub id: String,
    pub work: EventKind,
    pub cost: Money,
    pub duration: Span,
    pub needs_outage: bool,
    /// The first day on which it may start.
    pub earliest: usize,
    pub listed: Timestamp,
    pub previous: Option<&'a Job>,
    pub moved: Option<&'a Move>,
    /// Of an outage that it has to itself.
    pub outage_cost: Money,
    /// For each day of starting, after its own cost and before its outage's.
    pub savings: Vec<Money>,
}

/// At most one of the offers is taken. Required work has one offer, which must be.
pub struct WorkCandidate<'a> {
    pub required: Option<RequiredWork>,
    pub offers: Vec<Offer<'a>>,
}

/// One asset, with all that decides its needs.
#[derive(Clone)]
pub struct Case<'a> {
    pub asset: &'a Surveyed,
    pub settings: &'a PlanSettings,
    pub calendar: Calendar,
    pub now: Timestamp,
    /// Its jobs in the previous plan.
    pub previous: Vec<&'a Job>,
    pub outage_per_day: Money,
    /// The yearly cost of the lightning risk that washing a line or replacing an arrester removes.
    pub lightning_risk: Money,
}

impl Offer<'_> {
    pub fn days(&self) -> usize {
        whole_days(self.duration)
    }

    /// The best day on which it may start, and what it saves then.
    fn best(&self) -> Option<(usize, Money)> {
        let days = self.savings.iter().copied().enumerate().skip(self.earliest);
        days.max_by(|a, b| a.1.0.total_cmp(&b.1.0))
    }

    pub fn best_saving(&self) -> Money {
        Money(self.best().map_or(0.0, |(_, saving)| saving.0.max(0.0)))
    }

    /// What it saves at best, if it has an outage to itself.
    pub fn net_saving(&self) -> Money {
        self.best_saving() - self.outage_cost
    }

    pub fn is_pinned(&self) -> bool {
        self.moved.is_some_and(|moved| moved.kind == MoveKind::Pinned)
    }
}

fn whole_days(duration: Span) -> usize {
    (duration.as_days().ceil() as usize).max(1)
}

impl<'a> Case<'a> {
    pub fn candidates(&self) -> Vec<WorkCandidate<'a>> {
        let valuation = self.valuation();
        let required = self.required_work();
        let offer = |work| self.offer(work, required.get(&work), valuation.as_ref());
        let pays = |offer: &Offer| offer.best_saving().0 > 0.0;
        let is_wanted = |offer: &Offer| required.contains_key(&offer.work) || pays(offer);
        let mut inspection = offer(Inspection);
        let mut remedies = Vec::from_iter(REMEDIES.map(offer).into_iter().filter(is_wanted));
        if let Some(valuation) = &valuation {
            // Work that a required remedy includes is left out.
            let greatest = REMEDIES.into_iter().rfind(|work| required.contains_key(work));
            remedies.retain(|offer| {
                required.contains_key(&offer.work)
                    || Some(offer.work) > greatest && self.is_decided(offer, valuation)
            });
            // A remedy and an inspection prevent the same failures, so the saving is counted once.
            let best = remedies.iter().max_by(|a, b| a.net_saving().0.total_cmp(&b.net_saving().0));
            if let Some(look) = best.and_then(|offer| self.second_look(offer, valuation)) {
                let is_for_fault = required.get(&Inspection).is_some_and(|it| it.for_fault);
                if !is_for_fault || required.values().filter(|it| it.for_fault).count() > 1 {
                    inspection.savings = self.unvalued(inspection.cost);
                }
                let is_promised = inspection
                    .previous
                    .is_some_and(|job| self.calendar.day_of(job.start) < look.day as i64);
                if !is_for_fault && (look.saving.0 > 0.0 || is_promised) {
                    inspection.savings[..look.day]
                        .fill(Money(look.saving.0.max(0.0)) + inspection.outage_cost);
                }
            }
        }

        let (demanded, optional): (Vec<_>, Vec<_>) =
            remedies.into_iter().partition(|offer| required.contains_key(&offer.work));
        let others =
            [inspection, offer(Washing), offer(OilTreatment)].into_iter().filter(is_wanted);
        let single = |offer: Offer<'a>| WorkCandidate {
            required: required.get(&offer.work).cloned(),
            offers: vec![offer],
        };
        let choice =
            (!optional.is_empty()).then_some(WorkCandidate { required: None, offers: optional });
        choice.into_iter().chain(others.chain(demanded).map(single)).collect()
    }

    /// Whether a remedy is listed, rather than left for an inspection to decide. Once it is listed,
    /// it stays while it pays and a finding would most likely confirm it.
    fn is_decided(&self, offer: &Offer, valuation: &Valuation) -> bool {
        let is_seen = self.asset.planning.as_ref().is_some_and(|own| own.ever_inspected);
        let look = self.second_look(offer, valuation).filter(|look| look.confirms > 0.5);
        let credit = look.as_ref().filter(|_| is_seen).map_or(0.0, |look| look.saving.0.max(0.0));
        let beats_inspecting =
            offer.net_saving().0 + credit > valuation.best_inspection_from(offer.earliest).0;
        (is_seen || self.bonus(offer.work).0 > 0.0) && beats_inspecting
            || offer.previous.is_some() && look.is_some()
    }

    /// An inspection before the best day of a remedy.
    fn second_look(&self, offer: &Offer, valuation: &Valuation) -> Option<SecondLook> {
        let remedy = REMEDIES.iter().position(|&remedy| remedy == offer.work)?;
        let (day, _) = offer.best()?;
        Some(valuation.second_look(remedy, self.bonus(offer.work), day))
    }

    /// An asset that does not wear has none.
    fn valuation(&self) -> Option<Valuation> {
        let own = self.asset.planning.as_ref()?;
        let with_outage =
            |work| self.price(work).0 + self.outage_cost(work, self.needs_outage(work, None));
        // No work short of a replacement takes the failure rate below that of the insulation.
        let last_stage = own.deterioration_per_year.last()?.max(1e-9);
        let mendable = (1.0 - own.insulation_failures_per_year.0 / last_stage).max(0.0);
        let prices = UpkeepPrices {
            failure: own.cost.failure * mendable,
            inspection: with_outage(Inspection),
            remedies: REMEDIES.map(|work| {
                (with_outage(work), self.settings.lead_time.of(work, &self.asset.kind))
            }),
            discount: self.settings.prices.discount_rate,
            shortest_interval: self.settings.min_gap,
        };
        Valuation::new(
            own,
            prices,
            self.periodic_inspection(own).due - self.now,
            self.calendar.days,
        )
    }

    /// What work gains in any stage, as a new arrester does against lightning.
    fn bonus(&self, work: EventKind) -> Money {
        let Some(own) = self.asset.planning.as_ref().filter(|_| work == Replacement) else {
            return Money(0.0);
        };
        let rate =
            PerYear(own.diagnosed_failures_per_year.0.max(own.insulation_failures_per_year.0));
        let yearly = self.lightning_risk + own.cost.failure * rate.0;
        yearly * self.annuity(self.settings.prices.arrester_lasts, rate)
    }

    pub fn job_id(&self, work: EventKind) -> String {
        let Surveyed { site, name, .. } = self.asset;
        let after = self.asset.last(work).map(|time| time.0.to_string()).unwrap_or_default();
        format!("J-{:012x}", digest(&[site, &name.to_lowercase(), work.name(), &after]) >> 16)
    }

    /// When the job first came into the plan.
    pub fn listed(&self, work: EventKind) -> Timestamp {
        self.listed_job(work).map_or(self.now, |job| job.listed.min(self.now))
    }

    pub fn move_of(&self, work: EventKind) -> Option<&'a Move> {
        let known = self.asset.job_moves.iter().find(|known| known.work == work)?;
        known.moved.as_ref().filter(|_| known.job == self.job_id(work))
    }

    fn listed_job(&self, work: EventKind) -> Option<&'a Job> {
        let id = self.job_id(work);
        self.previous.iter().copied().find(|job| job.id == id)
    }

    fn offer(
        &self,
        work: EventKind,
        required: Option<&RequiredWork>,
        valuation: Option<&Valuation>,
    ) -> Offer<'a> {
        let settings = self.settings;
        let (cost, duration) = self.price(work);
        let listed = self.listed(work);
        let seen =
            self.asset.planning.as_ref().filter(|own| own.ever_inspected && work == Inspection);
        let last = self.asset.last_covering(work).max(seen.map(|own| own.interval_start));
        let rested = last.map(|time| time + settings.min_gap);
        let not_before = match required {
            Some(required) if required.severity.is_some() => Some(required.not_before),
            // An interval that is shorter than the gap still leaves a window.
            Some(required) => rested.map(|time| {
                time.min(required.not_before + (required.due - required.not_before) * 0.5)
            }),
            None => rested,
        };
        let ready = listed + settings.lead_time.of(work, &self.asset.kind);
        let unmoved = self.calendar.day_of(not_before.map_or(ready, |time| time.max(ready)));
        let moved = self.move_of(work);
        let earliest = match moved {
            // Whoever pins a job knows better than the lead time.
            Some(moved) if moved.kind == MoveKind::Pinned => self.calendar.day_on(moved.date),
            Some(moved) => unmoved.max(self.calendar.day_on(moved.date)),
            None => unmoved,
        };
        let needs_outage = self.needs_outage(work, required);
        let usual_outage = self.outage_cost(work, self.needs_outage(work, None));
        let before_outage =
            |savings: Vec<Money>| savings.into_iter().map(|it| it + usual_outage).collect();
        let remedy = REMEDIES.iter().position(|&remedy| remedy == work);
        let savings = match (work, valuation, remedy) {
            _ if required.is_some_and(|required| required.for_fault) => self.fault_savings(cost),
            (Inspection, Some(valuation), _) => before_outage(valuation.inspection_savings()),
            (_, Some(valuation), Some(remedy)) => {
                before_outage(valuation.remedy_savings(remedy, self.bonus(work)))
            }
            (Washing, ..) => self.washing_savings(cost),
            _ => self.unvalued(cost),
        };
        Offer {
            id: self.job_id(work),
            work,
            cost,
            duration,
            needs_outage,
            earliest: earliest.max(0) as usize,
            listed,
            previous: self.listed_job(work),
            moved,
            outage_cost: self.outage_cost(work, needs_outage),
            savings,
        }
    }

    /// The failure that the faults would cause within a year, unless it comes before the work.
    fn fault_savings(&self, cost: Money) -> Vec<Money> {
        let failure = self.asset.planning.as_ref().map(|own| own.cost.failure).unwrap_or_default();
        let rate = self.fault_rate().0;
        let saving =
            |day| (failure * -libm::expm1(-rate) - cost) * libm::exp(-rate * day as f64 / 365.0);
        (0..self.calendar.days).map(saving).collect()
    }

    /// Each day of waiting forgoes a day of the risk that washing removes.
    fn washing_savings(&self, cost: Money) -> Vec<Money> {
        let lasts = self.settings.prices.washing_lasts;
        let gain = self.lightning_removed(Washing) * self.annuity(lasts, PerYear(0.0));
        let saving = |day| gain * libm::exp(-(Span::days(day) / lasts)) - cost;
        (0..self.calendar.days as i64).map(saving).collect()
    }

    /// Work that gains nothing known is cheapest when it is latest.
    fn unvalued(&self, cost: Money) -> Vec<Money> {
        let rate = self.settings.prices.discount_rate.0;
        (0..self.calendar.days as i64)
            .map(|day| cost * -libm::exp(-rate * Span::days(day).as_years()))
            .collect()
    }

    /// The present value of one unit of money a year, paid for a `span` or until a failure at the
    /// rate `ending`.
    fn annuity(&self, span: Span, ending: PerYear) -> f64 {
        let rate = (self.settings.prices.discount_rate + ending).0;
        -libm::expm1(-rate * span.as_years()) / rate
    }

    pub fn price(&self, work: EventKind) -> (Money, Span) {
        fn pick<T>(work: EventKind, each: PerWork<T>) -> T {
            match work {
                MinorWork => each.minor,
                MajorWork => each.major,
                Replacement => each.replacement,
                _ => each.inspection,
            }
        }
        match (work, &self.asset.planning) {
            (Washing, _) => self.settings.prices.washing,
            (OilTreatment, _) => self.settings.prices.oil_treatment,
            (_, Some(own)) => (pick(work, own.cost.work), pick(work, own.duration_seconds).into()),
            (_, None) => self.settings.prices.line_work,
        }
    }

    fn needs_outage(&self, work: EventKind, required: Option<&RequiredWork>) -> bool {
        !self.settings.live_work.contains(&work)
            || required.is_some_and(|required| required.for_fault)
    }

    fn outage_cost(&self, work: EventKind, needs_outage: bool) -> Money {
        if !needs_outage || !self.asset.in_service {
            return Money(0.0);
        }
        self.settings.prices.switching + self.outage_per_day * whole_days(self.price(work).1) as f64
    }
}
