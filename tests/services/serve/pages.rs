//! The pages in Chromium.

use serde_json::json;

use super::browser::Browser;
use super::{NAME, Station, TOKEN, demo};
use crate::support::{Daemon, Signal, eventually, repository};

/// Checks what holds for every page, at both widths and in both schemes.
pub fn inspect(browser: &mut Browser, url: &str) {
    let script = std::fs::read_to_string(repository("tests/fixtures/serve/inspect.js")).unwrap();
    browser.open(url);
    let mut backgrounds = Vec::new();
    for (width, scheme) in [(1280, "light"), (360, "dark")] {
        browser.screen(width, scheme);
        assert_eq!(browser.run(&script), json!([]), "{url} at {width} px, {scheme}");
        backgrounds.push(browser.run("getComputedStyle(document.body).backgroundColor"));
    }
    let unfold =
        |open| format!("document.querySelectorAll('details').forEach(it => it.open = {open})");
    browser.run(&unfold(true));
    assert_eq!(browser.run(&script), json!([]), "{url} unfolded");
    browser.run(&unfold(false));
    assert_ne!(backgrounds[0], backgrounds[1]);
    assert_eq!(browser.complaints, [json!(0); 0], "{url}");
}

#[test]
fn every_page_of_the_demo_is_legible_wide_and_narrow_light_and_dark() {
    let ((_folder, demo), mut browser) = (demo(), Browser::start());
    let assessment = demo.assessment();
    let assets = assessment["assets"].as_object().unwrap();
    for route in ["/", "/plan", "/sources", "/runbook", "/report", "/alarms"] {
        inspect(&mut browser, &demo.url(route));
    }
    let mut kinds = std::collections::HashSet::new();
    for (name, _) in assets.iter().filter(|(_, asset)| kinds.insert(&asset["kind"])) {
        inspect(&mut browser, &demo.url(&format!("/asset?name={name}")));
    }
    inspect(&mut browser, &demo.url("/asset?name=T2&period=month"));
    browser.until("document.querySelectorAll('.duval polygon').length == 7");
    browser.until("document.querySelector('.chart .trace').getTotalLength() > 100");
    browser.until("document.querySelector('.chart > svg > .limit') != null");
    for heading in ["Why", "Inputs", "Assumptions"] {
        browser.shows("main", heading);
    }
    let height = browser.run("document.documentElement.scrollHeight").as_u64().unwrap();
    assert!(height < 4000, "a transformer's page opens {height} px tall on a phone");
    browser.run("location.hash = 'failure_probability_1y_ratio'");
    browser.shows("#failure_probability_1y_ratio", "Chance of");
    zoom_and_read_a_chart(&mut browser);
    browser.open(&demo.url("/"));
    browser.shows("#overview", "T2");
    browser.until("document.querySelectorAll('#lightning tbody tr').length > 0");
}

fn zoom_and_read_a_chart(browser: &mut Browser) {
    browser.screen(1280, "light");
    browser.run(
        "var plot = () => document.querySelector('.plot');
         var days = () => (({ low, high }) => (high - low) / 86400)(JSON.parse(plot().dataset.x));
         var touch = (type, share, pointerType) => {
             const { left, width } = plot().getBoundingClientRect();
             const at = { clientX: left + share * width, pointerType, bubbles: true };
             plot().dispatchEvent(new PointerEvent(type, at));
         };",
    );
    // A finger on the newest point reads the value that stands in the caption.
    browser.until(
        "touch('pointerdown', 1, 'touch');
         var shown = parseFloat(readout.textContent.split('\\n')[1]);
         var present = parseFloat(document.querySelector('.chart strong').textContent);
         !readout.hidden && Math.abs(shown / present - 1) < 0.01",
    );
    browser.run("touch('pointerdown', 0.5, 'mouse'); touch('pointerup', 0.6, 'mouse')");
    browser.until("Math.abs(days() - 3) < 0.2");
    browser.run("document.querySelector('[data-stretch=in]').click()");
    browser.until("Math.abs(days() - 1) < 0.1");
}

#[test]
fn a_name_with_quotes_markup_and_persian_letters_stays_text() {
    let (station, mut browser) = (Station::start(), Browser::start());
    station.publish("top_oil", "900");
    for (route, place) in
        [("/", "#conditions"), ("/", ".ranking"), ("/plan", "#jobs"), ("/sources", ".points")]
    {
        inspect(&mut browser, &station.daemon.url(route));
        browser.shows(place, NAME);
        browser.shows("header", NAME);
        assert_eq!(browser.run("document.querySelectorAll('b, i').length"), 0);
    }
    let link = browser.run("document.querySelector('.points a').href");
    inspect(&mut browser, link.as_str().unwrap());
    assert_eq!(browser.run("document.querySelector('h1').textContent"), NAME);
    assert_eq!(browser.run("document.title"), format!("{NAME} · {NAME}"));
}

#[test]
fn a_page_follows_the_readings_and_says_when_the_daemon_is_gone() {
    let (mut station, mut browser) = (Station::start(), Browser::start());
    browser.open(&station.daemon.url("/sources"));
    browser.run("window.isSamePage = true");
    station.publish("top_oil", "61.50");
    browser.shows(".points", "61.5\u{a0}°C");
    station.publish("top_oil", "<b>hot</b>");
    browser.shows(".points", "<b>hot</b>");

    station.daemon.process.stop(Signal::KILL);
    browser.shows("#offline", "cannot be reached");
    station.daemon = Daemon::start(&station.folder, station.daemon.port);
    browser.until("document.getElementById('offline').hidden && window.isSamePage");
    assert_eq!(browser.complaints, [json!(0); 0]);
}

#[test]
fn the_form_records_and_withdraws_work_and_keeps_what_was_typed() {
    let (station, mut browser) = (Station::start(), Browser::start());
    browser.open(&station.daemon.url("/plan"));
    let note = "<i>روغن</i> & \"gasket\"";
    browser.run(&format!(
        "var form = document.querySelector('#record form'), shown = now.dateTime;
         form.asset.value = {}; form.stage.value = 2; form.note.value = {}; token.value = 'wrong';",
        json!(NAME),
        json!(note)
    ));
    browser.until("now.dateTime != shown");
    let submit = "form.querySelector('button').click()";
    browser.run(submit);
    browser.shows("#record output", "The token is wrong.");
    browser.run(&format!("token.value = '{TOKEN}'; {submit}"));
    browser.shows("#record output", "Recorded.");
    browser.shows("#record + section", note);
    browser.run(submit);
    browser.shows("#record output", "already recorded");

    browser.run("window.confirm = () => true; document.querySelector('[data-withdraw]').click()");
    browser.shows("#record + section", "Withdrawn");
    let listed: serde_json::Value =
        serde_json::from_str(&station.daemon.get("/api/v1/events")).unwrap();
    let [event] = listed["events"].as_array().unwrap().as_slice() else { panic!("{listed}") };
    let fields = ["asset", "kind", "stage", "note", "withdrawn"].map(|field| &event[field]);
    assert_eq!(json!(fields), json!([NAME, "inspection", 2, note, true]));
    assert_eq!(browser.complaints, [json!(0); 0]);
}

#[test]
fn a_browser_that_has_the_read_token_can_refresh_and_record() {
    let read = "the-token-of-a-reader";
    let (mut station, mut browser) = (Station::start(), Browser::start());
    station.daemon.process.stop(Signal::TERM);
    let site = std::fs::read_to_string(station.folder.path("site.toml")).unwrap();
    station.folder.write("read", read);
    station
        .folder
        .write("site.toml", site.replace("[server]", "[server]\nread_token_file = 'read'"));
    let daemon = Daemon::start(&station.folder, station.daemon.port);
    browser.open(&daemon.url("/plan").replace("//", &format!("//any:{read}@")));
    browser.run("var form = document.querySelector('#record form'), shown = now.dateTime");
    browser.until("now.dateTime != shown");
    browser.run(&format!(
        "form.asset.selectedIndex = 1; token.value = '{TOKEN}'; form.requestSubmit()"
    ));
    browser.shows("#record output", "Recorded.");
}

#[test]
fn a_planner_moves_a_job_on_a_phone_and_then_marks_it_done() {
    let (station, mut browser) = (Station::start(), Browser::start());
    let jobs = || {
        let plan: serde_json::Value =
            serde_json::from_str(&station.daemon.get("/api/v1/plan")).unwrap();
        plan["jobs"].as_array().unwrap().clone()
    };
    let id = eventually("a job", || Some(jobs().first()?["id"].as_str()?.to_owned()));
    let day = (chrono::Utc::now() + chrono::TimeDelta::days(100)).format("%F").to_string();
    let reason = "<b>no crane</b>";
    browser.screen(360, "light");
    browser.open(&station.daemon.url(&format!("/plan#{id}")));
    let mut press = |action: &str, day: &str| {
        browser.run(&format!(
            "var job = document.getElementById('{id}'), form = job.querySelector('form');
             job.open = true; token.value = '{TOKEN}';
             form.date.value = '{day}'; form.reason.value = '{reason}';
             form.querySelector('[value={action}]').click()"
        ));
        if action == "pin" {
            browser.shows("#jobs", "Pinned");
            browser.shows("#jobs", reason);
        }
    };
    press("pin", &day);
    let pinned = jobs().into_iter().find(|job| job["id"] == id).unwrap();
    assert!(pinned["start"].as_str().unwrap().starts_with(&day), "{pinned}");

    press("done", "");
    browser.shows("#record + section", reason);
    eventually("the job to leave the plan", || {
        jobs().iter().all(|job| job["id"] != id).then_some(())
    });
    assert_eq!(browser.complaints, [json!(0); 0]);
}
