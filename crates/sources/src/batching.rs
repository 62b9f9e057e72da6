//! Reading a fast feed several messages at a time.
//!
//! To wake up for each message costs more than to decode it. A task that sleeps does not avoid that,
//! because the runtime still wakes for each packet on the task's socket. So the whole thread pauses,
//! and only when it has nothing else to do.

use std::cell::Cell;
use std::time::Duration;

const PAUSE: Duration = Duration::from_millis(2);
/// Reads that are closer together than this are from a fast feed.
pub(crate) const FAST_FEED_GAP: Duration = Duration::from_millis(3);

thread_local! {
    static IS_ASKED: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn ask_for_pause() {
    IS_ASKED.set(true);
}

/// The runtime of the sources calls this before it waits for its sockets.
pub fn pause_if_asked() {
    if IS_ASKED.take() {
        std::thread::sleep(PAUSE);
    }
}
