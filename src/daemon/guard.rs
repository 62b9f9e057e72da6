//! Ends the process when the engine or the store's thread is stuck, as on a disk that never answers.
//! The stuck thread may hold any other, so this one waits for none of them.

use std::time::{Duration, Instant};

use super::shared::Shared;

const CHECK_EVERY: Duration = Duration::from_secs(5);
/// Two minutes. Checks are counted and not timed, so a process that was suspended is not stuck.
const MOST_IDLE_CHECKS: u32 = 24;

pub fn watch(shared: &Shared) {
    let (mut engine, mut store) = (Heartbeat::default(), Heartbeat::default());
    while !shared.has_stopped() {
        std::thread::sleep(CHECK_EVERY);
        let last_tick = shared.status().last_tick;
        let last_heartbeat = shared.writer.health().last_heartbeat;
        let stuck = [
            ("store", store.has_stalled(last_heartbeat)),
            ("engine", engine.has_stalled(last_tick)),
        ];
        if let Some((part, _)) = stuck.into_iter().find(|(_, is_stuck)| *is_stuck) {
            tracing::error!(
                "the {part} has been stuck for two minutes, so the daemon ends; check the disk"
            );
            std::process::exit(1);
        }
    }
}

#[derive(Default)]
struct Heartbeat {
    last_beat: Option<Instant>,
    idle_checks: u32,
}

impl Heartbeat {
    fn has_stalled(&mut self, beat: Instant) -> bool {
        let is_idle = self.last_beat.replace(beat) == Some(beat);
        self.idle_checks = if is_idle { self.idle_checks + 1 } else { 0 };
        self.idle_checks >= MOST_IDLE_CHECKS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_unbroken_row_of_idle_checks_is_a_stall() {
        let first = Instant::now();
        let mut pulse = Heartbeat::default();
        for beat in [first, first + CHECK_EVERY] {
            assert!((0..MOST_IDLE_CHECKS).all(|_| !pulse.has_stalled(beat)));
        }
        assert!(pulse.has_stalled(first + CHECK_EVERY));
    }
}
