//! `replay --fit`: fits a transformer's thermal constants to its own history.

use assets::transformer;
use assets::transformer::Transformer;
use engine::{Engine, Reading};
use model::time::Timestamp;
use model::transformer::fit;
use model::transformer::fit::{Constant, FitHistory, Part};
use model::transformer::thermal::Constants;
use model::units::{Kelvin, rounded};
use serde::Serialize;

use super::print::table;
use super::select;

pub struct Fit {
    /// Its own, so that it can look at the unit after each timestamp.
    engine: Engine,
    name: String,
    given: Constants,
    history: FitHistory,
    /// The time of the readings that the history has not taken in yet.
    open: Option<Timestamp>,
}

impl Fit {
    /// For the transformer that `name` names, or the only one.
    pub fn new(engine: &Engine, name: Option<&str>) -> anyhow::Result<Self> {
        let (asset, model) = select::asset::<Transformer>(engine, &transformer::KIND, name)
            .map_err(|why| {
                anyhow::anyhow!("{}", why.to_string().replace("--transformer", "--fit NAME"))
            })?;
        let name = asset.name.to_string();
        anyhow::ensure!(
            !model.has_three_windings(),
            "{name} has three windings, and the fit covers two; use its heat-run report"
        );
        let given = model.constants();
        Ok(Self { engine: engine.clone(), name, given, history: FitHistory::default(), open: None })
    }

    /// Takes in each reading that the engine accepted, in order of time.
    pub fn observe(&mut self, reading: &Reading) {
        if self.open.is_some_and(|open| open < reading.time) {
            self.close();
        }
        if self.engine.replay(reading).is_ok() {
            self.open = self.open.max(Some(reading.time));
        }
    }

    pub fn finish(mut self) -> Fitted {
        self.close();
        let top_oil = PartFit::new(&mut self.history, Part::Oil, self.given);
        let has_hot_spot = self.history.extent(Part::Winding).1 > 0;
        let constants = top_oil.constants_after.unwrap_or(self.given);
        let hot_spot =
            has_hot_spot.then(|| PartFit::new(&mut self.history, Part::Winding, constants));
        Fitted { transformer: self.name, top_oil, hot_spot }
    }

    fn close(&mut self) {
        self.engine.flush();
        let unit = self.engine.peers().named::<Transformer>(&self.name);
        if let Some((time, (_, asset, model))) = self.open.take().zip(unit)
            && asset.clock() == Some(time)
        {
            self.history.push(model.observation(asset.context(time)));
        }
    }
}

/// The constants, or why the history cannot support a fit.
#[derive(Serialize)]
pub struct Fitted {
    transformer: String,
    top_oil: PartFit,
    /// Absent if no hot spot was measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    hot_spot: Option<PartFit>,
}

#[derive(Default, Serialize)]
struct PartFit {
    supported: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    history_seconds: f64,
    readings: usize,
    constants: Vec<Value>,
    /// On the last part of the history, which the trial fit did not see.
    #[serde(skip_serializing_if = "Option::is_none")]
    error_before_kelvin: Option<Kelvin>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error_after_kelvin: Option<Kelvin>,
    #[serde(skip)]
    constants_after: Option<Constants>,
}

/// One constant, in its key's unit; a time is in seconds.
#[derive(Serialize)]
struct Value {
    key: &'static str,
    configured: f64,
    /// Both are absent if the history does not determine it.
    #[serde(skip_serializing_if = "Option::is_none")]
    fitted: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    standard_error: Option<f64>,
    #[serde(skip)]
    is_time: bool,
}

impl Value {
    fn new(constant: Constant, given: &Constants, fitted: &fit::Fitted) -> Self {
        let key = match constant {
            Constant::TopOilRise => "top_oil_rise_k",
            Constant::OilTime => "oil_time_constant",
            Constant::OilExponent => "oil_exponent",
            Constant::LossRatio => "loss_ratio",
            Constant::HotSpotGradient => "hot_spot_gradient_k",
            Constant::WindingExponent => "winding_exponent",
        };
        let is_time = constant == Constant::OilTime;
        let of = |constants| constant.of(constants) * if is_time { 60.0 } else { 1.0 };
        let error = fitted.determined.iter().find(|(known, _)| *known == constant);
        let value = of(&fitted.constants);
        let error = error.map(|&(_, share)| share);
        let fitted = error.map(|_| value);
        let standard_error = error.map(|share| share * value);
        Self { key, configured: of(given), fitted, standard_error, is_time }
    }

    /// A number of this constant as the site file takes it.
    fn written(&self, number: f64) -> String {
        if self.is_time { format!("\"{:.0}m\"", number / 60.0) } else { rounded(number) }
    }
}

impl PartFit {
    fn new(history: &mut FitHistory, part: Part, given: Constants) -> Self {
        let (span, readings) = history.extent(part);
        let extent = Self { history_seconds: span.as_seconds(), readings, ..Self::default() };
        match history.fit(part, given) {
            Ok(fitted) => Self {
                supported: true,
                constants: (part.constants().0.iter())
                    .map(|&each| Value::new(each, &given, &fitted))
                    .collect(),
                error_before_kelvin: Some(fitted.error_before),
                error_after_kelvin: Some(fitted.error_after),
                constants_after: Some(fitted.constants),
                ..extent
            },
            Err(reason) => Self { reason: Some(reason), ..extent },
        }
    }

    fn text(&self, what: &str) -> String {
        let Some((before, after)) = self.error_before_kelvin.zip(self.error_after_kelvin) else {
            let reason = self.reason.as_deref().unwrap_or_default();
            return format!("  {what}: the history cannot support a fit: {reason}.\n");
        };
        let row = |value: &Value| {
            let (fitted, error) = match value.fitted.zip(value.standard_error) {
                Some((fitted, error)) => {
                    (value.written(fitted), format!("{:.1} %", 100.0 * error / fitted))
                }
                None => ("not determined".to_owned(), String::new()),
            };
            [value.key.to_owned(), value.written(value.configured), fitted, error]
        };
        format!(
            "  {what}, from {} readings. On data that it had not seen, the error goes from {:.1} K to {:.1} K.\n{}",
            self.readings,
            before.0,
            after.0,
            table(
                &["key", "configured", "fitted", "standard error"],
                self.constants.iter().map(row)
            ),
        )
    }
}

impl Fitted {
    pub fn text(&self) -> String {
        let outcomes = || [&self.top_oil].into_iter().chain(&self.hot_spot);
        let mut text = format!("Thermal fit of {}\n", self.transformer);
        text.extend(
            outcomes().zip(["Top oil", "Hot spot"]).map(|(outcome, what)| outcome.text(what)),
        );
        let line =
            |value: &Value| Some(format!("    {} = {}\n", value.key, value.written(value.fitted?)));
        let lines: String =
            outcomes().flat_map(|outcome| &outcome.constants).filter_map(line).collect();
        if lines.is_empty() {
            text
        } else {
            text + "  To use them, put these in its table:\n" + &lines
        }
    }
}
