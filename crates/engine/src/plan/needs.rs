//! The work that one asset needs: what its conditions and its inspection interval demand, and
//! what would pay.

use model::markov::maintenance::PerWork;
use model::time::{Span, Timestamp};
use model::units::{Money, rounded};

use super::calendar::Calendar;
use super::demands::Demand;
use super::id::digest;
use super::survey::Surveyed;
use super::value::{REMEDIES, Terms, Valuation};
use super::{Job, PlanSettings};
use crate::asset::event::EventKind;
use crate::asset::event::EventKind::{
    Inspection, MajorWork, MinorWork, OilTreatment, Replacement, Washing,
};

const AGAINST_WEAR: [EventKind; 4] = [Inspection, MinorWork, MajorWork, Replacement];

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
    /// For each day of starting, after its own cost and before its outage's.
    pub savings: Vec<Money>,
}

/// At most one of the offers is taken. A demand has one offer, which must be.
pub struct Need<'a> {
    pub demand: Option<Demand>,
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

    pub fn best_saving(&self) -> Money {
        Money(self.savings.iter().skip(self.earliest).fold(0.0, |best, saving| saving.0.max(best)))
    }
}

fn whole_days(duration: Span) -> usize {
    (duration.as_days().ceil() as usize).max(1)
}

impl<'a> Case<'a> {
    pub fn needs(&self) -> Vec<Need<'a>> {
        let (valuation, demands) = (self.valuation(self.calendar.days), self.demands());
        let offer = |work| self.offer(work, demands.get(&work), valuation.as_ref());
        let is_optional = |work: &EventKind| !demands.contains_key(work);
        let pays = |offer: &Offer| offer.best_saving().0 > 0.0;
        let mut demanded: Vec<_> = demands.keys().map(|&work| offer(work)).collect();
        let against_wear = AGAINST_WEAR.into_iter().filter(|_| valuation.is_some());
        let mut against_wear = against_wear.filter(is_optional).map(offer).filter(pays).collect();
        self.share_gain(&mut against_wear, &mut demanded);
        let washing = Some(Washing).filter(|&work| self.lightning_removed(work).0 > 0.0);
        let washing = Vec::from_iter(washing.filter(is_optional).map(offer).filter(pays));

        let optional = [against_wear, washing].into_iter().filter(|offers| !offers.is_empty());
        let demanded = demands.values().cloned().zip(demanded);
        (optional.map(|offers| Need { demand: None, offers }))
            .chain(
                demanded.map(|(demand, offer)| Need { demand: Some(demand), offers: vec![offer] }),
            )
            .collect()
    }

    /// All work against wear draws on one gain, which must be counted once. Optional work stays
    /// only if it gains about as much as the demanded work would, and that keeps what is left.
    fn share_gain(&self, optional: &mut Vec<Offer>, demanded: &mut [Offer]) {
        let best = |offers: &[Offer]| {
            let rivals = offers.iter().filter(|offer| AGAINST_WEAR.contains(&offer.work));
            rivals.map(|offer| self.net_saving(offer).0).fold(0.0, f64::max)
        };
        let bar = best(demanded);
        if bar <= 0.0 {
            return;
        }
        optional.retain(|offer| {
            let leeway = self.settings.prices.change_share
                * if offer.previous.is_some() { 2.0 } else { 1.0 };
            self.net_saving(offer).0 > bar * (1.0 - leeway)
        });
        let left = 1.0 - best(optional) / bar;
        for offer in demanded.iter_mut().filter(|offer| AGAINST_WEAR.contains(&offer.work)) {
            if left > 0.0 {
                offer.savings.iter_mut().for_each(|saving| *saving = *saving * left);
            } else {
                offer.savings = self.unvalued(offer.cost);
            }
        }
    }

    /// It reaches so many `days` ahead. An asset that does not wear has none.
    pub fn valuation(&self, days: usize) -> Option<Valuation<'a>> {
        let prices = &self.settings.prices;
        let terms = REMEDIES.map(|work| {
            let (cost, duration) = self.price(work);
            Terms {
                cost,
                outage_cost: self.outage_cost(work, duration),
                lead_time: self.settings.lead_time.of(work, &self.asset.kind),
                bonus: self.risk_removed(work) * self.annuity(prices.arrester_lasts),
            }
        });
        Some(Valuation::new(self.asset.planning.as_ref()?, terms, prices.discount_rate, days))
    }

    /// What the offer saves at best, if it has an outage to itself.
    pub fn net_saving(&self, offer: &Offer) -> Money {
        offer.best_saving() - self.outage_cost(offer.work, offer.duration)
    }

    pub fn job_id(&self, work: EventKind) -> String {
        let Surveyed { site, name, .. } = self.asset;
        let after = self.asset.last(work).map(|time| time.0.to_string()).unwrap_or_default();
        format!("J-{:012x}", digest(&[site, &name.to_lowercase(), work.name(), &after]) >> 16)
    }

    /// The yearly cost of the risk that a job addresses. For a condition that is all of it.
    pub fn risk(
        &self,
        work: EventKind,
        demand: Option<&Demand>,
        day: usize,
        valuation: Option<&Valuation>,
    ) -> Money {
        if demand.is_some_and(|demand| demand.severity.is_some()) {
            let own = valuation.map(|value| value.risk(day) + self.diagnosed_risk());
            return own.unwrap_or_default() + self.lightning_removed(work);
        }
        valuation.map(|value| value.risk_addressed(work, day)).unwrap_or_default()
            + self.risk_removed(work)
    }

    pub fn reason(
        &self,
        work: EventKind,
        demand: Option<&Demand>,
        day: usize,
        valuation: Option<&Valuation>,
    ) -> String {
        let mut reasons = demand.map(|demand| demand.reasons.clone()).unwrap_or_default();
        if let Some(belief) = valuation
            .filter(|_| !matches!(work, Washing | OilTreatment))
            .map(|value| value.belief(day))
        {
            let [worn, last] = [1.0 - belief[0], belief.of_last()].map(|chance| chance * 100.0);
            reasons.push(format!(
                "by then {worn:.0} % likely to be worn, {last:.0} % to be in the last stage"
            ));
        }
        if self.lightning_removed(work).0 > 0.0 {
            reasons.push(format!(
                "removes a lightning risk worth {} a year",
                rounded(self.lightning_risk.0)
            ));
        }
        reasons.join("; ")
    }

    pub fn listed_job(&self, work: EventKind) -> Option<&'a Job> {
        let id = self.job_id(work);
        self.previous.iter().copied().find(|job| job.id == id)
    }

    fn offer(
        &self,
        work: EventKind,
        demand: Option<&Demand>,
        valuation: Option<&Valuation>,
    ) -> Offer<'a> {
        let (settings, (cost, duration), previous) =
            (self.settings, self.price(work), self.listed_job(work));
        let listed = previous.map_or(self.now, |job| job.listed.min(self.now));
        let rested = self.asset.last_covering(work).map(|time| time + settings.min_gap);
        let not_before = match demand {
            Some(demand) if demand.severity.is_some() => Some(demand.not_before),
            // An interval that is shorter than the gap still leaves a window.
            Some(demand) => rested
                .map(|time| time.min(demand.not_before + (demand.due - demand.not_before) * 0.5)),
            None => rested,
        };
        let ready = listed + settings.lead_time.of(work, &self.asset.kind);
        let savings = match (work, valuation) {
            (Inspection | MinorWork | MajorWork | Replacement, Some(valuation)) => {
                valuation.savings(work)
            }
            (Washing, _) => self.washing_savings(cost),
            _ => self.unvalued(cost),
        };
        Offer {
            id: self.job_id(work),
            work,
            cost,
            duration,
            needs_outage: !settings.live_work.contains(&work),
            earliest: self.calendar.day_of(not_before.map_or(ready, |time| time.max(ready))).max(0)
                as usize,
            listed,
            previous,
            savings,
        }
    }

    /// Each day of waiting forgoes a day of the risk that washing removes.
    fn washing_savings(&self, cost: Money) -> Vec<Money> {
        let (risk, lasts) = (self.lightning_removed(Washing), self.settings.prices.washing_lasts);
        let saving =
            |day| risk * self.annuity(lasts) * libm::exp(-(Span::days(day) / lasts)) - cost;
        (0..self.calendar.days as i64).map(saving).collect()
    }

    /// Work that gains nothing known is cheapest when it is latest.
    fn unvalued(&self, cost: Money) -> Vec<Money> {
        let rate = self.settings.prices.discount_rate.0;
        (0..self.calendar.days as i64)
            .map(|day| cost * -libm::exp(-rate * Span::days(day).as_years()))
            .collect()
    }

    fn lightning_removed(&self, work: EventKind) -> Money {
        let remedy = if self.asset.planning.is_some() { Replacement } else { Washing };
        if work == remedy { self.lightning_risk } else { Money(0.0) }
    }

    /// The yearly cost of the risk that work removes in whichever stage the asset is.
    fn risk_removed(&self, work: EventKind) -> Money {
        let diagnosed = if work == Replacement { self.diagnosed_risk() } else { Money(0.0) };
        self.lightning_removed(work) + diagnosed
    }

    fn diagnosed_risk(&self) -> Money {
        let own = self.asset.planning.as_ref();
        own.map(|own| own.cost.failure * own.diagnosed_failures_per_year.0).unwrap_or_default()
    }

    /// The present worth of one a year, for a `span`.
    fn annuity(&self, span: Span) -> f64 {
        let rate = self.settings.prices.discount_rate.0;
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

    fn outage_cost(&self, work: EventKind, duration: Span) -> Money {
        if self.settings.live_work.contains(&work) || !self.asset.in_service {
            return Money(0.0);
        }
        self.settings.prices.switching + self.outage_per_day * whole_days(duration) as f64
    }
}
