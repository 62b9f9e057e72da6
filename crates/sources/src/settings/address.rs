//! The `url` of a source. No message here repeats it, since it may hold a password.

use std::fmt;
use std::net::Ipv6Addr;

use engine::asset::settings::Table;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host {
    pub name: String,
    pub port: u16,
}

impl Host {
    /// Reads `host`, `host:port` or `[::1]:port`. The error follows the key's name.
    pub fn parse(text: &str, default_port: u16) -> Result<Self, &'static str> {
        let text = text.trim_end_matches('/');
        let (name, port) = match text.rsplit_once(':') {
            Some((name, port)) if !text.ends_with(']') => (name, port.parse().unwrap_or(0)),
            _ => (text, default_port),
        };
        let in_host_name = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
        let name = match name.strip_prefix('[').and_then(|name| name.strip_suffix(']')) {
            Some(address) if address.parse::<Ipv6Addr>().is_ok() => address,
            _ if !name.is_empty() && name.chars().all(in_host_name) => name,
            _ => return Err("has no usable host name or address"),
        };
        if port == 0 {
            return Err("must end in a port from 1 to 65535");
        }
        Ok(Self { name: name.to_lowercase(), port })
    }

    /// The name as it stands before a port: in brackets if it is an IPv6 address.
    pub fn bracketed(&self) -> String {
        if self.name.contains(':') { format!("[{}]", self.name) } else { self.name.clone() }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.bracketed(), self.port)
    }
}

/// Reads the key `url`. `parse` is given its scheme in lower case, and what follows `://`.
pub fn read_url<T>(
    table: &Table,
    help: &str,
    parse: impl FnOnce(&str, &str) -> Result<T, &'static str>,
) -> Option<T> {
    let url: String = table.get("url", help).required()?;
    let parsed = match url.trim().split_once("://") {
        _ if url.contains('@') => Err("must not hold a user name or password"),
        _ if url.contains('?') => Err("takes no options after `?`, which are keys of the table"),
        Some((scheme, rest)) => parse(&scheme.to_lowercase(), rest),
        None => Err("has no scheme"),
    };
    parsed.map_err(|complaint| table.refuse("url", complaint, help)).ok()
}
