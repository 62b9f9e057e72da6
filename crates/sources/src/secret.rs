//! Passwords and tokens, which are kept in files of their own and never shown.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::text_file::{encoding, read_at_most};

/// Where systemd takes a service's credentials from. Only root can read it.
pub const CREDENTIAL_STORE: &str = "/etc/credstore";
const MAX_SECRET_BYTES: u64 = 16 << 10;

#[derive(Clone, PartialEq)]
pub struct Secret(String);

impl Secret {
    /// Reads a file in any encoding that a site file may have, without the line end or byte-order
    /// mark that an editor may have added.
    pub fn read(file: &Path) -> Result<Self, String> {
        let bytes = read_at_most(file, MAX_SECRET_BYTES)
            .map_err(|error| format!("cannot read {}: {error}", file.display()))?
            .ok_or_else(|| format!("{} has over {MAX_SECRET_BYTES} bytes", file.display()))?;
        let text = encoding(&bytes).decode(&bytes).0;
        match text.trim_end_matches(['\r', '\n']) {
            "" => Err(format!("{} is empty", file.display())),
            secret => Ok(Self(secret.to_owned())),
        }
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("(secret)")
    }
}

/// Finds a file of secrets: among the service's credentials, or relative to the site file's
/// `folder`, or where systemd keeps the credentials, which serves root's own commands.
pub fn locate(name: &str, folder: &Path) -> PathBuf {
    let beside = folder.join(name);
    let places = match std::env::var_os("CREDENTIALS_DIRECTORY") {
        Some(given) => [Path::new(&given).join(name), beside.clone()],
        None => [beside.clone(), Path::new(CREDENTIAL_STORE).join(name)],
    };
    places.into_iter().find(|file| file.exists()).unwrap_or(beside)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_read_as_any_editor_or_shell_saves_it() {
        let utf16: Vec<u8> = "\u{feff}sø\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        for bytes in ["sø".as_bytes(), "\u{feff}sø\r\n".as_bytes(), &utf16] {
            std::fs::write(&file, bytes).unwrap();
            assert_eq!(Secret::read(file.path()).unwrap().expose(), "sø");
        }
    }
}
