//! TLS with certificates on both sides. socat gives the peers OpenSSL's TLS.

use super::*;
use crate::ingest::security::certificate;

fn with_certificates() -> Folder {
    let folder = Folder::new();
    let signed = [("ca", None), ("stranger", None), ("peer", Some("ca")), ("gateway", Some("ca"))];
    signed.into_iter().for_each(|(name, authority)| certificate(&folder, name, authority));
    folder
}

fn socat(folder: &Folder, listen: &str, connect: &str) -> (Process, u16) {
    let port = free_port();
    let listen = listen.replace("PORT", &format!("{port},bind=127.0.0.1,reuseaddr,fork"));
    (Process::serving(&mut folder.command("socat", &[&listen, connect]), port), port)
}

#[test]
fn both_clients_verify_the_device_and_prove_themselves() {
    let folder = with_certificates();
    let tables =
        [("rtu", "iec104", "address = 1001"), ("ied", "iec61850", "object = 'T1MON/OilSIML1.Tmp'")];
    for (script, table, place) in tables {
        let plain_port = free_port();
        let _peer = Peer::start(script, plain_port);
        let listen = "OPENSSL-LISTEN:PORT,cert=peer.pem,key=peer.key,cafile=ca.pem";
        let (_socat, port) = socat(&folder, listen, &format!("TCP:127.0.0.1:{plain_port}"));
        let probe = |authority: &str| {
            folder.site(&format!(
                "{T1}[[{table}]]\nname = 'peer'\nurl = 'tls://127.0.0.1:{port}'\nserver_name = 'peer'\n\
                 ca_file = '{authority}.pem'\ncertificate_file = 'gateway.pem'\nkey_file = 'gateway.key'\n\
                 points = [{{ signal = 'T1.top_oil', {place} }}]"
            ));
            folder.run(&["check", "site.toml", "--probe", "--wait", "60s"])
        };
        assert!(probe("ca").success().contains("61.5 °C"));
        assert!(probe("stranger").stdout.contains("no trusted authority"));
    }
}

#[test]
fn the_server_admits_only_masters_that_its_authority_vouches_for() {
    let (folder, tls_port) = (with_certificates(), free_port());
    let port = folder.site(&format!(
        "{T1}[iec104_server]\nlisten = '127.0.0.1:{tls_port}'\nca_file = 'ca.pem'\n\
         certificate_file = 'gateway.pem'\nkey_file = 'gateway.key'\n\
         points = [{{ condition = 'T1.any', address = 7 }}]"
    ));
    let daemon = Daemon::start(&folder, port);
    let through_tls = |name: &str| {
        let keys = format!("cert={name}.pem,key={name}.key,cafile=ca.pem,commonname=gateway");
        let (socat, port) =
            socat(&folder, "TCP-LISTEN:PORT", &format!("OPENSSL:127.0.0.1:{tls_port},{keys}"));
        (socat, Peer::start("master", port))
    };
    let (_socat, mut master) = through_tls("peer");
    master.order(json!({ "do": "interrogate", "station": 1 }));
    master.wait_for("the value", |line| line["address"] == 7);
    let _stranger = through_tls("stranger");
    eventually("the refusal", || {
        source(&daemon, "iec104_server")["last_error"]
            .as_str()?
            .contains("certificate")
            .then_some(())
    });
}
