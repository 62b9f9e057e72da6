//! What a cable says of itself.

use engine::asset::Context;
use engine::asset::output::Report;
use model::cable::circuit::DESTRUCTION;
use model::cable::transient::Boundary;
use model::time::Span;
use model::units::{Seconds, rounded, shown};

use super::declarations::*;
use super::{Cable, Present};

impl Cable {
    pub(super) fn fill(&self, context: Context, report: &mut Report) {
        let settings = &*self.settings;
        match self.present(context) {
            Some(present) => {
                self.fill_temperatures(&present, context, report);
                self.fill_ratings(&present, report);
            }
            None => {
                let measured = self.measured_ambient(context.inputs).map(|(ambient, _)| ambient);
                let ambient = measured.unwrap_or(settings.ambient);
                report.set(&CONTINUOUS_RATING, settings.ladder.circuit.rating(ambient));
                report.explain(&CONTINUOUS_RATING, || format!("In {}", self.surroundings(context)));
            }
        }
        if self.state.heat.is_some() || settings.insulation.past_ageing.0 > 0.0 {
            report.set(&LOSS_OF_LIFE, self.loss_of_life(context));
            report.set(&LIFE_USED, self.life_used(context));
            report.explain(&LIFE_USED, || {
                let (life, at) = (settings.insulation.life, settings.insulation.law.reference);
                format!(
                    "Of a life of {} at {}; unobserved time adds nothing",
                    shown(life),
                    shown(at)
                )
            });
        }
        report.limits(CONDUCTOR.spec.name, &settings.limits.conductor);
        report.limits(LOADING.spec.name, &settings.limits.loading);
        report.limits(LIFE_USED.spec.name, &settings.limits.life_used);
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
        let (settings, duty) = (&*self.settings, present.duty);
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
            format!("From {} and the load before it, {base}{beyond}", shown(duty.current))
        });
        let measured = self.measured_ambient(context.inputs).map(|(ambient, _)| ambient);
        report.set(
            &AMBIENT_ASSUMED,
            measured.is_none() && matches!(duty.boundary, Boundary::Ambient(_)),
        );
        let ambient = measured.unwrap_or(settings.ambient);
        report.set(&MODELLED_SURFACE, ambient + settings.ladder.surface_rise(&present.heat));
        report.set(&SURFACE_EXCESS, self.surface_excess(present, context.inputs));
        if duty.energised {
            report.set(&LOSSES, settings.ladder.circuit.heat(duty.current, conductor));
            report.set(&AGEING_RATE, self.ageing_rate(conductor));
            report.set(&THERMAL_RATE, settings.failure_rate(conductor));
            report.explain(&THERMAL_RATE, || {
                let (rate, law) = (settings.reliability.rate, settings.reliability.law);
                let (factor, reference) = (rounded(law.factor(conductor).0), shown(law.reference));
                format!("{} at {reference}, times {factor} for {}", shown(rate), shown(conductor))
            });
        }
    }

    fn fill_ratings(&self, present: &Present, report: &mut Report) {
        let (ladder, heat) = (&self.settings.ladder, &present.heat);
        let ambient = ladder.effective_ambient(heat, present.duty.boundary);
        report.set(&LOADING, self.loading(present));
        report.set(&CONTINUOUS_RATING, self.continuous_rating(present));
        report.explain(&CONTINUOUS_RATING, || {
            let implied = match present.duty.boundary {
                Boundary::Surface(_) => ", which the measured surface implies",
                Boundary::Ambient(_) => "",
            };
            let limit = shown(ladder.circuit.max_conductor);
            format!("Settles at {limit} in surroundings at {}{implied}", shown(ambient))
        });
        let limit = self.settings.emergency_conductor;
        for (output, minutes) in [(&RATING_24H, 24 * 60), (&RATING_2H, 120), (&RATING_30MIN, 30)] {
            let span = Span::minutes(minutes);
            report.set(output, ladder.rating_for(heat, ambient, limit, Seconds(span.as_seconds())));
            report.explain(output, || format!("Reaches {} after {span}", shown(limit)));
        }
        report.set(&TIME_TO_LIMIT, ladder.time_to_limit(heat, ambient, present.duty.current));
    }
}
