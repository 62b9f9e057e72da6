//! A daemon's JSON: fetched over HTTP, or read from a file in which `--json` was saved.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Error, bail, ensure};
use serde::de::DeserializeOwned;
use serde_json::Value;
use sources::secret::Secret;
use sources::text_file::read_at_most;
use sources::tls;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_DOCUMENT_BYTES: u64 = 128 << 20;
const ROUTE: &str = "/api/v1/assessment";

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reaching a daemon by URL")]
pub struct Access {
    /// A file that holds the daemon's read token
    #[arg(long, value_name = "FILE", env = "SUBSTATIOND_TOKEN_FILE")]
    token_file: Option<PathBuf>,
    /// The certificate authority that signed the daemon's certificate, as PEM
    #[arg(long, value_name = "FILE", env = "SUBSTATIOND_CA_FILE")]
    ca_file: Option<PathBuf>,
}

pub fn is_url(text: &str) -> bool {
    text.starts_with("http://") || text.starts_with("https://")
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> anyhow::Result<T> {
    let name = path.display();
    let bytes = read_at_most(path, MAX_DOCUMENT_BYTES)
        .with_context(|| format!("cannot read {name}"))?
        .with_context(|| format!("{name} is larger than {MAX_DOCUMENT_BYTES} bytes"))?;
    // PowerShell saves what it redirects as UTF-16, which a byte-order mark gives away.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    serde_json::from_str(&text).with_context(|| format!("{name} is not what --json prints"))
}

impl Access {
    pub fn with_token_file(&self, file: PathBuf) -> Self {
        Self { token_file: Some(file), ..self.clone() }
    }

    pub fn assessment_at(&self, url_or_file: &str) -> anyhow::Result<Value> {
        match is_url(url_or_file) {
            true => self.assessment(url_or_file),
            false => read_json(url_or_file.as_ref()),
        }
    }

    pub fn assessment(&self, url: &str) -> anyhow::Result<Value> {
        let url = format!("{}{ROUTE}", url.trim_end_matches('/').trim_end_matches(ROUTE));
        ensure!(
            url.starts_with("http://") || self.ca_file.is_some(),
            "give the daemon's certificate authority with --ca-file"
        );
        let roots =
            self.ca_file.as_deref().map(tls::certificates).transpose().map_err(Error::msg)?;
        let roots: Vec<_> =
            roots.iter().flatten().map(|der| Certificate::from_der(der).to_owned()).collect();
        let tls = (TlsConfig::builder().root_certs(RootCerts::new_with_certs(&roots)))
            .unversioned_rustls_crypto_provider(tls::provider());
        // A gateway is reached directly, and its token goes nowhere else.
        let config = ureq::Agent::config_builder().proxy(None).max_redirects(0);
        let agent =
            config.timeout_global(Some(TIMEOUT)).tls_config(tls.build()).build().new_agent();
        let mut request = agent.get(&url);
        if let Some(file) = &self.token_file {
            let token = Secret::read(file).map_err(Error::msg)?;
            request = request.header("Authorization", format!("Bearer {}", token.expose()));
        }
        let mut response = match request.call() {
            Ok(response) => response,
            Err(ureq::Error::StatusCode(401 | 403)) => {
                bail!("{url} needs its token; give --token-file")
            }
            Err(error) => {
                bail!("cannot read {url}: {error}; check that the daemon is running there")
            }
        };
        let body = response.body_mut().with_config().limit(MAX_DOCUMENT_BYTES).read_to_vec()?;
        let document = serde_json::from_slice::<Value>(&body).ok();
        (document.filter(|document| document["assets"].is_object()))
            .with_context(|| format!("{url} did not give an assessment; check the address"))
    }
}
