use crate::mqtt::Mqtt;
use crate::settings::tests::{MQTT, assert_refused, load};

#[test]
fn a_message_point_that_cannot_be_meant_is_refused_with_the_remedy() {
    let cases = [
        ("", "give a `topic`"),
        ("topic = 'a/#/b'", "one whole level"),
        ("topic = 'a+'", "one whole level"),
        ("topic = 'a', time_field = 'ts'", "without a `field`"),
        ("topic = 'a', field = 'a..b'", "like air.temp"),
        ("topic = 'a', field = 'a[].b[]'", "only once"),
        ("topic = 'a', field = 'v', time_unit = 's'", "without a `time_field`"),
        ("topic = 'a', field = 'v', time_field = 't', time_format = '%Q'", "%d.%m.%Y"),
        ("topic = 'a', expiry = '1h'", "unknown key"),
        ("topic = 'a', format = 'line'", "without a `field`"),
        ("topic = 'a', field = 'v', quality = { field = 'q' }", "exactly one of"),
        ("topic = 'a', field = 'v', quality = { good = [1] }", "field` is missing"),
        ("topic = 'a', valid = [20, 4]", "lower value first"),
        ("topic = 'a', scale_from = [4, 20]", "go together"),
        ("topic = 'a', scale_from = [4, 4], scale_to = [0, 1]", "two different"),
        ("topic = 'a', scale_from = [4, 20], scale_to = [0, 1], scale = 2", "beside `scale_from`"),
        ("sparkplug = 'G/N'", "go together"),
        ("sparkplug = 'G', metric = 'm'", "GROUP/NODE"),
    ];
    for (keys, expected) in cases {
        assert_refused(&format!("{MQTT}points = [{{ signal = 'T1.load', {keys} }}]"), expected);
    }
}

#[test]
fn addresses_take_their_usual_ports() {
    let url = |url: &str| {
        let site = load(&format!("[[mqtt]]\nname = 'b'\nurl = '{url}'\n[mqtt.publish]"), &[]);
        site.map(|site| site.sources.get::<Mqtt>().brokers[0].url()).ok()
    };
    assert_eq!(url("MQTT://LocalHost/").unwrap(), "mqtt://localhost:1883");
    assert_eq!(url("mqtt://[::1]").unwrap(), "mqtt://[::1]:1883");
    assert_eq!(url("tcp://[::1]:1884").unwrap(), "mqtt://[::1]:1884");
    assert_eq!(url("ws://localhost").unwrap(), "ws://localhost:80/mqtt");
    assert_eq!(url("ws://[::1]:9001/a/B").unwrap(), "ws://[::1]:9001/a/B");
    for bad in [
        "localhost:1883",
        "http://localhost",
        "ws://localhost/a b",
        "mqtt://",
        "mqtt://localhost:0",
        "mqtt://localhost:70000",
        "mqtt://localhost/a",
    ] {
        assert_eq!(url(bad), None, "{bad}");
    }
}

#[test]
fn a_password_is_never_shown() {
    for keys in
        ["url = 'mqtt://me:hunter2@localhost'", "url = 'mqtt://localhost'\npassword = 'hunter2'"]
    {
        let report =
            load(&format!("[[mqtt]]\nname = 'b'\n{keys}\n[mqtt.publish]"), &[]).err().unwrap();
        assert!(!report.contains("hunter2") && report.contains("password"), "{report}");
    }
    let tables = format!("{MQTT}username = 'me'\npassword_file = 'key'\n[mqtt.publish]");
    let sources = load(&tables, &[("key", "hunter2\r\n")]).unwrap().sources;
    assert_eq!(
        sources.get::<Mqtt>().brokers[0]
            .login
            .as_ref()
            .unwrap()
            .password
            .as_ref()
            .unwrap()
            .expose(),
        "hunter2"
    );
    assert!(!format!("{sources:?}").contains("hunter2"));
    assert!(load(&tables, &[]).err().unwrap().contains("cannot read"));
    assert!(load(&tables, &[("key", &"x".repeat(20_000))]).err().unwrap().contains("has over"));
}
