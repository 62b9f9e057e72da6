//! Uploading a laboratory's report in Chromium, at the width of a phone.

use serde_json::json;

use super::browser::Browser;
use super::pages::inspect;
use super::{NAME, Station, TOKEN};

#[test]
fn an_engineer_uploads_a_report_and_withdraws_its_sample() {
    let (station, mut browser) = (Station::start(), Browser::start());
    let name = String::from_iter(form_urlencoded::byte_serialize(NAME.as_bytes()));
    let url = station.daemon.url(&format!("/asset?name={name}"));
    browser.screen(360, "light");
    browser.open(&format!("{url}#samples"));
    let day = (chrono::Utc::now() - chrono::TimeDelta::days(3)).format("%F");
    let report = json!(format!("Date,H2,CH4,C2H6,C2H4,C2H2\n{day},310,90,15,120,85\n"));
    let press = |label: &str| {
        format!(
            "[...document.querySelectorAll('button')].find((b) => b.innerText == '{label}').click()"
        )
    };
    browser.run(&format!(
        "var chosen = new DataTransfer(); chosen.items.add(new File([{report}], 'report.csv'));
         document.querySelector('[type=file]').files = chosen.files; token.value = '{TOKEN}'; {}",
        press("Import")
    ));
    browser.shows("#conditions", "discharge of high energy");
    browser.shows("#samples output", "New samples: 1.");
    browser.shows("#samples li", "C2H2 85");
    browser.run(&press("Withdraw"));
    browser.shows("#samples li", "Withdrawn");
    assert_eq!(station.daemon.assessment()["assets"][NAME]["conditions"], json!([]));
    browser.run(&press("Bring back"));
    browser.shows("#conditions", "discharge of high energy");
    inspect(&mut browser, &url);
}
