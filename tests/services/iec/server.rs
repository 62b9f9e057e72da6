//! c104's master reads the daemon, which reads c104's RTU.

use std::io::Read;
use std::net::TcpStream;

use super::tap::distinct;
use super::*;

const POINTS: &str = r#"points = [
  { output = "T1.top_oil_celsius", address = 1, deadband = 1 },
  { condition = "T1.alarm_buchholz", address = 2 },
  { output = "T1.paper_water_ratio", address = 3 },
  { condition = "T1.alarm_unwired", address = 4 },
]
"#;

struct Yard {
    folder: Folder,
    rtu: Peer,
    daemon: Daemon,
    server_port: u16,
    modbus_port: u16,
}

impl Yard {
    fn start() -> Self {
        let (folder, [rtu_port, server_port, modbus_port]) =
            (Folder::new(), [(); 3].map(|()| free_port()));
        let rtu = Peer::start("rtu", rtu_port);
        let port = folder.site(&format!(
            "{T1}{}[iec104_server]\nlisten = \"127.0.0.1:{server_port}\"\n{POINTS}\
             [modbus_server]\nlisten = \"127.0.0.1:{modbus_port}\"\n",
            client104::rtu_table(rtu_port, "")
        ));
        let daemon = Daemon::start(&folder, port);
        let yard = Self { folder, rtu, daemon, server_port, modbus_port };
        eventually("the servers to have values", || {
            let numbers = yard.floats(1, 2)?;
            (numbers == [61.5, 0.0]).then_some(())
        });
        yard
    }

    /// The reply to one Modbus request, without its header.
    fn ask(&self, request: &[u8]) -> Option<Vec<u8>> {
        let mut stream = TcpStream::connect(("127.0.0.1", self.modbus_port)).ok()?;
        stream
            .write_all(&[&[0, 1, 0, 0, 0, request.len() as u8 + 1, 1], request].concat())
            .unwrap();
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        let mut reply = Vec::new();
        stream.read_to_end(&mut reply).unwrap();
        Some(reply.get(7..)?.to_vec())
    }

    fn floats(&self, address: u8, count: u8) -> Option<Vec<f32>> {
        let reply = self.ask(&[4, 0, address * 2, 0, count * 2])?;
        Some(reply[2..].as_chunks().0.iter().map(|&bytes| f32::from_be_bytes(bytes)).collect())
    }

    /// Sets the Buchholz contact and clears it at once. Returns the two changes as SCADA should
    /// see them.
    fn brief_alarm(&mut self) -> [(f64, DateTime<Utc>); 2] {
        let changes = [true, false]
            .map(|on| (f64::from(on), self.rtu.change(json!({ "address": 2001, "value": on }))));
        self.daemon.until("the contact", |seen| {
            time_of(signal(seen, "T1.alarm_buchholz")) >= changes[1].1
        });
        changes
    }
}

fn contact_changes(master: &Peer, since: DateTime<Utc>) -> Vec<(f64, DateTime<Utc>)> {
    let is_change = |line: &Value| line["address"] == 2 && line["cause"] == "SPONTANEOUS";
    let lines = master.lines().into_iter().filter(|line| is_change(line) && time_of(line) >= since);
    lines.map(|line| (line["value"].as_f64().unwrap(), time_of(&line))).collect()
}

#[test]
fn a_brief_alarm_waits_through_a_cut_and_restarts_of_both_sides_and_comes_once() {
    let mut yard = Yard::start();
    // Before this, the contact may have changed from unknown to off.
    let since = Utc::now();
    let tap = Tap::before(yard.server_port);
    let mut master = Peer::start("master", tap.port);
    let mut expected = Vec::new();
    let expect = |master: &mut Peer, expected: &[_]| {
        eventually("the changes", || {
            master.order(json!({ "do": "interrogate", "station": 1 }));
            (contact_changes(master, since).len() >= expected.len()).then_some(())
        });
        assert_eq!(contact_changes(master, since), expected);
    };
    expect(&mut master, &expected);
    expected.extend(yard.brief_alarm());
    expect(&mut master, &expected);
    expected.extend(tap.cut(|| yard.brief_alarm()));
    expect(&mut master, &expected);

    drop(master);
    let mut expected = yard.brief_alarm().to_vec();
    assert!(yard.daemon.process.stop(Signal::TERM).success());
    yard.daemon = Daemon::start(&yard.folder, yard.daemon.port);
    eventually("the RTU", || (source(&yard.daemon, "rtu")["up"] == true).then_some(()));
    expected.extend(yard.brief_alarm());
    expect(&mut Peer::start("master", tap.port), &expected);

    let [types] = tap.decode(2404, "tcp.srcport == 2404", ["iec60870_asdu.typeid"]).map(distinct);
    assert!(["1", "13", "30", "100"].iter().all(|id| types.contains(&id.to_string())), "{types:?}");
}

#[test]
fn the_unknown_is_invalid_a_deadband_holds_and_commands_are_refused() {
    let mut yard = Yard::start();
    let mut master = Peer::start("master", yard.server_port);
    master.order(json!({ "do": "interrogate", "station": 65535 }));
    let mut interrogated = |address: u32| {
        let line = master.wait_for("a value", |line| {
            line["address"] == address && line["cause"] == "INTERROGATED_BY_STATION"
        });
        json!([line["type"], line["value"], line["valid"]])
    };
    assert_eq!(interrogated(1), json!(["M_ME_NC_1", 61.5, true]));
    assert_eq!(interrogated(2), json!(["M_SP_NA_1", 0.0, true]));
    assert_eq!(interrogated(3), json!(["M_ME_NC_1", "NaN", false]));
    assert_eq!(interrogated(4), json!(["M_SP_NA_1", 0.0, false]));

    yard.rtu.change(json!({ "address": 1001, "value": 62.0 }));
    eventually("the small change", || yard.floats(1, 1).filter(|numbers| numbers == &[62.0]));
    yard.rtu.change(json!({ "address": 1001, "value": 62.75 }));
    let change =
        master.wait_for("the change", |line| line["address"] == 1 && line["value"] == 62.75);
    assert_eq!(change["type"], "M_ME_TF_1");
    assert!(master.lines().iter().all(|line| line["value"] != 62.0));

    let contact_is_invalid = |master: &Peer| {
        let last = master.lines().into_iter().rfind(|line| line["address"] == 2);
        last.filter(|line| line["valid"] == false)
    };
    yard.rtu.change(json!({ "address": 2001, "value": false, "quality": "Invalid" }));
    eventually("the blind contact", || contact_is_invalid(&master));
    assert!(yard.floats(2, 4).unwrap().iter().all(|number| number.is_nan()));

    master.order(json!({ "do": "operate" }));
    master.order(json!({ "do": "set the clock" }));
    let confirmed: Vec<_> =
        master.lines().iter().filter_map(|line| line["confirmed"].as_bool()).collect();
    assert_eq!(confirmed, [true, false, false]);
    assert_eq!(source(&yard.daemon, "iec104_server")["errors"]["refused"], 2);

    // Writing is an illegal function, and a register far from any point is an illegal address.
    assert_eq!(yard.ask(&[6, 0, 2, 0, 1]), Some(vec![0x86, 1]));
    assert_eq!(yard.ask(&[16, 0, 2, 0, 1, 2, 0, 0]), Some(vec![0x90, 1]));
    assert_eq!(yard.ask(&[3, 1, 0, 0, 2]), Some(vec![0x83, 2]));
    assert_eq!(yard.ask(&[3, 0, 2, 0, 126]), Some(vec![0x83, 3]));
    for broken in [&[][..], &[3], &[15, 0, 0, 0xFF, 0xFF, 0], &[16, 0, 0, 0, 9, 1], &[23, 0, 0]] {
        yard.ask(broken);
    }
    assert_eq!(yard.floats(1, 1), Some(vec![62.75]));
}
