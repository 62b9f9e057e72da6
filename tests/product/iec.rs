//! The `points` command, and the servers' tables.

use crate::support::{Folder, repository};

const T1: &str = "[transformer.T1]\ncooling = \"ONAF\"\nrated_current_a = 500\n";

#[test]
fn a_suggested_list_can_be_served_and_exported_whatever_the_assets_are_called() {
    let folder = Folder::new();
    let assets = format!(
        "{T1}[transformer.'=T2 \"Süd\"']\ncooling = \"ONAF\"\n[[iec104]]\nname = \"rtu\"\n\
         url = \"tcp://127.0.0.1:1\"\npoints = [{{ signal = \"T1.alarm_buchholz\", address = 1 }}]\n"
    );
    folder.site(&assets);
    let table = folder.run(&["points", "suggest", "site.toml"]).success();
    folder.site(&format!("{assets}{table}[modbus_server]\nlisten = \"127.0.0.1:0\"\n"));
    let csv = folder.run(&["points", "export", "site.toml"]).success();
    assert!(csv.starts_with(
        "\u{feff}server,station,address,type,name,unit,scale,deadband,description\r\n"
    ));
    for row in [
        "iec104,1,101,M_SP_TB_1,T1.any:urgent,",
        "iec104,1,103,M_SP_TB_1,T1.alarm_buchholz,",
        "modbus,,206,f32,T1.alarm_buchholz,",
        "M_ME_TF_1,T1.hot_spot_celsius,°C,1.0,0.5 %,",
        "M_ME_TF_1,T1.rating_30min_amperes,A,",
        "201,M_SP_TB_1,\"'=T2 \"\"Süd\"\".any:urgent\"",
    ] {
        assert!(csv.contains(row), "{row} is not in\n{csv}");
    }
    assert!(!csv.contains("late_readings"));
}

#[test]
fn the_points_of_an_scl_file_are_a_table_that_a_site_file_takes() {
    let (folder, file) = (Folder::new(), repository("tests/fixtures/iec/monitor.icd"));
    let table = folder.run(&["points", "import", file.to_str().unwrap()]).success();
    let expected = r#"# T1 Öl ? Gas M1
[[iec61850]]
name = "T1"
url = "tcp://127.0.0.1:102"
osi = { ae_qualifier = 23, ap_title = "1,3,9999,23" }
# T1MON/SPTR1 is left out: the file lacks its type
# report = "T1MON/LLN0.gateway01" # only if it is set aside for this gateway
# report = "T1MON/LLN0.plain" # only if it is set aside for this gateway
points = [
  { signal = "T1.current_b", object = "Meters/MMXU1.A.phsB" },
  { signal = "T1.pressure", object = "T1MON/OilSIML1.Pres", unit = "Pa" },
  { signal = "T1.h2", object = "T1MON/OilSIML1.H2ppm" },
  { signal = "T1.alarm_buchholz", object = "T1MON/OilSIML1.GasInsAlm" },
  # { signal = "T1.current_b", object = "Meters/MMXU2.A.phsB" },
]
"#;
    assert_eq!(table, expected);
    folder.site(&(T1.to_owned() + &table));
    assert!(folder.run(&["check", "site.toml"]).success().contains("Points: 4"));

    let text = std::fs::read_to_string(file).unwrap();
    folder.write("utf16.icd", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(folder.run(&["points", "import", "utf16.icd"]).success(), expected);
    folder.write("cut.icd", &text[..text.find("<DataTypeTemplates>").unwrap()]);
    assert!(folder.run(&["points", "import", "cut.icd"]).stderr.contains("it ends in the middle"));
}

#[test]
fn a_wrong_server_table_is_refused_with_the_remedy() {
    let folder = Folder::new();
    let hot_spot = "{ output = 'T1.hot_spot_celsius', address = 1 }";
    for (listen, points, advice) in [
        ("192.0.2.1:2404", hot_spot, "list the addresses of the masters"),
        ("localhost", hot_spot, "give an IP address and a port"),
        ("127.0.0.1:0", "{ output = 'T1.hotspot_celsius', address = 1 }", "`hot_spot_celsius`?"),
        ("127.0.0.1:0", "{ condition = 'T1.overlaod', address = 1 }", "`overload`?"),
        ("127.0.0.1:0", "{ output = 'T1.hot_spot_source', address = 1 }", "name the word"),
        ("127.0.0.1:0", "{ condition = 'T1.any', address = 1, deadband = 1 }", "does not go with"),
        ("127.0.0.1:0", &format!("{hot_spot}, {hot_spot}"), "is that of another point"),
        ("127.0.0.1:0", "", "points suggest"),
    ] {
        folder.site(&format!("{T1}[iec104_server]\nlisten = '{listen}'\npoints = [{points}]"));
        let refusal = folder.run(&["check", "site.toml"]);
        assert!(refusal.code == Some(78) && refusal.stderr.contains(advice), "{}", refusal.stderr);
    }
}
