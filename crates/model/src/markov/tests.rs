use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_pcg::Pcg64Mcg;
use testing::{assert_within_share, seeded};

use super::chain::Chain;
use super::faults::RateBelief;
use super::forecast::{Brittleness, Forecast};
use super::likelihood::{Likelihood, Observation, Rates, UnitRecord};
use super::maintenance::{Branches, PerWork, Policy};
use super::repair::TwoState;
use super::stages::{PerStep, Workmanship};
use super::wear::Wear;
use crate::time::Span;
use crate::units::{Money, PerYear, Probability, Ratio, Years};

/// Four stages, so that nothing rests on the paper's three.
fn policy() -> Policy {
    let branches = |minor_share, after_minor: [f64; 4], after_major: [f64; 4]| Branches {
        minor_share: Probability(minor_share),
        after_minor: after_minor.map(Probability).to_vec(),
        after_major: after_major.map(Probability).to_vec(),
    };
    let major = [0.8, 0.15, 0.05, 0.0];
    Policy {
        deterioration: [0.6, 0.5, 0.7, 0.9].map(PerYear).to_vec(),
        inspections: [0.5, 0.6, 0.7, 1.0].map(PerYear).to_vec(),
        sensor_calls: PerYear(0.3),
        trips: PerYear(0.0),
        duration: PerWork::from_array([5, 72, 360, 1953]).map(Span::hours),
        cost: PerWork::from_array([400.0, 1e3, 2e5, 1.6e6]).map(Money),
        periodic: vec![
            branches(1.0, [0.5, 0.44, 0.01, 0.0], major),
            branches(0.7, [0.0, 0.3, 0.5, 0.1], major),
            branches(0.4, [0.0, 0.0, 0.1, 0.6], major),
        ],
        predictive: vec![branches(0.9, [0.2, 0.3, 0.3, 0.1], [1.0, 0.0, 0.0, 0.0]); 3],
    }
}

/// Acts out one life as the paper tells it, with no matrix. Returns its years, and adds up the
/// inspections, minor works and major works.
fn live(policy: &Policy, mut stage: usize, counts: &mut [f64; 3], random: &mut Pcg64Mcg) -> f64 {
    let wait = |mean: f64, random: &mut Pcg64Mcg| mean * random.sample::<f64, _>(Exp1);
    let draw = |chances: &[Probability], random: &mut Pcg64Mcg| {
        let mut left: f64 = random.random();
        chances.iter().position(|chance| {
            left -= chance.0;
            left < 0.0
        })
    };
    let mut years = 0.0;
    while stage < policy.deterioration.len() {
        let wears = wait(1.0 / policy.deterioration[stage].0, random);
        let inspected = wait(1.0 / policy.inspections[stage].0, random);
        let called = if stage > 0 { wait(1.0 / policy.sensor_calls.0, random) } else { f64::MAX };
        years += wears.min(inspected).min(called);
        if wears < inspected.min(called) {
            stage += 1;
            continue;
        }
        counts[0] += 1.0;
        years += wait(policy.duration.inspection.as_years(), random);
        if stage > 0 {
            let branches =
                &if inspected < called { &policy.periodic } else { &policy.predictive }[stage - 1];
            let mut end = None;
            if random.random_bool(branches.minor_share.0) {
                counts[1] += 1.0;
                years += wait(policy.duration.minor.as_years(), random);
                end = draw(&branches.after_minor, random);
            }
            stage = end.unwrap_or_else(|| {
                counts[2] += 1.0;
                years += wait(policy.duration.major.as_years(), random);
                draw(&branches.after_major, random).unwrap()
            });
        }
    }
    years
}

#[test]
fn the_solver_agrees_with_a_simulation() {
    const LIVES: u32 = 400_000;
    let (policy, mut random) = (policy(), Pcg64Mcg::seed_from_u64(1));
    let (chain, visits) = (policy.chain(), policy.long_run().unwrap().visits);
    for (stage, solved) in chain.lives().unwrap().into_iter().enumerate() {
        let mut counts = [0.0; 3];
        let lives: Vec<f64> =
            (0..LIVES).map(|_| live(&policy, stage, &mut counts, &mut random)).collect();
        let mean = lives.iter().sum::<f64>() / f64::from(LIVES);
        println!("stage {stage}: {mean} years simulated, {} solved", solved.0);
        assert_within_share(mean, solved.0, 0.01);
        if stage == 0 {
            let cycle = mean + policy.duration.replacement.as_years();
            let simulated = counts.map(|count| count / f64::from(LIVES)).into_iter().chain([1.0]);
            simulated
                .zip(visits.into_array())
                .for_each(|(count, rate)| assert_within_share(count / cycle, rate.0, 0.01));
            let failed =
                lives.iter().filter(|&&life| life < 20.0).count() as f64 / f64::from(LIVES);
            assert_within_share(failed, chain.failure_within(Years(20.0)).0, 0.01);
        }
    }
}

#[test]
fn seconds_and_millennia_mix_without_loss() {
    // Two units in parallel: the closed form is (3 fail + repair) / (2 fail^2).
    let (fail, repair) = (1e-4, 3e7);
    let mut chain = Chain::new(3);
    for (from, to, rate) in [(0, 1, 2.0 * fail), (1, 0, repair), (1, 2, fail), (2, 1, repair)] {
        chain.add(from, to, PerYear(rate));
    }
    assert_within_share(
        chain.time_to(0, 2).unwrap().0,
        (3.0 * fail + repair) / (2.0 * fail * fail),
        1e-12,
    );
    let both_down = 2.0 * (fail / repair) * (fail / repair);
    assert_within_share(chain.steady_state(0).unwrap()[2].0, both_down, 1e-9);
    assert_within_share(chain.transient(0, Years(50.0))[2].0, both_down, 1e-9);
}

#[test]
fn a_chain_that_can_be_trapped_has_no_steady_state_or_passage_time() {
    let mut chain = Chain::new(3);
    chain.add(0, 1, PerYear(1.0));
    chain.add(0, 2, PerYear(1.0));
    assert_eq!((chain.steady_state(0), chain.time_to(0, 2)), (None, None));
}

#[test]
fn no_interval_on_a_fine_grid_beats_the_best() {
    let range = (Years(0.02), Years(20.0));
    let (_, best) = policy().best_interval(range.0, range.1).unwrap();
    assert!(
        policy().cost_curve(range.0, range.1, 300).iter().all(|(_, cost)| cost.0 >= best.0 - 1e-3)
    );
}

#[test]
fn rate_quantiles_match_the_chi_squared_table() {
    // Degrees of freedom, and the 5 and 95 % points. Half of such a variable has a gamma law.
    let table = [
        (1.0, 0.003_932, 3.841),
        (2.0, 0.1026, 5.991),
        (10.0, 3.940, 18.307),
        (100.0, 77.929, 124.342),
    ];
    for (freedom, low, high) in table {
        let belief = RateBelief { faults: freedom / 2.0, exposure: Years(0.5) };
        assert_within_share(belief.quantile(Probability(0.05)).0, low, 5e-4);
        assert_within_share(belief.quantile(Probability(0.95)).0, high, 5e-4);
    }
}

#[test]
fn the_two_state_chain_follows_the_general_one() {
    let repairable = TwoState { failure: PerYear(0.4), repair_time: Span::hours(200) };
    let mut chain = Chain::new(2);
    chain.add(0, 1, PerYear(0.4));
    chain.add(1, 0, PerYear(43.8));
    let down = repairable.down_after(Probability(0.0), Span::hours(100));
    assert_within_share(down.0, chain.transient(0, Years(100.0 / 8760.0))[1].0, 1e-12);
    assert_within_share(1.0 - repairable.steady_down().0, 43.8 / 44.2, 1e-12);
}

fn any_wear() -> impl Strategy<Value = Wear> {
    let rate = || (-3.0..2.0).prop_map(|power| 10f64.powf(power));
    (prop::collection::vec(rate(), 2..=32), rate()).prop_map(|(rates, sudden)| Wear {
        rates: rates.into_iter().collect(),
        sudden: PerYear(sudden / 100.0),
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_online_stages_follow_the_general_chain(wear in any_wear(), years in 0.001..80.0) {
        let count = wear.rates.len();
        let mut chain = Chain::new(count + 1);
        for (stage, &rate) in wear.rates.iter().enumerate() {
            chain.add(stage, stage + 1, PerYear(rate));
            chain.add(stage, count, wear.sudden);
        }
        let online = wear.after(&PerStep::only(0, count), Years(years));
        for (online, general) in online.iter().zip(chain.transient(0, Years(years))) {
            prop_assert!((online - general.0).abs() <= 1e-8 * general.0 + 1e-200, "{online} {general:?}");
        }
    }

    #[test]
    fn remaining_life_is_when_the_chance_is_reached(wear in any_wear(), age in 0.0..60.0, chance in 0.05..0.95, used in 0.0..2.0) {
        let belief = wear.survived(&PerStep::only(0, wear.rates.len()), Years(age));
        let insulation = Brittleness { used: Ratio(used), use_per_year: PerYear(0.02), rate_when_spent: PerYear(0.03) };
        let forecast = Forecast { wear, belief, insulation: Some(insulation) };
        let life = forecast.life(Probability(chance), Years(100.0));
        let excess = forecast.failure_within(life).0 - chance;
        prop_assert!(excess < 1e-4 && (excess > -1e-4 || life == Years(100.0)));
    }

    #[test]
    fn rate_quantiles_invert_the_distribution(power in -2.0..5.0, chance in 0.05..0.95) {
        let belief = RateBelief { faults: 10f64.powf(power), exposure: Years(1.0) };
        let rate = belief.quantile(Probability(chance)).0;
        // Below this the library rounds the distribution to zero.
        prop_assume!(rate > 1e-14);
        prop_assert!((statrs::function::gamma::gamma_lr(belief.faults, rate) - chance).abs() < 1e-4);
    }
}

fn rates(stays: &[f64], steps_each: usize, chance: f64) -> Rates {
    let workmanship = Workmanship {
        inspection_error: 0.05,
        minor_success: Probability(0.5),
        minor_success_in_last: Probability(0.1),
        major_success: Probability(0.9),
    };
    let deterioration = stays.iter().map(|stay| PerYear(stay.recip())).collect();
    Rates { deterioration, steps_each, chance: PerYear(chance), workmanship }
}

#[test]
fn a_truncated_lifetime_has_the_likelihood_of_the_gamma_law() {
    use statrs::distribution::{Continuous, ContinuousCDF, Gamma};
    let law = Gamma::new(12.0, 12.0 / 78.0).unwrap();
    let hazard = law.pdf(60.0) / law.sf(60.0) + 0.002;
    let survival = (law.sf(60.0) / law.sf(25.0)).ln() - 0.002 * 35.0;
    let rates = rates(&[26.0; 3], 4, 0.002);
    let likelihood = Likelihood::new(&rates);
    for (end, expected) in
        [(Observation::Working, survival), (Observation::Failure, survival + hazard.ln())]
    {
        let observations = vec![(Years(25.0), Observation::Entry), (Years(60.0), end)];
        let records = [UnitRecord { pace: 1.0, observations }];
        assert_within_share(likelihood.log_of(&records), expected, 1e-6);
        let bands = likelihood.expected_failures(&records, Years(20.0), 4);
        assert_within_share(bands.iter().sum::<f64>(), -survival, 1e-6);
    }
}

#[test]
fn a_fleet_of_all_ages_spends_in_each_step_its_share_of_a_life() {
    let wear = rates(&[1.0, 3.0], 2, 0.0).wear();
    for (share, expected) in wear.fleet(Years(200.0)).iter().zip([0.125, 0.125, 0.375, 0.375]) {
        assert_within_share(*share, expected, 1e-9);
    }
}
