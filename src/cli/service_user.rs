//! Checking a site as the user that the daemon runs as. Root can read files that the daemon cannot.

use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::{anyhow, ensure};
use sources::secret::CREDENTIAL_STORE;

use crate::config::Site;

/// Those that `substationd.service` loads.
const CREDENTIALS: [&str; 5] =
    ["read-token", "write-token", "mqtt-password", "mqtt-key", "server-key"];

/// The daemon's user is the one who owns the store. Root runs `check` again as that user.
pub fn check_secrets(site: &Site) -> anyhow::Result<()> {
    let Ok(owner) = site.store.path.metadata() else { return Ok(()) };
    let user = rustix::process::geteuid();
    if user.as_raw() == owner.uid() {
        return site.server.unreadable_secret().map_or(Ok(()), |why| Err(anyhow!("{why}")));
    } else if !user.is_root() {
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
    check
        .args(["check", "--quiet"])
        .arg(&site.file.path)
        .env("CREDENTIALS_DIRECTORY", credentials.path());
    let checked = check.uid(owner.uid()).gid(owner.gid()).output()?;
    ensure!(
        checked.status.success(),
        "root can use this site, but the daemon's user cannot. Let it read each file named below, as \
         with `chgrp substationd FILE` and `chmod 640 FILE`:\n{}",
        String::from_utf8_lossy(&checked.stderr).trim_end()
    );
    Ok(())
}
