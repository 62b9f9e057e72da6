mod columns;
mod layouts;
mod meaning;
mod qualities;
mod saved;
mod times;

use assets::testing::Bench;
use clap::Parser;
use engine::{Reading, Value};
use model::units::rounded;

use super::table::Source;
use super::{FileReport, History, Options};
use crate::fuzz::zipped;

const SITE: &str = "timezone = 'Europe/Oslo'
[transformer.T1]\ncooling = 'ONAN'\nrated_current_a = 250\n[transformer.T2]\ncooling = 'ONAN'";

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    options: Options,
}

struct Read {
    readings: Vec<(String, Reading)>,
    files: Vec<FileReport>,
}

impl Read {
    /// Each as `SIGNAL=VALUE`.
    fn values(&self) -> String {
        let shown = |(name, reading): &(String, Reading)| match reading.value {
            Value::Number(number) => format!("{name}={}", rounded(number)),
            _ => format!("{name}=invalid"),
        };
        self.readings.iter().map(shown).collect::<Vec<_>>().join(" ")
    }

    fn times(&self) -> Vec<String> {
        self.readings.iter().map(|(_, reading)| reading.time.to_string()).collect()
    }

    fn warnings(&self) -> String {
        let all = self.files.iter().flat_map(|file| file.sentences(true).chain(file.hints()));
        all.collect::<Vec<_>>().join("\n")
    }
}

fn try_read(files: &[&[u8]], flags: &[&str]) -> anyhow::Result<Read> {
    let options = Flags::parse_from(["replay"].iter().chain(flags)).options;
    let engine = Bench::new(SITE).engine;
    let sources = files.iter().map(|bytes| Source::from_bytes("file", bytes, &options.dialect));
    let mut readings = Vec::new();
    let files = History::read(sources, &engine, &options)?.play(|reading, _| {
        readings.push((engine.catalogue().name(&reading.signal), reading.clone()));
        Ok(())
    })?;
    Ok(Read { readings, files })
}

/// A workbook whose sheets hold these CSV texts, with every cell as text.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut list, mut relations, mut parts) = (String::new(), String::new(), Vec::new());
    for (id, (name, text)) in sheets.iter().enumerate() {
        let cell = |text: &str| format!("<c t='inlineStr'><is><t>{text}</t></is></c>");
        let row =
            |line: &str| format!("<row>{}</row>", String::from_iter(line.split(',').map(cell)));
        let rows = String::from_iter(text.lines().map(row));
        parts.push((
            format!("xl/{id}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
        list += &format!("<sheet name='{name}' r:id='r{id}'/>");
        relations +=
            &format!("<Relationship Id='r{id}' Type='{RELATION}/worksheet' Target='{id}.xml'/>");
    }
    let book =
        format!("<Relationship Id='b' Type='{RELATION}/officeDocument' Target='xl/workbook.xml'/>");
    parts.extend([
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r='{RELATION}'><sheets>{list}</sheets></workbook>"),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!("<Relationships>{relations}</Relationships>"),
        ),
        ("_rels/.rels".into(), format!("<Relationships>{book}</Relationships>")),
    ]);
    zipped(parts.iter().map(|(name, xml)| (name.as_str(), xml.as_str()))).unwrap()
}

#[track_caller]
fn read(file: impl AsRef<[u8]>, flags: &[&str]) -> Read {
    let text = String::from_utf8_lossy(file.as_ref());
    try_read(&[file.as_ref()], flags).unwrap_or_else(|error| panic!("{error:#}\n{text}"))
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, flags: &[&str], words: &[&str]) {
    let message = format!("{:#}", try_read(&[file.as_ref()], flags).err().expect("it was read"));
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}
