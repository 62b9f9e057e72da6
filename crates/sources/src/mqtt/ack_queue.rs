//! Acknowledgements, which are held back until a message's readings are on disk.

use std::sync::{Arc, Mutex};

use tokio::sync::Notify;

use crate::{Receipt, lock};

/// The acknowledgements that one connection may send. Each connection has a new queue, so a late
/// confirmation is never sent on the next one; the broker sends that message again.
#[derive(Debug, Default)]
pub struct AckQueue {
    confirmed: Mutex<Vec<(u16, u8)>>,
    pub filled: Notify,
}

impl AckQueue {
    pub fn receipt(self: &Arc<Self>, id: u16, qos: u8) -> Receipt {
        let queue = self.clone();
        Receipt::new(move || {
            let mut confirmed = lock(&queue.confirmed);
            confirmed.push((id, qos));
            if confirmed.len() == 1 {
                queue.filled.notify_one();
            }
        })
    }

    /// The packet id and QoS of each, in the order of confirmation.
    pub fn take(&self) -> Vec<(u16, u8)> {
        std::mem::take(&mut lock(&self.confirmed))
    }
}
