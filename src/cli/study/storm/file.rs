//! Reading a file of located strokes.

use std::path::Path;

use anyhow::{Context, bail};
use model::lightning::located::{LocatedStroke, RecentStrokes, Sameness};
use serde::Serialize;
use sources::text_file::read_at_most;

/// About two million strokes.
const MAX_BYTES: u64 = 200 << 20;

#[derive(Default, Serialize)]
pub struct FileCounts {
    /// To the ground, each counted once.
    pub ground_strokes: usize,
    pub repeats: usize,
    pub cloud_pulses: usize,
    pub unreadable_lines: usize,
    /// What is wrong with the first of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_problem: Option<String>,
}

/// The strokes to the ground in order of time, without repeats.
pub fn read(path: &Path) -> anyhow::Result<(Vec<LocatedStroke>, FileCounts)> {
    let bytes = read_at_most(path, MAX_BYTES)
        .with_context(|| format!("cannot read {}", path.display()))?
        .with_context(|| format!("{} is over 200 MB; split it by date", path.display()))?;
    // A byte order mark, if there is one, says what the encoding is.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let mut strokes = Vec::new();
    let mut counts = FileCounts::default();
    let separator = if text.contains('\n') { '\n' } else { '\r' };
    for (number, line) in (1u64..).zip(text.split(separator).map(str::trim)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        match LocatedStroke::from_ualf(line) {
            Ok(stroke) if stroke.is_cloud => counts.cloud_pulses += 1,
            Ok(stroke) => strokes.push(stroke),
            Err(why) => {
                counts.unreadable_lines += 1;
                counts.first_problem.get_or_insert_with(|| format!("line {number}: {why}"));
            }
        }
    }
    let readable = strokes.len() + counts.cloud_pulses;
    if let Some(problem) =
        counts.first_problem.as_ref().filter(|_| counts.unreadable_lines > readable)
    {
        bail!(
            "{} is not UALF, which has one stroke a line in fields between spaces: {problem}",
            path.display()
        );
    }
    strokes.sort_by_key(|stroke| stroke.time);
    let reported = strokes.len();
    let mut recent = RecentStrokes::default();
    strokes.retain(|stroke| recent.insert(stroke, Sameness::Stroke));
    counts.ground_strokes = strokes.len();
    counts.repeats = reported - strokes.len();
    Ok((strokes, counts))
}
