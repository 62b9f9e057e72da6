//! The API and its tokens, on the real daemon.

mod scrape;

use serde_json::{Value, json};

use crate::support::{Daemon, Folder, Signal, eventually, free_port, get, http};

const READ: &str = "the-token-of-a-reader";
const WRITE: &str = "the-token-of-a-writer";
const WRITER: (&str, &str) = ("Authorization", "Bearer the-token-of-a-writer");
const BOTH_TOKENS: &str = "read_token_file = 'read'\nwrite_token_file = 'write'";
const EVENTS: &str = "/api/v1/events";

/// `server` holds further keys of `[server]`.
fn site(server: &str) -> (Folder, u16) {
    let (folder, port) = (Folder::new(), free_port());
    folder.write("read", format!("{READ}\r\n"));
    folder.write("write", format!("{WRITE}\n"));
    let rest =
        "[site]\nname = 'test'\ntimezone = 'Europe/Oslo'\n[transformer.T1]\ncooling = 'ONAF'";
    folder.write("site.toml", format!("[server]\nlisten = '127.0.0.1:{port}'\n{server}\n{rest}"));
    (folder, port)
}

fn send(daemon: &Daemon, call: &str, headers: &[(&str, &str)], body: &str) -> (u16, String) {
    let (method, route) = call.split_once(' ').unwrap();
    let request = ureq::http::Request::builder().method(method).uri(daemon.url(route));
    let request =
        headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    let mut response = match method {
        "POST" => http().run(request.body(body).unwrap()),
        _ => http().run(request.body(()).unwrap()),
    }
    .unwrap();
    (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
}

fn record(daemon: &Daemon, event: &Value) -> (u16, Value) {
    let (status, body) = send(daemon, "POST /api/v1/events", &[WRITER], &event.to_string());
    (status, serde_json::from_str(&body).unwrap())
}

fn events(daemon: &Daemon) -> Value {
    serde_json::from_str::<Value>(&daemon.get(EVENTS)).unwrap()["events"].take()
}

#[test]
fn an_event_is_applied_once_survives_a_kill_and_can_be_withdrawn() {
    let (folder, port) = site("write_token_file = 'write'");
    let mut daemon = Daemon::start(&folder, port);
    let event = json!({ "asset": "t1", "kind": "out of service", "time": "2024-07-01 12:00" });
    let (status, receipt) = record(&daemon, &event);
    assert_eq!((status, &receipt["result"]), (201, &json!("new")));
    daemon.process.stop(Signal::KILL);

    let daemon = Daemon::start(&folder, port);
    let id = receipt["id"].as_str().unwrap();
    assert_eq!(record(&daemon, &event), (200, json!({ "id": id, "result": "repeat" })));
    let stored = json!({
        "id": id, "asset": "T1", "kind": "out_of_service", "time": "2024-07-01T10:00:00Z", "withdrawn": false,
    });
    assert_eq!(events(&daemon), json!([stored]));
    assert_eq!(daemon.assessment()["assets"]["T1"]["in_service"], false);

    for result in ["new", "repeat"] {
        let (status, body) = send(&daemon, &format!("DELETE {EVENTS}/{id}"), &[WRITER], "");
        assert!(status == 200 && body.contains(result), "{body}");
    }
    assert_eq!(events(&daemon)[0]["withdrawn"], true);
    assert_eq!(daemon.assessment()["assets"]["T1"]["in_service"], true);
}

#[test]
fn a_faulty_request_is_refused_with_the_remedy_and_changes_nothing() {
    let (folder, port) = site("write_token_file = 'write'");
    let daemon = Daemon::start(&folder, port);
    let good = json!({ "id": "WO 1/۲", "asset": "T1", "kind": "inspection", "time": "2024-07-01" });
    assert_eq!(record(&daemon, &good).0, 201);
    for (field, value, status, remedy) in [
        ("kind", json!("minor_work"), 409, "another id"),
        ("kind", json!("inspecton"), 400, "did you mean `inspection`"),
        ("asset", json!("T11"), 400, "did you mean `T1`"),
        ("time", json!("01/07/2024"), 400, "2026-03-01"),
        ("time", json!("2224-07-01"), 400, "future"),
        ("stage", json!(-1), 400, "line 1"),
        ("notes", json!("x"), 400, "unknown field `notes`"),
    ] {
        let mut event = good.clone();
        event[field] = value;
        let (given, answer) = record(&daemon, &event);
        assert!(given == status && answer["error"].as_str().unwrap().contains(remedy), "{answer}");
    }
    for (call, status, remedy) in [
        ("POST /api/v1/events", 400, "send JSON like"),
        ("DELETE /api/v1/events/unknown", 404, "list the events"),
        ("DELETE /api/v1/events/%FF", 400, "UTF-8"),
        ("GET /api/v1/events?aset=T1", 400, "expected `asset`"),
        ("GET /api/v1/trend?asset=T1&name=hot_spot_celcius", 404, "`hot_spot_celsius`"),
        ("GET /api/v1/trend?asset=T1&name=load&from=2025-01-02&to=2025-01-01", 400, "swap"),
        ("GET /api/v2/assessment", 404, "openapi.json"),
    ] {
        let (given, body) = send(&daemon, call, &[WRITER], "asset=T1");
        assert!(given == status && body.contains(remedy), "{call}: {given} {body}");
    }
    assert_eq!(events(&daemon).as_array().unwrap().len(), 1);
    assert_eq!(send(&daemon, "DELETE /api/v1/events/WO%201%2F%DB%B2", &[WRITER], "").0, 200);
}

#[test]
fn without_a_write_token_writes_are_refused_with_the_remedy() {
    let (folder, port) = site("");
    let daemon = Daemon::start(&folder, port);
    for call in ["POST /api/v1/events", "DELETE /api/v1/events/x"] {
        let (status, body) = send(&daemon, call, &[("Authorization", "Bearer ")], "{}");
        assert!(status == 403 && body.contains("write_token_file"), "{body}");
    }
}

#[test]
fn each_token_opens_what_it_should_and_no_more() {
    let (folder, port) = site(BOTH_TOKENS);
    let daemon = Daemon::start(&folder, port);
    // 404 is the answer to a writer, since no event has that id.
    for (authorization, read, write) in [
        ("", 401, 401),
        ("Bearer the-token-of-a-reade", 401, 401),
        ("Bearer the-token-of-a-reader", 200, 401),
        ("bearer the-token-of-a-writer", 200, 404),
        // any:the-token-of-a-reader and any:the-token-of-a-writer, which a browser adds by itself
        ("Basic YW55OnRoZS10b2tlbi1vZi1hLXJlYWRlcg==", 200, 401),
        ("Basic YW55OnRoZS10b2tlbi1vZi1hLXdyaXRlcg==", 200, 401),
    ] {
        let status = |call| send(&daemon, call, &[("Authorization", authorization)], "").0;
        let reads = ["GET /", "GET /metrics", "GET /api/v1/assessment", "HEAD /api/v1/events"];
        assert_eq!(reads.map(status), [read; 4], "{authorization}");
        assert_eq!(status("DELETE /api/v1/events/x"), write, "{authorization}");
        assert_eq!(status("GET /healthz"), 200);
    }
    assert!(!daemon.process.log().contains("the-token-of"));
}

#[test]
fn other_sites_and_other_host_names_are_refused() {
    let (folder, port) = site("hosts = ['Gateway.example']");
    let daemon = Daemon::start(&folder, port);
    let cross_site = ("Sec-Fetch-Site", "cross-site");
    for (headers, status) in [
        (&[("Host", "rebound.example:9464")][..], 421),
        (&[("Host", "localhost.rebound.example")], 421),
        (&[("Host", "gateway.example:8080")], 200),
        (&[("Host", "localhost:8080")], 200),
        (&[("Host", "[::1]:9464")], 200),
        (&[cross_site, ("Sec-Fetch-Dest", "image")], 403),
        (&[cross_site, ("Sec-Fetch-Dest", "document")], 200),
    ] {
        assert_eq!(send(&daemon, "GET /", headers, "").0, status, "{headers:?}");
    }
    let page = http().get(daemon.url("/")).call().unwrap();
    let policy = page.headers()["content-security-policy"].to_str().unwrap();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
}

#[test]
fn a_reload_takes_up_a_new_token() {
    let (folder, port) = site(BOTH_TOKENS);
    let daemon = Daemon::start(&folder, port);
    folder.write("read", "another-token-for-reading");
    daemon.process.signal(Signal::HUP);
    eventually("the new token to work", || {
        let request = http().get(daemon.url("/metrics"));
        let response = request.header("Authorization", "Bearer another-token-for-reading").call();
        response.ok().filter(|response| response.status() == 200)
    });
    let old = [("Authorization", "Bearer the-token-of-a-reader")];
    assert_eq!(send(&daemon, "GET /metrics", &old, "").0, 401);
}

#[test]
fn the_plan_is_the_same_as_json_csv_calendar_and_metrics() {
    let (folder, port) = site("");
    let daemon = Daemon::start(&folder, port);
    let plan = eventually("a plan", || get(&daemon.url("/api/v1/plan")));
    let plan: Value = serde_json::from_str(&plan).unwrap();
    let job = &plan["jobs"][0];
    let (id, work) = (job["id"].as_str().unwrap(), job["work"].as_str().unwrap());
    for route in ["/api/v1/plan.csv", "/api/v1/plan.ics", "/plan"] {
        assert!(daemon.get(route).contains(id), "{route} lacks {id}");
    }
    let due =
        chrono::DateTime::parse_from_rfc3339(job["due"].as_str().unwrap()).unwrap().timestamp();
    let labels = format!(r#"site="test",asset="T1",work="{work}""#);
    let series = format!("substation_plan_due_timestamp_seconds{{{labels}}} {due}\n");
    assert!(daemon.get("/metrics").contains(&series), "no {series}");
}

#[test]
fn faulty_server_settings_stop_check_with_the_remedy() {
    for (keys, remedy) in [
        ("write_token_file = 'absent'", "substationd token"),
        ("write_token_file = 'short'", "16 to 1024"),
        ("read_token_file = 'write'\nwrite_token_file = 'write'", "give each its own"),
        ("certificate_file = 'read'", "`server.key_file` is missing"),
        ("certificate_file = 'read'\nkey_file = 'write'", "holds no PEM certificate"),
        ("hosts = ['http://gateway:9464']", "no scheme or port"),
    ] {
        let (folder, _) = site(keys);
        folder.write("short", "hunter2");
        let outcome = folder.run(&["check", "site.toml"]);
        assert!(outcome.code == Some(78) && outcome.stderr.contains(remedy), "{}", outcome.stderr);
        assert!(!outcome.stderr.contains("hunter2") && !outcome.stderr.contains("the-token-of"));
    }
}
