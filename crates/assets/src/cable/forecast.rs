//! The cable as a forecast sees it.

use engine::asset::Context;
use engine::asset::signal::Channel;
use model::cable::transient::{self, Boundary, Heat, Step};
use model::memo::Memo;
use model::time::Timestamp;
use model::units::{Amperes, Celsius, Kelvin, Ratio, Seconds};

use super::declarations::FLOW;
use super::{Cable, MOST_RATINGS, Present};
use crate::flow::Flow;
use crate::forecast::{
    Background, Duty, Given, GivenValue, Limit, Measures, ThermalModel, no_overload,
};
use crate::weather::{AMBIENT, SOIL};

pub struct CableModel<'a> {
    cable: &'a Cable,
    context: Context<'a>,
    present: Option<Present>,
    /// How much hotter the surface is measured than the model has it.
    excess: Kelvin,
}

impl Cable {
    pub(crate) fn thermal_model<'a>(&'a self, context: Context<'a>) -> CableModel<'a> {
        let present = self.present(context);
        let excess = present.as_ref().map_or(Kelvin(0.0), |present| {
            let implied =
                self.settings.ladder.effective_ambient(&present.heat, present.duty.boundary);
            Kelvin((implied - self.ambient(context.inputs)).0.max(0.0))
        });
        CableModel { cable: self, context, present, excess }
    }
}

impl CableModel<'_> {
    fn duty(&self, duty: &Duty<()>) -> transient::Duty {
        transient::Duty {
            current: self.cable.settings.rated_current * duty.load.0,
            energised: true,
            boundary: Boundary::Ambient(duty.ambient + self.excess),
        }
    }
}

impl ThermalModel for CableModel<'_> {
    type State = (Heat, Memo<Seconds, Step>);
    type Extra = ();
    const LIMITS: &'static [Limit] = &[Limit::Load, Limit::Conductor];
    const EXAMPLE_LOAD: &'static str = "current=200";

    fn present(&self) -> Option<Self::State> {
        Some((*self.present.as_ref()?.heat, Memo::default()))
    }

    fn background(&self, now: Timestamp) -> Background<'_> {
        let settings = &self.cable.settings;
        Background {
            time: self.context.now,
            load: self.present.as_ref().map(|it| Ratio(it.duty.current / settings.rated_current)),
            measured_ambient: self
                .cable
                .measured_ambient(self.context.inputs)
                .map(|(ambient, _)| ambient),
            assumed_ambient: settings.ambient,
            last_day: Some(&self.cable.state.last_day),
            is_in_air: !settings.buried,
            air: self.cable.air.as_ref().filter(|air| now <= air.until),
        }
    }

    fn ceilings(&self) -> [Measures; 2] {
        let settings = &self.cable.settings;
        let load = match (self.context.outlook.fault, &self.present) {
            (None, _) => MOST_RATINGS,
            (Some(_), None) => 1.0,
            (Some(_), Some(present)) => {
                self.cable.steady_rating(present, self.context.inputs) / settings.rated_current
            }
        };
        [settings.ladder.circuit.max_conductor, settings.emergency_conductor]
            .map(|conductor| [load, conductor.0, 0.0])
    }

    fn rated_current(&self) -> Option<Amperes> {
        Some(self.cable.settings.rated_current)
    }

    fn restrictions(&self) -> Vec<String> {
        let hotter = (self.excess.0 >= 0.5).then(|| {
            format!(
                "The surface is measured {:.0} K above the model, and is taken to stay so.",
                self.excess.0
            )
        });
        self.context.outlook.fault.map(no_overload).into_iter().chain(hotter).collect()
    }

    fn takes(&self, channel: &Channel) -> bool {
        channel.is(&AMBIENT) || channel.is(&SOIL) || Flow::default().take(&FLOW, channel, 0.0)
    }

    fn given(&self, values: &[GivenValue]) -> Given<()> {
        let settings = &self.cable.settings;
        let mut flow = Flow::default();
        let mut ambient = None;
        for &GivenValue { channel, value, from_weather } in values {
            let is_its_ambient = match from_weather && settings.buried {
                true => channel.is(&SOIL),
                false => channel.is(&AMBIENT),
            };
            if is_its_ambient {
                ambient = Some(Celsius(value));
            }
            flow.take(&FLOW, channel, value);
        }
        Given { load: flow.load(&settings.rated, settings.power_factor), ambient, extra: () }
    }

    fn steady(&self, duty: &Duty<()>) -> Self::State {
        (self.cable.first_heat(self.duty(duty)).0, Memo::default())
    }

    fn advance(&self, (heat, step): &mut Self::State, duty: &Duty<()>, life: Option<&mut Seconds>) {
        let ladder = &self.cable.settings.ladder;
        let length = Seconds((duty.end - duty.start).as_seconds());
        let step = step.get(length, |&length| ladder.step(length));
        let [start, end] = ladder.advance(heat, self.duty(duty), step);
        if let Some(life) = life {
            *life += length * self.cable.settings.ageing_rate(Celsius(start.0.midpoint(end.0))).0;
        }
    }

    fn measures(&self, (heat, _): &Self::State, duty: &Duty<()>) -> Measures {
        [duty.load.0, self.cable.settings.ladder.conductor(heat, self.duty(duty).boundary).0, 0.0]
    }
}
