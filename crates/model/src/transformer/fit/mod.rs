//! Fitting the thermal constants to a unit's own history.
//!
//! The model runs free from the first top-oil reading after each gap, and its constants are moved
//! to bring it nearest to the later readings. A constant that the history does not determine keeps
//! its value. The fit must then predict the last part of the history, which it has not seen.

mod history;
mod least_squares;

use nalgebra::DVector;

use self::history::Row;
pub use self::history::{FitHistory, Observation};
use super::thermal::{Constants, ThermalState};
use crate::time::Span;
use crate::units::{Kelvin, Ratio, Seconds, shown};

const SHORTEST: Span = Span::days(2);
const FEWEST_READINGS: usize = 48;
/// Between the loads that a twentieth of the history lies below and above.
const LEAST_LOAD_RANGE: Ratio = Ratio(0.15);
const SHARE_FOR_FITTING: f64 = 0.7;
/// Larger errors count in proportion and not squared, so that a few wild readings do not decide.
const OUTLYING: Kelvin = Kelvin(3.0);
/// The error on unseen data may be this share of the spread that there is to explain.
const MOST_UNEXPLAINED: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    TopOilRise,
    OilTime,
    OilExponent,
    LossRatio,
    HotSpotGradient,
    WindingExponent,
}

impl Constant {
    /// In kelvin, in minutes or as a pure number.
    pub fn of(self, constants: &Constants) -> f64 {
        match self {
            Self::TopOilRise => constants.top_oil_rise.0,
            Self::OilTime => constants.oil_time_constant / Span::minutes(1),
            Self::OilExponent => constants.oil_exponent,
            Self::LossRatio => constants.loss_ratio,
            Self::HotSpotGradient => constants.hot_spot_gradient.0,
            Self::WindingExponent => constants.winding_exponent,
        }
    }

    fn scale(self, constants: &mut Constants, factor: f64) {
        match self {
            Self::TopOilRise => constants.top_oil_rise.0 *= factor,
            Self::OilTime => constants.oil_time_constant = constants.oil_time_constant * factor,
            Self::OilExponent => constants.oil_exponent *= factor,
            Self::LossRatio => constants.loss_ratio *= factor,
            Self::HotSpotGradient => constants.hot_spot_gradient.0 *= factor,
            Self::WindingExponent => constants.winding_exponent *= factor,
        }
    }

    /// Its name in words, the range that real units have, and the largest useful relative error.
    fn expectations(self) -> (&'static str, [f64; 2], f64) {
        match self {
            Self::TopOilRise => ("top-oil rise", [15.0, 100.0], 0.1),
            Self::OilTime => ("oil time constant in minutes", [20.0, 1440.0], 0.2),
            Self::OilExponent => ("oil exponent", [0.5, 1.2], 0.1),
            Self::LossRatio => ("loss ratio", [1.0, 30.0], 0.2),
            Self::HotSpotGradient => ("hot-spot gradient", [3.0, 80.0], 0.1),
            Self::WindingExponent => ("winding exponent", [0.8, 2.4], 0.1),
        }
    }
}

/// What is compared with the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The top oil's rise over ambient.
    Oil,
    /// The hot spot's rise over the top oil.
    Winding,
}

#[derive(Clone, Debug)]
pub struct Fitted {
    pub constants: Constants,
    /// Those that the history determines, each with its relative standard error.
    pub determined: Vec<(Constant, f64)>,
    /// Root-mean-square errors on the part of the history that the trial fit did not see.
    pub error_before: Kelvin,
    pub error_after: Kelvin,
}

impl Part {
    /// The constants that it can determine, the most telling first, and how many it must.
    pub fn constants(self) -> (&'static [Constant], usize) {
        use Constant::*;
        match self {
            Self::Oil => (&[TopOilRise, OilTime, OilExponent, LossRatio], 2),
            Self::Winding => (&[HotSpotGradient, WindingExponent], 1),
        }
    }

    fn measured(self, row: &Row) -> Option<Kelvin> {
        match self {
            Self::Oil => Some(row.top_oil? - row.duty.ambient),
            Self::Winding => Some(row.hot_spot? - row.top_oil?),
        }
    }

    /// Modelled less measured, for each reading but those that start the model.
    fn errors(self, rows: &[Row], constants: Constants) -> impl Iterator<Item = Kelvin> {
        let mut state: Option<ThermalState> = None;
        rows.iter().filter_map(move |row| {
            let course = constants.course(row.duty);
            let now = state.filter(|_| !row.after_gap);
            let start = now.or(row.top_oil.map(|oil| course.steady.with_top_oil(oil)));
            state = start.map(|start| course.after(start, Seconds(row.span.as_seconds())));
            let modelled = match self {
                Self::Oil => now?.top_oil - row.duty.ambient,
                Self::Winding => now?.hot_spot() - now?.top_oil,
            };
            Some(modelled - self.measured(row)?)
        })
    }
}

impl FitHistory {
    /// The time for which load and ambient are known, and the readings of `part` in it.
    pub fn extent(&self, part: Part) -> (Span, usize) {
        let span = self.rows.iter().fold(Span::ZERO, |sum, row| sum + row.span);
        (span, self.rows.iter().filter_map(|row| part.measured(row)).count())
    }

    /// The error says why the history cannot support a fit.
    pub fn fit(&mut self, part: Part, given: Constants) -> Result<Fitted, String> {
        self.check_extent(part)?;
        let rows = &*self.rows.make_contiguous();
        let (seen, unseen) = rows.split_at((rows.len() as f64 * SHARE_FOR_FITTING) as usize);
        let (all, least) = part.constants();
        let mut free = all;
        let trial = loop {
            match solve(part, seen, given, free) {
                Ok((constants, _)) => break constants,
                Err(why) if free.len() == least => return Err(why),
                Err(_) => free = &free[..free.len() - 1],
            }
        };
        let error = |constants| root_mean_square(part.errors(unseen, constants));
        let error_before = error(given);
        let error_after = error(trial);
        let spread = spread(rows.iter().filter_map(|row| part.measured(row)));
        let explains = error_after <= spread * MOST_UNEXPLAINED;
        if !explains {
            return Err(format!(
                "the best constants miss the last {:.0} % of the history by {:.1} K, where the rise \
                 itself varies by {:.1} K; look for a change in the cooling, a sensor in the sun or \
                 a wrong column",
                100.0 * (1.0 - SHARE_FOR_FITTING),
                error_after.0,
                spread.0,
            ));
        }
        let (constants, determined) = solve(part, rows, given, free)?;
        Ok(Fitted { constants, determined, error_before, error_after })
    }

    fn check_extent(&self, part: Part) -> Result<(), String> {
        let (span, readings) = self.extent(part);
        if span < SHORTEST || readings < FEWEST_READINGS {
            return Err(format!(
                "load and ambient are known together for {span}, with {readings} temperature \
                 readings; a fit needs {SHORTEST} and {FEWEST_READINGS}"
            ));
        }
        let mut loads: Vec<f64> = self.rows.iter().map(|row| row.load().0).collect();
        loads.sort_by(f64::total_cmp);
        let low = loads[loads.len() / 20];
        let high = loads[loads.len() * 19 / 20];
        if high - low < LEAST_LOAD_RANGE.0 {
            return Err(format!(
                "the load stays between {low:.2} and {high:.2} per unit; a fit needs a range of {}",
                shown(LEAST_LOAD_RANGE)
            ));
        }
        Ok(())
    }
}

/// The parameters are the logarithms of factors on the given constants.
fn solve(
    part: Part,
    rows: &[Row],
    given: Constants,
    free: &[Constant],
) -> Result<(Constants, Vec<(Constant, f64)>), String> {
    let with = |logarithms: &DVector<f64>| {
        let mut constants = given;
        for (constant, logarithm) in free.iter().zip(logarithms) {
            constant.scale(&mut constants, logarithm.exp());
        }
        constants
    };
    let tempered = |Kelvin(error)| match error.abs() {
        size if size > OUTLYING.0 => {
            (OUTLYING.0 * (2.0 * size - OUTLYING.0)).sqrt().copysign(error)
        }
        _ => error,
    };
    let residuals = |logarithms: &DVector<f64>| {
        DVector::from_vec(part.errors(rows, with(logarithms)).map(tempered).collect())
    };
    let solution = least_squares::solve(free.len(), residuals)
        .ok_or("the temperature does not respond to the load; check the columns")?;
    let constants = with(&solution.parameters);
    let determined: Vec<_> =
        free.iter().copied().zip(solution.standard_errors.iter().copied()).collect();
    for &(constant, error) in &determined {
        let (name, [least, most], most_error) = constant.expectations();
        let value = constant.of(&constants);
        if !(least..=most).contains(&value) {
            return Err(format!(
                "the best {name} is {}, where real units have {least} to {most}; check the rated \
                 current and where the sensors sit",
                shown(value)
            ));
        }
        if !(0.0..=most_error).contains(&error) {
            return Err(format!(
                "the {name} is uncertain by {:.0} %; give a longer history",
                100.0 * error
            ));
        }
    }
    Ok((constants, determined))
}

/// NaN if there are none.
fn root_mean_square(values: impl Iterator<Item = Kelvin>) -> Kelvin {
    let (count, sum) =
        values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value.0.powi(2)));
    Kelvin((sum / count).sqrt())
}

fn spread(values: impl Iterator<Item = Kelvin> + Clone) -> Kelvin {
    let mean = values.clone().sum::<Kelvin>() / values.clone().count() as f64;
    root_mean_square(values.map(|value| value - mean))
}
