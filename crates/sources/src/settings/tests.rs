use crate::test_site::{self, Site};

const T1: &str = "[transformer.T1]\ncooling = 'ONAF'\npaper = 'kraft'\n";
pub const MODBUS: &str = "[[modbus]]\nname = 'd'\nurl = 'tcp://127.0.0.1'\n";
pub const MQTT: &str = "[[mqtt]]\nname = 'b'\nurl = 'mqtt://127.0.0.1'\n";

#[track_caller]
pub fn assert_refused(tables: &str, expected: &str) {
    let report = load(tables, &[]).err().unwrap();
    assert!(report.contains(expected) && report.contains("\n1 problem in"), "{tables}\n{report}");
}

pub fn load(tables: &str, files: &[(&str, &str)]) -> Result<Site, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let text = format!("[site]\nname = 's'\n{T1}{tables}");
    test_site::read(&text, folder.path())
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
    let sources = self::load(&redundant, &[]).unwrap().sources;
    assert_eq!(Vec::from_iter(sources.targets().map(|it| it.signal.channel.sensor)), [0, 1]);
}

#[test]
fn a_signal_has_a_limited_number_of_sensors() {
    let points = "{ signal = 'T1.load', topic = 't', redundant = true },".repeat(9);
    assert_refused(&format!("{MQTT}points = [{points}]"), "more than 8 points");
}
