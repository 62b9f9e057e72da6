//! The settings that describe the unit: its rating, thermal constants, coolers and taps.

use engine::asset::settings::Table;
use model::time::{Span, Timestamp};
use model::transformer::ageing::Paper;
use model::transformer::curve::Curve;
use model::transformer::thermal::{Constants, Cooling, Size};
use model::transformer::windings::LoadSplit;
use model::units::{Amperes, Celsius, Kelvin, Kilovolts, Ratio};

use super::windings::Windings;
use crate::flow::{Megavoltamperes, Rated, read_power_factor, three_phase_power};

#[derive(Debug)]
pub struct Nameplate {
    pub commissioned: Option<Timestamp>,
    pub paper: Paper,
    pub size: Size,
    /// For the readings that name no winding.
    pub rated: Rated,
    pub windings: Windings,
    pub power_factor: Ratio,
    pub constants: Constants,
    pub assumed_ambient: Celsius,
    pub fans: Fans,
    pub taps: Taps,
}

impl Nameplate {
    /// If a key is refused, the problem is noted and a default stands in.
    pub fn read(table: &Table, commissioned: Option<Timestamp>) -> Self {
        let cooling = table.get("cooling", "Cooling at the highest rating").required();
        let paper = (table.get("paper", "Winding paper: plain kraft or thermally upgraded"))
            .assumed(Paper::Kraft, "the kind that ages faster");
        let rated = read_rated(table, None);
        let size = table.get("size", "Class for the loading limits and the ONAN constants");
        let size = match rated.power.filter(|_| table.has("rated_power_mva")) {
            Some(power) => size.sourced(size_of(power), "IEC 60076-7, from the rated power"),
            None => size.assumed(Size::Medium, "2.5 to 100 MVA"),
        };
        let typical = Constants::typical(cooling.unwrap_or(Cooling::Onaf), size);
        let mut constants = read_constants(table, typical);
        let windings = Windings::read(table, &rated, &mut constants);
        let power_factor = read_power_factor(table);
        let assumed_ambient = (table
            .get("assumed_ambient_celsius", "Used while no ambient is measured"))
        .within(-50.0, 60.0)
        .assumed(Celsius(20.0), "the yearly mean for which units are rated");
        let fans = Fans::read(&table.table("fans"), cooling);
        let taps = Taps::read(table);
        Self {
            commissioned,
            paper,
            size,
            rated,
            windings,
            power_factor,
            constants,
            assumed_ambient,
            fans,
            taps,
        }
    }

    /// For three windings that all carry the same share of their ratings.
    pub fn even_split(&self) -> Option<LoadSplit> {
        Some(self.windings.three?.split([Ratio(1.0); 3], self.constants.winding_exponent).1)
    }

    /// The highest of one figure among the unit's and its windings' ratings.
    pub fn highest_rated(&self, figure: impl Fn(&Rated) -> Option<f64>) -> Option<f64> {
        self.windings.rated.iter().chain([&self.rated]).filter_map(figure).reduce(f64::max)
    }
}

fn size_of(power: Megavoltamperes) -> Size {
    match power.0 {
        ..=2.5 => Size::Distribution,
        ..=100.0 => Size::Medium,
        _ => Size::Large,
    }
}

/// The rating of the unit or of one winding. Two of the three figures give the third.
pub fn read_rated(table: &Table, usual_power: Option<Megavoltamperes>) -> Rated {
    let power = table.get("rated_power_mva", "Highest rating").within(0.001, 5000.0).optional();
    let power = power.or(usual_power);
    let voltage: Option<Kilovolts> = table
        .get("rated_voltage_kv", "Line voltage of the winding whose current or power is measured")
        .within(0.1, 1200.0)
        .optional();
    let current = table
        .get("rated_current_a", "Of the winding whose current is measured, at the highest rating")
        .within(0.1, 300_000.0);
    let current = match power.zip(voltage) {
        Some((power, voltage)) => {
            let three_phase = Amperes(power / three_phase_power(voltage, Amperes(1.0)));
            Some(current.assumed(three_phase, "from rated power and voltage, for three phases"))
        }
        None => current.optional(),
    };
    Rated { power: power.or_else(|| Some(three_phase_power(voltage?, current?))), voltage, current }
}

fn read_constants(table: &Table, typical: Constants) -> Constants {
    const EXAMPLE: &str = "IEC 60076-7 example; the heat-run report has this unit's value";
    const GUIDE: &str = "IEC 60076-7, for this cooling";
    let number = |key, help, least, most, default: f64| {
        table.get(key, help).within(least, most).sourced(default, GUIDE)
    };
    let lag = |key, help, least, most, default| {
        let field = table.get(key, help).within(Span::minutes(least), Span::minutes(most));
        field.sourced(default, GUIDE)
    };
    let constants = Constants {
        top_oil_rise: (table.get("top_oil_rise_k", "Top oil over ambient at rated load"))
            .within(5.0, 100.0)
            .sourced(typical.top_oil_rise, EXAMPLE),
        hot_spot_gradient: (table
            .get("hot_spot_gradient_k", "Hot spot over top oil at rated load"))
        .within(1.0, 80.0)
        .sourced(typical.hot_spot_gradient, EXAMPLE),
        loss_ratio: (table.get("loss_ratio", "Load loss at rated load over no-load loss"))
            .within(0.1, 10_000.0)
            .sourced(typical.loss_ratio, EXAMPLE),
        oil_exponent: number("oil_exponent", "The exponent x", 0.4, 1.3, typical.oil_exponent),
        winding_exponent: {
            number("winding_exponent", "The exponent y", 0.5, 2.5, typical.winding_exponent)
        },
        k11: number("k11", "Factor on the oil time constant", 0.1, 3.0, typical.k11),
        k21: number("k21", "Overshoot of the hot spot after a step", 1.0, 5.0, typical.k21),
        k22: number("k22", "Factor on the time constants of the overshoot", 0.5, 5.0, typical.k22),
        oil_time_constant: {
            lag("oil_time_constant", "Of the mean oil", 10, 2880, typical.oil_time_constant)
        },
        winding_time_constant: {
            lag("winding_time_constant", "Of the winding", 1, 60, typical.winding_time_constant)
        },
    };
    if constants.winding_time_constant >= constants.oil_time_constant {
        let remedy = "a winding settles in minutes and its oil in hours; check both";
        table.refuse("winding_time_constant", "is not shorter than the oil's", remedy);
    }
    constants
}

/// The stages of cooling, from none running to all.
#[derive(Debug)]
pub struct Fans {
    /// Never empty.
    ratings: Vec<Ratio>,
    /// For each stage above the first. Empty if no thermostat is described.
    start_at: Vec<Celsius>,
    hysteresis: Kelvin,
}

impl Fans {
    fn read(table: &Table, cooling: Option<Cooling>) -> Self {
        let rises_to_one = |ratings: &Vec<Ratio>| {
            ratings.is_sorted() && ratings.last() == Some(&Ratio(1.0)) && ratings.len() <= 17
        };
        let ratings = table
            .get("ratings", "Rating at each `fan_stage` from 0, as a share of the highest")
            .within(0.2, 1.0)
            .check(
                rises_to_one,
                "give at most 17 rising shares that end in 1, as in [0.6, 0.8, 1]",
            );
        let ratings = match cooling {
            Some(Cooling::Onan) => ratings.or(vec![Ratio(1.0)]),
            _ => ratings.assumed(vec![Ratio(0.7), Ratio(1.0)], "a common ONAN share of the rating"),
        };
        let one_each =
            |starts: &Vec<Celsius>| starts.is_sorted() && starts.len() + 1 == ratings.len();
        let start_at = table
            .get(
                "start_at_celsius",
                "Top oil at which each stage starts, if `fan_stage` is not measured",
            )
            .within(0.0, 120.0)
            .check(one_each, "give rising temperatures, one fewer than there are `ratings`")
            .optional()
            .unwrap_or_default();
        let hysteresis =
            table.get("hysteresis_k", "How much cooler a stage stops").within(0.0, 40.0);
        let hysteresis = if start_at.is_empty() {
            hysteresis.or(Kelvin(10.0))
        } else {
            hysteresis.assumed(Kelvin(10.0), "a common thermostat setting")
        };
        Self { ratings, start_at, hysteresis }
    }

    pub fn top_stage(&self) -> usize {
        self.ratings.len().saturating_sub(1)
    }

    /// A stage beyond the last is the last.
    pub fn rating(&self, stage: usize) -> Ratio {
        self.ratings.get(stage).copied().unwrap_or(Ratio(1.0))
    }

    /// The lowest stage at which the thermostat stays, given where the `top_oil` settles at each.
    pub fn settled_stage(&self, top_oil: impl Fn(usize) -> Option<Celsius>) -> usize {
        let suffices =
            |&stage: &usize| top_oil(stage).is_some_and(|oil| self.switch(stage, oil) <= stage);
        (0..self.top_stage()).find(suffices).unwrap_or(self.top_stage())
    }

    /// The stage that the thermostat chooses next. Without one, every cooler runs.
    pub fn switch(&self, running: usize, top_oil: Celsius) -> usize {
        let stays_off = |&(below, &start): &(usize, &Celsius)| {
            top_oil < if running > below { start - self.hysteresis } else { start }
        };
        self.start_at
            .iter()
            .enumerate()
            .find(stays_off)
            .map_or(self.top_stage(), |(stage, _)| stage)
    }
}

/// Load loss against tap position.
#[derive(Debug)]
pub struct Taps(Curve);

impl Taps {
    fn read(table: &Table) -> Self {
        let help = "Pairs of a tap position and the load loss there as a share of the rated loss";
        let is_sound = |pairs: &Vec<[f64; 2]>| {
            Curve::is_in_order(pairs) && pairs.iter().all(|[_, share]| (0.5..=2.0).contains(share))
        };
        let remedy = "give rising positions with shares of 0.5 to 2, as in [[1, 1.12], [9, 1]]";
        let pairs = table.get("tap_losses", help).within(-100.0, 200.0).check(is_sound, remedy);
        Self(Curve(pairs.optional().unwrap_or_default()))
    }

    /// The factor on the current that gives the same loss at the rated tap.
    pub fn load_factor(&self, tap: f64) -> f64 {
        self.0.at(tap).map_or(1.0, f64::sqrt)
    }
}
