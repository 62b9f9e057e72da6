//! Who may ask for what.
//!
//! A browser on the gateway, or at the end of a tunnel, also runs other people's scripts. They get
//! nothing: a write needs a header that no browser adds by itself or lets another origin send,
//! and a page that rebinds its own host name to this address is refused by that name.

use std::net::IpAddr;

use axum::http::header::{AUTHORIZATION, HOST};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, StatusCode};
use base64::prelude::{BASE64_STANDARD, Engine};
use sources::secret::Secret;
use subtle::ConstantTimeEq;

use super::executor::Refusal;
use crate::config::server::{ServerSettings, TOKEN_RECIPE};

pub struct Access {
    /// Absent when any host name will do.
    hosts: Option<Vec<String>>,
    read_token: Option<Secret>,
    write_token: Option<Secret>,
}

impl Access {
    pub fn new(settings: &ServerSettings) -> Result<Self, String> {
        let only_loopback_protects =
            settings.listen.ip().is_loopback() && settings.read_token.is_none();
        Ok(Self {
            hosts: Some(settings.hosts.clone())
                .filter(|hosts| only_loopback_protects || !hosts.is_empty()),
            read_token: settings.read_token.clone().transpose()?,
            write_token: settings.write_token.clone().transpose()?,
        })
    }

    pub fn takes_writes(&self) -> bool {
        self.write_token.is_some()
    }

    pub fn admit(&self, method: &Method, headers: &HeaderMap) -> Result<(), Refusal> {
        let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
        if header(HOST.as_str()).is_some_and(|host| !self.answers_to(host)) {
            let why = "the daemon does not answer to this host name; add it to `hosts` in [server]";
            return Err(Refusal::new(StatusCode::MISDIRECTED_REQUEST, why));
        }
        let reads = matches!(*method, Method::GET | Method::HEAD);
        let follows_link = reads && header("sec-fetch-dest") == Some("document");
        if matches!(header("sec-fetch-site"), Some("cross-site" | "same-site")) && !follows_link {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "another site may not use the daemon"));
        }
        let (scheme, credentials) = header(AUTHORIZATION.as_str())
            .and_then(|text| text.split_once(' '))
            .unwrap_or_default();
        let given =
            |wanted| Some(credentials.trim()).filter(|_| scheme.eq_ignore_ascii_case(wanted));
        if reads {
            let password = given("basic").and_then(basic_password);
            self.admit_reader(given("bearer").or(password.as_deref()))
        } else {
            self.admit_writer(given("bearer"))
        }
    }

    fn answers_to(&self, host: &str) -> bool {
        let Some(hosts) = &self.hosts else { return true };
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host().trim_end_matches('.').to_lowercase();
        name == "localhost"
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || hosts.contains(&name)
    }

    fn admit_reader(&self, given: Option<&str>) -> Result<(), Refusal> {
        let Some(read_token) = &self.read_token else { return Ok(()) };
        if is(given, read_token) || self.write_token.as_ref().is_some_and(|token| is(given, token))
        {
            return Ok(());
        }
        let why = "give the read token, as a bearer token or as the password of any user name";
        Err(Refusal::unauthorized("Basic realm=\"substationd\"", why))
    }

    fn admit_writer(&self, given: Option<&str>) -> Result<(), Refusal> {
        match &self.write_token {
            Some(token) if is(given, token) => Ok(()),
            Some(_) => Err(Refusal::unauthorized(
                "Bearer realm=\"substationd\"",
                "the write token is missing or wrong; send `Authorization: Bearer TOKEN`",
            )),
            None => Err(Refusal::new(
                StatusCode::FORBIDDEN,
                format!(
                    "no write token is set; make one with `{TOKEN_RECIPE}` and put \
                     `write_token_file = \"write-token\"` in [server]"
                ),
            )),
        }
    }
}

fn is(given: Option<&str>, token: &Secret) -> bool {
    given.is_some_and(|given| given.as_bytes().ct_eq(token.expose().as_bytes()).into())
}

fn basic_password(credentials: &str) -> Option<String> {
    let decoded = BASE64_STANDARD.decode(credentials).ok()?;
    Some(String::from_utf8_lossy(&decoded).split_once(':')?.1.to_owned())
}
