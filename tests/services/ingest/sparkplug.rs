use serde_json::json;

use super::{await_value, broker_table, connected, script, signal, source};
use crate::support::{Folder, Mosquitto, Signal, eventually};

const POINTS: &str = "points = [
    { signal = 'T1.tap', sparkplug = 'North/Edge', metric = 'Tap' },
    { signal = 'T1.top_oil', sparkplug = 'North/Edge/T1', metric = 'Oil/Top' },
    { signal = 'T1.load', sparkplug = 'North/Edge/T1', metric = 'Load', unit = '%' },
    { signal = 'T1.pressure', sparkplug = 'North/Edge/T1', metric = 'Tank/Pressure' },
    { signal = 'T1.h2', sparkplug = 'North/Edge/T1', metric = 'H2' },
    { signal = 'T1.alarm_buchholz', sparkplug = 'North/Edge/T1', metric = 'Buchholz', map = { TRIP = 1, OK = 0 } },
    { signal = 'T1.alarm_door', sparkplug = 'North/Edge/T1', metric = 'Door' },
    { signal = 'T1.hot_spot', sparkplug = 'North/Edge/T1', metric = 'Windings[1]' },
    { signal = 'T1.oil_level', sparkplug = 'North/Edge/T1', metric = 'Levels[1]' },
    { signal = 'T1.alarm_fan', sparkplug = 'North/Edge/T1', metric = 'Fans[9]' },
    { signal = 'T1.alarm_relay', sparkplug = 'North/Edge/T1', metric = 'Relays[1]', map = { TRIP = 1 } },
    { signal = 'T1.co2', sparkplug = 'North/Edge/T1', metric = 'Gases[1]/ppm' },
]";

#[test]
fn a_node_of_another_implementation_is_followed_from_birth_to_death() {
    let (folder, broker) = (Folder::new(), Mosquitto::start(""));
    let mut node = script(&folder, "sparkplug_node.py", &[&broker.port.to_string()]);
    eventually("the node", || node.log().contains("ready").then_some(()));
    // Its first birth has passed, so all that follows rests on our request for another.
    let daemon = connected(&folder, folder.site(&broker_table(&broker, POINTS)));
    let born = await_value(&daemon, "top_oil", 61.3);
    let values = ["tap", "load", "pressure", "h2", "alarm_buchholz", "alarm_door"]
        .map(|name| signal(&born, name)["value"].clone());
    assert_eq!(json!(values), json!([-3.0, 0.8, 12.5, 40.0, 0.0, 1.0]));
    let parts = ["hot_spot", "oil_level", "alarm_fan", "alarm_relay", "co2"]
        .map(|name| signal(&born, name)["value"].clone());
    assert_eq!(json!(parts), json!([-12.0, 55.25, 1.0, 1.0, 2400.0]));

    broker.publish("step", "data\n");
    let now = await_value(&daemon, "tap", -4.0);
    assert_eq!(signal(&now, "top_oil")["value"], 64.5);
    assert_eq!(signal(&now, "hot_spot")["value"], 91.0);
    // The birth, the new value, and the older one that came as history after it.
    assert_eq!(signal(&now, "top_oil")["accepted"], 3);
    assert_eq!(signal(&now, "alarm_buchholz")["value"], 1.0);
    assert_eq!([&signal(&now, "h2")["quality"], &signal(&now, "load")["quality"]], ["invalid"; 2]);

    broker.publish("step", "device death\n");
    let now =
        daemon.until("the device's death", |now| signal(now, "top_oil")["quality"] == "invalid");
    assert_eq!(signal(&now, "tap")["quality"], "good");
    node.stop(Signal::KILL);
    daemon.until("the node's will", |now| signal(now, "tap")["quality"] == "invalid");
}

#[test]
fn a_node_that_waits_for_its_primary_host_is_born_and_hears_of_the_hosts_end() {
    for (version, end) in [("5", Signal::KILL), ("3.1.1", Signal::TERM)] {
        let (folder, broker) = (Folder::new(), Mosquitto::start(""));
        let node = script(&folder, "sparkplug_node.py", &[&broker.port.to_string(), "north"]);
        eventually("the node", || node.log().contains("ready").then_some(()));
        let keys = format!("version = '{version}'\nsparkplug_host_id = 'north'\n{POINTS}");
        let mut daemon = connected(&folder, folder.site(&broker_table(&broker, &keys)));
        assert_eq!(source(&await_value(&daemon, "top_oil", 61.3))["errors"]["unmatched"], 0);
        daemon.process.stop(end);
        // Each as its timestamp and QoS.
        let state = |word| Some(node.log().split_once(word)?.1.split_once('\n')?.0.to_owned());
        let (death, birth) =
            (eventually("the death", || state("offline")), state("online").unwrap());
        assert!(birth.ends_with(" 1") && death.ends_with(" 1"), "{birth}, {death}");
        assert!(
            if end == Signal::KILL { death == birth } else { death > birth },
            "{birth}, {death}"
        );
    }
}

#[test]
fn a_nodes_values_end_when_the_broker_is_lost() {
    let (folder, mut broker) = (Folder::new(), Mosquitto::start(""));
    let node = script(&folder, "sparkplug_node.py", &[&broker.port.to_string()]);
    eventually("the node", || node.log().contains("ready").then_some(()));
    let daemon = connected(&folder, folder.site(&broker_table(&broker, POINTS)));
    await_value(&daemon, "top_oil", 61.3);
    broker.process.stop(Signal::KILL);
    daemon.until("the value to end", |now| signal(now, "top_oil")["quality"] == "invalid");
}
