//! The SF6 in a breaker or a GIS compartment: its density, its leak and its emissions.

use chrono::{Datelike, Timelike};
use engine::asset::condition::{
    Condition, ConditionSpec, Conditions, Evidence, Limits, Severity, Timing, after, falling,
};
use engine::asset::event::EventKind::{self, GasTopUp, MajorWork, MinorWork, Replacement};
use engine::asset::inputs::Inputs;
use engine::asset::life::FaultType;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Basis, Table};
use engine::asset::signal::{Input, Quantity};
use engine::asset::{Context, declare, unit};
use model::breaker::leak::{LastHour, Leak, Nights};
use model::breaker::{Kilograms, KilogramsPerCubicMetre, KilogramsPerYear, sf6};
use model::time::{Span, Timestamp};
use model::units::{Celsius, Kilopascals, Pascals, PerYear, Ratio, shown};
use model::zone::Tz;
use serde::{Deserialize, Serialize};

/// The hours, in local time, in which the gas and its sensor are nearest to one temperature.
const NIGHT: std::ops::Range<u32> = 1..4;
/// Nearer than this to its saturation pressure, some of the gas may be liquid.
const NEAR_SATURATION: f64 = 0.95;
/// A leak that is not proved is shown only when it is known this well.
const USEFUL_MARGIN: PerYear = PerYear(0.01);
/// No time to an alarm is given as longer than this.
const MOST_YEARS_AHEAD: f64 = 100.0;
/// Work after which the gas is another filling.
const REFILLS: [EventKind; 3] = [GasTopUp, MajorWork, Replacement];

const fn absolute_pressure(name: &'static str, help: &'static str) -> Input<Kilopascals> {
    // An empty compartment still holds air. Less comes from a broken sensor, or is gauge pressure.
    Input::new(name, &unit::KILOPASCALS, help).possible(50.0, 1500.0).low_is_worse().safety()
}

declare! {
    SIGNALS: Quantity;
    PRESSURE: Input<Kilopascals> =
        absolute_pressure("gas_pressure", "Absolute pressure of the SF6; it needs `gas_temperature`")
            .stuck_after(Span::days(7));
    TEMPERATURE: Input<Celsius> = Input::new("gas_temperature", &unit::CELSIUS, "Temperature of the SF6")
        .possible(-60.0, 110.0)
        .stuck_after(Span::days(7))
        .spike(20.0);
    COMPENSATED: Input<Kilopascals> =
        absolute_pressure("gas_pressure_at_20c", "Absolute pressure that a density monitor has corrected to 20 °C");
}

declare! {
    OUTPUTS: OutputSpec;
    AT_20C: Output<Pascals> =
        Output::new("gas_pressure_at_20c_pascals", "Gas pressure at 20 °C", "The absolute pressure that the gas would have at 20 °C")
            .trend().headline();
    DENSITY: Output<KilogramsPerCubicMetre> =
        Output::new("gas_density_kilograms_per_cubic_meter", "Gas density", "Density of the SF6");
    LEAK: Output<PerYear> =
        Output::new("gas_leak_per_year", "Leak rate", "The share of the gas that is lost in a year; absent until the data can support a figure")
            .headline();
    LEAK_INTERVAL: Output<PerYear> =
        Output::new("gas_leak_interval_per_year", "Leak rate, interval", "The leak rates that the data allow").by("bound");
    LEAK_MASS: Output<KilogramsPerYear> =
        Output::new("gas_leak_kilograms_per_year", "Gas lost in a year", "The leak rate times `gas_mass_kg`, once a leak is proved");
    TO_ALARM: Output<Span> =
        Output::new("gas_time_to_alarm_seconds", "Time to the gas alarm", "Until the leak takes the density to the warning limit");
    TO_LOCKOUT: Output<Span> =
        Output::new("gas_time_to_lockout_seconds", "Time to lockout", "Until the leak takes the density to the urgent limit");
    EMITTED: Output<Kilograms> =
        Output::new("gas_emitted_kilograms", "SF6 emitted", "The gas that top-ups have replaced, in this calendar year and the last").by("year");
    EMITTED_CO2E: Output<Kilograms> =
        Output::new("gas_emitted_co2e_kilograms", "SF6 emitted, as CO2", "The same mass times `warming_potential`").by("year");
}

declare! {
    CONDITIONS: ConditionSpec;
    DENSITY_LOW: Condition = Condition::new(
        "gas_density_low",
        "The SF6 density is low",
        "Compare with the gauge, top up, and find the leak. At the urgent level the breaker may be locked out or fail to interrupt.",
    ).worded("the pressure at 20 °C is {}").needs(MinorWork).is_fault(FaultType::GasLoss);
    FAST_LEAK: Condition = Condition::new(
        "gas_leak_fast",
        "SF6 is escaping fast",
        "Keep people out of closed rooms and trenches, and take the breaker out of service before it locks out.",
    ).needs(MinorWork).is_fault(FaultType::GasLoss);
    SLOW_LEAK: Condition = Condition::new(
        "gas_leak",
        "SF6 is leaking",
        "Find and repair the leak, and record each top-up with its mass.",
    ).needs(MinorWork).is_fault(FaultType::GasLoss);
    LIQUEFYING: Condition = Condition::new(
        "gas_liquefying",
        "The SF6 is cold enough to condense",
        "Check the tank heaters. The density falls while some gas is liquid, with no leak.",
    );
}

#[derive(Debug)]
pub struct Settings {
    mass: Option<Kilograms>,
    /// Of the pressure at 20 °C.
    limits: Limits<Kilopascals>,
    permitted_leak: PerYear,
    sensor_error: Ratio,
    fast_fall: Ratio,
    warning_time: Span,
    warming_potential: f64,
    zone: Tz,
}

impl Settings {
    pub fn read(table: &Table, zone: Tz) -> Self {
        let fill: Option<Kilopascals> = table
            .get("fill_pressure_kpa", "Rated filling pressure of pure SF6, absolute, at 20 °C")
            .within(100.0, 900.0)
            .optional();
        let of_fill = |share: f64| fill.map(|fill| fill.0 * share);
        let timing = after(Span::minutes(1), Span::minutes(30));
        let limits = falling([None, of_fill(0.886), of_fill(0.857)], 10.0, timing);
        let gas = table.table("gas");
        Self {
            mass: table
                .get("gas_mass_kg", "Mass of SF6 at the rated filling")
                .within(0.01, 1e4)
                .optional(),
            limits: limits.read(
                table,
                &DENSITY_LOW,
                Basis::Assumption,
                "as 620 and 600 kPa are of a 700 kPa filling; give the nameplate's",
            ),
            permitted_leak: gas
                .get(
                    "permitted_leak_per_year",
                    "Share of the gas that a sound compartment may lose in a year",
                )
                .within(0.0, 1.0)
                .assumed(PerYear(0.005), "as recalled from IEC 62271-1"),
            sensor_error: gas
                .get("sensor_error_ratio", "How far the measured density may wander with no leak")
                .within(0.0, 0.2)
                .assumed(Ratio(0.01), "2 K between gas and sensor, or a sensor's drift"),
            fast_fall: gas
                .get(
                    "fast_fall_ratio",
                    "Fall of both pressure and density within an hour that is a fast leak",
                )
                .within(0.005, 0.5)
                .assumed(Ratio(0.04), "more than sun and lag can fake"),
            warning_time: gas
                .get(
                    "warn_before_alarm",
                    "A leak is a warning if it reaches the density alarm this soon",
                )
                .within(Span::ZERO, Span::days(3650))
                .assumed(Span::days(90), "time to plan an outage"),
            warming_potential: gas
                .get("warming_potential", "The mass of CO2 that warms as much as 1 kg of the gas")
                .within(0.0, 1e5)
                .sourced(24_300.0, "Regulation (EU) 2024/573, Annex I"),
            zone,
        }
    }
}

/// The gas at one moment.
#[derive(Clone, Copy)]
struct GasState {
    pressure: Kilopascals,
    density: KilogramsPerCubicMetre,
    at_20c: Kilopascals,
    /// Absent without a temperature.
    is_near_saturation: Option<bool>,
}

impl GasState {
    fn of(inputs: &Inputs) -> Option<Self> {
        let measured = inputs.get(&PRESSURE).zip(inputs.get(&TEMPERATURE));
        let compensated = inputs.get(&COMPENSATED).map(|pressure| (pressure, sf6::REFERENCE));
        let (pressure, temperature) = measured.or(compensated)?;
        let density = sf6::density(pressure, temperature);
        let is_near_saturation = inputs.get(&TEMPERATURE).map(|temperature| {
            sf6::pressure(density, temperature)
                > sf6::saturation_pressure(temperature) * NEAR_SATURATION
        });
        Some(Self {
            pressure,
            density,
            at_20c: sf6::pressure(density, sf6::REFERENCE),
            is_near_saturation,
        })
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Gas {
    nights: Nights,
    /// The present night: its length so far in seconds, and the integral of its density.
    tonight: [f64; 2],
    last_hour: LastHour,
    /// Since when the filling and its sensor have been the same.
    since: Option<Timestamp>,
    #[serde(skip)]
    leak: Option<Leak>,
}

impl Gas {
    pub fn advance(
        &mut self,
        span: Span,
        context: Context,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let start = context.now - span;
        let is_night = NIGHT.contains(&settings.zone.local(start).hour());
        let state = is_night.then(|| GasState::of(context.inputs)).flatten();
        if let Some(state) = state.filter(|state| state.is_near_saturation != Some(true)) {
            self.tonight[0] += span.as_seconds();
            self.tonight[1] += span.as_seconds() * state.density.0;
        } else if !is_night && self.tonight[0] > 0.0 {
            let [seconds, integral] = std::mem::take(&mut self.tonight);
            self.nights.add(start, KilogramsPerCubicMetre(integral / seconds));
            self.judge_leak(context, settings, conditions);
        }
    }

    pub fn observe(&mut self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        let Some(state) = GasState::of(context.inputs) else { return };
        let is_liquid = state.is_near_saturation == Some(true);
        let fall = self.last_hour.fall(context.now, state.pressure, state.density);
        // Condensing gas, and gas that is drawn off during an outage, fall just as fast.
        let is_explained = is_liquid || !context.events.in_service(context.now);
        let finding =
            fall.filter(|&fall| fall >= settings.fast_fall && !is_explained).map(|fall| {
                let text = format!(
                    "Pressure and density have fallen by {:.1} % within an hour",
                    fall.0 * 100.0
                );
                (Severity::Urgent, Evidence::measured(fall, settings.fast_fall).saying(text))
            });
        // One low reading is a glitch, so it takes a second.
        conditions.judge(
            &FAST_LEAK,
            context.now,
            after(Span::seconds(30), Span::hours(12)),
            finding,
        );
        self.judge(context, settings, conditions);
    }

    /// One low reading may be a glitch, so a condition waits for the next. A sensor that reports
    /// only changes sends none, and is believed after half an hour.
    pub fn judge_held(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        let sample = context.inputs.sample(&PRESSURE).or(context.inputs.sample(&COMPENSATED));
        if sample.is_some_and(|sample| context.now - sample.time >= Span::minutes(30)) {
            self.judge(context, settings, conditions);
        }
    }

    fn judge(&self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        let state = GasState::of(context.inputs);
        conditions.watch(
            &DENSITY_LOW,
            context.now,
            &settings.limits,
            state.map(|state| state.at_20c),
        );
        if let Some(is_liquid) = state.and_then(|state| state.is_near_saturation) {
            let evidence =
                || Evidence::text("The pressure is within 5 % of that at which SF6 condenses");
            let finding = is_liquid.then(|| (Severity::Notice, evidence()));
            conditions.judge(
                &LIQUEFYING,
                context.now,
                after(Span::minutes(30), Span::hours(24)),
                finding,
            );
        }
    }

    pub fn events_changed(
        &mut self,
        context: Context,
        settings: &Settings,
        conditions: &mut Conditions,
    ) {
        let sensor = context.events.sensor_replaced(SIGNALS);
        let since =
            context.events.last(&REFILLS).max(sensor).max(context.events.last(&[MinorWork]));
        if std::mem::replace(&mut self.since, since) == since {
            return;
        }
        // A top-up does not mend the leak, so that stands until new nights show otherwise.
        let repaired = context.events.last(&[MinorWork, MajorWork, Replacement]).max(sensor);
        for condition in [&SLOW_LEAK, &FAST_LEAK] {
            let raised = conditions.active().find(|(name, _)| *name == condition.spec.name);
            if raised.is_some_and(|(_, active)| Some(active.since) <= repaired) {
                conditions.clear(condition);
                self.last_hour = LastHour::default();
            }
        }
        self.judge_leak(context, settings, conditions);
    }

    pub fn restored(mut self, settings: &Settings) -> Self {
        self.leak = self.nights.leak(self.since, settings.sensor_error);
        self
    }

    pub fn shift(&mut self, by: Span) {
        self.nights.shift(by);
        self.last_hour = LastHour::default();
    }

    fn judge_leak(&mut self, context: Context, settings: &Settings, conditions: &mut Conditions) {
        self.leak = self.nights.leak(self.since, settings.sensor_error);
        let Some(leak) = self.leak else { return };
        let is_raised = conditions.severity(&SLOW_LEAK).is_some();
        let finding = if leak.at_least() > settings.permitted_leak {
            let left = self.time_to(Severity::Warning, context.inputs, settings);
            let is_soon = left.is_some_and(|left| left <= settings.warning_time);
            let text = format!(
                "It loses {:.1} ± {:.1} % of its gas a year, by the last {} nights; {} % is permitted",
                leak.rate.0 * 100.0,
                leak.margin.0 * 100.0,
                leak.nights,
                shown(settings.permitted_leak.0 * 100.0),
            );
            let evidence = Evidence::measured(leak.rate, settings.permitted_leak).saying(text);
            Some((if is_soon { Severity::Warning } else { Severity::Notice }, evidence))
        } else if is_raised && leak.margin > USEFUL_MARGIN * 2.0 {
            return;
        } else {
            None
        };
        let timing = Timing { raise_after: Span::ZERO, clear_after: Span::days(7) };
        conditions.judge(&SLOW_LEAK, context.now, timing, finding);
    }

    fn proved_leak(&self) -> Option<Leak> {
        self.leak.filter(|leak| leak.at_least().0 > 0.0)
    }

    fn time_to(&self, severity: Severity, inputs: &Inputs, settings: &Settings) -> Option<Span> {
        let limit = sf6::density(settings.limits.levels[severity as usize]?, sf6::REFERENCE);
        let share_above = 1.0 - limit / GasState::of(inputs)?.density;
        Some(Span::YEAR * (share_above.max(0.0) / self.proved_leak()?.rate.0).min(MOST_YEARS_AHEAD))
    }

    pub fn report(&self, context: Context, settings: &Settings, report: &mut Report) {
        let state = GasState::of(context.inputs);
        report.set(&AT_20C, state.map(|state| Pascals(state.at_20c.0 * 1e3)));
        report.set(&DENSITY, state.map(|state| state.density));
        let in_pascals = settings.limits.levels.map(|level| level.map(|level| level.0 * 1e3));
        report
            .limits(AT_20C.spec.name, &falling::<Pascals>(in_pascals, 0.0, settings.limits.timing));
        if let Some(leak) =
            self.proved_leak().or(self.leak.filter(|leak| leak.margin <= USEFUL_MARGIN))
        {
            let not_negative = |rate: PerYear| PerYear(rate.0.max(0.0));
            report.set(&LEAK, not_negative(leak.rate));
            report.set_part(&LEAK_INTERVAL, "low", not_negative(leak.at_least()));
            report.set_part(&LEAK_INTERVAL, "high", not_negative(leak.rate + leak.margin));
            report.explain(&LEAK, || format!("From the mean density of {} nights", leak.nights));
        }
        let lost = self.proved_leak().zip(settings.mass);
        report.set(&LEAK_MASS, lost.map(|(leak, mass)| KilogramsPerYear(leak.rate.0 * mass.0)));
        for (output, severity) in [(&TO_ALARM, Severity::Warning), (&TO_LOCKOUT, Severity::Urgent)]
        {
            report.set(output, self.time_to(severity, context.inputs, settings));
            report.ceiling(output, Span::YEAR * MOST_YEARS_AHEAD);
        }
        if state.is_some() || context.events.last(&[GasTopUp]).is_some() {
            report_emissions(context, settings, report);
        }
    }
}

fn report_emissions(context: Context, settings: &Settings, report: &mut Report) {
    let year_of = |time| settings.zone.date(time).year();
    for year in [year_of(context.now) - 1, year_of(context.now)] {
        let events = context.events.standing().filter(|event| year_of(event.time) == year);
        let emitted: Kilograms = events.filter_map(|event| event.amounts.gas_kg).sum();
        report.set_part(&EMITTED, year, emitted);
        report.set_part(&EMITTED_CO2E, year, emitted * settings.warming_potential);
    }
}
