use serde_json::Value;

use super::{Metrics, address, panel_query, shipped};
use crate::support::{
    Daemon, Folder, Mosquitto, Process, Signal, eventually, free_port, get, http,
};

const TOKEN: &str = "0123456789abcdef";

/// A gateway, and its own door to the central store, whose closing cuts the link.
struct Station {
    name: &'static str,
    _daemon: Daemon,
    agent_port: u16,
    door_port: u16,
    folder: Folder,
}

impl Station {
    fn start(name: &'static str, load: f64, broker: &Mosquitto, central: &Metrics) -> Self {
        let folder = Folder::new();
        let port = folder.site(&format!(
            "[transformer.T1]\ncooling = 'ONAN'\n[[mqtt]]\nname = 'yard'\nurl = '{}'\n\
             points = [{{ signal = 'T1.load', topic = '{name}' }}]",
            broker.url()
        ));
        let site = std::fs::read_to_string(folder.path("site.toml")).unwrap();
        folder.write("site.toml", site.replace("\"test\"", &format!("'{name}'")));
        let daemon = Daemon::start(&folder, port);
        daemon.until("the broker to be connected", |assessment| {
            assessment["sources"][0]["up"] == true
        });
        broker.publish(name, &load.to_string());
        daemon.until("a risk", |assessment| {
            assessment["assets"]["T1"]["failure_probability_1y_ratio"].is_number()
        });

        let agent = [("60s", "1s"), ("127.0.0.1:9464", &address(port))];
        folder.write("agent.yml", shipped("deploy/fleet/agent.yml", &agent));
        let door_port = free_port();
        let door = [
            ("# \"Bearer TOKEN\"", &*format!("\"Bearer {TOKEN}\"")),
            ("8427 ssl", &address(door_port)),
            ("ssl_certificate", "# ssl_certificate"),
            ("127.0.0.1:8428", &address(central.port)),
        ];
        let door = shipped("deploy/fleet/nginx.conf", &door);
        let buffers = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let buffers = buffers.map(|kind| format!("{kind}_temp_path .;")).concat();
        folder.write(
            "nginx.conf",
            format!(
                "daemon off; master_process off; pid nginx.pid; events {{}}
                 http {{ access_log refused.log; {buffers}\n{door} }}"
            ),
        );
        folder.write("central-token", TOKEN);
        Self { name, _daemon: daemon, agent_port: free_port(), door_port, folder }
    }

    fn open_door(&self) -> Process {
        let args = ["-p", ".", "-c", "nginx.conf", "-e", "stderr"];
        Process::serving(&mut self.folder.command("/usr/sbin/nginx", &args), self.door_port)
    }

    /// With the command line of its unit.
    fn start_agent(&self) -> Process {
        let changes = [
            ("\\\n", ""),
            ("/usr/share/substationd/fleet/", ""),
            ("${CENTRAL_URL}", &format!("http://{}/api/v1/write", address(self.door_port))),
            ("${CREDENTIALS_DIRECTORY}", "."),
            ("${STATE_DIRECTORY}", "buffer"),
            ("127.0.0.1:8429", &address(self.agent_port)),
        ];
        let unit = shipped("systemd/substationd-agent.service", &changes);
        let line = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap();
        let words: Vec<_> = line.split_whitespace().collect();
        Process::serving(
            (self.folder.command(words[0], &words[1..]))
                .env("STATION", self.name)
                .env("PAGES_URL", format!("https://{}.example", self.name)),
            self.agent_port,
        )
    }

    /// Waits until the running agent has made `more` scrapes, and returns how many it has made in all.
    fn scrapes(&self, more: usize) -> usize {
        let count = || {
            let page = get(&format!("http://{}/metrics", address(self.agent_port)))?;
            page.lines().find_map(|line| {
                line.strip_prefix("vm_promscrape_scrapes_total{status_code=\"200\"} ")?.parse().ok()
            })
        };
        let before: usize = eventually("a first scrape", count);
        eventually("more scrapes", || count().filter(|&count| count >= before + more))
    }
}

/// The times of the samples behind one station's place in the ranking.
fn sample_times(central: &Metrics, site: &str) -> Vec<f64> {
    let found = central.query(&format!(
        "substation_transformer_failure_probability_1y_ratio{{site='{site}'}}[1h]"
    ));
    let samples = found.iter().flat_map(|series| series["values"].as_array().unwrap());
    samples.map(|sample| sample[0].as_f64().unwrap()).collect()
}

#[test]
fn a_cut_link_and_a_restart_of_its_agent_leave_no_hole_in_the_fleets_ranking() {
    let (broker, central) = (Mosquitto::start(""), Metrics::victoria());
    let loads = [("north", 1.2), ("east", 1.0), ("west", 0.5)];
    let stations = loads.map(|(name, load)| Station::start(name, load, &broker, &central));
    let [door, _east, _west] = stations.each_ref().map(Station::open_door);
    let [mut agent, _east, _west] = stations.each_ref().map(Station::start_agent);
    let north = &stations[0];
    for station in &stations {
        eventually("each station to report", || sample_times(&central, station.name).pop());
    }
    assert_eq!(central.query("substation_build_info{url='https://north.example'}").len(), 1);

    drop(door);
    let seconds = || chrono::Utc::now().timestamp_millis() as f64 / 1e3;
    let cut = seconds();
    let before_restart = north.scrapes(3);
    assert!(agent.stop(Signal::TERM).success());
    let _agent = north.start_agent();
    let scrapes = before_restart + north.scrapes(2);
    let restored = seconds();
    assert!(sample_times(&central, "north").iter().all(|&time| time < cut));

    let _door = north.open_door();
    let times = eventually("every scrape to arrive", || {
        let times: Vec<_> =
            sample_times(&central, "north").into_iter().filter(|&time| time <= restored).collect();
        // The stop may catch one scrape between being counted and being queued.
        (times.len() + 1 >= scrapes).then_some(times)
    });
    let ranking = panel_query("fleet", "Assets by chance of failure");
    let during_the_cut: Vec<_> = times.into_iter().filter(|&time| time > cut).collect();
    assert!(during_the_cut.len() >= 3);
    for time in during_the_cut {
        let mut ranked = central.ask("query", &[("query", &ranking), ("time", &time.to_string())]);
        let chance = |series: &Value| series["value"][1].as_str().unwrap().parse::<f64>().unwrap();
        ranked.sort_by(|one, other| chance(other).total_cmp(&chance(one)));
        assert_eq!(
            ranked.iter().map(|series| &series["metric"]["site"]).collect::<Vec<_>>(),
            ["north", "east", "west"]
        );
    }
}

#[test]
fn a_wrong_token_loses_nothing_and_the_door_serves_nothing_else() {
    let (broker, central) = (Mosquitto::start(""), Metrics::victoria());
    let north = Station::start("north", 1.0, &broker, &central);
    let _door = north.open_door();
    for path in ["metrics", "flags", "debug/pprof/", "-/reload", "api/v1/query?query=up"] {
        let request = http().get(format!("http://{}/{path}", address(north.door_port)));
        let request = request.header("Authorization", format!("Bearer {TOKEN}"));
        assert_eq!(request.call().unwrap().status(), 404, "{path}");
    }

    north.folder.write("central-token", "a-token-with-a-slip");
    let _agent = north.start_agent();
    let scrapes = north.scrapes(3);
    eventually("a refused write", || {
        let log = std::fs::read_to_string(north.folder.path("refused.log")).ok()?;
        log.contains("/api/v1/write HTTP/1.1\" 401").then_some(())
    });
    assert!(sample_times(&central, "north").is_empty());

    let mended = chrono::Utc::now().timestamp_millis() as f64 / 1e3;
    north.folder.write("central-token", TOKEN);
    eventually("every scrape to arrive", || {
        let times = sample_times(&central, "north");
        (times.iter().filter(|&&time| time <= mended).count() >= scrapes).then_some(())
    });
}
