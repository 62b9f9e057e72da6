//! How a study is carried out. Neither the threads nor the progress change its result.

use rand::SeedableRng;
use rayon::prelude::*;

pub type Random = rand_pcg::Pcg64Mcg;

/// One of many independent streams of random numbers from one seed.
pub fn random_stream(seed: u64, stream: u64) -> Random {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mut parent = Random::seed_from_u64(seed);
    let key = rand::Rng::next_u64(&mut parent);
    Random::seed_from_u64(key ^ stream.wrapping_mul(GOLDEN_RATIO))
}

#[derive(Clone, Copy)]
pub struct Work<'a> {
    /// Whether to use the threads of the rayon pool that the study runs in.
    pub parallel: bool,
    /// Is told of each further number of strokes that are done.
    pub progress: &'a (dyn Fn(usize) + Sync),
}

impl Work<'_> {
    /// On the calling thread alone, which leaves a gateway's other cores to its readings.
    pub const QUIET: Work<'static> = Work { parallel: false, progress: &|_| {} };

    /// The results are in the order of the items.
    pub fn map<T: Sync, R: Send>(&self, items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
        // One instance of rayon's machinery for each type of result is enough.
        let job: &(dyn Fn(usize) -> R + Sync) = &|index| job(&items[index]);
        if self.parallel {
            (0..items.len()).into_par_iter().with_max_len(1).map(job).collect()
        } else {
            (0..items.len()).map(job).collect()
        }
    }
}

/// Splits a number of strokes into blocks, each with its number and size.
pub fn blocks(strokes: usize, size: usize) -> Vec<(u64, usize)> {
    (0..).zip((0..strokes).step_by(size).map(|start| size.min(strokes - start))).collect()
}
