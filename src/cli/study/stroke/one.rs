//! One stroke: its voltages through time, and how near each string comes to a flashover.

use std::f64::consts::TAU;

use anyhow::ensure;
use model::lightning::KiloamperesPerMicrosecond;
use model::lightning::line::{Conductor, Shot};
use model::lightning::solver::{Lanes, lane};
use model::lightning::strike::{Target, Traces, peak};
use model::lightning::wave::{CIGRE_STEEPENING, Shape, Stroke};
use model::units::{Kiloamperes, Kilovolts, Microseconds, Ohms, Ratio, rounded, shown};
use serde::Serialize;

use super::{Args, FootingStep, Setting};
use crate::cli::Format;
use crate::cli::plot::{Axis, Chart, Panel};
use crate::cli::print::table;
use crate::cli::study::lightning::{Assumptions, within};

const MOST_PEAK: Kiloamperes = Kiloamperes(1000.0);
/// At the least, which is what the shortest front has at the usual step.
const STEPS_IN_FRONT: f64 = 5.0;
const SHOWN_AFTER_CREST: Microseconds = Microseconds(15.0);

/// The defaults are the median first stroke.
#[derive(clap::Args)]
#[group(id = "stroke")]
pub struct Given {
    /// The current's peak
    #[arg(long, value_name = "KA", default_value_t = 31.1, value_parser = within(0.1, MOST_PEAK.0))]
    peak_ka: f64,
    /// Its front time
    #[arg(long, value_name = "US", default_value_t = 3.83, value_parser = within(0.05, 50.0))]
    front_us: f64,
    /// Its time to half value
    #[arg(long, value_name = "US", default_value_t = 77.5, value_parser = within(0.1, 2000.0))]
    tail_us: f64,
    /// Its greatest steepness, for --shape cigre [default: 3 x peak/front]
    #[arg(long, value_name = "KA_PER_US", value_parser = within(0.001, 1e5))]
    steepness_ka_per_us: Option<f64>,
}

impl Given {
    fn stroke(&self, shape: Shape) -> anyhow::Result<Stroke> {
        let [front, tail] = [self.front_us, self.tail_us].map(Microseconds);
        let mut stroke = Stroke::new(shape, Kiloamperes(self.peak_ka), front, tail);
        let shortest = front * shape.shortest_tail_in_fronts();
        ensure!(
            tail >= shortest,
            "--tail-us must be at least {} for this front and shape",
            rounded(shortest.0)
        );
        if let Some(steepness) = self.steepness_ka_per_us {
            let [least, most] =
                CIGRE_STEEPENING.map(|factor| factor * self.peak_ka / self.front_us);
            ensure!(
                shape == Shape::Cigre,
                "--steepness-ka-per-us needs --shape cigre; other shapes follow --front-us"
            );
            ensure!(
                (least..=most).contains(&steepness),
                "--steepness-ka-per-us must be {} to {} for this peak and front",
                rounded(least),
                rounded(most)
            );
            stroke.steepness = KiloamperesPerMicrosecond(steepness);
        }
        Ok(stroke)
    }
}

#[derive(Serialize)]
struct Findings {
    #[serde(flatten)]
    setting: Setting,
    peak_ka: Kiloamperes,
    front_us: Microseconds,
    tail_us: Microseconds,
    steepness_ka_per_us: KiloamperesPerMicrosecond,
    #[serde(skip_serializing_if = "Option::is_none")]
    tower_top_peak_kv: Option<Kilovolts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    footing_peak_kv: Option<Kilovolts>,
    strength_ratio: Ratio,
    flashover: bool,
    /// The least peak with this shape that flashes a string over. Absent above 1,000 kA.
    #[serde(skip_serializing_if = "Option::is_none")]
    critical_current_ka: Option<Kiloamperes>,
    strings: Vec<Stressed>,
    assumptions: Assumptions,
}

#[derive(Serialize)]
struct Stressed {
    name: String,
    impedance_ohm: Ohms,
    coupling_ratio: Ratio,
    /// Without the power-frequency voltage.
    peak_kv: Kilovolts,
    /// It flashes at this strength or less, at the worst moment of the power frequency.
    critical_strength_ratio: Ratio,
}

struct Trial<'a> {
    args: &'a Args,
    target: &'a Target<'a>,
    footing: Ohms,
}

impl Trial<'_> {
    /// The stroke at the worst moment for each phase.
    fn shots(&self, stroke: Stroke) -> [Shot; 3] {
        [0.0, 1.0, 2.0].map(|phase| Shot {
            stroke,
            footing: self.footing,
            angle: TAU * phase / 3.0,
        })
    }

    fn critical_strengths(&self, stroke: Stroke) -> Vec<Ratio> {
        let shots = self.shots(stroke);
        let conductors = self.target.impedances.conductors.iter();
        if self.args.hit == FootingStep::Phase {
            let angle = |conductor: &Conductor| shots[usize::from(conductor.phase)].angle;
            return conductors
                .map(|conductor| self.target.phase_hit(conductor, stroke.peak, angle(conductor)))
                .collect();
        }
        let judged = self.target.judge(self.args.shield_hit(), &shots);
        let own = |(at, conductor): (usize, &Conductor)| {
            Ratio(judged[usize::from(conductor.phase)][at].into())
        };
        conductors.enumerate().map(own).collect()
    }

    fn critical_current(&self, stroke: Stroke, strength: Ratio) -> Option<Kiloamperes> {
        let flashes = |peak: Kiloamperes| {
            let scaled =
                Stroke { peak, steepness: stroke.steepness * (peak / stroke.peak), ..stroke };
            self.critical_strengths(scaled).iter().any(|&critical| critical >= strength)
        };
        let halve = |[low, high]: [f64; 2], _| {
            let middle = (low * high).sqrt();
            if flashes(Kiloamperes(middle)) { [low, middle] } else { [middle, high] }
        };
        flashes(MOST_PEAK).then(|| Kiloamperes((0..14).fold([0.01, MOST_PEAK.0], halve)[1]))
    }

    /// Across a string, without the power-frequency voltage.
    fn string(&self, traces: &Traces, conductor: &Conductor) -> Vec<Lanes> {
        if self.args.hit != FootingStep::Phase {
            return traces.string(conductor, Lanes::ZERO).collect();
        }
        let half_impedance = conductor.impedance.0 as f32 / 2.0;
        (0..traces.top().len()).map(|step| traces.waves.current(step) * half_impedance).collect()
    }
}

fn name(conductor: &Conductor) -> String {
    format!("{}{}", char::from(b'a' + conductor.phase), conductor.circuit)
}

pub fn run(
    args: &Args,
    target: &Target,
    setting: Setting,
    strength: Ratio,
    assumptions: Assumptions,
    format: Format,
) -> anyhow::Result<()> {
    let stroke = args.stroke.stroke(target.line.lightning.population.shape)?;
    ensure!(
        args.step_ns.is_none_or(|step| step <= 1e3 * stroke.front.0 / STEPS_IN_FRONT),
        "--step-ns must be at most {} to follow this front",
        rounded(1e3 * stroke.front.0 / STEPS_IN_FRONT)
    );
    let trial = Trial { args, target, footing: setting.footing_ohm };
    let traces = target.strike(args.shield_hit(), &trial.shots(stroke), SHOWN_AFTER_CREST);
    args.plot.write(|| plots(&trial, &traces))?;

    let highest = |trace: &[Lanes]| Kilovolts(lane(peak(trace.iter().copied()), 0));
    let stressed = |(conductor, critical_strength_ratio): (&Conductor, Ratio)| Stressed {
        name: name(conductor),
        impedance_ohm: conductor.impedance,
        coupling_ratio: conductor.coupling,
        peak_kv: highest(&trial.string(&traces, conductor)),
        critical_strength_ratio,
    };
    let conductors = target.impedances.conductors.iter();
    let strings: Vec<Stressed> =
        conductors.zip(trial.critical_strengths(stroke)).map(stressed).collect();
    let findings = Findings {
        setting,
        peak_ka: stroke.peak,
        front_us: stroke.front,
        tail_us: stroke.tail,
        steepness_ka_per_us: stroke.steepness,
        tower_top_peak_kv: (args.hit != FootingStep::Phase).then(|| highest(traces.top())),
        footing_peak_kv: (args.hit != FootingStep::Phase).then(|| highest(traces.foot())),
        strength_ratio: strength,
        flashover: strings.iter().any(|string| string.critical_strength_ratio >= strength),
        critical_current_ka: trial.critical_current(stroke, strength),
        strings,
        assumptions,
    };
    format.print(&findings, text)
}

fn text(findings: &Findings) -> String {
    let setting = &findings.setting;
    let figures = [
        ("Tower impedance", Some(shown(setting.tower_impedance_ohm))),
        ("Shield impedance", setting.shield_impedance_ohm.map(shown)),
        ("Tower top", findings.tower_top_peak_kv.map(shown)),
        ("Footing", findings.footing_peak_kv.map(shown)),
        ("Strength", Some(shown(findings.strength_ratio))),
        ("Flashover", Some(if findings.flashover { "yes" } else { "no" }.to_owned())),
        (
            "Critical current",
            Some(findings.critical_current_ka.map_or(format!("above {}", shown(MOST_PEAK)), shown)),
        ),
    ];
    let string = |string: &Stressed| {
        let Stressed { impedance_ohm, coupling_ratio, peak_kv, critical_strength_ratio, .. } =
            *string;
        [
            string.name.clone(),
            shown(impedance_ohm),
            shown(coupling_ratio),
            shown(peak_kv),
            shown(critical_strength_ratio),
        ]
    };
    format!(
        "Line {}: a stroke of {}, {}/{}. Voltages are prospective: no flashover is applied.\n\n{}\n{}\n\
         Flashover is judged at the worst moment of the power frequency.\n{}",
        setting.line,
        shown(findings.peak_ka),
        rounded(findings.front_us.0),
        shown(findings.tail_us),
        table(
            &[],
            figures.into_iter().filter_map(|(title, figure)| Some([title.to_owned(), figure?]))
        ),
        table(
            &["string", "impedance", "coupling", "peak", "flashes below a strength of"],
            findings.strings.iter().map(string)
        ),
        findings.assumptions.text(),
    )
}

fn plots(trial: &Trial, traces: &Traces) -> Vec<Panel> {
    let curve = |trace: &[Lanes]| -> Vec<(f64, f64)> {
        let point = |(step, &value)| (lane(traces.waves.time(step), 0), lane(value, 0));
        trace.iter().enumerate().map(point).collect()
    };
    let chart = |title, axis| Chart::new(title, Axis::linear("Time, µs"), Axis::linear(axis));
    let current: Vec<Lanes> =
        (0..traces.top().len()).map(|step| traces.waves.current(step)).collect();
    let add = |chart: Chart, conductor| {
        chart.line(&name(conductor), curve(&trial.string(traces, conductor)))
    };
    let strings = chart("Across the strings, without the power frequency", "Voltage, kV");
    let tower = chart("On the tower", "Voltage, kV")
        .line("top", curve(traces.top()))
        .line("footing", curve(traces.foot()));
    let panels = [
        Some(chart("The stroke", "Current, kA").line("", curve(&current))),
        (trial.args.hit != FootingStep::Phase).then_some(tower),
        Some(trial.target.impedances.conductors.iter().fold(strings, add)),
    ];
    panels.into_iter().flatten().map(Panel::from).collect()
}
