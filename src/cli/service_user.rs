//! Checking a site as the user that the daemon runs as. Root can read files that the daemon cannot.

use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::ensure;
use sources::secret::CREDENTIAL_STORE;

/// Those that `substationd.service` loads.
const CREDENTIALS: [&str; 5] =
    ["read-token", "write-token", "mqtt-password", "mqtt-key", "server-key"];

/// Runs `check` again as the owner of the store, if root is asking and another user owns that.
pub fn check_as_owner_of(store: &Path, site: &Path) -> anyhow::Result<()> {
    let Ok(owner) = store.metadata() else { return Ok(()) };
    if !rustix::process::geteuid().is_root() || owner.uid() == 0 {
        return Ok(());
    }
    // systemd gives the service its own copies, and so does this.
    let credentials =
        tempfile::Builder::new().permissions(Permissions::from_mode(0o700)).tempdir()?;
    for name in CREDENTIALS {
        let copy = credentials.path().join(name);
        if std::fs::copy(Path::new(CREDENTIAL_STORE).join(name), &copy).is_ok() {
            chown(&copy, Some(owner.uid()), None)?;
        }
    }
    chown(credentials.path(), Some(owner.uid()), None)?;
    let mut check = Command::new("/proc/self/exe");
    check.args(["check", "--quiet"]).arg(site).env("CREDENTIALS_DIRECTORY", credentials.path());
    let checked = check.uid(owner.uid()).gid(owner.gid()).output()?;
    ensure!(
        checked.status.success(),
        "root can use this site, but the daemon's user cannot. Let it read each file named below, as \
         with `chgrp substationd FILE` and `chmod 640 FILE`:\n{}",
        String::from_utf8_lossy(&checked.stderr).trim_end()
    );
    Ok(())
}
