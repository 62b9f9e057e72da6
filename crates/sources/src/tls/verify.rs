//! Verifying a server's certificate, by its authority or by its fingerprint, and saying in plain
//! words why one is refused. Nothing here accepts a certificate unchecked.

use std::sync::Arc;
use std::{fmt, io};

use engine::asset::settings::{Node, Setting};
use ring::digest::{SHA256, digest};
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, OtherError, SignatureScheme};

use super::der::PublicKey;

/// The SHA-256 of a certificate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fingerprint(Vec<u8>);

impl Fingerprint {
    fn of(certificate: &[u8]) -> Self {
        Self(digest(&SHA256, certificate).as_ref().to_vec())
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs: Vec<_> = self.0.iter().map(|byte| format!("{byte:02X}")).collect();
        out.write_str(&pairs.join(":"))
    }
}

impl Setting for Fingerprint {
    fn expected() -> String {
        "64 hexadecimal digits, with or without colons".to_owned()
    }
    fn parse(node: &Node) -> Result<Self, String> {
        let text = String::parse(node)?;
        // openssl prints `sha256 Fingerprint=` before it.
        let digits = text.rsplit('=').next().unwrap_or_default().replace([':', ' '], "");
        let digits: Option<Vec<u32>> = digits.chars().map(|digit| digit.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len() == 64);
        let digits = digits.ok_or("is not the SHA-256 fingerprint of a certificate")?;
        Ok(Self(digits.chunks(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect()))
    }
    fn text(&self) -> String {
        self.to_string().text()
    }
}

#[derive(Debug)]
pub enum Trust {
    Authorities(Arc<WebPkiServerVerifier>),
    /// These very certificates, whatever their version, names and dates.
    Pinned(Vec<Fingerprint>),
}

#[derive(Debug)]
pub struct Verifier {
    pub trust: Trust,
    pub algorithms: WebPkiSupportedAlgorithms,
}

/// Why a certificate is refused, with the remedy.
#[derive(Debug)]
struct Refusal(String);

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

/// Takes a refusal out of the error of a handshake, so that it is shown without its wrapping.
pub fn unwrap_refusal(error: io::Error) -> io::Error {
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(Error::InvalidCertificate(CertificateError::Other(OtherError(refusal)))) => {
            io::Error::other(refusal.to_string())
        }
        _ => error,
    }
}

/// The cause and the usual remedy.
fn explain(error: &Error, name: &ServerName) -> String {
    use CertificateError as Problem;
    const REISSUE: &str = "have an authority issue a version 3 certificate that has the server's \
                           name as a subjectAltName";
    let Error::InvalidCertificate(problem) = error else { return error.to_string() };
    // rustls shows these two only as text.
    let is = |kind| matches!(problem, Problem::Other(other) if format!("{other:?}").contains(kind));
    match problem {
        _ if is("UnsupportedCertVersion") => format!("it is of X.509 version 1; {REISSUE}"),
        _ if is("CaUsedAsEndEntity") => {
            format!("it is self-signed, or is an authority's own certificate; {REISSUE}")
        }
        Problem::NotValidForNameContext { presented, .. } if presented.is_empty() => {
            format!("it names the server only in its common name, which does not count; {REISSUE}")
        }
        Problem::NotValidForNameContext { presented, .. } => {
            let names = crate::decoded::excerpt(presented.join(", ").as_bytes());
            let names = names.replace("DnsName(", "").replace("IpAddress(", "").replace(')', "");
            format!("it is for {names}, and not for {}; set `server_name`", name.to_str())
        }
        Problem::UnknownIssuer | Problem::BadSignature => {
            "no trusted authority has signed it; give that authority's certificate as `ca_file`"
                .to_owned()
        }
        Problem::Expired | Problem::ExpiredContext { .. } => {
            "it has expired; check the gateway's clock, or have it renewed".to_owned()
        }
        Problem::NotValidYet | Problem::NotValidYetContext { .. } => {
            "it is not valid yet; check the gateway's clock".to_owned()
        }
        other => format!("{other}; {REISSUE}"),
    }
}

fn public_key<'a>(certificate: &'a CertificateDer) -> Result<PublicKey<'a>, Error> {
    PublicKey::of(certificate).ok_or(CertificateError::BadEncoding.into())
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let fingerprint = Fingerprint::of(certificate);
        let why = match &self.trust {
            Trust::Pinned(pins) if pins.contains(&fingerprint) => {
                return Ok(ServerCertVerified::assertion());
            }
            Trust::Pinned(_) => format!(
                "its fingerprint {fingerprint} is not among the `fingerprints`; add it only if \
                 the server's owner confirms that the certificate was replaced"
            ),
            Trust::Authorities(verifier) => {
                match verifier.verify_server_cert(
                    certificate,
                    intermediates,
                    name,
                    ocsp_response,
                    now,
                ) {
                    Ok(verified) => return Ok(verified),
                    Err(error) => format!(
                        "{}. Or compare its fingerprint with the certificate on the server, and \
                         set `fingerprints = [\"{fingerprint}\"]` in place of any `ca_file`",
                        explain(&error, name)
                    ),
                }
            }
        };
        let refusal = Refusal(format!("the server's certificate is refused: {why}"));
        Err(CertificateError::Other(OtherError(Arc::new(refusal))).into())
    }

    /// The server proves that it has the certificate's private key. rustls's own check cannot read
    /// a version 1 certificate, so the public key is taken out here.
    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if let Trust::Authorities(verifier) = &self.trust {
            return verifier.verify_tls12_signature(message, certificate, signed);
        }
        let key = public_key(certificate)?;
        let of_scheme = self.algorithms.mapping.iter().filter(|(it, _)| *it == signed.scheme);
        let is_valid = (of_scheme.flat_map(|(_, algorithms)| *algorithms))
            .filter(|algorithm| *algorithm.public_key_alg_id() == *key.algorithm)
            .any(|algorithm| {
                algorithm.verify_signature(key.bits, message, signed.signature()).is_ok()
            });
        is_valid
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if let Trust::Authorities(verifier) = &self.trust {
            return verifier.verify_tls13_signature(message, certificate, signed);
        }
        let key = public_key(certificate)?.whole.into();
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
