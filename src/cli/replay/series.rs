//! The outputs through time, as a CSV file with a column for each.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use engine::Engine;
use engine::asset::output::{Depth, Figure};
use import::table::{SCRATCH_TROUBLE, scratch_file};
use model::time::{Span, Timestamp};

const MAX_BYTES: u64 = 8 << 30;

/// The rows wait in a temporary file, because an output that has parts, such as phases, gets its
/// columns only when they are first reported.
pub struct Series {
    path: PathBuf,
    every: Option<Span>,
    titles: Vec<String>,
    /// By asset, output and part.
    columns: HashMap<(usize, &'static str, Option<String>), usize>,
    body: BufWriter<File>,
    rows: u64,
    bytes: u64,
}

impl Series {
    pub fn new<'a>(
        path: &Path,
        mut inputs: impl Iterator<Item = &'a PathBuf>,
        every: Option<Span>,
        engine: &Engine,
    ) -> anyhow::Result<Self> {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        let is_input =
            identity(path).is_some_and(|own| inputs.any(|input| identity(input) == Some(own)));
        ensure!(
            !is_input,
            "--series would overwrite {}, which is being read; name another file",
            path.display()
        );
        let mut series = Self {
            path: path.to_owned(),
            every,
            titles: vec!["time".to_owned()],
            columns: HashMap::new(),
            body: BufWriter::new(scratch_file()?),
            rows: 0,
            bytes: 0,
        };
        for (index, asset) in engine.assets().iter().enumerate() {
            for output in asset.kind.all_outputs().filter(|output| output.label.is_none()) {
                series.column(&asset.name, (index, output.name, None));
            }
        }
        Ok(series)
    }

    /// Writes the rows from `time` until the `next` readings, or the last row if there are none.
    pub fn write_until(
        &mut self,
        engine: &Engine,
        time: Timestamp,
        next: Option<Timestamp>,
    ) -> anyhow::Result<()> {
        let (Some(every), Some(next)) = (self.every, next) else { return self.write(engine, time) };
        let mut due = (time - Span(1)).next_multiple(every);
        while due < next {
            self.write(engine, due)?;
            due = due + every;
        }
        Ok(())
    }

    fn column(&mut self, asset: &str, key: (usize, &'static str, Option<String>)) -> usize {
        *self.columns.entry(key).or_insert_with_key(|(_, output, part)| {
            let part = part.as_ref().map(|part| format!(".{part}")).unwrap_or_default();
            self.titles.push(format!("{asset}.{output}{part}"));
            self.titles.len() - 1
        })
    }

    fn write(&mut self, engine: &Engine, time: Timestamp) -> anyhow::Result<()> {
        let mut cells = vec![time.to_string()];
        for (index, asset) in
            engine.clone().assess(time, Depth::Figures).assets.into_iter().enumerate()
        {
            for entry in asset.report.entries {
                let column = self.column(&asset.name, (index, entry.spec.name, entry.part));
                cells.resize(self.titles.len(), String::new());
                cells[column] = match entry.figure {
                    Figure::Number(number) => serde_json::to_string(&number)?,
                    // Fixed words need no quotes, and the cells can then be counted by their commas.
                    Figure::Word(word) => word.replace([',', '"'], ""),
                };
            }
        }
        let row = cells.join(",");
        (self.rows, self.bytes) = (self.rows + 1, self.bytes + row.len() as u64);
        ensure!(
            self.bytes < MAX_BYTES,
            "the series is over 8 GiB; give a longer interval with --every"
        );
        writeln!(self.body, "{row}").context(SCRATCH_TROUBLE)
    }

    /// Returns the number of rows.
    pub fn finish(self) -> anyhow::Result<u64> {
        let mut body = self.body.into_inner().context(SCRATCH_TROUBLE)?;
        let copy = |body: &mut File| {
            let mut out = BufWriter::new(File::create(&self.path)?);
            // Excel takes a file without the mark for the local code page.
            let mark =
                if self.titles.iter().all(|title| title.is_ascii()) { "" } else { "\u{feff}" };
            let titles: Vec<String> = self.titles.iter().map(|title| as_text(title)).collect();
            writeln!(out, "{mark}{}", titles.join(","))?;
            body.rewind()?;
            for row in BufReader::new(body).lines() {
                let row = row?;
                writeln!(out, "{row}{}", ",".repeat(titles.len() - row.split(',').count()))?;
            }
            out.flush()
        };
        copy(&mut body).with_context(|| format!("cannot write {}", self.path.display()))?;
        Ok(self.rows)
    }
}

/// A title that no spreadsheet takes for a formula, or splits at its own separator.
fn as_text(title: &str) -> String {
    let guard = if title.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match title.contains([',', ';', '"']) {
        true => format!("\"{guard}{}\"", title.replace('"', "\"\"")),
        false => format!("{guard}{title}"),
    }
}
