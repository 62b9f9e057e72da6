//! Finding a good schedule: a greedy start, then ruin and recreate.
//!
//! Each round forces one item into a slot, clears what is in its way, puts those back where they
//! now fit best, and keeps the result only if it is better. The effort is a count and the random
//! numbers are seeded, so one problem always gives one schedule. It is not proven optimal.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::schedule::{Clash, Problem, Schedule, Score, Slot};

const ROUNDS_PER_PAIR: usize = 100;
const MOST_ROUNDS: usize = 30_000;
/// A round that would have to move more items than this is given up.
const MOST_MOVED: usize = 48;

pub fn solve(problem: &Problem) -> Schedule<'_> {
    let items = &problem.items;
    let mut search = Search {
        schedule: Schedule::new(problem),
        random: Pcg64Mcg::seed_from_u64(1),
        lifted: Vec::new(),
    };
    let mut order: Vec<usize> = (0..items.len()).collect();
    // The most pressing first; among equals, the one with the fewest days to choose from.
    let on_time =
        |index: usize| items[index].slots.iter().filter(|slot| slot.score.late_days == 0).count();
    order.sort_by_cached_key(|&index| {
        let Score { urgent_days, late_days, .. } = items[index].skipped;
        (urgent_days == 0, late_days == 0, on_time(index))
    });
    for &index in &order {
        search.schedule.put(index, search.schedule.best(&items[index]));
    }
    let pairs = items.len().saturating_mul(items.len().saturating_sub(1));
    for &index in order.iter().cycle().take(pairs.saturating_mul(ROUNDS_PER_PAIR).min(MOST_ROUNDS))
    {
        search.round(index);
    }
    for &index in &order {
        let (slot, score) = search.schedule.lift(index);
        let best = search.schedule.best(&items[index]);
        let is_better = search.schedule.score(&items[index], best).beats(score);
        search.schedule.put(index, if is_better { best } else { slot });
    }
    search.schedule
}

struct Search<'a> {
    schedule: Schedule<'a>,
    random: Pcg64Mcg,
    /// The items that this round has taken off the schedule, each with its slot and score.
    lifted: Vec<(usize, Option<Slot>, Score)>,
}

impl Search<'_> {
    fn round(&mut self, focus: usize) {
        let items = &self.schedule.problem.items;
        let item = &items[focus];
        let before = self.schedule.placed[focus].map_or(item.skipped, |slot| slot.score);
        // A slot with a worse score of its own can still win by sharing an outage with other work.
        let choice = match item.tasks.iter().any(|task| task.needs_outage) && self.random.random() {
            true => item.slots.len(),
            false => item.slots.partition_point(|slot| slot.score < before),
        };
        if choice == 0 {
            return;
        }
        let near_the_best = self.random.random::<f64>().powi(2);
        let target = item.slots[(near_the_best * choice as f64) as usize];

        self.lifted.clear();
        self.lift(focus);
        if self.random.random() {
            (0..items.len())
                .filter(|&other| items[other].bay == item.bay)
                .take(MOST_MOVED / 2)
                .for_each(|mate| self.lift(mate));
        }
        for _ in 0..self.random.random_range(0..3) {
            let bystander = self.random.random_range(0..items.len());
            self.lift(bystander);
        }
        if !self.clear_way(focus, target) || !self.recreate(focus, target) {
            self.lifted.iter().for_each(|&(index, ..)| _ = self.schedule.lift(index));
            self.lifted.iter().for_each(|&(index, slot, _)| _ = self.schedule.put(index, slot));
        }
    }

    fn lift(&mut self, index: usize) {
        if self.lifted.iter().all(|&(known, ..)| known != index) {
            let (slot, score) = self.schedule.lift(index);
            self.lifted.push((index, slot, score));
        }
    }

    /// Lifts items until the focus fits its target, and says whether it does.
    fn clear_way(&mut self, focus: usize, target: Slot) -> bool {
        let items = &self.schedule.problem.items;
        let days = items[focus].days(target);
        let overlaps = |&other: &usize| {
            let theirs = self.schedule.placed[other].map(|slot| items[other].days(slot));
            theirs.is_some_and(|theirs| theirs.start < days.end && days.start < theirs.end)
        };
        let mut in_the_way: Vec<usize> = (0..items.len()).filter(overlaps).collect();
        while let Some(clash) = self.schedule.clash(&items[focus], target) {
            let culprit = match clash {
                Clash::Crews => in_the_way.choose(&mut self.random),
                Clash::Rival(bay) => in_the_way.iter().find(|&&other| items[other].bay == bay),
            };
            let Some(&culprit) = culprit.filter(|_| self.lifted.len() < MOST_MOVED) else {
                return false;
            };
            in_the_way.retain(|&other| other != culprit);
            self.lift(culprit);
        }
        true
    }

    /// Puts the lifted items back, and says whether the schedule is now better.
    fn recreate(&mut self, focus: usize, target: Slot) -> bool {
        let before = self.lifted.iter().fold(Score::default(), |sum, &(.., score)| sum + score);
        let mut after = self.schedule.put(focus, Some(target));
        self.lifted[1..].shuffle(&mut self.random);
        for &(index, ..) in &self.lifted[1..] {
            after = after
                + self.schedule.put(index, self.schedule.best(&self.schedule.problem.items[index]));
        }
        after.beats(before)
    }
}
