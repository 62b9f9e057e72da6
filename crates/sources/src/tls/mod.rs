//! What every TLS client and server of the program shares.

pub(crate) mod der;
pub(crate) mod verify;

use std::path::Path;
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

#[expect(
    deprecated,
    reason = "ring lacks message-quantum key exchange, but is small and cross-builds"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// The certificates in a PEM file; at least one.
pub fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => {
            Err(format!("{} holds no PEM certificate", file.display()))
        }
        Ok(found) => Ok(found),
        Err(error) => Err(format!("cannot read certificates from {}: {error}", file.display())),
    }
}

pub fn private_key(file: &Path) -> Result<PrivateKeyDer<'static>, String> {
    // The parser's own message can quote the file.
    PrivateKeyDer::from_pem_file(file).map_err(|error| match error {
        rustls::pki_types::pem::Error::Io(error) => {
            format!("cannot read {}: {error}", file.display())
        }
        _ => format!("{} holds no unencrypted PEM private key", file.display()),
    })
}
