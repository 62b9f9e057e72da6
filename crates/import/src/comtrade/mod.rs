//! COMTRADE fault records, in the forms of 1991, 1999 and 2013: a `.cfg` with its `.dat`, or one
//! `.cff`. The standard itself has not been read; the reader follows real files.

mod config;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use config::Encoding;
pub use config::{AnalogChannel, Config};
use encoding_rs::{UTF_8, WINDOWS_1252};

const MAX_FILE_BYTES: u64 = 32 << 20;
/// Each takes 8 bytes for its time and for every channel that is asked for.
const MAX_SAMPLES: usize = 1_000_000;

pub struct Record {
    pub config: Config,
    data: Vec<u8>,
}

/// The samples of some channels.
pub struct Samples {
    /// Seconds after the first sample. They never fall.
    pub times: Vec<f64>,
    /// Primary values, for each channel that was asked for. A missing one is NaN.
    pub values: Vec<Vec<f64>>,
}

/// The file that goes with a `.cfg`, in whichever case its ending is written.
pub fn data_file(config: &Path) -> Option<PathBuf> {
    ["dat", "DAT", "Dat"]
        .map(|ending| config.with_extension(ending))
        .into_iter()
        .find(|it| it.exists())
}

pub fn has_ending(file: &Path, ending: &str) -> bool {
    file.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

fn read_file(file: &Path) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(file)
        .and_then(|opened| opened.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", file.display()))?;
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "it is over {} MiB", MAX_FILE_BYTES >> 20);
    Ok(bytes)
}

impl Record {
    /// Names that are not UTF-8 are read in `code_page`, or else as Western.
    pub fn open(
        file: &Path,
        code_page: Option<&'static encoding_rs::Encoding>,
    ) -> anyhow::Result<Self> {
        if has_ending(file, "cff") {
            return Self::from_combined(read_file(file)?, code_page);
        }
        ensure!(has_ending(file, "cfg"), "name the record's .cfg or .cff file");
        let config = read_file(file)?;
        let data = data_file(file).context("the .dat file of the same name is missing")?;
        Self::from_parts(&config, read_file(&data)?, code_page)
    }

    pub fn from_parts(
        config: &[u8],
        data: Vec<u8>,
        code_page: Option<&'static encoding_rs::Encoding>,
    ) -> anyhow::Result<Self> {
        let encoding =
            if str::from_utf8(config).is_ok() { UTF_8 } else { code_page.unwrap_or(WINDOWS_1252) };
        Ok(Self { config: config::parse(&encoding.decode(config).0)?, data })
    }

    /// A `.cff` has a line such as `--- file type: CFG ---` before each part, and the data last.
    pub fn from_combined(
        mut bytes: Vec<u8>,
        code_page: Option<&'static encoding_rs::Encoding>,
    ) -> anyhow::Result<Self> {
        let mut config = Vec::new();
        let mut is_config = false;
        let mut end = 0;
        let has_data = bytes.split_inclusive(|&byte| byte == b'\n').any(|line| {
            end += line.len();
            let text = String::from_utf8_lossy(line).to_lowercase();
            let heading = text.split_once("file type").filter(|(start, _)| start.contains("--"));
            match heading {
                Some((_, part)) => is_config = part.contains("cfg"),
                None if is_config => config.extend(line),
                None => {}
            }
            heading.is_some_and(|(_, part)| part.contains("dat"))
        });
        ensure!(has_data, "it has no line such as `--- file type: DAT ASCII ---`");
        bytes.drain(..end);
        Self::from_parts(&config, bytes, code_page)
    }

    /// `channels` are places in [`Config::analog`]. All whole samples are read, also beyond the
    /// number that the configuration states, since recorders miscount.
    pub fn samples(&self, channels: &[usize]) -> anyhow::Result<Samples> {
        ensure!(channels.iter().all(|&it| it < self.config.analog.len()), "it has no such channel");
        let mut ticks = Vec::new();
        let mut values = vec![Vec::new(); channels.len()];
        self.visit_rows(|tick, raw| {
            ensure!(ticks.len() < MAX_SAMPLES, "it has over {MAX_SAMPLES} samples");
            ticks.push(tick);
            for (values, &channel) in values.iter_mut().zip(channels) {
                let AnalogChannel { step, offset, .. } = self.config.analog[channel];
                values.push(step * raw(channel)? + offset);
            }
            Ok(())
        })?;
        ensure!(!ticks.is_empty(), "it holds no samples");
        Ok(Samples { times: self.times(&ticks)?, values })
    }

    /// Whether the data is shorter than the configuration says, as while a file is being copied.
    pub fn is_cut_short(&self, samples: &Samples) -> bool {
        self.config.rates.last().is_some_and(|&(_, last)| samples.times.len() < last)
    }

    /// Gives each row's time, and a way to its stored numbers. What is missing is NaN.
    fn visit_rows(
        &self,
        mut visit: impl FnMut(f64, &dyn Fn(usize) -> anyhow::Result<f64>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let Config { analog, digital_count, encoding, .. } = &self.config;
        if *encoding == Encoding::Ascii {
            for (number, line) in (1..).zip(self.data.split(|&byte| byte == b'\n')) {
                let line = String::from_utf8_lossy(line);
                let fields: Vec<_> = line.split(',').take(2 + analog.len()).collect();
                let field = |index: usize| match fields[index].trim_matches([' ', '\r', '\x1a']) {
                    "" => Ok(f64::NAN),
                    "99999" if index > 1 => Ok(f64::NAN),
                    text => text.parse().with_context(|| {
                        format!("line {number} of the data: {text:?} is no number")
                    }),
                };
                if fields.len() == 2 + analog.len() {
                    visit(field(1)?, &|channel| field(2 + channel))?;
                }
            }
            return Ok(());
        }
        let width = if *encoding == Encoding::Int16 { 2 } else { 4 };
        for row in self.data.chunks_exact(8 + width * analog.len() + 2 * digital_count.div_ceil(16))
        {
            let four = |at: usize| [row[at], row[at + 1], row[at + 2], row[at + 3]];
            let unless = |is_missing: bool, value: f64| if is_missing { f64::NAN } else { value };
            let tick = u32::from_le_bytes(four(4));
            visit(unless(tick == u32::MAX, tick.into()), &|channel| {
                let at = 8 + width * channel;
                Ok(match encoding {
                    Encoding::Float32 => f32::from_le_bytes(four(at)).into(),
                    Encoding::Int32 => {
                        let number = i32::from_le_bytes(four(at));
                        unless(number == i32::MIN, number.into())
                    }
                    _ => {
                        let number = i16::from_le_bytes([row[at], row[at + 1]]);
                        unless(number == i16::MIN, number.into())
                    }
                })
            })?;
        }
        Ok(())
    }

    /// By the sample rates, unless there are none or the time column shows gaps between blocks.
    fn times(&self, ticks: &[f64]) -> anyhow::Result<Vec<f64>> {
        let Config { rates, tick_seconds, .. } = &self.config;
        let stamped: Vec<f64> = ticks.iter().map(|tick| (tick - ticks[0]) * tick_seconds).collect();
        let length = stamped[stamped.len() - 1];
        let has_stamps =
            stamped.is_sorted() && length.is_finite() && (length > 0.0 || ticks.len() == 1);
        if !rates.iter().all(|(rate, _)| (1e-3..1e9).contains(rate)) {
            ensure!(has_stamps, "it has neither a sample rate nor rising times");
            return Ok(stamped);
        }
        let mut block = 0;
        let counted = (0..ticks.len()).scan(0.0, |time, index| {
            while block + 1 < rates.len() && index >= rates[block].1 {
                block += 1;
            }
            *time += if index > 0 { 1.0 / rates[block].0 } else { 0.0 };
            Some(*time)
        });
        let counted: Vec<f64> = counted.collect();
        let has_gaps = rates.len() > 1 && has_stamps && length > 1.05 * counted[counted.len() - 1];
        Ok(if has_gaps { stamped } else { counted })
    }
}
