//! What is served, as Prometheus, curl, an OpenAPI validator and Chromium see it.

mod alarms;
mod browser;
mod forecast;
mod pages;
mod samples;

use serde_json::{Value, json};

use crate::support::{
    BINARY, Daemon, Folder, Mosquitto, Outcome, Process, eventually, free_port, get, http, python,
    repository,
};

const NAME: &str = "<b>T\"1\"</b> & 'ترانس' \\ ۲?#%/+";
const TOKEN: &str = "the-token-of-a-writer";

/// A daemon with a broker. The site, a transformer and the source are all called [`NAME`].
struct Station {
    daemon: Daemon,
    broker: Mosquitto,
    folder: Folder,
}

impl Station {
    fn start() -> Self {
        let (broker, folder, port) = (Mosquitto::start(""), Folder::new(), free_port());
        let points = ["load", "top_oil", "alarm_buchholz"].map(|signal| {
            format!("{{ signal = {}, topic = '{signal}' }}", json!(format!("{NAME}.{signal}")))
        });
        let (name, url, points) = (json!(NAME), broker.url(), points.join(", "));
        let site = format!(
            "[site]\nname = {name}\n\
             [server]\nlisten = '127.0.0.1:{port}'\nwrite_token_file = 'token'\n\
             [transformer.{name}]\ncooling = 'ONAF'\n[transformer.T1]\ncooling = 'ONAN'\n\
             [[mqtt]]\nname = {name}\nurl = '{url}'\npoints = [{points}]"
        );
        folder.write("site.toml", site);
        folder.write("token", TOKEN);
        let station = Self { daemon: Daemon::start(&folder, port), broker, folder };
        eventually("a first reading", || {
            station.publish("load", "0.8");
            station.daemon.assessment()["assets"][NAME]["signals"]["load"]["value"].as_f64()
        });
        eventually("a plan", || get(&station.daemon.url("/api/v1/plan")));
        station
    }

    fn publish(&self, signal: &str, payload: &str) {
        self.broker.publish(signal, payload);
    }
}

fn demo() -> (Folder, Daemon) {
    let (folder, port) = (Folder::new(), free_port());
    let args = ["demo", "--listen", &format!("127.0.0.1:{port}")];
    let demo =
        Daemon::from_command(folder.command(BINARY, &args).env("TMPDIR", folder.path("")), port);

    (folder, demo)
}

fn lint(folder: &Folder, scrape: &str) {
    let scrape = std::fs::File::open(folder.write("scrape.txt", scrape)).unwrap();
    Outcome::of(folder.command("promtool", &["check", "metrics"]).stdin(scrape)).success();
}

/// Each operation, with the statuses of two calls with the token and one with a wrong token.
fn check_api(folder: &Folder, daemon: &Daemon) -> String {
    let script = repository("tests/fixtures/serve/check_api.py");
    let args = [script.to_str().unwrap(), &daemon.url(""), TOKEN];
    Outcome::of(&mut folder.command(python("serve"), &args)).success()
}

#[test]
fn every_operation_answers_as_the_description_says() {
    let station = Station::start();
    station.publish("top_oil", "900");
    station.daemon.until("a condition", |now| now["assets"][NAME]["conditions"][0].is_object());
    let statuses = check_api(&station.folder, &station.daemon);
    let others = statuses.lines().filter(|line| !line.ends_with(" 200 200 200"));
    assert_eq!(
        others.collect::<Vec<_>>(),
        [
            "acknowledgeAlarm 404 404 401",
            "shelveAlarm 404 404 401",
            "unshelveAlarm 404 404 401",
            "recordEvent 201 200 401",
            "recordSample 201 200 401",
            "importReport 201 200 401",
            "restoreSample 200 200 401",
            "decideJob 404 404 401",
            "withdrawEvent 200 200 401",
            "withdrawSample 200 200 401"
        ]
    );
}

#[test]
fn every_kind_of_asset_passes_promtool_and_the_description() {
    let (folder, demo) = demo();
    lint(&folder, &demo.get("/metrics"));
    assert!(check_api(&folder, &demo).contains("assessment 200 200 200"));
}

#[test]
fn prometheus_reads_back_a_name_with_quotes_markup_and_persian_letters() {
    let Station { daemon, broker, folder } = &Station::start();
    broker.publish("alarm_buchholz", "1");
    let config = json!({ "scrape_configs": [{
        "job_name": "substationd",
        "scrape_interval": "2s",
        "static_configs": [{ "targets": [format!("127.0.0.1:{}", daemon.port)] }],
    }] });
    folder.write("prometheus.yml", config.to_string());
    let port = free_port();
    let listen = format!("--web.listen-address=127.0.0.1:{port}");
    let args = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", &listen];
    let _prometheus = Process::serving(&mut folder.command("prometheus", &args), port);
    let labels = eventually("the condition to be scraped", || {
        let request = http().get(format!("http://127.0.0.1:{port}/api/v1/query"));
        let query = "substation_condition{condition='alarm_buchholz'}";
        let answer = request.query("query", query).call().ok()?.body_mut().read_to_vec().ok()?;
        let answer: Value = serde_json::from_slice(&answer).ok()?;
        answer["data"]["result"][0]["metric"].as_object().cloned()
    });
    assert_eq!([&labels["site"], &labels["asset"]], [NAME; 2]);
    lint(folder, &daemon.get("/metrics"));
}

#[test]
fn curl_and_status_read_over_tls_with_the_token() {
    let (folder, port) = (Folder::new(), free_port());
    let openssl = |args: &str| {
        let key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        let args: Vec<_> = key.split(' ').chain(args.split_whitespace()).collect();
        Outcome::of(&mut folder.command("openssl", &args)).success();
    };
    openssl("-subj /CN=authority -keyout ca.key -out ca.pem");
    openssl(
        "-subj /CN=gateway -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key \
         -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1",
    );
    folder.write("token", TOKEN);
    let site = |key| {
        let files = format!("certificate_file = 'server.pem'\nkey_file = '{key}'");
        let server = format!("listen = '127.0.0.1:{port}'\nread_token_file = 'token'\n{files}");
        folder.write("site.toml", format!("[site]\nname = 'north'\n[server]\n{server}"))
    };
    site("ca.key");
    assert!(folder.run(&["check", "site.toml"]).stderr.contains("does not serve the certificate"));

    site("server.key");
    let _daemon = Process::serving(&mut folder.command(BINARY, &["run", "site.toml"]), port);
    let (url, user) = (format!("https://127.0.0.1:{port}"), format!("any:{TOKEN}"));
    let curl = |url: &str, args: &[&str]| {
        let common =
            ["-s", "--noproxy", "*", "--cacert", "ca.pem", "-o", "body", "-w", "%{http_code}"];
        Outcome::of(folder.command("curl", &common).args(args).arg(format!("{url}/metrics"))).stdout
    };
    eventually("a scrape", || (curl(&url, &["-u", &user]) == "200").then_some(()));
    assert_eq!(curl(&url, &[]), "401");
    assert_eq!(curl(&url.replace("https", "http"), &["-u", &user]), "000");
    let status = ["status", &url, "--ca-file", "ca.pem", "--token-file", "token", "--json"];
    assert_eq!(folder.run(&status).json()["site"], "north");
}
