//! The table `[server]`.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use engine::asset::settings::Table;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use sources::secret::Secret;
use sources::{secret, tls};

const LEAST_TOKEN_LENGTH: usize = 16;
const MOST_TOKEN_LENGTH: usize = 1024;
pub const TOKEN_RECIPE: &str = "substationd token SITE write";

/// What a file of secrets holds, or why this user may not read it. Only serving needs the
/// secrets, so the other commands work without them.
pub type Private<T> = Result<T, String>;

#[derive(Clone, Debug, PartialEq)]
pub struct ServerSettings {
    pub listen: SocketAddr,
    /// Names, in lower case, by which clients may call the daemon.
    pub hosts: Vec<String>,
    pub read_token: Option<Private<Secret>>,
    pub write_token: Option<Private<Secret>>,
    pub identity: Option<Private<Identity>>,
}

/// The server's certificate chain and its key.
#[derive(Clone, Debug, PartialEq)]
pub struct Identity {
    chain: Vec<CertificateDer<'static>>,
    key: Arc<PrivateKeyDer<'static>>,
}

impl ServerSettings {
    pub fn read(table: &Table, folder: &Path) -> Option<Self> {
        let listen = read_listen(table);
        let is_name = |host: &String| {
            !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        };
        let hosts = table
            .get::<Vec<String>>("hosts", "Host names by which clients may call the daemon")
            .check(|hosts| hosts.iter().all(is_name), "give bare names, with no scheme or port")
            .optional();
        let token = |key, help| {
            let file = secret::locate(&table.get::<String>(key, help).optional()?, folder);
            let remedy = format!("`{TOKEN_RECIPE}` makes a token, and so does `read`");
            load(table, key, &[&file], &remedy, || read_token(&file))
        };
        let read_token = token("read_token_file", "A file with the token that reading then needs");
        let write_token =
            token("write_token_file", "A file with the token that recording an event needs");
        if read_token.as_ref().is_some_and(Result::is_ok) && read_token == write_token {
            let remedy = "give each its own, or every reader could record events";
            table.refuse("read_token_file", "holds the write token", remedy);
        }
        let identity = read_identity(table, folder);
        let hosts = hosts.iter().flatten().map(|host| host.trim_end_matches('.').to_lowercase());
        Some(Self { listen: listen?, hosts: hosts.collect(), read_token, write_token, identity })
    }

    /// Why this user could not serve with these settings, if so.
    pub fn unreadable_secret(&self) -> Option<&str> {
        let tokens = self.read_token.iter().chain(&self.write_token).map(|it| it.as_ref().err());
        let identity = self.identity.iter().map(|it| it.as_ref().err());
        tokens.chain(identity).flatten().next().map(String::as_str)
    }
}

impl Identity {
    pub fn server_config(&self) -> Result<rustls::ServerConfig, String> {
        let builder = rustls::ServerConfig::builder_with_provider(tls::provider());
        (builder.with_safe_default_protocol_versions())
            .and_then(|builder| {
                builder
                    .with_no_client_auth()
                    .with_single_cert(self.chain.clone(), self.key.clone_key())
            })
            .map_err(|error| format!("the key does not serve the certificate ({error})"))
    }
}

fn read_listen(table: &Table) -> Option<SocketAddr> {
    let listen: String = (table.get("listen", "Address and port of the metrics, API and pages"))
        .or("127.0.0.1:9464".to_owned());
    let remedy = "write \"127.0.0.1:9464\" for this machine alone, or \"0.0.0.0:9464\" for all";
    (listen.replace("localhost:", "127.0.0.1:").parse())
        .map_err(|_| table.refuse("listen", "is not an IP address and a port", remedy))
        .ok()
}

fn read_token(file: &Path) -> Result<Secret, String> {
    let token = Secret::read(file)?;
    let text = token.expose();
    if (LEAST_TOKEN_LENGTH..=MOST_TOKEN_LENGTH).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_graphic())
    {
        return Ok(token);
    }
    Err(format!(
        "a token is {LEAST_TOKEN_LENGTH} to {MOST_TOKEN_LENGTH} ASCII characters without spaces"
    ))
}

fn read_identity(table: &Table, folder: &Path) -> Option<Private<Identity>> {
    let file = |key, help| -> Option<PathBuf> {
        Some(secret::locate(&table.get::<String>(key, help).optional()?, folder))
    };
    let certificate = file("certificate_file", "The PEM certificate chain, which turns TLS on");
    let key = file("key_file", "The PEM private key of that certificate");
    let remedy = "give a PEM certificate as `certificate_file` and its key as `key_file`";
    let (Some(certificate), Some(key)) = (&certificate, &key) else {
        if certificate.is_some() || key.is_some() {
            let missing = if key.is_none() { "key_file" } else { "certificate_file" };
            table.refuse(missing, "is missing", remedy);
        }
        return None;
    };
    load(table, "certificate_file", &[certificate, key], remedy, || {
        let identity =
            Identity { chain: tls::certificates(certificate)?, key: tls::private_key(key)?.into() };
        identity.server_config().map(|_| identity)
    })
}

/// Notes a failure of `read` as a problem, unless it is for want of permission.
fn load<T>(
    table: &Table,
    key: &str,
    files: &[&Path],
    remedy: &str,
    read: impl FnOnce() -> Result<T, String>,
) -> Option<Private<T>> {
    let is_forbidden = |file: &&Path| {
        std::fs::File::open(file).is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
    };
    match read() {
        Err(why) if !files.iter().any(is_forbidden) => {
            table.refuse(key, format!("cannot be used: {why}"), remedy);
            None
        }
        result => Some(result),
    }
}
