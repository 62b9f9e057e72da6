use model::time::Span;

use crate::modbus::Modbus;
use crate::settings::tests::{MODBUS, assert_refused, load};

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
fn a_profile_gives_points_and_habits_that_the_site_can_override() {
    let keys = "profile = 'vaisala-mht410'\nasset = 'T1'\nevery = '1m'\nskip = ['water']\npoints = [{ signal = 'T1.h2', holding = 2, type = 'f32' }]";
    let device =
        load(&format!("{MODBUS}{keys}"), &[]).unwrap().sources.get::<Modbus>().devices[0].clone();
    let settings = device.settings;
    assert_eq!(
        (settings.unit_id, settings.every, settings.request_interval),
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
    let device =
        load(&tables, &[("own.toml", profile)]).unwrap().sources.get::<Modbus>().devices[0].clone();
    assert_eq!((device.settings.unit_id, device.points[0].target.convert(647.0)), (9, 64.7));
    let report = load(&tables, &[("own.toml", &profile.replace("scale", "scael"))]).err().unwrap();
    assert!(report.contains("on its line 3") && report.contains("`scale`?"), "{report}");
}
