//! The scheduling problem in plain numbers, and a schedule that is being tried.
//!
//! Time is in whole days. The crews' minutes are pooled for each day. A bay is a set of assets
//! that one outage takes out: it costs for each day that it is out and for each unbroken outage,
//! which is what makes bundling pay.

use std::ops::{Add, Range};

/// What a schedule is judged by. An earlier field outweighs any amount of a later one.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Score {
    /// Days for which urgent work waits.
    pub urgent_days: i32,
    /// Days by which demanded work is late.
    pub late_days: i32,
    pub money: f64,
}

impl Score {
    pub fn money(money: f64) -> Self {
        Self { money, ..Self::default() }
    }

    /// Better by more than rounding.
    pub fn beats(self, other: Self) -> bool {
        self + Self::money(1e-6 + 1e-12 * self.money.abs()) < other
    }
}

impl Add for Score {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            urgent_days: self.urgent_days + other.urgent_days,
            late_days: self.late_days + other.late_days,
            money: self.money + other.money,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Task {
    pub days: usize,
    /// Of the crews' time, on each of its days.
    pub minutes: u32,
    pub needs_outage: bool,
    /// It may call a crew away from work that is under way.
    pub interrupts: bool,
}

/// One way to meet a need.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    pub task: u16,
    pub day: u16,
    /// Without the outage.
    pub score: Score,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub bay: usize,
    pub tasks: Vec<Task>,
    /// The best first.
    pub slots: Vec<Slot>,
    /// The score of doing nothing.
    pub skipped: Score,
}

impl Item {
    pub fn task(&self, slot: Slot) -> Task {
        self.tasks[usize::from(slot.task)]
    }

    pub fn days(&self, slot: Slot) -> Range<usize> {
        usize::from(slot.day)..usize::from(slot.day) + self.task(slot).days
    }
}

#[derive(Clone, Debug, Default)]
pub struct Bay {
    pub cost_per_day: f64,
    /// The bays that may not be out at the same time.
    pub rivals: Vec<usize>,
    /// It is out already, and for so many days.
    pub out_for: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Problem {
    pub items: Vec<Item>,
    pub bays: Vec<Bay>,
    pub crew_minutes: u32,
    /// For each day that work can reach, the minutes taken by work that is under way.
    pub committed: Vec<u32>,
    pub switching_cost: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clash {
    Crews,
    /// This rival bay is out.
    Rival(usize),
}

pub struct Schedule<'a> {
    pub problem: &'a Problem,
    /// The slot of each item.
    pub placed: Vec<Option<Slot>>,
    minutes: Vec<u32>,
    /// For each bay and day, the jobs that keep it out. It is empty for a bay that has had none.
    out: Vec<Vec<u16>>,
    /// For each bay, how many things keep it out on some day.
    outages: Vec<u32>,
}

impl<'a> Schedule<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            placed: vec![None; problem.items.len()],
            minutes: vec![0; problem.committed.len()],
            out: vec![Vec::new(); problem.bays.len()],
            outages: problem.bays.iter().map(|bay| u32::from(bay.out_for > 0)).collect(),
        }
    }

    pub fn is_out(&self, bay: usize, day: usize) -> bool {
        day < self.problem.bays[bay].out_for || self.out[bay].get(day).is_some_and(|&jobs| jobs > 0)
    }

    /// What keeps an item that is not on the schedule out of a slot.
    pub fn clash(&self, item: &Item, slot: Slot) -> Option<Clash> {
        let problem = self.problem;
        let task = item.task(slot);
        item.days(slot).find_map(|day| {
            let committed = if task.interrupts { 0 } else { problem.committed[day] };
            if self.minutes[day] + committed + task.minutes > problem.crew_minutes {
                return Some(Clash::Crews);
            }
            if !task.needs_outage || self.is_out(item.bay, day) {
                return None;
            }
            problem.bays[item.bay]
                .rivals
                .iter()
                .copied()
                .find(|&rival| self.is_out(rival, day))
                .map(Clash::Rival)
        })
    }

    /// What an item that is not on the schedule would add to the score.
    pub fn score(&self, item: &Item, slot: Option<Slot>) -> Score {
        slot.map_or(item.skipped, |slot| slot.score + Score::money(self.outage_cost(item, slot)))
    }

    /// The best place for an item that is not on the schedule, which may be none.
    pub fn best(&self, item: &Item) -> Option<Slot> {
        // Joining outages into one saves the switching of all but one.
        let most_saved =
            self.problem.switching_cost * f64::from(self.outages[item.bay].saturating_sub(1));
        let mut best = None;
        let mut best_score = item.skipped;
        for &slot in &item.slots {
            if slot.score + Score::money(-most_saved) >= best_score {
                break;
            }
            let score = self.score(item, Some(slot));
            if score < best_score && self.clash(item, slot).is_none() {
                best = Some(slot);
                best_score = score;
            }
        }
        best
    }

    /// Puts an item on the schedule, and returns what that adds to the score.
    pub fn put(&mut self, index: usize, slot: Option<Slot>) -> Score {
        let item = &self.problem.items[index];
        let score = self.score(item, slot);
        self.placed[index] = slot;
        slot.into_iter().for_each(|slot| self.book(item, slot, 1));
        score
    }

    /// Takes an item off the schedule, and returns its slot and what it had added to the score.
    pub fn lift(&mut self, index: usize) -> (Option<Slot>, Score) {
        let item = &self.problem.items[index];
        let slot = self.placed[index].take();
        slot.into_iter().for_each(|slot| self.book(item, slot, -1));
        (slot, self.score(item, slot))
    }

    /// The cost of the outages, without those that had begun before the plan.
    pub fn total_outage_cost(&self) -> f64 {
        let mut empty = Self::new(self.problem);
        let placed =
            self.placed.iter().enumerate().filter_map(|(index, slot)| Some((index, (*slot)?)));
        placed.map(|(index, slot)| empty.put(index, Some(slot)).money - slot.score.money).sum()
    }

    fn outage_cost(&self, item: &Item, slot: Slot) -> f64 {
        if !item.task(slot).needs_outage {
            return 0.0;
        }
        let days = item.days(slot);
        let mut joined = 0.0;
        let mut new_days = days.len();
        if self.outages[item.bay] > 0 {
            let mut was_out = false;
            for day in days.start.saturating_sub(1)..=days.end {
                let is_out = self.is_out(item.bay, day);
                joined += f64::from(is_out && !was_out);
                new_days -= usize::from(is_out && days.contains(&day));
                was_out = is_out;
            }
        }
        self.problem.bays[item.bay].cost_per_day * new_days as f64
            + self.problem.switching_cost * (1.0 - joined)
    }

    fn book(&mut self, item: &Item, slot: Slot, change: i16) {
        let task = item.task(slot);
        for minutes in &mut self.minutes[item.days(slot)] {
            *minutes = minutes.saturating_add_signed(task.minutes as i32 * i32::from(change));
        }
        if task.needs_outage {
            self.outages[item.bay] = self.outages[item.bay].saturating_add_signed(change.into());
            let out = &mut self.out[item.bay];
            out.resize(self.minutes.len(), 0);
            out[item.days(slot)]
                .iter_mut()
                .for_each(|jobs| *jobs = jobs.saturating_add_signed(change));
        }
    }
}
