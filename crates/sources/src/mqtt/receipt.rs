//! Acknowledgements, which are held back until a message's readings are on disk.

use std::sync::{Arc, Mutex};

use tokio::sync::Notify;

use crate::lock;

/// The confirmed receipts of one connection. Those of an earlier connection go to a tray that
/// nobody empties any more, since the broker sends their messages again.
#[derive(Debug, Default)]
pub struct Tray {
    confirmed: Mutex<Vec<(u16, u8)>>,
    pub filled: Notify,
}

impl Tray {
    pub fn receipt(self: &Arc<Self>, id: u16, qos: u8) -> Receipt {
        Receipt { tray: self.clone(), id, qos }
    }

    /// The packet id and QoS of each, in the order of confirmation.
    pub fn take(&self) -> Vec<(u16, u8)> {
        std::mem::take(&mut lock(&self.confirmed))
    }
}

/// The acknowledgement that a QoS 1 message is owed.
#[derive(Debug)]
pub struct Receipt {
    tray: Arc<Tray>,
    id: u16,
    qos: u8,
}

impl Receipt {
    /// Never blocks, and may be called from any thread.
    pub fn confirm(self) {
        let mut confirmed = lock(&self.tray.confirmed);
        confirmed.push((self.id, self.qos));
        if confirmed.len() == 1 {
            self.tray.filled.notify_one();
        }
    }
}
