//! The daemon reads libiec61850's server.

use super::tap::distinct;
use super::*;

const POINTS: &str = r#"points = [
  { signal = "T1.top_oil", object = "T1MON/OilSIML1.Tmp" },
  { signal = "T1.h2", object = "T1MON/OilSIML1.H2ppm.mag.f" },
  { signal = "T1.alarm_buchholz", object = "T1MON/OilSIML1.GasInsAlm" },
  { signal = "T1.pressure", object = "T1MON/OilSIML1.Pres" },
  { signal = "T1.ambient", object = "T1MON/CCGR1.EnvTmp" },
  { signal = "T1.current_b", object = "T1MON/MMXU1.A.phsB" },
  { signal = "T1.tap", object = "T1MON/YLTC1.TapChg" },
]
"#;
const REPORT: &str = "report = \"T1MON/LLN0.gateway01\"";
/// The numbers of the MMS services that only look: names, identify, read, types and data sets.
const LOOKING: [&str; 5] = ["1", "2", "4", "6", "12"];
const WRITE: &str = "5";

fn site(folder: &Folder, port: u16, keys: &str) -> u16 {
    folder.site(&format!(
        "{T1}[[iec61850]]\nname = \"ied\"\nurl = \"tcp://127.0.0.1:{port}\"\n{keys}\n"
    ))
}

fn services(tap: &Tap) -> Vec<String> {
    let [services] = tap.decode(102, "tcp.dstport == 102", ["mms.confirmedServiceRequest"]);
    assert!(!services.is_empty());
    distinct(services)
}

#[test]
fn polls_give_values_units_qualities_and_times_and_write_nothing() {
    let (folder, ied_port) = (Folder::new(), free_port());
    let mut ied = Peer::start("ied", ied_port);
    let tap = Tap::before(ied_port);
    let daemon =
        Daemon::start(&folder, site(&folder, tap.port, &format!("every = \"200ms\"\n{POINTS}")));
    let values = [("top_oil", 61.5), ("h2", 42.0), ("alarm_buchholz", 0.0), ("pressure", 25.0)];
    for (name, value) in values.into_iter().chain([("current_b", 412.5), ("tap", -3.0)]) {
        wait_for_signal(&daemon, &format!("T1.{name}"), "value", value);
    }
    let ambient = signal(&daemon.assessment(), "T1.ambient")["value"].as_f64().unwrap();
    testing::assert_near(ambient, 293.5 - 273.15, 1e-9);

    let time = ied.change(json!({ "object": "Tmp", "value": 62.25 }));
    assert_eq!(time_of(&wait_for_signal(&daemon, "T1.top_oil", "value", 62.25)), time);
    for (sent, seen) in [("INVALID", "invalid"), ("QUESTIONABLE", "questionable")] {
        ied.change(json!({ "object": "Tmp", "value": 63.0, "quality": sent }));
        wait_for_signal(&daemon, "T1.top_oil", "quality", seen);
    }
    drop(ied);
    let _ied = Peer::start("ied", ied_port);
    wait_for_signal(&daemon, "T1.top_oil", "value", 61.5);
    assert!(services(&tap).iter().all(|service| LOOKING.contains(&&**service)));
}

#[test]
fn reports_resume_after_a_cut_and_a_restart_and_only_the_named_block_is_written() {
    let (folder, ied_port) = (Folder::new(), free_port());
    let mut ied = Peer::start("ied", ied_port);
    let tap = Tap::before(ied_port);
    let port = site(&folder, tap.port, &format!("{REPORT}\n{POINTS}"));
    let mut daemon = Daemon::start(&folder, port);
    wait_for_signal(&daemon, "T1.tap", "value", -3.0);

    let mut value = 62.0;
    let mut change_five_times = |ied: &mut Peer| {
        let change = |_| {
            value += 0.25;
            (value, ied.change(json!({ "object": "Tmp", "value": value })))
        };
        (0..5).map(change).last().unwrap()
    };
    let accepted =
        |daemon: &Daemon| signal(&daemon.assessment(), "T1.top_oil")["accepted"].as_u64().unwrap();
    let expect = |daemon: &Daemon, (value, time), before: u64| {
        let seen = wait_for_signal(daemon, "T1.top_oil", "value", value);
        assert_eq!((time_of(&seen), accepted(daemon) - before), (time, 5), "{seen}");
    };
    let before = accepted(&daemon);
    expect(&daemon, change_five_times(&mut ied), before);
    expect(&daemon, tap.cut(|| change_five_times(&mut ied)), before + 5);
    assert!(daemon.process.stop(Signal::TERM).success());
    let last = change_five_times(&mut ied);
    for on in [true, false] {
        ied.change(json!({ "object": "GasInsAlm", "value": on }));
    }
    let daemon = Daemon::start(&folder, port);
    expect(&daemon, last, before + 10);
    daemon.until("the brief alarm", |seen| {
        seen["assets"]["T1"]["condition_history"].to_string().contains("alarm_buchholz")
    });
    assert!(
        !daemon
            .get("/metrics")
            .lines()
            .any(|line| { line.contains("cause=\"duplicate\"") && !line.ends_with(" 0") })
    );
    assert_eq!(source(&daemon, "ied")["errors"]["session_lost"], 0);

    // A second gateway finds the block taken. It polls, and leaves the block to the first.
    let other_folder = Folder::new();
    let other =
        Daemon::start(&other_folder, site(&other_folder, tap.port, &format!("{REPORT}\n{POINTS}")));
    wait_for_signal(&other, "T1.top_oil", "value", last.0);
    assert!(source(&other, "ied")["errors"]["busy"].as_u64() > Some(0));
    drop(other);
    expect(&daemon, change_five_times(&mut ied), before + 15);

    // A device that has restarted does not know the entry.
    drop(ied);
    let mut ied = Peer::start("ied", ied_port);
    wait_for_signal(&daemon, "T1.top_oil", "value", 61.5);
    assert_eq!(source(&daemon, "ied")["errors"]["session_lost"], 1);
    let before = accepted(&daemon);
    expect(&daemon, change_five_times(&mut ied), before);

    assert!(services(&tap).iter().all(|service| LOOKING.contains(&&**service) || service == WRITE));
    let [written] =
        tap.decode(102, &format!("mms.confirmedServiceRequest == {WRITE}"), ["mms.itemId"]);
    let allowed = ["EntryID", "ResvTms", "RptEna"].map(|name| format!("LLN0$BR$gateway01${name}"));
    assert_eq!(distinct(written), allowed);
}

#[test]
fn the_probe_browses_and_its_points_can_be_pasted_in() {
    let (folder, ied_port) = (Folder::new(), free_port());
    let _ied = Peer::start("ied", ied_port);
    let tap = Tap::before(ied_port);
    site(&folder, tap.port, REPORT);
    let probe = || folder.run(&["check", "site.toml", "--probe", "--wait", "60s"]);
    let text = probe().success();
    assert!(
        text.contains("gateway01: free, with 3 members") && text.contains("LLN0.scada01"),
        "{text}"
    );
    site(&folder, tap.port, &text[text.find("points = [").unwrap()..]);
    let text = probe().success();
    assert!(["61.5 °C", "25 kPa", "412.5 A"].iter().all(|value| text.contains(value)), "{text}");

    let wrong = POINTS
        .replace("H2ppm.mag.f", "H3ppm")
        .replace("A.phsB", "A")
        .replace("T1.pressure", "T1.water");
    site(&folder, tap.port, &format!("report = \"T1MON/LLN0.gateway\"\n{wrong}"));
    let text = probe().stdout;
    for advice in
        ["no such object", "add one of its members to it: phsA", "gives it in Pa", "an index"]
    {
        assert!(text.contains(advice), "{text}");
    }
    assert!(services(&tap).iter().all(|service| LOOKING.contains(&&**service)));
}
