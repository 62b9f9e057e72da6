//! The gateways of a fleet, and asking them all at once.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use model::time::{Span, Timestamp, rfc3339};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::cli::remote::read_json;
use crate::cli::remote::{Access, is_url};
use crate::serve::fleet::Summary;

const MOST_GATEWAYS: usize = 1000;
const MOST_LIST_BYTES: u64 = 1 << 20;
/// Most of an assessment is for people, and neither the ranking nor the plan reads it.
const UNUSED_FIELDS: [&str; 5] =
    ["explanations", "assumptions", "fault_modes", "condition_history", "dga"];

pub struct Gateway {
    /// A URL or a file.
    pub address: String,
    access: Access,
}

/// An assessment, and when it was had.
#[derive(Serialize, Deserialize)]
pub struct Heard {
    #[serde(with = "rfc3339")]
    pub time: Timestamp,
    pub assessment: Value,
}

pub struct Answer {
    pub newest: Option<(Heard, Summary)>,
    /// Why `newest` may be out of date, such as that the gateway did not answer.
    pub problem: Option<String>,
}

/// Each of `given` is a URL, a file, or a folder of JSON files. Each line of the `list` is one too,
/// and after a URL it may name a token file. Its paths start from its own folder.
pub fn listed(
    given: &[String],
    list: Option<&Path>,
    access: &Access,
) -> anyhow::Result<Vec<Gateway>> {
    let mut gateways = Vec::new();
    for address in given {
        add(&mut gateways, address, access.clone())?;
    }
    if let Some(list) = list {
        let name = list.display();
        let size = list.metadata().with_context(|| format!("cannot read {name}"))?.len();
        ensure!(
            size <= MOST_LIST_BYTES,
            "{name} is over {MOST_LIST_BYTES} bytes; give a list of URLs"
        );
        let bytes = std::fs::read(list).with_context(|| format!("cannot read {name}"))?;
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        for (number, line) in
            (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r']).map(str::trim))
        {
            let beside = |file: &str| list.parent().unwrap_or(list).join(file.trim());
            let (address, access) = match line.split_once(char::is_whitespace) {
                _ if line.is_empty() || line.starts_with('#') => continue,
                _ if !is_url(line) => (beside(line).display().to_string(), access.clone()),
                Some((url, token)) => (url.to_owned(), access.with_token_file(beside(token))),
                None => (line.to_owned(), access.clone()),
            };
            add(&mut gateways, &address, access)
                .with_context(|| format!("{name}, line {number}"))?;
        }
    }
    ensure!(!gateways.is_empty(), "no gateway is given; name URLs, saved files or a --list");
    Ok(gateways)
}

fn add(gateways: &mut Vec<Gateway>, address: &str, access: Access) -> anyhow::Result<()> {
    let mut addresses = vec![address.to_owned()];
    if is_url(address) {
        ensure!(!address.contains('@'), "a URL holds a password; give the token in a file instead");
        addresses[0] = address.trim_end_matches('/').trim_end_matches("/api/v1/assessment").into();
    } else if Path::new(address).is_dir() {
        let files = std::fs::read_dir(address).with_context(|| format!("cannot read {address}"))?;
        let files = files.flatten().map(|entry| entry.path().display().to_string());
        addresses = files.filter(|file| file.to_lowercase().ends_with(".json")).collect();
        addresses.sort();
    } else {
        let remedy = "a gateway's URL starts with http:// or https://";
        ensure!(Path::new(address).exists(), "there is no file {address}; {remedy}");
    }
    for address in addresses {
        if gateways.iter().all(|known| known.address != address) {
            gateways.push(Gateway { address, access: access.clone() });
        }
        let remedy = "send a larger fleet to a central store";
        ensure!(
            gateways.len() <= MOST_GATEWAYS,
            "there are over {MOST_GATEWAYS} gateways; {remedy}"
        );
    }
    Ok(())
}

impl Gateway {
    /// A gateway's answer is kept in the `cache`, and stands in when it gives none.
    pub fn ask(&self, now: Timestamp, stale_after: Span, cache: Option<&Path>) -> Answer {
        let kept = cache.filter(|_| is_url(&self.address)).map(|cache| self.file_in(cache));
        match self.read(now) {
            Ok((heard, summary)) => {
                if let Some(Err(error)) = kept.map(|file| keep(&file, &heard)) {
                    tracing::warn!(
                        "cannot keep the answer of {}: {error}; set --cache",
                        self.address
                    );
                }
                let problem = (now - heard.time > stale_after)
                    .then(|| format!("its file is older than {stale_after}"));
                Answer { newest: Some((heard, summary)), problem }
            }
            Err(error) => {
                let heard = kept.and_then(|file| read_json::<Heard>(&file).ok());
                let summary =
                    heard.as_ref().and_then(|it| Summary::deserialize(&it.assessment).ok());
                Answer { newest: heard.zip(summary), problem: Some(format!("{error:#}")) }
            }
        }
    }

    fn read(&self, now: Timestamp) -> anyhow::Result<(Heard, Summary)> {
        let mut assessment = self.access.assessment_at(&self.address)?;
        let summary = Summary::deserialize(&assessment)
            .context("it is no assessment; give what `status --json` prints")?;
        for asset in assessment["assets"].as_object_mut().into_iter().flat_map(|it| it.values_mut())
        {
            if let Some(fields) = asset.as_object_mut() {
                fields.retain(|field, _| !UNUSED_FIELDS.contains(&field.as_str()));
            }
        }
        // A gateway's own clock may be wrong, but what it answers is of the present.
        let time = if is_url(&self.address) { now } else { summary.time };
        Ok((Heard { time, assessment }, summary))
    }

    fn file_in(&self, cache: &Path) -> PathBuf {
        let readable = self.address.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-");
        cache.join(format!("{readable:.80}-{:08x}.json", crc32fast::hash(self.address.as_bytes())))
    }
}

fn keep(file: &Path, heard: &Heard) -> anyhow::Result<()> {
    let folder = file.parent().unwrap_or(file);
    std::fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(&serde_json::to_vec(heard)?)?;
    draft.persist(file)?;
    Ok(())
}
