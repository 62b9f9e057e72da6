//! The client id, and what must be remembered of a broker's session across restarts.
//!
//! The id must stay, or the broker's backlog is lost; and it must differ between gateways, also
//! when one is a copy of the other's disk. So it is derived from the machine, and kept in a file
//! for as long as that is found on the same machine.

use std::path::{Path, PathBuf};

use engine::plan::digest;
use model::time::Timestamp;
use serde::{Deserialize, Serialize};

use crate::mqtt::settings::Broker;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Identity {
    #[serde(skip)]
    file: Option<PathBuf>,
    machine: u64,
    pub client_id: String,
    /// What the broker's session may be subscribed to.
    pub filters: Vec<String>,
    /// The last known time at which the broker had no backlog for this gateway.
    #[serde(rename = "in_step_at")]
    pub caught_up_at: Option<Timestamp>,
    /// The time in the last Sparkplug STATE. The next must be later, whatever the clock says.
    pub announced_at: Timestamp,
}

/// 23 letters and digits, which every broker must accept.
fn client_id(digest: u64) -> String {
    format!("substationd{:012x}", (digest ^ digest >> 48) & 0xFFFF_FFFF_FFFF)
}

pub fn read_file(file: impl AsRef<Path>) -> String {
    std::fs::read_to_string(file).unwrap_or_default().trim().to_owned()
}

/// The factory address of the first network port.
fn hardware_address() -> String {
    let ports = std::fs::read_dir("/sys/class/net").into_iter().flatten().flatten();
    let built_in = |port: &PathBuf| {
        port.join("device").exists() && read_file(port.join("addr_assign_type")) == "0"
    };
    ports
        .map(|port| port.path())
        .filter(built_in)
        .min()
        .map(|port| read_file(port.join("address")))
        .unwrap_or_default()
}

impl Identity {
    pub fn load(broker: &Broker, site: &str, state_folder: &Path) -> Self {
        let folder = std::path::absolute(state_folder).unwrap_or_else(|_| state_folder.to_owned());
        let folder = folder.canonicalize().unwrap_or(folder);
        let machine = digest(&[
            &read_file("/etc/machine-id"),
            &hardware_address(),
            &folder.to_string_lossy(),
        ]);
        let file = folder.join(format!("mqtt-{:016x}.json", digest(&[&broker.name])));
        let mut identity: Self = serde_json::from_str(&read_file(&file)).unwrap_or_default();
        let earlier_id = identity.client_id.clone();
        if let Some(given) = &broker.client_id {
            identity.client_id.clone_from(given);
            identity.machine = 0;
        } else if identity.machine != machine {
            let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
            identity.client_id =
                client_id(digest(&[&machine.to_string(), &host, site, &broker.name]));
            identity.machine = machine;
        }
        // A new id has a new session, so the time of the old one does not apply.
        let caught_up_at = identity.caught_up_at.filter(|_| identity.client_id == earlier_id);
        Self { file: Some(file), caught_up_at, ..identity }
    }

    /// For the probe, which must not disturb the daemon's session.
    pub fn temporary(broker: &Broker, now: Timestamp) -> Self {
        let unique = format!("{} {}", std::process::id(), now.0);
        Self { client_id: client_id(digest(&[&unique, &broker.name])), ..Self::default() }
    }

    /// A failure is no reason to stop reading: the same id is derived again at the next start.
    pub fn save(&self) {
        if let (Some(file), Ok(json)) = (&self.file, serde_json::to_vec(self)) {
            write_file(file, &json);
        }
    }

    /// Where the position in the alarm log is kept.
    pub fn alarm_file(&self) -> Option<PathBuf> {
        self.file.as_ref().map(|file| file.with_extension("alarms"))
    }
}

/// Replaces a small file whole. A failure is only logged.
pub fn write_file(file: &Path, bytes: &[u8]) {
    let draft = file.with_added_extension("tmp");
    if let Err(error) = std::fs::write(&draft, bytes).and_then(|()| std::fs::rename(&draft, file)) {
        tracing::debug!("cannot write {}: {error}", file.display());
    }
}
