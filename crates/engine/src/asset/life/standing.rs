//! A life at one moment: its belief, its insulation and its faults, and what follows from them.

use model::markov::forecast::{Brittleness, Forecast};
use model::markov::stages::PerStep;
use model::markov::wear::Wear;
use model::units::{PerYear, Ratio};

use super::history::Stress;
use super::parts::{Part, PartRisk};
use super::settings::Settings;
use super::{ActiveFault, Insulation};

pub struct Standing<'a> {
    pub settings: &'a Settings,
    /// Of the chain alone.
    pub belief: PerStep,
    pub insulation: Option<Insulation>,
    pub faults: Vec<ActiveFault>,
    pub parts: &'a [Part],
    /// Absent while it is not known.
    pub present: Option<Stress>,
    /// The duty that every forecast assumes.
    pub expected: Stress,
    /// [`Hazard::diagnosed`](crate::asset::Hazard::diagnosed). Damage does not pass as a load does,
    /// so it is not averaged.
    pub diagnosed: PerYear,
}

/// The parts of a failure rate.
pub struct Causes {
    pub wear_out: PerYear,
    pub chance: PerYear,
    /// What brittle insulation adds to the chain's wear-out.
    pub insulation: PerYear,
    pub diagnosed: PerYear,
    pub active_fault: PerYear,
    pub lightning: PerYear,
    pub parts: PerYear,
}

impl Causes {
    pub fn total(&self) -> PerYear {
        self.wear_out + self.insulation + self.sudden()
    }

    fn sudden(&self) -> PerYear {
        self.chance + self.diagnosed + self.active_fault + self.lightning + self.parts
    }
}

impl Standing<'_> {
    pub fn stress_now(&self) -> Stress {
        self.present.unwrap_or(self.expected)
    }

    /// How much likelier failures are under this stress than at the reference duty.
    pub fn stress_factor(&self, stress: Stress) -> f64 {
        let typical = self.settings.typical_rate;
        if typical.0 > 0.0 { stress.rate / typical } else { 1.0 }
    }

    pub fn brittleness(&self) -> Option<Brittleness> {
        let Insulation { used, typical_life } = self.insulation?;
        // A fleet that is known to live longer has insulation that lasts longer too.
        let scale = self.settings.insulation_scale;
        Some(Brittleness {
            used: used * scale,
            use_per_year: PerYear(self.expected.insulation_pace().0 * scale / typical_life.0),
            rate_when_spent: self.settings.spent_insulation_rate * scale,
        })
    }

    pub fn causes(&self, stress: Stress) -> Causes {
        let chain = &self.settings.chain;
        let factor = self.stress_factor(stress);
        let wear_out = chain.wear.failure_rate(&self.belief) * factor;
        let brittle = self.brittleness().map(|it| it.failure_rate()).unwrap_or_default();
        Causes {
            wear_out,
            chance: chain.rates.chance * factor,
            insulation: PerYear((brittle - wear_out).0.max(0.0)),
            diagnosed: self.diagnosed,
            active_fault: self.faults.iter().map(|fault| fault.failures_per_year).sum(),
            lightning: stress.lightning,
            parts: self.parts.iter().map(|part| part.risk.excess).sum(),
        }
    }

    /// At the expected duty, with no work, and with the faults lasting.
    pub fn forecast(&self) -> Forecast {
        let mut rates = self.settings.chain.wear.rates;
        if let Some((failing, onward)) = rates.split_last_mut() {
            let pace = self.settings.pace.blend(1.0, self.expected.pace.0);
            onward.iter_mut().for_each(|rate| *rate *= pace);
            *failing *= self.stress_factor(self.expected);
        }
        let wear = Wear { rates, sudden: self.causes(self.expected).sudden() };
        Forecast { wear, belief: self.belief, insulation: self.brittleness() }
    }

    /// Brittle insulation puts an asset in the last stage, whatever has been seen or done to it.
    pub fn shown_belief(&self) -> PerStep {
        let steps = self.belief.len();
        let brittle = self.brittleness().map(|it| it.chance()).unwrap_or_default();
        self.belief
            .at_least(&PerStep::only(0, steps).mixed(&PerStep::only(steps - 1, steps), brittle))
    }

    pub fn as_part(&self) -> PartRisk {
        let causes = self.causes(self.expected);
        let defects = causes.active_fault + causes.diagnosed;
        let worn = causes.total() - defects - self.settings.chain.fleet_rate();
        let fault = self.faults.first().map(|active| active.fault);
        PartRisk { excess: defects + PerYear(worn.0.max(0.0)), defects, fault }
    }

    pub fn health(&self) -> Ratio {
        let causes = self.causes(self.expected);
        let in_parts = self.parts.iter().map(|part| part.risk.defects).sum();
        let defects =
            (causes.active_fault + causes.diagnosed + in_parts) / self.settings.halves_health;
        Ratio(self.settings.chain.stages.health(&self.shown_belief()) / (1.0 + defects))
    }
}
