//! `reload`: making the running daemon read its site file again, and saying how that went.

use std::path::PathBuf;

use anyhow::{Context, bail};
use rustix::process::{Pid, Signal, kill_process};

use super::Format;
use crate::daemon;

#[derive(clap::Args)]
pub struct Args {
    /// The site file
    site: PathBuf,
    /// The daemon's process, which is sent SIGHUP if its socket cannot be found
    #[arg(long, value_name = "PID", value_parser = clap::value_parser!(i32).range(2..))]
    pid: Option<i32>,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let file = args.site.display().to_string();
    if daemon::reload(&args.site)? {
        return format
            .print(&serde_json::json!({ "reloaded": file }), |_| format!("Reloaded {file}."));
    }
    let Some(pid) = args.pid.and_then(Pid::from_raw) else {
        bail!("no daemon runs on {file} and the store that it names; start it, or restart it");
    };
    kill_process(pid, Signal::HUP).context("cannot signal the daemon")?;
    bail!(
        "the daemon has no socket in the store that {file} names, so it was sent SIGHUP; its log \
         says how that went. A new `store.path` needs a restart"
    )
}
