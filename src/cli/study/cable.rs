//! `study cable`: the thermal circuit, and paper D's maps over current and ambient temperature.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use assets::cable;
use assets::cable::{Cable, Settings};
use model::cable::circuit::DESTRUCTION;
use model::cable::{KelvinMetresPerWatt, OhmsPerKm, WattsPerMetre};
use model::markov::repair::TwoState;
use model::time::Span;
use model::units::{Amperes, Celsius, PerYear, Probability, rounded, shown};
use serde::Serialize;

use crate::cli::plot::{Axis, Chart, HeatMap, Panel, PlotFile};
use crate::cli::print::table;
use crate::cli::{Format, select};
use crate::config;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// The cable, if the site has several
    #[arg(long, value_name = "NAME")]
    cable: Option<String>,
    /// The highest current in the maps [default: about 1.5 times the rating]
    #[arg(long, value_name = "A")]
    max_current_a: Option<f64>,
    /// The lowest ambient temperature in the maps
    #[arg(long, value_name = "CELSIUS", default_value_t = -10.0, allow_negative_numbers = true)]
    min_ambient_celsius: f64,
    /// The highest ambient temperature in the maps
    #[arg(long, value_name = "CELSIUS", default_value_t = 50.0, allow_negative_numbers = true)]
    max_ambient_celsius: f64,
    #[command(flatten)]
    plot: PlotFile,
}

/// Steps of current and of temperature.
const TABLE_STEPS: [u32; 2] = [10, 6];
const PLOT_STEPS: [u32; 2] = [60, 30];

#[derive(Serialize)]
struct Study<'a> {
    cable: &'a str,
    ambient_celsius: Celsius,
    continuous_rating_amperes: Amperes,
    ac_resistance_ohm_per_km: OhmsPerKm,
    sheath_loss_factor: f64,
    dielectric_loss_watts_per_meter: WattsPerMetre,
    thermal_resistances_k_m_per_w: [KelvinMetresPerWatt; 4],
    repair_time_seconds: f64,
    map: Vec<Column>,
}

/// The steady states at one ambient temperature.
#[derive(Serialize)]
struct Column {
    ambient_celsius: Celsius,
    continuous_rating_amperes: Amperes,
    points: Vec<Point>,
}

#[derive(Clone, Copy, Serialize)]
struct Point {
    current_amperes: Amperes,
    conductor_celsius: Celsius,
    failure_rate_per_year: PerYear,
    availability_ratio: Probability,
    /// If it is not repaired.
    failure_probability_1y_ratio: Probability,
}

struct Maps<'a> {
    settings: &'a Settings,
    repair_time: Span,
    max_current: f64,
    ambients: [f64; 2],
}

fn evenly([first, last]: [f64; 2], steps: u32) -> impl Iterator<Item = f64> {
    (0..=steps).map(move |step| first + (last - first) * f64::from(step) / f64::from(steps))
}

impl Maps<'_> {
    fn point(&self, current: Amperes, ambient: Celsius) -> Point {
        let conductor = self.settings.ladder.circuit.conductor(current, ambient);
        let rate = self.settings.failure_rate(conductor);
        let chain = TwoState { failure: rate, repair_time: self.repair_time };
        Point {
            current_amperes: current,
            conductor_celsius: conductor,
            failure_rate_per_year: rate,
            availability_ratio: Probability(1.0) - chain.steady_down(),
            failure_probability_1y_ratio: Probability(-(-rate.0).exp_m1()),
        }
    }

    fn columns(&self, [current_steps, ambient_steps]: [u32; 2]) -> Vec<Column> {
        let column = |ambient| Column {
            ambient_celsius: ambient,
            continuous_rating_amperes: self.settings.ladder.circuit.rating(ambient),
            points: (evenly([0.0, self.max_current], current_steps))
                .map(|current| self.point(Amperes(current), ambient))
                .collect(),
        };
        evenly(self.ambients, ambient_steps).map(Celsius).map(column).collect()
    }

    fn panels(&self, name: &str) -> Vec<Panel> {
        let columns = self.columns(PLOT_STEPS);
        let current = || Axis::linear("Current, A");
        let ambient = || Axis::linear("Ambient, °C");
        let map = |title: &str, colour, figure: fn(&Point) -> f64| {
            let row =
                |column: &Column| column.points.iter().map(|point| Some(figure(point))).collect();
            Panel::from(HeatMap {
                title: format!("{name}: {title}"),
                x: (current(), evenly([0.0, self.max_current], PLOT_STEPS[0]).collect()),
                y: (ambient(), evenly(self.ambients, PLOT_STEPS[1]).collect()),
                colour,
                rows: columns.iter().map(row).collect(),
            })
        };
        let chart = Chart::new(
            format!("{name}: conductor temperature"),
            current(),
            Axis::linear("Conductor, °C"),
        )
        .level("limit", self.settings.ladder.circuit.max_conductor.0);
        let curves = self.columns([PLOT_STEPS[0], 3]).into_iter().fold(chart, |chart, column| {
            let points = column
                .points
                .iter()
                .map(|point| (point.current_amperes.0, point.conductor_celsius.0));
            chart.line(&format!("ambient {}", shown(column.ambient_celsius)), points)
        });
        vec![
            map("failure rate", Axis::log("Failures a year"), |point| {
                point.failure_rate_per_year.0
            }),
            map("availability", Axis::linear("Availability"), |point| point.availability_ratio.0),
            curves.into(),
        ]
    }
}

fn text(study: &Study) -> String {
    let resistances = study.thermal_resistances_k_m_per_w.map(|resistance| rounded(resistance.0));
    let circuit = [
        (
            "Continuous rating",
            format!(
                "{} at {}",
                shown(study.continuous_rating_amperes),
                shown(study.ambient_celsius)
            ),
        ),
        ("AC resistance", shown(study.ac_resistance_ohm_per_km)),
        ("Sheath loss factor", rounded(study.sheath_loss_factor)),
        ("Dielectric loss", shown(study.dielectric_loss_watts_per_meter)),
        ("T1 to T4", format!("{} K·m/W", resistances.join(", "))),
    ];
    let ambients = study.map.iter().map(|column| shown(column.ambient_celsius));
    let header: Vec<_> = std::iter::once("current".to_owned()).chain(ambients).collect();
    let map = |figure: fn(&Point) -> String| {
        let rows = study.map.iter().take(1).flat_map(|first| first.points.iter().enumerate());
        let rows = rows.map(|(row, first)| {
            let cells = study.map.iter().filter_map(move |column| {
                let point = column.points.get(row)?;
                Some(
                    figure(point)
                        + if point.current_amperes > column.continuous_rating_amperes {
                            "*"
                        } else {
                            ""
                        },
                )
            });
            std::iter::once(shown(first.current_amperes)).chain(cells)
        });
        table(&header.iter().map(String::as_str).collect::<Vec<_>>(), rows)
    };
    format!(
        "{}\n{}\nConductor in the steady state, °C\n{}\nFailures a year\n{}\nAvailability\n{}\n\
         * Above the rating. No cable survives {}; figures beyond it only extend the formulas.",
        study.cable,
        table(&[], circuit.map(|(title, figure)| [title.to_owned(), figure])),
        map(|point| format!("{:.1}", point.conductor_celsius.0)),
        map(|point| rounded(point.failure_rate_per_year.0)),
        map(|point| format!("{:.6}", point.availability_ratio.0)),
        shown(DESTRUCTION),
    )
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let engine = config::load(&args.site)?.engine;
    let (asset, cable) = select::asset::<Cable>(&engine, &cable::KIND, args.cable.as_deref())?;
    let settings = cable.settings();
    let ambients = [args.min_ambient_celsius, args.max_ambient_celsius];
    let circuit = &settings.ladder.circuit;
    let rating = circuit.rating(settings.ambient);
    let max_current = args.max_current_a.unwrap_or((1.5 * rating.0 / 50.0).ceil() * 50.0);
    ensure!((1.0..=1e6).contains(&max_current), "--max-current-a must be 1 to 1000000");
    ensure!(
        -70.0 <= ambients[0] && ambients[0] < ambients[1] && ambients[1] <= 150.0,
        "--min-ambient-celsius must be below --max-ambient-celsius, and both within -70 to 150"
    );
    let life = asset.life.as_ref().context("the cable has no life model")?;
    let repair_time = life.repair_time();
    let maps = Maps { settings, repair_time, max_current, ambients };
    let study = Study {
        cable: &asset.name,
        ambient_celsius: settings.ambient,
        continuous_rating_amperes: rating,
        ac_resistance_ohm_per_km: circuit.ac_resistance(),
        sheath_loss_factor: circuit.sheath_loss_factor(),
        dielectric_loss_watts_per_meter: circuit.dielectric_loss,
        thermal_resistances_k_m_per_w: circuit.thermal_resistances,
        repair_time_seconds: repair_time.as_seconds(),
        map: maps.columns(TABLE_STEPS),
    };
    args.plot.write(|| maps.panels(&asset.name))?;
    format.print(&study, text)
}
