use std::sync::Arc;

use model::lightning::backflash::{Approach, Case, USUAL_STEP};
use model::lightning::damage::failure_probability;
use model::lightning::estimate::Estimate;
use model::lightning::risk::{Feed, Goal, Mixture, Sampler, TowerShot};
use model::lightning::solver::LANES;
use model::lightning::station::{Failed, SurgeEffect};
use model::lightning::strokes::{StrokeScores, exceedance};
use model::lightning::work::Work;
use model::units::{Microseconds, Ratio};

use super::assert_within_share;
use crate::surge::Settings;
use crate::testing::Bench;
use crate::tests::assert_quoted;
use crate::transformer::Transformer;

/// With a ramp and a fixed bias, only current, steepness and tail are left to chance.
fn settings(shield: &str) -> Arc<Settings> {
    let bench = Bench::new(&format!(
        "[line.L1]
        voltage_kv = 400
        footing.resistance_ohm = 30
        lightning = {{ strokes = 'paper-a', shape = 'ramp', bias = 'fixed' }}
        {shield}
        [arrester.SA1]
        surge = {{ model = 'static', residual_10ka_kv = 790 }}
        [transformer.T1]
        cooling = 'ONAF'
        paper = 'kraft'
        surge.bil_kv = 1425
        surge.paths = [{{ line = 'L1', length_m = 60, stops = [{{ at_m = 35, arrester = 'SA1' }}] }}]"
    ));
    let (.., transformer) = bench.engine.peers().all::<Transformer>().next().unwrap();
    Arc::clone(&transformer.surge.protected().unwrap().settings)
}

fn feed(settings: &Settings, towers: usize, step: Microseconds) -> Feed<'_> {
    let path = &settings.paths[0].path;
    let approach = Approach::new(path.station(&settings.windings), step);
    Feed::new(approach, towers, path.line.footing.resistance, vec![Ratio(1.0)]).with_risky_cells()
}

fn converged<'a>(feed: &'a Feed<'a>, seed: u64, tolerance: f64) -> Mixture<'a> {
    let sampler = Sampler::new(feed, Failed::default(), (seed, 0), Work::QUIET);
    let mut mixture = Mixture(vec![(sampler, 1.0)]);
    assert!(mixture.converge(&[0], Goal { tolerance, max_strokes: 100_000 }, Work::QUIET));
    mixture
}

/// The midpoint rule over the scores of current and steepness, with Gauss's three points for the
/// tail. It knows nothing of risky cells, and simulates far more than the screening would.
fn quadrature(feed: &Feed, width: f64) -> f64 {
    let slices = |from: f64, to: f64, width: f64| -> Vec<(f64, f64)> {
        let lows = (0..).map(|slice| from + width * f64::from(slice)).take_while(|&low| low < to);
        lows.map(|low| (low + width / 2.0, exceedance(low) - exceedance(low + width))).collect()
    };
    let line = feed.approach.target.line;
    let failed = Failed::default();
    let mut tower_shots = Vec::new();
    let mut weights = Vec::new();
    for (steepness, across) in slices(-3.0, 5.0, 3.0 * width) {
        for (peak, up) in slices(0.0, 5.0, width) {
            for (tail, along) in
                [(-3f64.sqrt(), 1.0 / 6.0), (0.0, 2.0 / 3.0), (3f64.sqrt(), 1.0 / 6.0)]
            {
                let shot = line.shot(
                    &StrokeScores { peak, steepness, tail, ..StrokeScores::default() },
                    feed.footing,
                );
                tower_shots.push(TowerShot { shot, tower: 0, across: 0.0, failed });
                weights.push(across * up * along * feed.stroke_rate(shot.stroke.peak).0);
            }
        }
    }
    let screened = feed.screen(&tower_shots, Work::QUIET);
    let mut risk = 0.0;
    for (tower, conductor) in
        (0..feed.towers).flat_map(|tower| [0, 1, 2].map(|conductor| (tower, conductor)))
    {
        let is_near = |at: &usize| screened[*at].0 == conductor && screened[*at].1 > Ratio(0.8);
        for batch in (0..tower_shots.len()).filter(is_near).collect::<Vec<_>>().chunks(LANES) {
            let case = |&at: &usize| Case {
                shot: tower_shots[at].shot,
                strength: Ratio(1.0),
                tower,
                conductor,
                failed,
            };
            let effects = feed.approach.run(&batch.iter().map(case).collect::<Vec<_>>());
            let term = |(&at, effect): (&usize, &SurgeEffect)| {
                weights[at] * failure_probability(effect.hazards.first().copied().unwrap_or(0.0)).0
            };
            risk += batch.iter().zip(&effects).map(term).sum::<f64>();
        }
    }
    risk
}

fn covers(estimate: Estimate, value: f64) -> bool {
    let [low, high] = estimate.interval();
    (low..high).contains(&value)
}

#[test]
fn the_sampled_risk_agrees_with_a_quadrature_and_saves_most_runs() {
    let settings = settings("");
    let feed = feed(&settings, 2, USUAL_STEP);
    let sampled = converged(&feed, 1, 0.05);
    assert_within_share(sampled.risk(0).mean, quadrature(&feed, 0.125), 0.07);
    assert!(sampled.plain_runs(0).unwrap() > 25.0 * sampled.effort().station_runs as f64);
}

#[test]
fn halving_the_time_step_moves_the_risk_by_less_than_its_interval() {
    let settings = settings("");
    let [usual, halved] = [USUAL_STEP, USUAL_STEP / 2.0]
        .map(|step| converged(&feed(&settings, 5, step), 1, 0.1).risk(0));
    assert!(covers(usual, halved.mean), "{usual:?} against {halved:?}");
}

#[test]
fn a_line_without_shield_wires_brings_its_direct_strokes_to_the_transformer() {
    let [shielded, bare] = ["", "shield.at = []"]
        .map(|shield| converged(&feed(&settings(shield), 2, USUAL_STEP), 1, 0.3).risk(0));
    assert!(bare.mean > 5.0 * shielded.mean, "{bare:?} against {shielded:?}");
}

#[test]
#[ignore = "slow: cargo test -p substationd-assets --lib intervals_cover -- --ignored"]
fn intervals_cover_a_dense_quadrature_at_about_their_stated_rate() {
    const SEEDS: u64 = 100;
    let settings = settings("");
    let feed = feed(&settings, 5, USUAL_STEP);
    let exact = quadrature(&feed, 0.05);
    let runs: Vec<Mixture> = (1..=SEEDS).map(|seed| converged(&feed, seed, 0.1)).collect();
    let mean =
        |figure: &dyn Fn(&Mixture) -> f64| runs.iter().map(figure).sum::<f64>() / SEEDS as f64;
    let risk = mean(&|run| run.risk(0).mean);
    let covered = mean(&|run| covers(run.risk(0), exact).into());
    let station_runs = mean(&|run| run.effort().station_runs as f64);
    let saving = mean(&|run| run.plain_runs(0).unwrap()) / station_runs;
    assert_within_share(risk, exact, 0.02);
    assert!(covered >= 0.89);
    assert_quoted(&[
        format!(
            "Dense quadrature: {exact:.3e} a year | Mean {:+.1} %; {:.0} of the 95 % intervals",
            100.0 * (risk / exact - 1.0),
            100.0 * covered
        ),
        format!("A seed takes {station_runs:.0} station transients"),
        format!("Plain Monte Carlo would take {saving:.0} times as many"),
    ]);
}
