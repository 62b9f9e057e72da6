//! Where a device is: `tcp://HOST:PORT` or `tls://HOST:PORT`.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use engine::asset::settings::Table;

use crate::decoded::{Cause, Fault};
use crate::settings::address::{Host, read_url};
use crate::settings::tls::{Tls, TlsKeys};
use crate::task::{Stream, open};

#[derive(Clone, Debug)]
pub struct Endpoint {
    host: Host,
    tls: Option<Tls>,
}

impl Endpoint {
    /// Reads `url`, `standby` and the keys of TLS. The standby has the scheme of the `url`.
    pub fn read_with_standby(
        table: &Table,
        folder: &Path,
        port: u16,
        tls_port: u16,
    ) -> Option<Vec<Self>> {
        let parse = |scheme: &str, rest: &str| match scheme {
            "tcp" => Ok((false, Host::parse(rest, port)?)),
            "tls" => Ok((true, Host::parse(rest, tls_port)?)),
            _ => Err("has an unknown scheme"),
        };
        let help = format!("Where the device is: tcp://HOST:{port} or tls://HOST:{tls_port}");
        let main = read_url(table, &help, parse);
        let standby: Option<String> =
            table.get("standby", "A second URL, which is tried when the first fails").optional();
        let keys = TlsKeys::read(table);
        let (is_tls, main) = main?;
        let standby = standby.and_then(|url| {
            let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
            let parsed = parse(&scheme.to_lowercase(), rest).and_then(|(also_tls, host)| {
                (also_tls == is_tls).then_some(host).ok_or("has another scheme than `url`")
            });
            parsed.map_err(|why| table.refuse("standby", why, "write it like `url`")).ok()
        });
        if !is_tls {
            TlsKeys::refuse_unused(table, "start the `url` with tls://");
        }
        let secure = |host: Host| {
            let tls = if is_tls { Some(keys.load(table, &host, folder)?) } else { None };
            Some(Self { host, tls })
        };
        [main].into_iter().chain(standby).map(secure).collect()
    }

    pub async fn open(&self, timeout: Duration) -> Result<Box<dyn Stream>, Fault> {
        match tokio::time::timeout(timeout, open(&self.host, self.tls.as_ref())).await {
            Ok(Ok(stream)) => Ok(stream),
            Ok(Err(why)) => {
                Err(Cause::Connection.because(format!("cannot connect to {self}: {why}")))
            }
            Err(_) => Err(Cause::Timeout.because(format!("{self} did not answer in {timeout:?}"))),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}://{}", if self.tls.is_some() { "tls" } else { "tcp" }, self.host)
    }
}
