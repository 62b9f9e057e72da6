//! The alarms' page in Chromium, at the width of a phone.

use serde_json::json;

use super::browser::Browser;
use super::pages::inspect;
use super::{NAME, Station, TOKEN};

#[test]
fn an_operator_acknowledges_and_shelves_on_a_phone() {
    let (station, mut browser) = (Station::start(), Browser::start());
    station.publish("alarm_buchholz", "1\n0\n1\n0\n1\n0\n");
    let url = station.daemon.url("/alarms");
    browser.screen(360, "light");
    browser.open(&url);
    browser.shows("#open", "2 earlier alarms");
    browser.shows("#open", "Cleared");
    browser.shows("#open", NAME);
    browser.shows("#chattering", "3 times");

    let [name, note] = ["<b>شب</b> & \"co\"", "<i>relay</i> test"];
    let press = |label: &str| {
        format!(
            "var button = [...document.querySelectorAll('button')].find((b) => b.innerText == '{label}');
             button.focus(); button.click()"
        )
    };
    browser.run(&format!("alarms.by.value = {}; token.value = '{TOKEN}'", json!(name)));
    browser.run(&press("Acknowledge"));
    browser.shows("#open", "No alarm is open.");
    browser.shows("#history", &format!("Acknowledged by {name}"));

    station.publish("alarm_buchholz", "1");
    browser.shows("#open", "Not acknowledged");
    browser.run(&press("Shelve"));
    browser.shows("output", "say why");
    browser.run(&format!("alarms.note.value = {}; {}", json!(note), press("Shelve")));
    browser.shows("#shelved", note);
    assert!(station.daemon.get("/metrics").contains("\nsubstation_condition_shelved{"));
    browser.run(&press("Acknowledge"));
    browser.shows("#shelved", &format!("Acknowledged by {name}"));
    browser.run(&press("Unshelve"));
    browser.shows("#open", &format!("Acknowledged by {name}"));
    assert_eq!(browser.run("document.querySelectorAll('b, i').length"), 0);
    inspect(&mut browser, &url);
}
