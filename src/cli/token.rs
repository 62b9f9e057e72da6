//! `token`: makes a token for the API, in a file that the daemon can read.

use std::fs::{DirBuilder, File, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde_json::json;
use sources::secret::CREDENTIAL_STORE;

use super::Format;

#[derive(clap::Args)]
pub struct Args {
    /// The site file. The token's file is put beside it, with the same owner and group
    site: PathBuf,
    /// What the token allows
    access: Access,
    /// Put it among systemd's credentials instead, where only root can read it
    #[arg(long)]
    credential: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Access {
    Read,
    Write,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let site =
        args.site.metadata().with_context(|| format!("cannot find {}", args.site.display()))?;
    let access = match args.access {
        Access::Read => "read",
        Access::Write => "write",
    };
    let name = format!("{access}-token");
    let file = if args.credential {
        Path::new(CREDENTIAL_STORE).join(&name)
    } else {
        args.site.with_file_name(&name)
    };
    let mut random = [0; 16];
    File::open("/dev/urandom").and_then(|mut source| source.read_exact(&mut random))?;
    let token = format!("{:032x}", u128::from_le_bytes(random));
    let write = || {
        if args.credential {
            DirBuilder::new().recursive(true).mode(0o700).create(CREDENTIAL_STORE)?;
        }
        let mut new = File::options().write(true).create_new(true).mode(0o600).open(&file)?;
        writeln!(new, "{token}")?;
        if !args.credential {
            // Only root may give a file away. Anyone else's daemon runs as that same user.
            let _ = fchown(&new, Some(site.uid()), Some(site.gid()));
            new.set_permissions(Permissions::from_mode(0o640))?;
        }
        new.sync_all()
    };
    write().with_context(|| {
        format!("cannot make {}; to replace a token, remove its file first", file.display())
    })?;
    let file = file.display().to_string();
    format.print(&json!({ "file": file, "token": token }), |_| {
        let action = if args.credential { "restart" } else { "reload" };
        format!(
            "The token is {token}\nIt is kept in {file}. Add this to the site file, and {action} the daemon:\n\n\
             [server]\n{access}_token_file = \"{name}\""
        )
    })
}
