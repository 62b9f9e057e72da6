//! Sharing a client's request with a second thread. rayon's threads will not do, because they have
//! a low priority, and a study can keep them busy for minutes.

use std::panic::resume_unwind;
use std::sync::Mutex;
use std::thread;

use super::lock;

/// Fewer are done in a few milliseconds anyway.
const LEAST_SHARED_JOBS: usize = 200;

/// The results of the jobs, in their order.
pub fn run<T: Send>(jobs: impl ExactSizeIterator<Item = impl FnOnce() -> T> + Send) -> Vec<T> {
    if jobs.len() < LEAST_SHARED_JOBS {
        return jobs.map(|job| job()).collect();
    }
    let jobs = Mutex::new(jobs.enumerate());
    let work = || {
        let next = || lock(&jobs).next();
        Vec::from_iter(std::iter::from_fn(next).map(|(index, job)| (index, job())))
    };
    let mut done = thread::scope(|scope| {
        let second = thread::Builder::new().spawn_scoped(scope, work);
        let mut done = work();
        // If no thread could be started, this one has done all.
        if let Ok(second) = second {
            done.extend(second.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        done
    });
    done.sort_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_results_keep_the_order_of_the_jobs() {
        for count in [0, 3, 5000] {
            let jobs = (0..count).map(|number| {
                move || {
                    std::thread::yield_now();
                    number
                }
            });
            assert_eq!(super::run(jobs), Vec::from_iter(0..count));
        }
    }
}
