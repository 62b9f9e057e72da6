//! The probe and the manual of the sources, with no service running.

use crate::support::{Folder, free_port, repository};

const T1: &str = "[transformer.T1]\ncooling = 'ONAF'\npaper = 'kraft'\n";

#[test]
fn the_probe_names_each_source_that_is_out_of_reach() {
    let (folder, closed) = (Folder::new(), free_port());
    folder.site(&format!(
        "{T1}[[mqtt]]\nname = 'yard'\nurl = 'mqtt://127.0.0.1:{closed}'\n\
         points = [{{ signal = 'T1.load', topic = 'load' }}]\n\
         [[modbus]]\nname = 'bus'\nurl = 'rtu://unplugged'\nprofile = 'vaisala-mht410'\nasset = 'T1'"
    ));
    let outcome = folder.run(&["check", "site.toml", "--probe", "--wait", "100s"]);
    assert_eq!(outcome.code, Some(1));
    for expected in ["cannot connect to mqtt://127.0.0.1", "cannot open rtu://unplugged", "T1.h2"] {
        assert!(outcome.stdout.contains(expected), "{expected} in {}", outcome.stdout);
    }
}

#[test]
fn the_examples_in_the_manual_are_valid() {
    let manual = std::fs::read_to_string(repository("docs/sources.md")).unwrap();
    let examples = manual.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next());
    let mut count = 0;
    for example in examples {
        let names_a_file = |line: &&str| line.contains("_file =");
        let lines: Vec<_> = example.lines().filter(|line| !names_a_file(line)).collect();
        let broker = "[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\n";
        let head = if example.contains("\nurl = ") { "" } else { broker };
        let folder = Folder::new();
        folder.site(&format!("{T1}{head}{}", lines.join("\n").replace("mqtts:", "mqtt:")));
        folder.run(&["check", "site.toml"]).success();
        count += 1;
    }
    assert!(count >= 5);
}

#[test]
fn the_profile_of_a_dry_type_relay_says_that_the_models_do_not_fit() {
    let folder = Folder::new();
    folder.site(&format!(
        "{T1}[[modbus]]\nname = 'relay'\nurl = 'rtu://none'\nprofile = 'tecsystem-nt935'\nasset = 'T1'"
    ));
    let outcome = folder.run(&["check", "site.toml"]);
    assert!(outcome.code == Some(0) && outcome.stderr.contains("dry-type"), "{}", outcome.stderr);
}
