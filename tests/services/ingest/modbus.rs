use serde_json::{Value, json};

use super::{T1, await_value, connected, probe, script, source};
use crate::support::{Folder, Process, Signal, eventually, free_port};

/// Where and how pymodbus holds a value, and that value.
const VALUES: [(&str, f64); 14] = [
    ("holding = 0, type = 'f32'", 65.5),
    ("holding = 2, type = 'f32', order = 'CDAB'", 66.25),
    ("holding = 4, type = 'f32', order = 'BADC'", 67.125),
    ("holding = 6, type = 'f32', order = 'DCBA'", 68.0625),
    ("holding = 8, type = 'i32'", -123_456.0),
    ("holding = 10, type = 'u32', order = 'CDAB'", 3e9),
    ("holding = 12, type = 'f64', order = 'CDAB'", 1013.25),
    ("holding = 16, type = 'i64'", -5e9),
    ("holding = 20, type = 'u64'", 4e10),
    ("holding = 100", 11.0),
    ("holding = 102", 12.0),
    ("input = 4, type = 'i16', scale = 0.1", -12.5),
    ("coil = 9", 1.0),
    ("discrete = 2", 1.0),
];

/// pymodbus, and for a serial port the socat that joins two pseudo-terminals.
struct Server {
    url: String,
    processes: Vec<Process>,
}

impl Server {
    fn start(folder: &Folder, scheme: &str, port: u16) -> Self {
        let mut processes = Vec::new();
        let (place, url) = if scheme == "rtu" {
            let ends = ["pty,raw,echo=0,link=device", "pty,raw,echo=0,link=gateway"];
            processes.push(Process::start(&mut folder.command("socat", &ends)));
            eventually("the terminals", || folder.path("gateway").canonicalize().ok());
            ("device".to_owned(), format!("rtu://{}", folder.path("gateway").display()))
        } else {
            (port.to_string(), format!("{scheme}://127.0.0.1:{port}"))
        };
        let server = script(folder, "modbus_server.py", &[scheme, &place]);
        eventually("pymodbus", || server.log().contains("serving").then_some(()));
        processes.push(server);
        Self { url, processes }
    }

    fn table(&self, name: &str, keys: &str) -> String {
        format!("[[modbus]]\nname = '{name}'\nurl = '{}'\ntimeout = '20s'\n{keys}\n", self.url)
    }
}

fn values(source: &Value) -> Value {
    source["points"].as_array().unwrap().iter().map(|point| point["value"].clone()).collect()
}

#[test]
fn every_type_order_and_table_is_read_on_every_kind_of_link() {
    for scheme in ["tcp", "rtu+tcp", "rtu"] {
        let folder = Folder::new();
        let server = Server::start(&folder, scheme, free_port());
        let point = |(name, (keys, _))| format!("{{ signal = 'T1.alarm_{name}', {keys} }},");
        let points: String = VALUES.into_iter().enumerate().map(point).collect();
        // The gap takes in register 101, which pymodbus refuses.
        let first = server.table("one", &format!("max_gap = 1\npoints = [{points}]"));
        let second =
            server.table("two", "unit_id = 2\npoints = [{ signal = 'T1.top_oil', holding = 25 }]");
        folder.site(&format!("{T1}{first}{second}"));
        let (sources, succeeded) = probe(&folder, &[]);
        assert!(succeeded, "{scheme}: {sources:#}");
        assert_eq!(values(&sources[0]), json!(VALUES.map(|(_, value)| value)), "{scheme}");
        assert_eq!(values(&sources[1]), json!([81.0]));
    }
}

#[test]
fn the_probe_shows_each_order_and_explains_a_refusal() {
    let folder = Folder::new();
    let server = Server::start(&folder, "tcp", free_port());
    let points = "points = [{ signal = 'T1.top_oil', holding = 2, type = 'f32' }, { signal = 'T1.load', holding = 40001 }, { signal = 'T1.hot_spot', holding = 0, type = 'u32' }]";
    folder.site(&format!("{T1}{}", server.table("monitor", points)));
    let outcome = folder.run(&["check", "site.toml", "--probe"]);
    assert_eq!(outcome.code, Some(1));
    for expected in [
        "ABCD",
        "DCBA",
        "8000 4284",
        "66.25",
        "`holding = 0`",
        "T1.hot_spot: the signal can only be",
    ] {
        assert!(outcome.stdout.contains(expected), "{expected} in {}", outcome.stdout);
    }
}

#[test]
fn each_built_in_profile_reads_its_simulated_device() {
    let folder = Folder::new();
    let server = Server::start(&folder, "tcp", free_port());
    let tables = [
        T1.to_owned(),
        T1.replace("T1", "T2"),
        server.table("a", "profile = 'vaisala-mht410'\nasset = 'T1'\nrequest_interval = '0s'"),
        server.table("b", "profile = 'vaisala-opt100'\nasset = 'T2'\nunit_id = 241"),
        server.table("c", "profile = 'tecsystem-nt935'\nasset = 'T1'\nunit_id = 2"),
    ];
    folder.site(&tables.concat());
    let (sources, _) = probe(&folder, &[]);
    assert_eq!(values(&sources[0]), json!([18.5, 7.25, 9.5, 55.5, 1.0]));
    assert_eq!(values(&sources[1]), json!([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 0.0]));
    assert_eq!(values(&sources[2]), json!([81.0, 83.0, null]));
}

#[test]
fn polling_resumes_after_an_outage_and_after_an_adapter_is_replugged() {
    for scheme in ["tcp", "rtu"] {
        let (folder, device_port) = (Folder::new(), free_port());
        let mut server = Server::start(&folder, scheme, device_port);
        let keys = "every = '100ms'\npoints = [{ signal = 'T1.top_oil', holding = 0, type = 'f32', stale_after = '2s' }]";
        let port =
            folder.site(&format!("{T1}{}", server.table("monitor", keys).replace("20s", "1s")));
        let daemon = connected(&folder, port);
        await_value(&daemon, "top_oil", 65.5);
        server.processes.iter_mut().for_each(|process| _ = process.stop(Signal::TERM));
        daemon.until("the value to expire", |now| {
            source(now)["up"] == false && super::signal(now, "top_oil")["quality"] == "stale"
        });
        let _server = Server::start(&folder, scheme, device_port);
        await_value(&daemon, "top_oil", 65.5);
    }
}
