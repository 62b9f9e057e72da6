//! What a cable says of itself.

use engine::asset::Context;
use engine::asset::output::Report;
use model::cable::circuit::DESTRUCTION;
use model::cable::transient::{Boundary, Duty};
use model::time::Span;
use model::units::{Amperes, Ratio, Seconds, rounded, shown};

use super::declarations::*;
use super::{Cable, Present};
use crate::forecast::{day_ahead, no_overload};

impl Cable {
    pub(super) fn fill(&self, context: Context, report: &mut Report) {
        let settings = &*self.settings;
        let continuous = match self.present(context) {
            Some(present) => {
                self.fill_temperatures(&present, context, report);
                Some(self.fill_ratings(&present, context, report))
            }
            None => self.fill_rating_without_current(context, report),
        };
        if self.air.is_some() {
            let continuous = continuous.map(|rating| Ratio(rating / settings.rated_current));
            day_ahead::report(&self.thermal_model(context), continuous, context.now, report);
        }
        if self.state.heat.is_some() || settings.insulation.past_ageing.is_some() {
            report.set(&LOSS_OF_LIFE, self.loss_of_life(context));
        }
        if let Some(used) = self.life_used(context) {
            report.set(&LIFE_USED, used);
            report.explain(&LIFE_USED, || self.explain_life_used(context));
        }
        report.limits(CONDUCTOR.spec.name, &settings.limits.conductor);
        report.limits(LOADING.spec.name, &settings.limits.loading);
        report.limits(LIFE_USED.spec.name, &settings.limits.life_used);
    }

    fn explain_life_used(&self, context: Context) -> String {
        let insulation = &self.settings.insulation;
        let before = match self.time_before_monitoring(context) {
            Span::ZERO => String::new(),
            time => {
                let typical = shown(self.settings.reliability.typical_conductor);
                format!(" Its {time} before monitoring count at an assumed {typical}.")
            }
        };
        format!(
            "Of a life of {} at {}.{before} Gaps in the readings add nothing.",
            shown(insulation.life),
            shown(insulation.law.reference)
        )
    }

    /// A surface hotter than the rating would make it may come from an overload or from dry soil,
    /// and the two allow very different currents, so then there is no rating.
    fn fill_rating_without_current(
        &self,
        context: Context,
        report: &mut Report,
    ) -> Option<Amperes> {
        let ladder = &self.settings.ladder;
        let ambient = self.ambient(context.inputs);
        let current = ladder.circuit.rating(ambient);
        let is_too_hot = context.inputs.get(&SURFACE).is_some_and(|surface| {
            let rated = Duty { current, energised: true, boundary: Boundary::Ambient(ambient) };
            surface > ambient + ladder.surface_rise(&ladder.steady(rated))
        });
        if is_too_hot {
            return None;
        }
        report.set(&CONTINUOUS_RATING, current);
        report.explain(&CONTINUOUS_RATING, || format!("In {}", self.surroundings(context)));
        Some(current)
    }

    fn surroundings(&self, context: Context) -> String {
        match self.measured_ambient(context.inputs) {
            Some((ambient, source)) => format!("{source} at {}", shown(ambient)),
            None => {
                let missing = if self.settings.buried { "soil" } else { "air" };
                format!(
                    "an assumed {}, as the {missing} is not measured",
                    shown(self.settings.ambient)
                )
            }
        }
    }

    fn fill_temperatures(&self, present: &Present, context: Context, report: &mut Report) {
        let settings = &*self.settings;
        let duty = present.duty;
        let conductor = self.conductor(present);
        report.set(&CONDUCTOR, conductor);
        report.explain(&CONDUCTOR, || {
            let base = match duty.boundary {
                Boundary::Surface(surface) => {
                    format!("over the measured surface at {}", shown(surface))
                }
                Boundary::Ambient(_) => format!("in {}", self.surroundings(context)),
            };
            let beyond = match conductor >= DESTRUCTION {
                true => format!(
                    "; above {} the insulation is destroyed and the true figure is higher still",
                    shown(DESTRUCTION)
                ),
                false => String::new(),
            };
            let power =
                self.flow(context.inputs).power_in_words(&settings.rated, settings.power_factor);
            let power = power.map_or(String::new(), |power| format!(" (from {power})"));
            format!("From {}{power} and the load before it, {base}{beyond}", shown(duty.current))
        });
        let measured = self.measured_ambient(context.inputs).map(|(ambient, _)| ambient);
        report.set(
            &AMBIENT_ASSUMED,
            measured.is_none() && matches!(duty.boundary, Boundary::Ambient(_)),
        );
        report.explain(&AMBIENT_ASSUMED, || match duty.boundary {
            Boundary::Surface(surface) => format!("The surface is measured at {}", shown(surface)),
            Boundary::Ambient(_) => format!("It lies in {}", self.surroundings(context)),
        });
        let ambient = measured.unwrap_or(settings.ambient);
        report.set(&MODELLED_SURFACE, ambient + settings.ladder.surface_rise(&present.heat));
        report.set(&SURFACE_EXCESS, self.surface_excess(present, context.inputs));
        if duty.energised {
            report.set(&LOSSES, settings.ladder.circuit.heat(duty.current, conductor));
            report.set(&AGEING_RATE, self.settings.ageing_rate(conductor));
            report.set(&THERMAL_RATE, settings.failure_rate(conductor));
            report.explain(&THERMAL_RATE, || {
                let rate = settings.reliability.rate;
                let law = settings.reliability.law;
                let factor = rounded(law.factor(conductor).0);
                let reference = shown(law.reference);
                format!("{} at {reference}, times {factor} for {}", shown(rate), shown(conductor))
            });
        }
    }

    /// Returns the continuous rating.
    fn fill_ratings(&self, present: &Present, context: Context, report: &mut Report) -> Amperes {
        let ladder = &self.settings.ladder;
        let Present { heat, duty } = present;
        let ambient = ladder.effective_ambient(heat, duty.boundary);
        let steady = self.steady_rating(present, context.inputs);
        let limit = self.settings.emergency_conductor;
        let fault = context.outlook.fault;
        let mut least = steady;
        for (output, minutes) in [(&RATING_24H, 24 * 60), (&RATING_2H, 120), (&RATING_30MIN, 30)] {
            let span = Span::minutes(minutes);
            let thermal = ladder.rating_for(heat, ambient, limit, Seconds(span.as_seconds()));
            let withdrawn = fault.filter(|_| thermal > steady);
            least = Amperes(least.0.min(thermal.0));
            report.set(output, if withdrawn.is_some() { steady } else { thermal });
            report.explain(output, || {
                withdrawn
                    .map_or_else(|| format!("Reaches {} after {span}", shown(limit)), no_overload)
            });
        }
        // What is measured too hot for the steady rating must cool down first.
        let is_measured = matches!(duty.boundary, Boundary::Surface(_));
        let continuous = if is_measured { least } else { steady };
        report.set(&LOADING, self.loading(present, context.inputs));
        report.set(&CONTINUOUS_RATING, continuous);
        report.explain(&CONTINUOUS_RATING, || {
            let limit = shown(ladder.circuit.max_conductor);
            if continuous < steady {
                format!("No more than it can carry for a shorter time; {} once it has cooled", shown(steady))
            } else if steady < ladder.circuit.rating(ambient) {
                format!("Settles at {limit} if the measured surface is hot because the soil has dried out")
            } else {
                let implied = if is_measured { ", which the measured surface implies" } else { "" };
                let first = if least < steady { ", but only once it has cooled" } else { "" };
                format!("Settles at {limit} in surroundings at {}{implied}{first}", shown(ambient))
            }
        });
        report.set(&TIME_TO_LIMIT, ladder.time_to_limit(heat, ambient, duty.current));
        continuous
    }
}
