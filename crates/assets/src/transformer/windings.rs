//! The windings one by one: their ratings, and in a unit with three their heat and ageing.

use engine::asset::declare;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::Table;
use model::ledger::Ledger;
use model::time::Span;
use model::transformer::rating::last_that_holds;
use model::transformer::thermal::Constants;
use model::transformer::windings::{Kilowatts, ThreeWindings, star_losses};
use model::units::{Celsius, Kelvin, Ratio, Seconds};
use serde::{Deserialize, Serialize};

use super::diagnostic_inputs::DiagnosticInputs;
use super::nameplate::read_rated;
use super::ratings::Capability;
use super::readings::Flows;
use super::signals::WINDINGS;
use crate::flow::Rated;

const PAIRS: [&str; 3] = ["hv_mv_loss_kw", "hv_lv_loss_kw", "mv_lv_loss_kw"];
const MOST_LOSS_KW: f64 = 50_000.0;

declare! {
    OUTPUTS: OutputSpec;
    LOAD: Output<Ratio> = Output::new(
        "winding_load_ratio",
        "Winding load",
        "Current of each of three windings, as a share of its own rated current",
    ).by("winding");
    HOT_SPOT: Output<Celsius> = Output::new(
        "winding_hot_spot_celsius",
        "Winding hot spot",
        "Hot spot of each of three windings: measured, or else modelled",
    ).by("winding");
    AGEING_RATE: Output<Ratio> = Output::new(
        "winding_ageing_rate_ratio",
        "Winding ageing rate",
        "Relative ageing rate of the paper in each of three windings",
    ).by("winding");
    LOSS_OF_LIFE: Output<Seconds> = Output::new(
        "winding_loss_of_life_seconds",
        "Winding paper life used (recorded part only)",
        "Life that each of three windings has used in its present life, while the load was measured",
    ).counter().by("winding");
    RATING: Output<Ratio> = Output::new(
        "winding_continuous_rating_ratio",
        "Winding continuous rating",
        "Steady load that each of three windings can carry while the other two carry what they do now",
    ).by("winding");
}

/// The table `windings`. Each array is in the order of [`WINDINGS`].
#[derive(Debug)]
pub struct Windings {
    pub rated: [Rated; 3],
    /// For a winding whose load is not measured.
    pub assumed_loads: [Option<Ratio>; 3],
    /// Absent in a unit with two windings.
    pub three: Option<ThreeWindings>,
}

impl Windings {
    /// The losses of three windings decide the loss ratio among the `constants`.
    pub fn read(asset: &Table, unit: &Rated, constants: &mut Constants) -> Self {
        let table = asset.table("windings");
        let own = WINDINGS.map(|name| table.table(name));
        let has_three = own[1].is_given() || PAIRS.iter().any(|pair| table.has(pair));
        let mut rated =
            own.each_ref().map(|own| read_rated(own, unit.power.filter(|_| !has_three)));
        if !has_three {
            rated[1] = Rated::default();
        }
        let assumed_loads = own.each_ref().map(|own| {
            let help = "Per unit, while its load is not measured; if absent, that of the most loaded winding";
            own.get("assumed_load", help).within(0.0, 2.0).optional()
        });
        let gradients = own.each_ref().map(|own| {
            let help = "Hot spot over top oil at this winding's rating, in a unit with three";
            let field = own.get("hot_spot_gradient_k", help).within(1.0, 80.0);
            if has_three {
                field.assumed(constants.hot_spot_gradient, "the unit's")
            } else {
                field.or(Kelvin(0.0))
            }
        });
        let losses = read_losses(&table, has_three);
        let three = losses.filter(|_| has_three).and_then(|(pairs, no_load, total)| {
            let powers = std::array::from_fn(|index| {
                if rated[index].power.is_none() {
                    let remedy = format!("give windings.{}.rated_power_mva", WINDINGS[index]);
                    table.refuse_all("each of three windings needs its own rating", remedy);
                }
                rated[index].power.map_or(f64::NAN, |power| power.0)
            });
            if asset.has("loss_ratio") {
                asset.refuse("loss_ratio", "follows from the losses in `windings`", "remove it");
            }
            let losses = star_losses(pairs, powers);
            let load_loss = total - no_load;
            if load_loss < no_load * 0.1 {
                let remedy = "give the load loss and the no-load loss together";
                table.refuse("heat_run_loss_kw", "is hardly above the no-load loss", remedy);
                return None;
            }
            constants.loss_ratio = load_loss / no_load;
            Some(ThreeWindings { loss_shares: losses.map(|loss| loss / load_loss), gradients })
        });
        Self { rated, assumed_loads, three }
    }
}

/// The losses of the pairs, at no load, and in the heat run.
fn read_losses(
    table: &Table,
    are_required: bool,
) -> Option<([Kilowatts; 3], Kilowatts, Kilowatts)> {
    let loss = |key, help| {
        let field = table.get(key, help).within(0.001, MOST_LOSS_KW);
        if are_required { field.required() } else { field.optional() }
    };
    let [high_middle, high_low, middle_low] = PAIRS.map(|key| {
        loss(key, "Load loss of this pair of three windings, at the smaller of its two ratings")
    });
    let no_load = loss("no_load_loss_kw", "No-load loss of a unit with three windings");
    let total = loss(
        "heat_run_loss_kw",
        "Total loss of three windings and the core at which `top_oil_rise_k` was measured",
    );
    Some(([high_middle?, high_low?, middle_low?], no_load?, total?))
}

/// The life that each of three windings has used, in seconds. Empty in a unit with two.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct WindingAgeing(Vec<Ledger>);

impl WindingAgeing {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Counts the `lives` that were used in the `span` up to this moment.
    pub fn add(&mut self, span: Span, lives: [Seconds; 3], inputs: &DiagnosticInputs) {
        self.0.resize_with(lives.len(), Ledger::default);
        let born = inputs.born().filter(|&born| born < inputs.now());
        for (ledger, life) in self.0.iter_mut().zip(lives) {
            if let Some(born) = born {
                ledger.pin(born);
            }
            ledger.add(inputs.now(), span, life.0);
        }
    }

    pub fn shift(&mut self, by: Span) {
        self.0.iter_mut().for_each(|ledger| ledger.shift(by));
    }

    pub fn report(&self, inputs: &DiagnosticInputs, capability: &Capability, report: &mut Report) {
        let DiagnosticInputs { nameplate, readings, .. } = inputs;
        let Some(three) = &nameplate.windings.three else { return };
        for (name, ledger) in WINDINGS.iter().zip(&self.0) {
            report.set_part(&LOSS_OF_LIFE, name, Seconds(ledger.since(inputs.born())));
        }
        let Some(((loads, _), model)) = readings.windings.zip(inputs.model) else { return };
        let [normal, ..] = capability.ceilings;
        for (index, name) in WINDINGS.iter().enumerate() {
            let hot_spot = model.winding_hot_spot(index, readings);
            report.set_part(&LOAD, name, loads[index]);
            report.set_part(&HOT_SPOT, name, hot_spot);
            report.set_part(&AGEING_RATE, name, nameplate.paper.ageing_rate(hot_spot));
            let holds = |load| {
                let mut loads = loads;
                loads[index] = Ratio(load);
                let (highest, split) = three.split(loads, nameplate.constants.winding_exponent);
                let mut outlook = capability.outlook;
                outlook.split = Some(split);
                outlook.within(outlook.course(highest).steady, normal)
            };
            report.set_part(&RATING, name, Ratio(last_that_holds(0.0, normal.load.0, holds)));
        }
        report.explain(&LOAD, || explain_loads(inputs));
    }
}

fn explain_loads(inputs: &DiagnosticInputs) -> String {
    let measured = Flows::gather(inputs.context.inputs).winding_loads(inputs.nameplate);
    let sources = WINDINGS.iter().enumerate().map(|(index, name)| {
        match (measured[index], inputs.nameplate.windings.assumed_loads[index]) {
            (Some(_), _) => format!("{name} is measured"),
            (None, Some(_)) => format!("{name} has its `assumed_load`"),
            (None, None) => format!("{name} is not measured, so it has the highest measured load"),
        }
    });
    format!("Winding {}.", sources.collect::<Vec<_>>().join("; "))
}
