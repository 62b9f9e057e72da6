use std::path::{Path, PathBuf};
use std::process::Command;

use super::{address, shipped};
use crate::support::{
    BINARY, Daemon, Folder, Outcome, assert_links_lead_to_files, files_under, free_port, repository,
};

#[test]
fn the_units_are_sound_and_well_confined_also_with_serial_ports() {
    let folder = Folder::new();
    folder.write(
        "substationd.service",
        shipped("systemd/substationd.service", &[("/usr/bin/substationd", BINARY)]),
    );
    folder.write("substationd-agent.service", shipped("systemd/substationd-agent.service", &[]));
    let check = |unit: &str| {
        let unit = folder.path(unit);
        let analyze =
            |args: &[&str]| Outcome::of(folder.command("systemd-analyze", args).arg(&unit));
        let verified = analyze(&["verify", "--man=no", "--recursive-errors=no"]);
        assert_eq!((verified.code, verified.stdout + &verified.stderr), (Some(0), String::new()));
        // The threshold is in tenths.
        analyze(&["security", "--offline=true", "--threshold=20"]).success()
    };
    check("substationd-agent.service");
    assert!(!check("substationd.service").contains("char-ttyUSB"));
    std::fs::create_dir(folder.path("substationd.service.d")).unwrap();
    folder.write("substationd.service.d/serial.conf", shipped("systemd/serial.conf", &[]));
    assert!(check("substationd.service").contains("char-ttyUSB"));
}

#[test]
fn the_units_reload_fails_on_a_bad_site_file_and_the_daemon_tells_of_it() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, folder.site("[transformer.T1]\ncooling = 'ONAF'\n"));
    let good = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    let id = daemon.process.id().to_string();
    let changes = [("/usr/bin/substationd", BINARY), ("/etc/substationd/", ""), ("$MAINPID", &id)];
    let unit = shipped("systemd/substationd.service", &changes);
    for (text, is_good) in [(good.replace("cooling", "coolling"), false), (good, true)] {
        folder.write("site.toml", text);
        // systemd runs them in order, and stops at the first that fails.
        let mut commands = unit.lines().filter_map(|line| line.strip_prefix("ExecReload="));
        let run = |line| Outcome::of(&mut folder.command("sh", &["-c", line])).code;
        assert_eq!(commands.all(|line| run(line) == Some(0)), is_good);
        daemon.until("the reload", |seen| seen["daemon"]["reload_problem"].is_null() == is_good);
    }
}

/// Returns the package's path.
pub(super) fn build_package(script: &Path, args: &[&str]) -> String {
    let maintainer = [("DEBFULLNAME", "Test builds"), ("DEBEMAIL", "builds@substationd.example")];
    Outcome::of(Command::new(script).args(args).envs(maintainer)).success().trim().to_owned()
}

/// A folder that stands for a gateway's file system.
struct Root(Folder);

impl Root {
    fn new() -> Self {
        let folder = Folder::new();
        for path in ["root/var/lib/dpkg", "root/etc"] {
            std::fs::create_dir_all(folder.path(path)).unwrap();
        }
        Self(folder)
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.path("root").join(path)
    }

    fn dpkg(&self, action: &str, subject: &str) {
        let root = format!("--root={}", self.0.path("root").display());
        let args = [
            "dpkg",
            &root,
            "--log=dpkg.log",
            "--force-script-chrootless",
            "--force-depends",
            "--force-bad-path",
            action,
            subject,
        ];
        Outcome::of(&mut self.0.command("fakeroot", &args)).success();
    }

    fn install(&self, revision: &str) {
        let out = self.0.path("");
        let args = ["--binary", BINARY, "--revision", revision, "--out", out.to_str().unwrap()];
        self.dpkg("--install", &build_package(&repository("deploy/build-deb"), &args));
    }

    fn run(&self, args: &[&str]) -> String {
        Outcome::of(&mut self.0.command(self.path("usr/bin/substationd"), args)).success()
    }
}

#[test]
fn the_package_runs_the_demo_and_an_upgrade_keeps_the_site_file_and_the_state() {
    let root = Root::new();
    root.install("1");
    let contents = [
        "lib/systemd/system/substationd.service",
        "usr/share/man/man1/substationd.1.gz",
        "usr/share/bash-completion/completions/substationd",
        "usr/share/substationd/config/neka.toml",
        "usr/share/substationd/config/profiles/vaisala-mht410.toml",
        "usr/share/substationd/fleet/agent.yml",
        "usr/share/substationd/grafana/dashboards/fleet.json",
        "usr/share/doc/substationd/install.md",
    ];
    for path in contents {
        assert!(root.path(path).metadata().is_ok_and(|file| file.len() > 0), "{path} is missing");
    }
    assert!(std::fs::read_to_string(root.path("etc/passwd")).unwrap().contains("substationd:"));

    let copyright =
        std::fs::read_to_string(root.path("usr/share/doc/substationd/copyright")).unwrap();
    assert!(copyright.contains("no licence") && copyright.contains("\ntokio v"), "{copyright}");
    assert_links_lead_to_files(&files_under(&root.path("usr/share/doc/substationd")));

    let site = "root/etc/substationd/site.toml";
    root.run(&["check", site]);
    let edited =
        std::fs::read_to_string(root.0.path(site)).unwrap().replace("\"north\"", "\"mine\"");
    root.0.write(site, &edited);
    root.run(&[
        "event",
        "record",
        site,
        "T1",
        "inspection",
        "--at",
        "2020-01-01",
        "--note",
        "before the upgrade",
    ]);

    root.install("2");
    assert_eq!(std::fs::read_to_string(root.0.path(site)).unwrap(), edited);
    assert!(root.run(&["event", "list", site]).contains("before the upgrade"));

    let port = free_port();
    let mut demo =
        root.0.command(root.path("usr/bin/substationd"), &["demo", "--listen", &address(port)]);
    assert!(
        Daemon::from_command(&mut demo, port)
            .get("/metrics")
            .contains("substation_transformer_hot_spot_celsius")
    );

    root.dpkg("--purge", "substationd");
    assert!(!root.path("etc/substationd").exists() && !root.path("usr/bin/substationd").exists());
    assert!(root.path("var/lib/substationd").read_dir().unwrap().count() > 0);
}
