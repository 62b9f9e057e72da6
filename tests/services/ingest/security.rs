use std::net::TcpListener;
use std::sync::Arc;

use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ServerConfig, ServerConnection};
use sources::tls;

use super::{T1, await_value, connected, probe, retain, source};
use crate::support::{Folder, Mosquitto, Outcome, free_port};

/// Makes `NAME.pem` and `NAME.key`, signed by `authority` or else by itself.
pub fn certificate(folder: &Folder, name: &str, authority: Option<&str>) {
    let mut args = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
         -keyout {name}.key -out {name}.pem"
    );
    if let Some(authority) = authority {
        args += &format!(
            " -CA {authority}.pem -CAkey {authority}.key -addext subjectAltName=DNS:{name}"
        );
        args += " -addext basicConstraints=CA:FALSE";
    }
    openssl(folder, &args);
}

fn openssl(folder: &Folder, args: &str) -> String {
    Outcome::of(&mut folder.command("openssl", &args.split(' ').collect::<Vec<_>>())).success()
}

/// A listener of mosquitto's that shows `NAME.pem`.
fn listener(folder: &Folder, port: u16, name: &str, settings: &str) -> String {
    let file = |ending| folder.path(&format!("{name}.{ending}")).display().to_string();
    format!(
        "listener {port} 127.0.0.1\ncertfile {}\nkeyfile {}\n{settings}\n",
        file("pem"),
        file("key")
    )
}

/// What the probe reads from the topic `load`, or else its problem.
fn probe_load(folder: &Folder, url: &str, keys: &str) -> Result<f64, String> {
    folder.site(&format!(
        "{T1}[[mqtt]]\nname = 'yard'\nurl = '{url}'\n{keys}\n\
         points = [{{ signal = 'T1.load', topic = 'load', trust_retained = true }}]\n"
    ));
    let (sources, _) = probe(folder, &["--wait", "100s"]);
    (sources[0]["points"][0]["value"].as_f64()).ok_or_else(|| sources[0]["problem"].to_string())
}

#[test]
fn a_private_authority_a_client_certificate_and_a_password_are_all_enforced() {
    let (folder, tls_port) = (Folder::new(), free_port());
    for (name, authority) in
        [("ca", None), ("stranger", None), ("broker", Some("ca")), ("gateway", Some("ca"))]
    {
        certificate(&folder, name, authority);
    }
    Outcome::of(
        &mut folder.command("mosquitto_passwd", &["-c", "-b", "users", "north", "s3cret word"]),
    )
    .success();
    folder.write("right", "s3cret word\n");
    folder.write("wrong", "s3cret guess\n");
    let files = [
        ("cafile", "ca.pem"),
        ("certfile", "broker.pem"),
        ("keyfile", "broker.key"),
        ("password_file", "users"),
    ];
    let files =
        files.map(|(key, name)| format!("{key} {}\n", folder.path(name).display())).concat();
    let broker = Mosquitto::start(&format!(
        "listener {tls_port} 127.0.0.1\nrequire_certificate true\n{files}"
    ));
    let site = format!(
        "{T1}[[mqtt]]\nname = 'yard'\nurl = 'mqtts://127.0.0.1:{tls_port}'\nserver_name = 'broker'\n\
         ca_file = 'ca.pem'\ncertificate_file = 'gateway.pem'\nkey_file = 'gateway.key'\n\
         username = 'north'\npassword_file = 'right'\npoints = [{{ signal = 'T1.load', topic = 'load' }}]\n"
    );
    for (version, load) in [("5", 0.5), ("3.1.1", 0.6)] {
        let daemon = connected(&folder, folder.site(&format!("{site}version = '{version}'")));
        broker.publish("load", &format!("{load}\n"));
        let shown = await_value(&daemon, "load", load).to_string()
            + &daemon.get("/metrics")
            + &daemon.process.log();
        assert!(!shown.contains("s3cret"));
    }
    let faults = [
        ("'ca.pem'", "'stranger.pem'", "no trusted authority"),
        ("'broker'", "'other'", r#"it is for "broker", and not for other; set `server_name`"#),
        ("certificate_file = 'gateway.pem'\nkey_file = 'gateway.key'", "", "cannot connect"),
        ("'right'", "'wrong'", "check `username` and `password_file`"),
    ];
    for (right, wrong, expected) in faults {
        folder.site(&site.replace(right, wrong));
        let (sources, succeeded) = probe(&folder, &["--wait", "100s"]);
        let problem = sources[0]["problem"].as_str().unwrap();
        assert!(
            !succeeded && problem.contains(expected) && !problem.contains("s3cret"),
            "{problem}"
        );
    }
    folder.site(&site.replace("gateway.key", "broker.key"));
    assert_eq!(folder.run(&["check", "site.toml"]).code, Some(78));
}

#[test]
fn a_certificate_that_only_older_clients_accept_is_explained_and_can_be_pinned() {
    let folder = Folder::new();
    certificate(&folder, "ca", None);
    certificate(&folder, "self", None);
    folder.write("v3", "basicConstraints=CA:FALSE");
    for (name, extensions) in [("v1", ""), ("named", " -extfile v3")] {
        let request =
            format!("req -new -newkey rsa:2048 -nodes -subj /CN=broker -keyout {name}.key");
        openssl(&folder, &format!("{request} -out request"));
        let sign = "x509 -req -in request -CA ca.pem -CAkey ca.key -days 2";
        openssl(&folder, &format!("{sign} -out {name}.pem{extensions}"));
    }
    let cases = [
        (free_port(), "v1", "ca", "version 1"),
        (free_port(), "self", "self", "self-signed"),
        (free_port(), "named", "ca", "only in its common name"),
    ];
    let listeners = cases.map(|(port, name, ..)| listener(&folder, port, name, ""));
    let broker = Mosquitto::start(&listeners.concat());
    retain(&folder, &broker, "load", "0.5");
    for (port, name, authority, cause) in cases {
        let url = format!("mqtts://127.0.0.1:{port}");
        let printed = openssl(&folder, &format!("x509 -in {name}.pem -noout -fingerprint -sha256"));
        let fingerprint = printed.trim().split_once('=').unwrap().1;
        let keys = format!("ca_file = '{authority}.pem'\nserver_name = 'broker'");
        let problem = probe_load(&folder, &url, &keys).unwrap_err();
        assert!(problem.contains(cause) && problem.contains(fingerprint), "{problem}");
        assert_eq!(
            probe_load(&folder, &url, &format!("fingerprints = ['{fingerprint}']")),
            Ok(0.5)
        );
        let other = probe_load(&folder, &url, &format!("fingerprints = ['{}']", "0".repeat(64)));
        assert!(other.unwrap_err().contains("not among the `fingerprints`"));
    }
}

#[test]
fn messages_travel_both_ways_over_websocket_and_a_large_one_is_skipped() {
    let folder = Folder::new();
    certificate(&folder, "ca", None);
    certificate(&folder, "broker", Some("ca"));
    let [plain, secure] = [free_port(), free_port()];
    let websocket = "protocol websockets\nsocket_domain ipv4";
    let broker = Mosquitto::start(&format!(
        "listener {plain} 127.0.0.1\n{websocket}\n{}",
        listener(&folder, secure, "broker", websocket)
    ));
    retain(&folder, &broker, "big", &"9".repeat(300_000));
    let addresses = [
        format!("url = 'ws://127.0.0.1:{plain}'\nversion = '3.1.1'"),
        format!(
            "url = 'wss://127.0.0.1:{secure}/mqtt'\nca_file = 'ca.pem'\nserver_name = 'broker'"
        ),
    ];
    for (number, address) in addresses.iter().enumerate() {
        let port = folder.site(&format!(
            "{T1}[[mqtt]]\nname = 'yard{number}'\n{address}\nmax_message_bytes = 1000\n\
             points = [{{ signal = 'T1.load', topic = 'load' }}, {{ signal = 'T1.tap', topic = 'big' }}]\n\
             [mqtt.publish]\ntopic = 'out{number}'\n"
        ));
        let daemon = connected(&folder, port);
        broker.publish("load", &format!("0.{}\n", number + 1));
        let now = await_value(&daemon, "load", [0.1, 0.2][number]);
        assert_eq!([&source(&now)["errors"]["oversize"], &source(&now)["connections"]], [1, 1]);
        let topic = format!("out{number}/assessment/T1");
        let args = ["-t", &topic, "-C", "1", "-W", "100"];
        let heard = super::mosquitto_client(&folder, "mosquitto_sub", &broker, &args);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&heard).unwrap()["asset"], "T1");
    }
    let problem = probe_load(&folder, &format!("ws://127.0.0.1:{}", broker.port), "").unwrap_err();
    assert!(problem.contains("cannot connect to ws://"), "{problem}");
}

#[test]
fn a_server_that_shows_a_pinned_certificate_must_also_have_its_key() {
    let folder = Folder::new();
    certificate(&folder, "pinned", None);
    certificate(&folder, "other", None);
    let printed = openssl(&folder, "x509 -in pinned.pem -noout -fingerprint -sha256");
    for (version, key) in
        [(&TLS12, "pinned"), (&TLS12, "other"), (&TLS13, "pinned"), (&TLS13, "other")]
    {
        let private = tls::private_key(&folder.path(&format!("{key}.key"))).unwrap();
        let signer = tls::provider().key_provider.load_private_key(private).unwrap();
        let shown =
            CertifiedKey::new(tls::certificates(&folder.path("pinned.pem")).unwrap(), signer);
        let config = (ServerConfig::builder_with_provider(tls::provider()))
            .with_protocol_versions(&[version])
            .unwrap()
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(shown)));
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("mqtts://{}", listener.local_addr().unwrap());
        let server = std::thread::spawn(move || {
            let (mut socket, _) = listener.accept().unwrap();
            ServerConnection::new(Arc::new(config)).unwrap().complete_io(&mut socket).is_ok()
        });
        probe_load(&folder, &url, &format!("fingerprints = ['{}']", printed.trim())).unwrap_err();
        assert_eq!(server.join().unwrap(), key == "pinned", "{version:?} with the key {key}");
    }
}
