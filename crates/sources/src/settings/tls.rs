//! How a server is trusted, and how the gateway proves itself to it.

use std::path::Path;
use std::sync::Arc;

use engine::asset::settings::Table;
use rustls::client::WebPkiServerVerifier;
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, RootCertStore};

use super::address::Host;
use super::refuse_given;
use crate::tls::verify::{Fingerprint, Trust, Verifier};
use crate::{secret, tls};

/// Where Debian, Red Hat, SUSE and Alpine keep the public authorities.
const SYSTEM_AUTHORITIES: [&str; 4] = [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
];

#[derive(Clone, Debug)]
pub struct Tls {
    pub config: Arc<ClientConfig>,
    pub server_name: ServerName<'static>,
}

/// A key, what is wrong with it, and the remedy.
type Refusal = (&'static str, String, &'static str);

pub struct TlsKeys {
    ca_file: Option<String>,
    fingerprints: Option<Vec<Fingerprint>>,
    certificate_file: Option<String>,
    key_file: Option<String>,
    server_name: Option<String>,
}

impl TlsKeys {
    pub fn read(table: &Table) -> Self {
        let text = |key, help| table.get(key, help).optional();
        Self {
            ca_file: text(
                "ca_file",
                "PEM file of the authorities to trust, in place of the system's",
            ),
            fingerprints: (table.get(
                "fingerprints",
                "SHA-256 of the only certificates to trust, in place of any authority",
            ))
            .check(|pins: &Vec<Fingerprint>| !pins.is_empty(), "list at least one")
            .optional(),
            certificate_file: text(
                "certificate_file",
                "PEM file of the gateway's client certificate",
            ),
            key_file: text("key_file", "PEM file of that certificate's private key"),
            server_name: text(
                "server_name",
                "The name in the server's certificate, if not the URL's",
            ),
        }
    }

    /// A key that would be ignored must not let a user believe that the link is encrypted.
    pub fn refuse_unused(table: &Table, remedy: &str) {
        for key in ["ca_file", "fingerprints", "certificate_file", "key_file", "server_name"] {
            if table.has(key) {
                table.refuse(key, "has no effect without TLS", remedy);
            }
        }
    }

    pub fn load(&self, table: &Table, host: &Host, folder: &Path) -> Option<Tls> {
        let refuse = |(key, why, remedy): Refusal| {
            table.refuse(key, format!("cannot be used: {why}"), remedy);
        };
        if table.has("fingerprints") {
            refuse_given(table, &["ca_file"], "beside `fingerprints`");
            self.fingerprints.as_ref()?;
        }
        let name = self.server_name.clone().unwrap_or_else(|| host.name.clone());
        let server_name = ServerName::try_from(name)
            .map_err(|why| refuse(("server_name", why.to_string(), "give a host name or address")));
        let config = self.client(folder).map_err(refuse);
        Some(Tls { config: Arc::new(config.ok()?), server_name: server_name.ok()? })
    }

    fn client(&self, folder: &Path) -> Result<ClientConfig, Refusal> {
        const PATH: &str = "give a PEM file, relative to the site file";
        let trust = self.trust(folder).map_err(|why| ("ca_file", why, PATH))?;
        let algorithms = tls::provider().signature_verification_algorithms;
        let builder = ClientConfig::builder_with_provider(tls::provider())
            .with_safe_default_protocol_versions()
            .map_err(|why| ("url", why.to_string(), "connect without TLS"))?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Verifier { trust, algorithms }));
        let (certificate, key) = match (&self.certificate_file, &self.key_file) {
            (None, None) => return Ok(builder.with_no_client_auth()),
            (Some(certificate), Some(key)) => (certificate, key),
            (certificate, _) => {
                let key = if certificate.is_some() { "certificate_file" } else { "key_file" };
                return Err((
                    key,
                    "it stands alone".into(),
                    "give `certificate_file` and `key_file`",
                ));
            }
        };
        let chain = tls::certificates(&secret::locate(certificate, folder))
            .map_err(|why| ("certificate_file", why, PATH))?;
        let key = tls::private_key(&secret::locate(key, folder))
            .map_err(|why| ("key_file", why, PATH))?;
        builder.with_client_auth_cert(chain, key).map_err(|why| {
            (
                "certificate_file",
                why.to_string(),
                "give an X.509 version 3 certificate and its own key",
            )
        })
    }

    fn trust(&self, folder: &Path) -> Result<Trust, String> {
        if let Some(pins) = &self.fingerprints {
            return Ok(Trust::Pinned(pins.clone()));
        }
        let roots = Arc::new(self.roots(folder)?);
        let verifier = WebPkiServerVerifier::builder_with_provider(roots, tls::provider()).build();
        verifier.map(Trust::Authorities).map_err(|error| error.to_string())
    }

    fn roots(&self, folder: &Path) -> Result<RootCertStore, String> {
        let system = || SYSTEM_AUTHORITIES.iter().map(Path::new).find(|file| file.exists());
        let file = match &self.ca_file {
            Some(name) => secret::locate(name, folder),
            None => system().ok_or("it is not given, and the system has no authorities")?.into(),
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(tls::certificates(&file)?);
        if roots.is_empty() {
            return Err(format!("{} holds no usable certificate", file.display()));
        }
        Ok(roots)
    }
}
