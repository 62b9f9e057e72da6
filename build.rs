//! Has the linker put the daemon's functions side by side, in a release build.
//!
//! Linux maps a program in pieces of 64 KiB or more, so functions that are spread among the
//! commands' would bring nearly all of the program into memory. `benches/daemon_functions.py` makes
//! the list. One that is out of date only costs memory.

use std::env;
use std::path::Path;

const LIST: &str = "deploy/daemon-functions.txt";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed={LIST}");
    // GNU ld and lld read this kind of script, but mold and gold do not.
    let flags =
        env::var("CARGO_ENCODED_RUSTFLAGS")? + &env::var("RUSTC_LINKER").unwrap_or_default();
    let has_other_linker = ["mold", "gold", "wild"].iter().any(|name| flags.contains(name));
    if env::var("PROFILE")? != "release"
        || env::var("CARGO_CFG_TARGET_OS")? != "linux"
        || has_other_linker
    {
        return Ok(());
    }
    let list = std::fs::read_to_string(LIST)?;
    let starts = list.lines().filter(|line| !line.starts_with('#'));
    let patterns: String =
        starts.map(|start| format!(".text.{start}* .text.unlikely.{start}*\n")).collect();
    let script = Path::new(&env::var("OUT_DIR")?).join("daemon.ld");
    std::fs::write(
        &script,
        format!("SECTIONS {{ .text.daemon : {{ *({patterns}) }} }} INSERT BEFORE .text;\n"),
    )?;
    println!("cargo::rustc-link-arg-bins=-T{}", script.display());
    Ok(())
}
