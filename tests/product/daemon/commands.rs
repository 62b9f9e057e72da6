//! The commands of daily use, with the daemon running and without.

use super::*;
use crate::support::{BINARY, Outcome};

#[test]
fn a_backup_of_a_running_daemon_starts_a_new_gateway() {
    let (folder, broker, daemon) = fed(100);
    inspect(&folder, "carried");
    let summary = folder.run(&["backup", "site.toml", "backup.json", "--json"]).json();
    assert_eq!(summary["site"], "test");
    stop(daemon);

    let new = Folder::new();
    let port = new.site(&broker.site());
    new.run(&["restore", "site.toml", folder.path("backup.json").to_str().unwrap()]).success();
    let daemon = Daemon::start(&new, port);
    broker.publish((100..200).map(feed::message));
    broker.until_acknowledged(200);
    assert_eq!(feed::ageing(&daemon.assessment()), feed::replayed(200));
    assert!(events(&new).contains("carried"));
}

#[test]
fn a_restore_under_a_running_daemon_lasts_and_can_be_undone() {
    let (folder, broker, mut daemon) = fed(100);
    let earlier = feed::ageing(&daemon.assessment());
    folder.write("export.json", folder.run(&["export", "site.toml"]).success());
    broker.publish((100..200).map(feed::message));
    broker.until_acknowledged(200);
    let later = feed::ageing(&daemon.assessment());

    folder.run(&["restore", "site.toml", "export.json"]).success();
    assert_eq!(feed::ageing(&daemon.assessment()), earlier);
    daemon.process.stop(Signal::KILL);
    assert_eq!(feed::ageing(&status(&folder)), earlier);
    folder.run(&["restore", "site.toml", "state/before-restore.json"]).success();
    assert_eq!(feed::ageing(&status(&folder)), later);
}

#[test]
fn what_is_not_a_good_backup_is_refused_and_nothing_is_lost() {
    let (folder, _broker, daemon) = fed(100);
    stop(daemon);
    let before = folder.run(&["export", "site.toml"]).json();
    let backup = folder.run(&["backup", "site.toml", "-"]).success();
    let mut wrong_shape = before.clone();
    wrong_shape["records"]["asset/transformer/t1"] = 5.into();
    let files = [
        (backup[..backup.len() / 2].to_owned(), "cut short"),
        (backup.replace("\"accepted\":100", "\"accepted\":101"), "checksum"),
        (backup.replace("\"format\":1", "\"format\":2"), "newer substationd"),
        (before.to_string().replace("\"test\"", "\"south\""), "--other-site"),
        (wrong_shape.to_string(), "asset/transformer/t1"),
    ];
    for (text, complaint) in files {
        folder.write("bad.json", text);
        let outcome = folder.run(&["restore", "site.toml", "bad.json"]);
        assert!(
            outcome.code == Some(1) && outcome.stderr.contains(complaint),
            "{}",
            outcome.stderr
        );
    }
    assert!(folder.run(&["backup", "site.toml", "site.toml"]).stderr.contains("is not a backup"));
    assert_eq!(folder.run(&["export", "site.toml"]).json(), before);
}

#[test]
fn reading_a_site_that_has_never_run_makes_no_store() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncooling = \"ONAF\"\n");
    assert_eq!(status(&folder)["assets"]["T1"]["kind"], "transformer");
    assert!(
        folder.run(&["backup", "site.toml", "b.json"]).stderr.contains("nothing has been stored")
    );
    assert!(!folder.path("state").exists());
}

#[test]
fn commands_reach_a_daemon_whose_store_has_a_long_path() {
    let folder = Folder::new();
    let path = "long/".repeat(40);
    let port =
        folder.site(&format!("[store]\npath = \"{path}\"\n[transformer.T1]\ncooling = \"ONAF\"\n"));
    inspect(&folder, "offline");
    let _daemon = Daemon::start(&folder, port);
    assert!(status(&folder)["daemon"].is_object());
    assert!(events(&folder).contains("offline"));
}

#[test]
fn a_backup_can_be_piped_also_as_powershell_saves_it() {
    let (folder, broker, daemon) = fed(20);
    let backup = folder.run(&["backup", "site.toml", "-"]).success();
    let utf16 = format!("\u{feff}{backup}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [backup.into_bytes(), utf16] {
        let new = Folder::new();
        new.site(&broker.site());
        let piped = std::fs::File::open(new.write("piped", bytes)).unwrap();
        Outcome::of(new.command(BINARY, &["restore", "site.toml", "-"]).stdin(piped)).success();
        assert_eq!(feed::ageing(&status(&new)), feed::ageing(&daemon.assessment()));
    }
}

#[test]
fn a_bad_site_file_does_not_keep_commands_from_its_daemon() {
    let folder = Folder::new();
    let port = folder.site("[transformer.T1]\ncooling = 'ONAF'\n[store]\npath = 'kept' # here\n");
    let good = std::fs::read_to_string(folder.path("site.toml")).unwrap();
    let good = good.replace("[server]", "[server]\nwrite_token_file = 'token'");
    folder.write("site.toml", &good);
    folder.write("token", "a-token-for-the-tests-only");
    let daemon = Daemon::start(&folder, port);
    std::fs::remove_file(folder.path("token")).unwrap();
    let spoilers =
        [("", ""), ("cooling", "coolling"), ("'ONAF'", "\"\"\"ONAF"), ("[store]", "[store")];
    for (number, (old, new)) in spoilers.into_iter().enumerate() {
        folder.write("site.toml", good.replace(old, new));
        inspect(&folder, &format!("event-{number}"));
        assert!(events(&folder).contains(&format!("event-{number}")));
        for command in [&["status"][..], &["plan"], &["export"], &["backup", "-"]] {
            let outcome = folder.run(&[&[command[0], "site.toml"], &command[1..]].concat());
            assert!(outcome.stderr.contains("site.toml cannot be used"), "{}", outcome.stderr);
            outcome.success();
        }
    }
    // Another site's file is not answered for, and nor is this one once the daemon has gone.
    std::fs::copy(folder.path("site.toml"), folder.path("other.toml")).unwrap();
    assert_eq!(folder.run(&["status", "other.toml"]).code, Some(78));
    stop(daemon);
    assert_eq!(folder.run(&["status", "site.toml"]).code, Some(78));
}

#[test]
fn a_commissioning_date_in_the_future_is_told() {
    for (date, is_told) in [("2204-06-01", true), ("2004-06-01", false)] {
        let folder = Folder::new();
        folder.site(&format!("[transformer.T1]\ncooling = 'ONAF'\ncommissioned = {date}\n"));
        let outcome = folder.run(&["check", "site.toml"]);
        assert_eq!(outcome.stderr.contains("`commissioned` of T1 is in the future"), is_told);
        outcome.success();
    }
}

#[test]
fn an_event_says_who_recorded_it() {
    let folder = Folder::new();
    folder.site("[transformer.T1]\ncooling = 'ONAF'\n");
    let record = |id: &str, more: &[&str]| {
        let args = [&["event", "record", "site.toml", "T1", "washing", "--id", id], more].concat();
        let mut command = folder.command(crate::support::BINARY, &args);
        crate::support::Outcome::of(command.env("SUDO_USER", "fitter"))
    };
    record("a", &["--by", "day shift"]).success();
    record("b", &[]).success();
    assert!(record("c", &["--by", "two\nlines"]).stderr.contains("printable"));
    let listed = folder.run(&["event", "list", "site.toml", "--json"]).json();
    assert_eq!([0, 1].map(|place| &listed["events"][place]["by"]), ["day shift", "fitter"]);
}
