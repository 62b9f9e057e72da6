//! The search against every possible schedule of small problems, scored without the schedule.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::plan::schedule::{Bay, Item, Problem, Score, Slot, Task};
use crate::plan::search::solve;

const DAYS: u16 = 7;
const REACH: usize = 12;

fn item(random: &mut Pcg64Mcg) -> Item {
    let urgent = random.random_bool(0.15);
    let due = random.random_bool(0.5).then(|| random.random_range(0..6));
    let timing = |day: i32| Score {
        urgent_days: if urgent { day } else { 0 },
        late_days: due.map_or(0, |due: i32| (day - due).max(0)),
        money: 0.0,
    };
    let (mut tasks, mut slots) = (Vec::new(), Vec::new());
    for task in 0..if due.is_some() { 1 } else { random.random_range(1..=2) } {
        let days = random.random_range(1..=3);
        let minutes = 300 * random.random_range(1..=2);
        tasks.push(Task {
            days,
            minutes,
            needs_outage: random.random_bool(0.7),
            interrupts: false,
        });
        let saving = random.random_range(0.0..20.0);
        let slope = random.random_range(-1.0..2.0);
        for day in (0..DAYS).filter(|_| random.random_bool(0.8)) {
            slots.push(Slot {
                task,
                day,
                score: timing(day.into()) + Score::money(slope * f64::from(day) - saving),
            });
        }
    }
    slots.sort_by(|a, b| a.score.partial_cmp(&b.score).unwrap());
    Item { bay: random.random_range(0..3), tasks, slots, skipped: timing(2 * i32::from(DAYS)) }
}

fn problem(random: &mut Pcg64Mcg) -> Problem {
    let bays = [vec![1], vec![0], vec![]].map(|rivals| Bay {
        cost_per_day: random.random_range(0.0..2.0),
        rivals,
        out_for: 0,
    });
    Problem {
        items: (0..random.random_range(2..=5)).map(|_| item(random)).collect(),
        bays: bays.into(),
        crew_minutes: 600 * random.random_range(1..=2),
        committed: vec![0; REACH],
        switching_cost: random.random_range(0.0..6.0),
    }
}

/// The score of the first items in these slots, if no rule is broken.
fn score(problem: &Problem, slots: &[Option<Slot>]) -> Option<Score> {
    let (mut total, mut minutes, mut out) = (Score::default(), [0; REACH], [[false; REACH]; 3]);
    for (item, slot) in problem.items.iter().zip(slots) {
        total = total + slot.map_or(item.skipped, |slot| slot.score);
        let Some(slot) = slot else { continue };
        let task = item.tasks[usize::from(slot.task)];
        for day in (usize::from(slot.day)..).take(task.days) {
            minutes[day] += task.minutes;
            out[item.bay][day] |= task.needs_outage;
        }
    }
    for (bay, out) in problem.bays.iter().zip(out) {
        for day in (0..REACH).filter(|&day| out[day]) {
            total.money += bay.cost_per_day
                + if day > 0 && out[day - 1] { 0.0 } else { problem.switching_cost };
        }
    }
    (0..REACH)
        .all(|day| minutes[day] <= problem.crew_minutes && !(out[0][day] && out[1][day]))
        .then_some(total)
}

fn best(problem: &Problem, chosen: &mut Vec<Option<Slot>>) -> Option<Score> {
    let so_far = score(problem, chosen)?;
    let Some(item) = problem.items.get(chosen.len()) else { return Some(so_far) };
    let with = |slot| {
        chosen.push(slot);
        let score = best(problem, chosen);
        chosen.pop();
        score
    };
    item.slots
        .iter()
        .copied()
        .map(Some)
        .chain([None])
        .filter_map(with)
        .min_by(|a, b| a.partial_cmp(b).unwrap())
}

#[test]
fn the_search_finds_the_best_schedule_of_small_problems() {
    let mut random = Pcg64Mcg::seed_from_u64(5);
    let misses: Vec<_> = (0..400)
        .filter_map(|case| {
            let problem = problem(&mut random);
            let found = score(&problem, &solve(&problem).placed).expect("a rule is broken");
            let best = best(&problem, &mut Vec::new()).unwrap();
            best.beats(found).then_some((case, found, best))
        })
        .collect();
    assert!(misses.is_empty(), "{} misses: {misses:?}", misses.len());
}
