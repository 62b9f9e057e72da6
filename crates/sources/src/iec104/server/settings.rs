//! The table `[iec104_server]`.

use std::path::Path;
use std::sync::Arc;

use engine::asset::settings::Table;
use model::zone::Tz;
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};

use crate::iec104::asdu::MAX_ADDRESS;
use crate::iec104::link::LinkParameters;
use crate::iec104::settings::{MAX_STATION, PORT, read_link_parameters, read_zone};
use crate::scada::listener::ListenerSettings;
use crate::scada::point_list::{PointDescription, ServedPoint};
use crate::settings::SettingsReader;
use crate::{secret, tls};

pub const NAME: &str = "iec104_server";

#[derive(Debug)]
pub struct ServerSettings {
    pub listener: ListenerSettings,
    pub tls: Option<Arc<ServerConfig>>,
    pub station: u16,
    pub zone: Tz,
    pub link: LinkParameters,
    /// The most changes that wait.
    pub queue: usize,
    pub points: Arc<[ServedPoint]>,
}

impl ServerSettings {
    pub fn read(root: &Table, reader: &SettingsReader) -> Option<Self> {
        let table = root.optional_table(NAME)?;
        let listener = ListenerSettings::read(&table, PORT);
        let station = table.get("station", "The common address").within(1, MAX_STATION).or(1);
        let zone = read_zone(&table, reader.engine);
        let queue = (table.get("queue", "The most changes that wait for a master"))
            .within(10, 100_000)
            .or(10_000);
        let link = read_link_parameters(&table);
        let tls = read_tls(&table, reader.folder);
        let points = ServedPoint::read_list(&table, reader.engine, MAX_ADDRESS);
        if points.is_empty() && !table.has_problems() {
            let remedy = "list them; `substationd points suggest` prints a list for the site";
            table.refuse("points", "is missing or empty", remedy);
        }
        Some(Self { listener: listener?, tls, station, zone, link, queue, points: points.into() })
    }

    pub fn describe(&self) -> impl Iterator<Item = PointDescription> {
        self.points.iter().map(|point| PointDescription {
            server: "iec104",
            station: Some(self.station),
            type_name: if point.is_state() { "M_SP_TB_1" } else { "M_ME_TF_1" },
            ..point.describe()
        })
    }
}

fn read_tls(table: &Table, folder: &Path) -> Option<Arc<ServerConfig>> {
    let file = |key, help| {
        let name: Option<String> = table.get(key, help).optional();
        name.map(|name| secret::locate(&name, folder))
    };
    let certificate = file("certificate_file", "PEM file of the server's certificate, for TLS");
    let key = file("key_file", "PEM file of that certificate's private key");
    let authority = file("ca_file", "PEM file of the authority that must vouch for each master");
    let Some((certificate, key)) = certificate.zip(key) else {
        for key in ["certificate_file", "key_file", "ca_file"].iter().filter(|key| table.has(key)) {
            table.refuse(key, "is not enough for TLS", "give `certificate_file` and `key_file`");
        }
        return None;
    };
    let refuse = |(key, why): (&str, String)| {
        table.refuse(
            key,
            format!("cannot be used: {why}"),
            "give a PEM file, relative to the site file",
        );
    };
    server_config(&certificate, &key, authority.as_deref()).map(Arc::new).map_err(refuse).ok()
}

/// The error names the key that is at fault.
fn server_config(
    certificate: &Path,
    key: &Path,
    authority: Option<&Path>,
) -> Result<ServerConfig, (&'static str, String)> {
    let verifier = match authority {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(file) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(
                tls::certificates(file).map_err(|why| ("ca_file", why))?,
            );
            let builder =
                WebPkiClientVerifier::builder_with_provider(roots.into(), tls::provider());
            builder.build().map_err(|why| ("ca_file", why.to_string()))?
        }
    };
    let chain = tls::certificates(certificate).map_err(|why| ("certificate_file", why))?;
    let key = tls::private_key(key).map_err(|why| ("key_file", why))?;
    (ServerConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions())
        .and_then(|builder| {
            builder.with_client_cert_verifier(verifier).with_single_cert(chain, key)
        })
        .map_err(|why| ("certificate_file", why.to_string()))
}
