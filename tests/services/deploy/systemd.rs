//! The package under real systemd, in a container with no network.

use std::process::Command;

use super::package::build_package;
use crate::support::{BINARY, Folder, Outcome, Process, eventually, repository};

const RELEASED_COMMIT: &str = "6d999d0";

fn shell(folder: &Folder, script: &str) -> String {
    Outcome::of(folder.command("bash", &["-euc", script]).env("REPOSITORY", repository("")))
        .success()
}

/// `RELEASED_BINARY` may name a build of the released commit, which saves building it.
#[test]
#[ignore = "needs root, debootstrap, systemd-container and lintian, and ten minutes: tests/run --ignored an_upgrade_from"]
fn an_upgrade_from_the_release_is_safe_and_leads_to_a_first_alert() {
    let folder = Folder::new();
    shell(
        &folder,
        &format!(
            "mkdir released; git -C \"$REPOSITORY\" archive {RELEASED_COMMIT} | tar -xC released"
        ),
    );
    let out = folder.path("");
    let out = out.to_str().unwrap();
    let released = std::env::var("RELEASED_BINARY").ok();
    let binary = released.iter().flat_map(|file| ["--binary", file]);
    let args: Vec<_> = binary.chain(["--out", out]).collect();
    let old = build_package(&folder.path("released/deploy/build-deb"), &args);
    shell(&folder, &format!("strip -o new {BINARY}"));
    let new = folder.path("new");
    let args = ["--binary", new.to_str().unwrap(), "--revision", "2", "--out", out];
    let new = build_package(&repository("deploy/build-deb"), &args);
    shell(&folder, &format!("lintian --fail-on error {new} >&2"));
    shell(
        &folder,
        &format!(
            "debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,procps,curl,mosquitto,mosquitto-clients,prometheus,prometheus-alertmanager bookworm root >&2
             cp {old} root/root/old.deb; cp {new} root/root/new.deb
             cp \"$REPOSITORY\"/tests/fixtures/deploy/upgrade.sh root/root/"
        ),
    );
    let options = "-D root --boot --private-network --register=no --keep-unit --console=passive --link-journal=no --resolv-conf=off";
    let mut container =
        Process::start(&mut folder.command("systemd-nspawn", &Vec::from_iter(options.split(' '))));
    let init = eventually("the container's systemd", || {
        let found = Outcome::of(Command::new("pgrep").args([
            "-x",
            "systemd",
            "-P",
            &container.id().to_string(),
        ]));
        found.stdout.trim().parse::<u32>().ok()
    });
    let outcome = Outcome::of(Command::new("nsenter").args([
        "-a",
        "-t",
        &init.to_string(),
        "bash",
        "/root/upgrade.sh",
    ]));
    container.stop(rustix::process::Signal::TERM);
    assert!(outcome.success().contains("all steps passed"));
}
