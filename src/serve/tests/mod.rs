//! The real server over a real engine, in states that a daemon is hard to bring into.

mod limits;
mod metrics;
mod pages;

use std::sync::{Arc, Mutex, MutexGuard};

use assets::testing::Bench;
use engine::Recorded;
use engine::asset::event::Event;
use engine::asset::output::Depth;
use engine::plan::Plan;
use model::time::Timestamp;
use sources::SourceHealth;

use super::{Backend, DaemonHealth, Server, View, WriteError, api, routes};
use crate::store::Change;

const TOKEN: &str = "a-token-for-the-tests";

fn transformer(name: &str) -> String {
    format!("[transformer.{}]\ncooling = \"ONAF\"\n", serde_json::json!(name))
}

struct FakeDaemon {
    bench: Bench,
    daemon: DaemonHealth,
    sources: Vec<SourceHealth>,
    plan: Option<Arc<Plan>>,
    history: Vec<(Timestamp, f64)>,
    is_alive: bool,
    is_ready: bool,
}

impl Backend for Mutex<FakeDaemon> {
    fn view(&self, depth: Depth) -> View {
        let state = self.lock().unwrap();
        View {
            assessment: state.bench.engine.clone().assess(state.bench.now, depth),
            sources: state.sources.clone(),
            daemon: state.daemon.clone(),
            plan: state.plan.clone(),
            timezone: state.bench.engine.site().timezone,
        }
    }
    fn view_explaining(&self, asset: Option<&str>) -> View {
        let view = self.view(Depth::Figures);
        let bench = &self.lock().unwrap().bench;
        View { assessment: bench.engine.clone().assess_explaining(bench.now, asset), ..view }
    }
    fn view_of_asset(&self, name: &str) -> Result<View, String> {
        let view = self.view_without_assets();
        let engine = self.lock().unwrap().bench.engine.clone();
        let index = engine.catalogue().asset(name)?;
        Ok(View { assessment: engine.assess_with_weather(index, view.assessment.time), ..view })
    }
    fn snapshot(&self) -> (engine::Engine, Timestamp) {
        let bench = &self.lock().unwrap().bench;
        (bench.engine.clone(), bench.now)
    }
    fn view_without_assets(&self) -> View {
        let mut view = self.view(Depth::Figures);
        view.assessment.assets.clear();
        view
    }
    fn events(&self, _: Option<&str>) -> Result<Vec<Event>, String> {
        let assets = self.view(Depth::Figures).assessment.assets;
        Ok(assets.iter().flat_map(|asset| asset.events.all()).cloned().collect())
    }
    fn alarms(&self, _: Option<&str>) -> Result<Vec<engine::alarm::ListedAlarm>, String> {
        let bench = &self.lock().unwrap().bench;
        Ok(bench.engine.alarms(None, bench.now))
    }
    fn fault_modes(&self) -> std::collections::BTreeSet<String> {
        engine::asset::life::fault_modes(self.lock().unwrap().bench.engine.assets())
    }
    fn trend(&self, _: &str, _: &str, _: Timestamp, _: Timestamp) -> Vec<(Timestamp, f64)> {
        self.lock().unwrap().history.clone()
    }
    fn change(&self, change: Change) -> Result<Recorded, WriteError> {
        match change {
            Change::Record(_) => Err(WriteError::Unavailable("the disk is full".to_owned())),
            other => Ok(other.apply(&mut self.lock().unwrap().bench.engine)?),
        }
    }
    fn is_alive(&self) -> bool {
        self.lock().unwrap().is_alive
    }
    fn is_ready(&self) -> bool {
        self.lock().unwrap().is_ready
    }
}

struct Served {
    state: Arc<Mutex<FakeDaemon>>,
    server: Server,
}

impl Served {
    fn new(tables: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("token"), TOKEN).unwrap();
        let site = "site.name = 's'\n[server]\nlisten = '127.0.0.1:0'\nwrite_token_file = 'token'";
        let site = crate::config::parse(site, &folder.path().join("site.toml")).unwrap();
        let state = Arc::new(Mutex::new(FakeDaemon {
            bench: Bench::new(tables),
            daemon: DaemonHealth::default(),
            sources: Vec::new(),
            plan: None,
            history: Vec::new(),
            is_alive: true,
            is_ready: true,
        }));
        Self { server: Server::start(&site.server, state.clone()).unwrap(), state }
    }

    fn state(&self) -> MutexGuard<'_, FakeDaemon> {
        self.state.lock().unwrap()
    }

    fn send(&self, method: &str, route: &str, body: &str) -> (u16, String) {
        let request = (ureq::http::Request::builder().method(method))
            .uri(format!("http://{}{route}", self.server.address))
            .header("Authorization", format!("Bearer {TOKEN}"));
        let config = ureq::Agent::config_builder().proxy(None).http_status_as_error(false);
        let agent = config.allow_non_standard_methods(true).build().new_agent();
        let mut response = agent.run(request.body(body).unwrap()).unwrap();
        let body = response.body_mut().with_config().limit(u64::MAX).read_to_string().unwrap();
        (response.status().as_u16(), body)
    }

    #[track_caller]
    fn get(&self, route: &str) -> String {
        let (status, body) = self.send("GET", route, "");
        assert_eq!(status, 200, "{route}: {body}");
        body
    }
}

#[test]
fn the_probes_tell_a_starting_daemon_from_a_stalled_one() {
    let served = Served::new("");
    let statuses = || ["/healthz", "/readyz", "/metrics"].map(|r| served.send("GET", r, "").0);
    assert_eq!(statuses(), [200, 200, 200]);
    served.state().is_ready = false;
    assert_eq!(statuses(), [200, 503, 503]);
    served.state().is_ready = true;
    served.state().is_alive = false;
    assert_eq!(statuses(), [503, 200, 200]);
}

#[test]
fn an_event_that_cannot_be_stored_is_not_confirmed() {
    let event = r#"{"asset": "T1", "kind": "inspection", "time": "2025-06-01"}"#;
    let (status, body) = Served::new(&transformer("T1")).send("POST", "/api/v1/events", event);
    assert_eq!((status, body.trim()), (503, r#"{"error":"the disk is full"}"#));
}

#[test]
fn the_assessment_in_parts_is_the_whole_document() {
    let tricky = r#""assets":{"#;
    let served = Served::new(&(transformer("T1") + &transformer(tricky)));
    served.state().bench.set(&[("T1.load", 0.8)]);
    let whole = serde_json::to_string(&served.state.view(Depth::Explained)).unwrap();
    assert_eq!(served.get("/api/v1/assessment"), whole);
}

#[test]
fn no_calendar_is_given_before_the_first_plan() {
    assert_eq!(Served::new("").send("GET", "/api/v1/plan.ics", "").0, 503);
}

#[test]
fn the_description_has_exactly_the_routes_and_methods_that_are_served() {
    let (served, document) = (Served::new(""), api::openapi::document().unwrap());
    let paths = document["paths"].as_object().unwrap();
    let routed: Vec<_> = routes::described().into_iter().map(|(path, _)| path).collect();
    assert_eq!(paths.keys().collect::<Vec<_>>(), routed);
    for (path, operations) in paths {
        for method in ["GET", "POST", "PUT", "PATCH", "DELETE"] {
            let is_served = served.send(method, &path.replace("{id}", "x"), "").0 != 405;
            let is_described = operations.get(method.to_lowercase()).is_some();
            assert_eq!(is_served, is_described, "{method} {path}");
        }
    }
}

#[test]
fn dropping_the_server_frees_its_port_though_a_client_is_connected() {
    let served = Served::new("");
    let address = served.server.address;
    let _client = std::net::TcpStream::connect(address).unwrap();
    served.get("/healthz");
    assert!(served.server.is_running());
    drop(served);
    std::net::TcpListener::bind(address).unwrap();
}
