//! The samples of one source, the monitor or the laboratory, and what they show.

use model::gas::{
    Diagnosis, Fall, Family, Fault, FaultGases, Fluid, Gas, Origin, Oxygen, Series, Shares,
    Watched, triangle3,
};
use model::time::{Span, Timestamp};
use model::units::Ppm;

use super::Settings;
use super::activity::{Activity, Allowance};
use super::finding::Finding;

/// Two gases jumped together if they did so within this time.
const TOGETHER: Span = Span::minutes(30);
/// The slowest monitors take a sample a day, and may miss one.
const ONE_CYCLE: Span = Span::days(3);
/// Degassing takes days, and its event may carry the date on which it began.
const LONGEST_TREATMENT: Span = Span::days(14);
pub const TRIANGLE: [Gas; 3] = [Gas::Ch4, Gas::C2h4, Gas::C2h2];

/// When each kind of work that bears on the gas was last done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Work {
    /// An oil treatment or a replacement of the unit.
    pub degassed: Option<Timestamp>,
    pub unit_replaced: Option<Timestamp>,
    pub monitor_replaced: Option<Timestamp>,
}

impl Work {
    pub fn explains(&self, fall: &Fall) -> bool {
        self.has_degassed(fall) || self.monitor_replaced >= Some(fall.time - ONE_CYCLE)
    }

    pub fn has_degassed(&self, fall: &Fall) -> bool {
        self.degassed >= Some(fall.time - LONGEST_TREATMENT)
    }
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub origin: Origin,
    /// In the order of [`GASES`](crate::transformer::signals::GASES).
    pub series: &'a [Series; 9],
    pub fall: Option<&'a Fall>,
    pub work: Work,
    pub settings: &'a Settings,
}

/// Which level of a monitor's newest sample to judge.
#[derive(Clone, Copy, PartialEq)]
pub enum Belief {
    AsRead,
    Confirmed,
}

/// What the newest sample of each gas shows. It never mixes two sources.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub origin: Origin,
    /// In the order of [`Gas::ALL`].
    pub findings: [Option<Finding>; 7],
    /// These are the monitor's last readings before the unexplained fall of this time.
    pub before_fall: Option<Timestamp>,
    /// These are its readings since then.
    pub is_in_doubt: bool,
}

impl<'a> Record<'a> {
    /// The fall that neither work nor time has settled.
    pub fn unexplained_fall(&self) -> Option<&'a Fall> {
        self.fall.filter(|fall| fall.is_open && !self.work.explains(fall))
    }

    /// The time from which the samples of a gas count.
    pub fn since(&self, gas: Gas) -> Option<Timestamp> {
        // The old monitor's verdict stands until the new one has given a sample.
        let newest = self.series[gas as usize].latest(None).map(|(time, _)| time);
        let replaced = self.work.monitor_replaced.filter(|&time| Some(time) <= newest);
        self.work.degassed.max(replaced).max(self.fall_of(gas).map(|(time, _)| time))
    }

    pub fn watched(&self) -> [Watched<'a>; 7] {
        Gas::ALL.map(|gas| Watched {
            series: &self.series[gas as usize],
            since: self.since(gas),
            noise: self.settings.noise(gas, Ppm(0.0)),
        })
    }

    pub fn newest(&self) -> Option<Timestamp> {
        self.series.iter().filter_map(|series| Some(series.latest(None)?.0)).max()
    }

    /// A ratio that wavers about the line counts as high.
    pub fn oxygen(&self) -> Option<Oxygen> {
        let [.., o2, n2] = self.series;
        let most_o2 = o2.lately(self.work.degassed).map(|ppm| ppm.0).reduce(f64::max)?;
        let least_n2 = n2.lately(self.work.degassed).map(|ppm| ppm.0).reduce(f64::min)?;
        Some(Oxygen::of(Ppm(most_o2), Ppm(least_n2)))
    }

    /// No earlier sample is recent enough to confirm the newest, or to speak against it.
    pub fn stands_alone(&self) -> bool {
        Gas::ALL.iter().all(|&gas| self.series[gas as usize].previous(self.since(gas)).is_none())
    }

    /// The time of the newest sample, if it is above the one before by more than noise.
    pub fn jump(&self, gas: Gas) -> Option<Timestamp> {
        let series = &self.series[gas as usize];
        let since = self.since(gas);
        let ((time, level), before) = series.latest(since).zip(series.previous(since))?;
        let noise = self.settings.noise(gas, before).0.max(series.own_noise().0);
        (gas.is_fault_gas() && (level - before).0 > noise).then_some(time)
    }

    pub fn analyse(&self, belief: Belief, oxygen: Option<Oxygen>, age: Option<Span>) -> Analysis {
        let findings = Gas::ALL.map(|gas| {
            let series = &self.series[gas as usize];
            let since = self.since(gas);
            let (time, read) = series.latest(since)?;
            let level = if belief == Belief::Confirmed { self.confirmed(gas, read) } else { read };
            let noise = |level| self.settings.noise(gas, level);
            let activity = Activity::new((time, level), series, since, self.allowance(gas), noise);
            let norms = self.settings.norms(gas, oxygen, age);
            Some(Finding::new((gas, norms), (time, level), series, since, activity, noise))
        });
        let is_in_doubt = self.unexplained_fall().is_some();
        Analysis { origin: self.origin, findings, before_fall: None, is_in_doubt }
    }

    fn confirmed(&self, gas: Gas, level: Ppm) -> Ppm {
        // A failing monitor makes its gases jump together too.
        let jump = self.jump(gas).filter(|_| self.unexplained_fall().is_none());
        let in_company = jump.is_some_and(|time| {
            let others = Gas::ALL.into_iter().filter(|&other| other != gas);
            others.filter_map(|other| self.jump(other)).any(|other| apart(time, other) <= TOGETHER)
        });
        let before = self.series[gas as usize].previous(self.since(gas));
        before.filter(|&before| before < level && !in_company).unwrap_or(level)
    }

    fn fall_of(&self, gas: Gas) -> Option<(Timestamp, Ppm)> {
        let fall = self.fall?;
        Some((fall.time, fall.before[gas as usize]?))
    }

    fn allowance(&self, gas: Gas) -> Allowance {
        let treatment = self.work.degassed.and_then(|time| {
            let (then, before) = self.series[gas as usize].baseline(time - Span::days(1), None)?;
            (then < time).then_some((time, before))
        });
        let fall = self.fall_of(gas).filter(|&(time, _)| Some(time) >= self.work.degassed);
        let degassing = fall.or(treatment);
        let in_this_unit = degassing.filter(|&(time, _)| {
            self.work.unit_replaced.is_none_or(|replaced| time - replaced > LONGEST_TREATMENT)
        });
        Allowance {
            seepage: in_this_unit.map(|(time, before)| (time, before * self.settings.seepage.0)),
            old_level: self.unexplained_fall().and_then(|fall| fall.before[gas as usize]),
        }
    }
}

impl Analysis {
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Finding> + Clone {
        self.findings.iter().flatten()
    }

    pub fn fault_gases(&self) -> impl DoubleEndedIterator<Item = &Finding> + Clone {
        self.all().filter(|finding| finding.gas.is_fault_gas())
    }

    pub fn finding(&self, gas: Gas) -> Option<&Finding> {
        self.findings[gas as usize].as_ref()
    }

    /// The levels of these gases and the time of the newest, if one sample holds them all.
    pub fn together<const N: usize>(&self, gases: [Gas; N]) -> Option<(Timestamp, [Ppm; N])> {
        let found = gases.map(|gas| self.finding(gas));
        let newest = found.iter().flatten().map(|finding| finding.time).max()?;
        let spread = if self.origin == Origin::Monitor { ONE_CYCLE } else { Span::ZERO };
        let belongs = |found: &Option<&Finding>| found.is_some_and(|it| newest - it.time <= spread);
        let levels = found.map(|found| found.map_or(Ppm(0.0), |finding| finding.level));
        found.iter().all(belongs).then_some((newest, levels))
    }

    pub fn five_gases(&self) -> Option<FaultGases> {
        let (_, [h2, ch4, c2h6, c2h4, c2h2]) =
            self.together([Gas::H2, Gas::Ch4, Gas::C2h6, Gas::C2h4, Gas::C2h2])?;
        Some(FaultGases { h2, ch4, c2h6, c2h4, c2h2 })
    }

    /// By triangle 1, or 3 for an ester. Shares of gases that are all noise mean nothing.
    pub fn by_triangle(&self, settings: &Settings) -> Option<Fault> {
        let (_, levels) = self.together(TRIANGLE)?;
        let is_real = |(gas, level)| level > settings.noise(gas, Ppm(0.0));
        let shares = Shares::of(levels).filter(|_| TRIANGLE.into_iter().zip(levels).any(is_real));
        Some(shares.map_or(Fault::Undetermined, |shares| triangle3(shares, settings.fluid)))
    }

    /// Absent without all five gases, and for an ester, to which the regression was not fitted.
    pub fn diagnosis(&self, settings: &Settings) -> Option<Diagnosis> {
        self.five_gases().filter(|_| settings.fluid == Fluid::Mineral).map(Diagnosis::of)
    }

    /// The fault that the mix of gases points to, if there is one at all, and its family.
    pub fn headline(&self, settings: &Settings) -> (Fault, Option<Family>) {
        if let Some(diagnosis) = self.diagnosis(settings) {
            return (diagnosis.fault(), diagnosis.family());
        }
        match self.by_triangle(settings) {
            Some(Fault::Dt) => (Fault::Undetermined, Fault::Dt.family()),
            Some(fault) => (fault, fault.family()),
            None => (Fault::Undetermined, None),
        }
    }
}

pub fn apart(a: Timestamp, b: Timestamp) -> Span {
    (a - b).max(b - a)
}
