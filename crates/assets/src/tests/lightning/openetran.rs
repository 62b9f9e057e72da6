//! The example stations against the teaching cases of EPRI's OpenETran, which they follow.
//!
//! The inputs and the peaks are from its files `epri138` and `epri500`, `.dat` and `.out`.

use std::f64::consts::LN_2;
use std::iter::zip;

use model::lightning::arrester::{residual, typical_curve};
use model::lightning::solver::{Circuit, Node, lane, splat};
use model::lightning::station::{Failed, OpenSwitches, Probes};
use model::lightning::travel_time;
use model::units::{Kiloamperes, Kilovolts, Metres, Microseconds, Ohms};

use super::layout::settings;
use crate::tests::assert_quoted;

const STEP_US: f64 = 0.006;

struct TeachingCase {
    example: &'static str,
    bias_kv: f64,
    source: Ohms,
    approach: Option<Metres>,
    peak_ka: f64,
    front_us: f64,
    tail_us: f64,
    /// The greatest steepness over peak/front.
    steepening: f64,
    residual_10ka_kv: f64,
    lead_uh: f64,
    insulations: [&'static str; 5],
    peaks_kv: [f64; 5],
}

const CASES: [TeachingCase; 2] = [
    TeachingCase {
        example: include_str!("../../../../../config/two-transformers.toml"),
        bias_kv: -93.0,
        source: Ohms(472.0),
        approach: None,
        peak_ka: 2.54,
        front_us: 1.82,
        tail_us: 9.7,
        steepening: 1.0,
        residual_10ka_kv: 296.0,
        lead_uh: 2.87,
        insulations: ["T1 high", "west post", "TIE", "east post", "T2 high"],
        peaks_kv: [272.3, 279.7, 281.5, 283.3, 278.1],
    },
    TeachingCase {
        example: include_str!("../../../../../config/ring-bus.toml"),
        bias_kv: -371.0,
        source: Ohms(19.0),
        approach: Some(Metres(914.0)),
        peak_ka: 78.95,
        front_us: 1.36,
        tail_us: 11.64,
        steepening: 1.02,
        residual_10ka_kv: 912.0,
        lead_uh: 4.72,
        insulations: ["CB1", "CB2", "CB3", "CB4", "T1 high"],
        peaks_kv: [523.3, 569.2, 572.8, 577.3, 833.7],
    },
];

#[derive(Clone, Copy, PartialEq)]
enum Arresters {
    /// The cases' own, one at each transformer.
    WithTurnOn,
    /// The examples' own: the IEEE two-branch model.
    Ours,
}

/// CIGRE's arrester: the lead, the curve, and in series a conductance that grows from nothing.
#[derive(Clone, Copy)]
struct TurnOnArrester {
    node: Node,
    current_ka: f64,
    siemens: f64,
}

impl TurnOnArrester {
    fn advance(&mut self, case: &TeachingCase, voltage_kv: f64) {
        let curve = typical_curve(Kilovolts(case.residual_10ka_kv));
        let lead_ohms = case.lead_uh / STEP_US;
        let drive_kv = voltage_kv + lead_ohms * self.current_ka;
        let mut low = 0.0;
        let mut high = drive_kv.abs() / lead_ohms;
        for _ in 0..30 {
            let current = 0.5 * (low + high);
            let fall = current * (lead_ohms + 1.0 / self.siemens)
                + residual(&curve, Kiloamperes(current)).0;
            *if fall < drive_kv.abs() { &mut low } else { &mut high } = current;
        }
        self.current_ka = low.copysign(drive_kv);

        let reference_siemens = 34.0 / case.residual_10ka_kv;
        let share = self.siemens / reference_siemens;
        let growth_per_second = reference_siemens / 80.0
            * (1.0 + share)
            * (1.0 + share * (self.current_ka / 5.4).powi(2))
            * (voltage_kv.abs() / (0.051 * case.residual_10ka_kv)).exp();
        self.siemens = (self.siemens + growth_per_second * STEP_US * 1e-6).min(1e6);
    }
}

impl TeachingCase {
    /// Straight between the points of OpenETran's wave: a concave front, a flat crest and an
    /// exponential tail. OpenETran rounds the corners.
    fn wave(&self) -> impl Fn(f64) -> f64 {
        let crest = 1.76 + 0.1 / self.steepening;
        let knee = 1.76 - 0.3 / self.steepening;
        let front = [(0.0, 0.0), (0.78, 0.1), (1.16, 0.3), (knee, 0.6), (crest, 1.0)];
        let front = front.map(|(fronts, share)| (fronts * self.front_us, share));
        let flat_until_us = 1.2 * crest * self.front_us;
        let decay_us = (self.tail_us - flat_until_us) / LN_2;
        let tail = (0..14).map(|halves| 0.5 * f64::from(halves));
        let tail = tail.map(|decays| (flat_until_us + decays * decay_us, (-decays).exp()));
        let points = Vec::from_iter(front.into_iter().chain(tail));
        move |time_us| {
            let [from, to] = points.array_windows().find(|[_, to]| time_us < to.0).unwrap();
            self.peak_ka * (from.1 + (to.1 - from.1) * (time_us - from.0) / (to.0 - from.0))
        }
    }

    fn peaks(&self, arresters: Arresters) -> [f64; 5] {
        let settings = settings(self.example.split_once("thunder_days = 40").unwrap().1);
        let station = settings.layout.station(0, OpenSwitches::default());
        let insulations = &station.equipment.insulations;
        let mut circuit = Circuit::new(Microseconds(STEP_US));
        let left_out = if arresters == Arresters::Ours { Failed(0) } else { Failed(u32::MAX) };
        let probes = Probes::connect(&station, &mut circuit, &[left_out], splat(self.bias_kv));
        let fed = self.approach.map_or(probes.entrance, |length| {
            let far = circuit.node();
            let impedance = station.line.mean_impedance();
            circuit.line([far, probes.entrance], impedance, travel_time(length));
            far
        });
        circuit.resistor([fed, Node::EARTH], self.source);
        let mut added: Vec<_> = (probes.terminals())
            .filter(|&(at, _)| arresters == Arresters::WithTurnOn && insulations[at].is_winding)
            .map(|(_, [node, _])| TurnOnArrester { node, current_ka: 0.0, siemens: 1e-7 })
            .collect();

        let wave = self.wave();
        let mut transient = circuit.start(splat(self.bias_kv));
        let mut highest = vec![0.0; insulations.len()];
        for step in 0..(40.0 / STEP_US) as u32 {
            transient.inject(fed, splat(wave(f64::from(step) * STEP_US)));
            for arrester in &mut added {
                arrester.advance(self, lane(transient.voltage(arrester.node), 0) + self.bias_kv);
                transient.inject(arrester.node, splat(-arrester.current_ka));
            }
            transient.advance();
            for (at, voltage) in probes.voltages(&transient) {
                highest[at] = f64::max(highest[at], lane(voltage, 0));
            }
        }
        self.insulations
            .map(|name| highest[insulations.iter().position(|it| it.name == name).unwrap()])
    }
}

/// The lowest and the highest difference of our peaks from theirs, in percent.
fn differences(peaks: impl Fn(TeachingCase) -> [[f64; 5]; 2]) -> [f64; 2] {
    let pairs = CASES.map(peaks).into_iter().flat_map(|[ours, theirs]| zip(ours, theirs));
    let mut all = Vec::from_iter(pairs.map(|(ours, theirs)| 100.0 * (ours / theirs - 1.0)));
    all.sort_by(f64::total_cmp);
    [all[0], all[9]]
}

#[test]
fn with_their_arrester_the_example_stations_peak_as_epris_teaching_cases_do() {
    let [low, high] = differences(|case| [case.peaks(Arresters::WithTurnOn), case.peaks_kv]);
    assert!(-5.0 < low && high < 5.0, "{low} to {high} %");
    assert_quoted(&[format!("| {low:+.1} to {high:+.1} % |")]);
}

#[test]
fn the_manual_reports_how_our_arrester_differs_from_theirs() {
    let [low, high] = differences(|case| [case.peaks(Arresters::Ours), case.peaks_kv]);
    let [low_at_four, high_at_four] = differences(|case| {
        let larger = TeachingCase { peak_ka: 4.0 * case.peak_ka, ..case };
        [Arresters::Ours, Arresters::WithTurnOn].map(|arresters| larger.peaks(arresters))
    });
    assert_quoted(&[
        format!("**Missed**: {low:+.1} to {high:+.1} %"),
        format!("| {low_at_four:+.1} to {high_at_four:+.1} % |"),
    ]);
}
