use model::time::Span;

use crate::test_site::{self, Site};

const T1: &str = "[transformer.T1]\ncooling = 'ONAF'\npaper = 'kraft'\n";
const MODBUS: &str = "[[modbus]]\nname = 'd'\nurl = 'tcp://127.0.0.1'\n";
const MQTT: &str = "[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\n";

#[track_caller]
fn assert_refused(tables: &str, expected: &str) {
    let report = load(tables, &[]).err().unwrap();
    assert!(report.contains(expected) && report.contains("\n1 problem in"), "{tables}\n{report}");
}

fn load(tables: &str, files: &[(&str, &str)]) -> Result<Site, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let text = format!("[site]\nname = 's'\n{T1}{tables}");
    test_site::read(&text, folder.path())
}

#[test]
fn a_register_that_cannot_be_meant_is_refused_with_the_remedy() {
    let cases = [
        ("address = 40001, holding = 0", "unknown key `modbus.points.address`"),
        ("", "a manual's 40001 is `holding = 0`"),
        ("holding = 1, input = 1", "exactly one address"),
        ("holding = 65535, type = 'f32'", "0 to 65534"),
        ("holding = 0, bit = 16", "0 to 15"),
        ("holding = 0, type = 'f32', bit = 1", "a float has no bits"),
        ("holding = 0, type = 'u8'", "`byte`"),
        ("holding = 0, order = 'CDBA'", "did you mean"),
        ("coil = 0, type = 'f32'", "does not apply to a coil"),
        ("holding = 0, invalid = [-3276.8]", "before scaling"),
        ("holding = 0, invalid = [0x10000]", "type can hold"),
        ("holding = 0, scale = 0", "other than 0"),
        ("holding = 0, unit = 'kV'", "°F"),
        ("holding = 0, status = { holding = 1, bad_bits = [16] }", "0 to 15"),
    ];
    for (keys, expected) in cases {
        assert_refused(
            &format!("{MODBUS}points = [{{ signal = 'T1.top_oil', {keys} }}]"),
            expected,
        );
    }
    assert_refused(
        &format!("{MODBUS}points = [{{ signal = 'T1.topoil', input = 1 }}]"),
        "`top_oil`?",
    );
}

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
        ("sparkplug = 'G/N'", "go together"),
        ("sparkplug = 'G', metric = 'm'", "GROUP/NODE"),
    ];
    for (keys, expected) in cases {
        assert_refused(&format!("{MQTT}points = [{{ signal = 'T1.load', {keys} }}]"), expected);
    }
}

#[test]
fn sources_that_contradict_each_other_are_refused() {
    let (load, tap) = (
        "points = [{ signal = 'T1.load', input = 1 }]\n",
        "points = [{ signal = 'T1.tap', input = 1 }]\n",
    );
    let serial = |name| format!("[[modbus]]\nname = '{name}'\nurl = 'rtu:///dev/none'\n");
    assert_refused(&format!("{MODBUS}{load}{MODBUS}{tap}"), "another source");
    assert_refused(&format!("{MODBUS}{load}{}{load}", serial("e")), "T1.load a second point");
    assert_refused(
        &format!("{}{load}{}baud = 9600\n{tap}", serial("d"), serial("e")),
        "other line settings",
    );
    assert_refused(&format!("{}unit_id = 0\n{load}", serial("d")), "broadcast");
    assert_refused(&format!("{}unit_id = 248\n{load}", serial("d")), "reserved");
    assert!(self::load(&format!("{MODBUS}unit_id = 255\n{load}"), &[]).is_ok());
    let verify = "max_registers = 1\nverify = { input = 2, type = 'u32', equals = 7 }";
    assert_refused(&format!("{MODBUS}{verify}\n{load}"), "`verify` needs 2");
    assert_refused(&format!("{MODBUS}baud = 9600\n{load}"), "only to rtu://");
    assert_refused(
        &format!("{MODBUS}max_registers = 1\n{}", load.replace('}', ", type = 'f32' }")),
        "split a value",
    );
    assert_refused(&format!("{MQTT}ca_file = 'ca.pem'\n[mqtt.publish]"), "mqtts://");
    let host =
        format!("{MQTT}sparkplug_host_id = 'h'\npoints = [{{ signal = 'T1.tap', topic = 't' }}]\n");
    assert_refused(&format!("{host}session_expiry = '1d'"), "no persistent session");
    assert_refused(&format!("{host}[mqtt.publish]"), "a second [[mqtt]]");
    assert_refused(MODBUS, "missing or empty");
    let redundant =
        format!("{MODBUS}{load}{}{}", serial("e"), load.replace('}', ", redundant = true }"));
    assert_eq!(self::load(&redundant, &[]).unwrap().sources.signals().count(), 2);
}

#[test]
fn addresses_take_their_usual_ports() {
    let url = |url: &str| {
        let site = load(&format!("[[mqtt]]\nname = 'b'\nurl = '{url}'\n[mqtt.publish]"), &[]);
        site.map(|site| site.sources.brokers[0].url()).ok()
    };
    assert_eq!(url("MQTT://LocalHost/").unwrap(), "mqtt://localhost:1883");
    assert_eq!(url("mqtt://[::1]").unwrap(), "mqtt://[::1]:1883");
    assert_eq!(url("tcp://[::1]:1884").unwrap(), "mqtt://[::1]:1884");
    for bad in [
        "localhost:1883",
        "ws://localhost",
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
        sources.brokers[0].login.as_ref().unwrap().password.as_ref().unwrap().expose(),
        "hunter2"
    );
    assert!(!format!("{sources:?}").contains("hunter2"));
    assert!(load(&tables, &[]).err().unwrap().contains("cannot read"));
    assert!(load(&tables, &[("key", &"x".repeat(20_000))]).err().unwrap().contains("has over"));
}

#[test]
fn a_profile_gives_points_and_habits_that_the_site_can_override() {
    let keys = "profile = 'vaisala-mht410'\nasset = 'T1'\nevery = '1m'\nskip = ['water']\npoints = [{ signal = 'T1.h2', holding = 2, type = 'f32' }]";
    let device = load(&format!("{MODBUS}{keys}"), &[]).unwrap().sources.devices.remove(0);
    let habits = device.habits;
    assert_eq!(
        (habits.unit_id, habits.every, habits.request_interval),
        (240, Span::minutes(1), Span::seconds(1))
    );
    let points = device.points.iter().map(|point| (&*point.target.name, point.layout.extent.start));
    let expected = [
        ("T1.h2", 2),
        ("T1.water_saturation", 14),
        ("T1.water_temperature", 26),
        ("T1.alarm_hydrogen", 512),
    ];
    assert_eq!(points.collect::<Vec<_>>(), expected);
    assert_refused(
        &format!("{MODBUS}profile = 'vaisala-mht41'\nasset = 'T1'"),
        "`vaisala-mht410`?",
    );
    assert_refused(&format!("{MODBUS}profile = 'vaisala-mht410'"), "go together");
    assert_refused(
        &format!("{MODBUS}profile = 'tecsystem-nt935'\nasset = 'T2'"),
        "no asset \"T2\"",
    );
}

#[test]
fn a_users_profile_is_checked_line_by_line() {
    let tables = format!("{MODBUS}profile = 'own.toml'\nasset = 'T1'");
    let profile = "unit_id = 9\npoints = [\n{ signal = 'top_oil', input = 3, scale = 0.1 },\n]";
    let device = load(&tables, &[("own.toml", profile)]).unwrap().sources.devices.remove(0);
    assert_eq!((device.habits.unit_id, device.points[0].target.convert(647.0)), (9, 64.7));
    let report = load(&tables, &[("own.toml", &profile.replace("scale", "scael"))]).err().unwrap();
    assert!(report.contains("on its line 3") && report.contains("`scale`?"), "{report}");
}
