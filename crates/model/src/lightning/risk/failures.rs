//! Which arresters have failed, drawn anew for each stroke.
//!
//! Twenty arresters have a million states, of which few matter: the likely ones, and the rare ones
//! that leave something bare. A pilot tries two strokes on the likeliest states. Most draws go to
//! those that add most to the risk, and the rest follow the real probabilities, so that no state is
//! left out. Each draw is weighted back.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::feed::Feed;
use super::pilot::Figures;
use crate::lightning::backflash::Case;
use crate::lightning::station::Failed;
use crate::lightning::work::{Random, Work};

/// It holds every single and double failure of 20 arresters.
const MAX_LISTED: usize = 224;
const NEGLIGIBLE: f64 = 1e-9;
/// The share of the draws that follow the real probabilities.
const PLAIN_SHARE: f64 = 0.3;

pub struct FailureSampler {
    working: Vec<f64>,
    listed: Vec<Failed>,
    /// For each figure, how much each listed state is favoured.
    merits: [Vec<f64>; 2],
    picker: Option<WeightedIndex<f64>>,
}

impl FailureSampler {
    /// `working` has the probability that each arrester works. [`Self::favour`] completes it.
    pub fn new(feed: &Feed, working: &[f64]) -> Self {
        // An arrester that the surge cannot reach is taken to work, which halves the states.
        let mut reached = vec![1.0; working.len()];
        for index in feed.approach.station.equipment.connected_arresters() {
            reached[index] = working[index];
        }
        let likeliest = Failed::likeliest(reached.iter().copied()).0;
        let mut listed = vec![Failed(likeliest)];
        for arrester in 0..reached.len() {
            listed.extend_from_within(..);
            let half = listed.len() / 2;
            listed[half..].iter_mut().for_each(|state| state.0 ^= 1 << arrester);
            listed.retain(|state| state.0 == likeliest || state.probability(&reached) > NEGLIGIBLE);
            listed.sort_by(|a, b| b.probability(&reached).total_cmp(&a.probability(&reached)));
            listed.truncate(MAX_LISTED);
        }
        Self {
            working: reached,
            merits: [(); 2].map(|()| vec![0.0; listed.len()]),
            listed,
            picker: None,
        }
    }

    pub fn likeliest(&self) -> Failed {
        self.listed[0]
    }

    /// Runs the `typical` cases in each listed state, and gives the number of those transients.
    pub fn favour(&mut self, feed: &Feed, typical: &[Case], work: Work) -> usize {
        let in_each_state =
            |&case: &Case| self.listed.iter().map(move |&failed| Case { failed, ..case });
        let cases: Vec<Case> = typical.iter().flat_map(in_each_state).collect();
        for effects in feed.run(&cases, work).chunks(self.listed.len()) {
            // The roots give some draws to states that these few strokes underrate.
            for (figure, power) in [(0, 1.0), (1, 1.0), (0, 0.5), (1, 0.5)] {
                let risks = self.listed.iter().zip(effects).map(|(state, effect)| {
                    let breakdown = effect.breakdown(&feed.approach.station.equipment)[figure];
                    (state.probability(&self.working) * breakdown).powf(power)
                });
                let whole = risks.clone().sum::<f64>().max(f64::MIN_POSITIVE);
                self.merits[figure]
                    .iter_mut()
                    .zip(risks)
                    .for_each(|(merit, risk)| *merit += risk / whole);
            }
        }
        cases.len()
    }

    /// Prepares the draws of a round.
    pub fn aim_at(&mut self, [first, second]: Figures) {
        let merits = self.merits[first].iter().zip(&self.merits[second]);
        self.picker = WeightedIndex::new(merits.map(|(first, second)| first + second)).ok();
    }

    /// A state, with its real probability over that of drawing it.
    pub fn draw(&self, random: &mut Random) -> (Failed, f64) {
        let plain_share = if self.picker.is_some() { PLAIN_SHARE } else { 1.0 };
        let failed = match &self.picker {
            Some(picker) if !random.random_bool(plain_share) => self.listed[random.sample(picker)],
            _ => {
                let fails = |bits: u32, &works: &f64| {
                    bits << 1 | u32::from(random.random::<f64>() >= works)
                };
                Failed(self.working.iter().rev().fold(0, fails))
            }
        };
        let favoured = self.picker.as_ref().and_then(|picker| {
            let listed = self.listed.iter().position(|&state| state == failed)?;
            Some(picker.weight(listed)? / picker.total_weight())
        });
        let real = failed.probability(&self.working);
        (failed, real / (plain_share * real + (1.0 - plain_share) * favoured.unwrap_or(0.0)))
    }
}
