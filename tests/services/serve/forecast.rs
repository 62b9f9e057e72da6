//! The forecast page in Chromium.

use super::browser::Browser;
use super::pages::inspect;
use super::{NAME, Station};

#[test]
fn an_engineer_asks_on_a_phone_whether_a_unit_can_carry_an_overload() {
    let station = Station::start();
    let mut browser = Browser::start();
    let name: String = form_urlencoded::byte_serialize(NAME.as_bytes()).collect();
    browser.open(&station.daemon.url(&format!("/asset?name={name}")));
    browser.screen(360, "light");
    browser.run("document.querySelector('a[href^=forecast]').click()");
    browser.shows("h1", NAME);
    browser.shows("#answer", "within its normal limits");
    for (load, verdict) in [(130, "only as an emergency"), (160, "cannot carry")] {
        browser.run(&format!(
            "document.querySelector('[name=load]').value = {load};
             document.querySelector('form button').click()"
        ));
        browser.shows("#answer", verdict);
    }
    browser.shows("#answer", "17:00");
    browser.until("document.querySelectorAll('.chart .trace').length == 4");
    let address = browser.run("location.href");
    inspect(&mut browser, address.as_str().unwrap());
}
