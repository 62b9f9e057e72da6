//! The sheets of an .xlsx workbook, written out cell by cell as CSV, so that one reader serves
//! both. Each row keeps its number as its line.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, anyhow, ensure};
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use engine::asset::settings::suggestion;
use engine::asset::unit;
use zip::ZipArchive;

use super::records::quoted;
use super::source::{Content, SCRATCH_TROUBLE, scratch_file};

const MAX_BYTES: u64 = 256 << 20;
const MAX_SHEETS: usize = 256;
/// The format's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;
const DAMAGED: &str = "it is not a readable .xlsx workbook; save it again as .xlsx or as CSV";

type Workbook = Xlsx<BufReader<Content>>;

/// What a workbook may unpack to, which can be a thousand times its size.
#[derive(Clone, Copy)]
struct Limits {
    xml_bytes: u64,
    /// Of all sheets, as CSV. A far cell or a long shared text takes more here than in the XML.
    csv_bytes: u64,
    /// calamine keeps the shared text in memory.
    shared_text_bytes: u64,
    /// It also keeps the formats and the lists of parts, and reads each piece of text whole.
    piece_bytes: u64,
}

const LIMITS: Limits = Limits {
    xml_bytes: 2 << 30,
    csv_bytes: 1 << 30,
    shared_text_bytes: 128 << 20,
    piece_bytes: 16 << 20,
};

pub struct Unpacked {
    /// Their names, and their cells as CSV.
    pub sheets: Vec<(String, File)>,
    pub counts_days_from_1904: bool,
}

/// The sheet that is `wanted`, or else every visible one.
pub fn sheets(content: Content, wanted: Option<&str>) -> anyhow::Result<Unpacked> {
    ensure!(content.length()? <= MAX_BYTES, "the workbook is over 256 MiB; save it as CSV");
    // calamine indexes and adds with numbers from the file, which damage can put out of range.
    catch_unwind(AssertUnwindSafe(|| unpack(content, wanted, LIMITS)))
        .map_err(|_| anyhow!(DAMAGED))?
}

fn too_large(what: &str, most_bytes: u64) -> String {
    format!(
        "{what} unpacks to over {} MiB; split the workbook, or save it as CSV",
        most_bytes >> 20
    )
}

/// Unpacks every part once and only counts, since the sizes that a zip file states may be false.
fn measure(content: Content, limits: Limits) -> anyhow::Result<()> {
    let mut zip = ZipArchive::new(BufReader::new(content)).context(DAMAGED)?;
    let mut room = limits.xml_bytes;
    for index in 0..zip.len() {
        // calamine cannot open such a part either, and says so if it needs it.
        let Ok(part) = zip.by_index(index) else { continue };
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let is = |ends: &[&str]| ends.iter().any(|end| name.ends_with(end));
        let most = if is(&["sharedstrings.xml"]) {
            limits.shared_text_bytes
        } else if is(&["styles.xml", "workbook.xml", ".rels"]) {
            limits.piece_bytes
        } else {
            limits.xml_bytes
        };
        let mut part = BufReader::new(part);
        let mut bytes = 0;
        while let Ok(piece @ 1..) = (&mut part).take(limits.piece_bytes).skip_until(b'<') {
            let piece = piece as u64;
            bytes += piece;
            room = room.saturating_sub(piece);
            ensure!(room > 0, too_large("it", limits.xml_bytes));
            ensure!(bytes < most, too_large(&format!("its part {name:?}"), most));
            ensure!(
                piece < limits.piece_bytes || !is(&[".xml"]),
                too_large(&format!("one text in its part {name:?}"), limits.piece_bytes)
            );
        }
    }
    Ok(())
}

fn unpack(content: Content, wanted: Option<&str>, limits: Limits) -> anyhow::Result<Unpacked> {
    measure(content.clone(), limits)?;
    let mut workbook = Workbook::new(BufReader::new(content)).context(DAMAGED)?;
    let all = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let chosen = all.clone().filter(|sheet| match wanted {
        Some(wanted) => sheet.name.to_lowercase() == wanted.to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    });
    let names: Vec<String> = chosen.map(|sheet| sheet.name.clone()).collect();
    let hint = suggestion(wanted.unwrap_or_default(), all.map(|sheet| sheet.name.as_str()));
    ensure!(!names.is_empty(), "it has no such sheet; with --sheet, {hint}");
    ensure!(names.len() <= MAX_SHEETS, "it has over {MAX_SHEETS} sheets; choose one with --sheet");
    let mut written = 0;
    let unpacked = |name: String| {
        let file = write_sheet(&mut workbook, &name, &mut written, limits.csv_bytes);
        Ok((name.clone(), file.with_context(|| format!("sheet {name}"))?))
    };
    let sheets = names.into_iter().map(unpacked).collect::<anyhow::Result<_>>()?;
    Ok(Unpacked { sheets, counts_days_from_1904: workbook.has_1904_epoch() })
}

fn write_sheet(
    workbook: &mut Workbook,
    name: &str,
    written: &mut u64,
    most_bytes: u64,
) -> anyhow::Result<File> {
    let mut cells = workbook.worksheet_cells_reader(name).context(DAMAGED)?;
    let formats = cells.styles().iter().map(|style| style.number_format.as_ref());
    let shown: Vec<Shown> = formats
        .map(|format| format.map(|it| Shown::by(&it.format_code)).unwrap_or_default())
        .collect();
    let mut out = BufWriter::new(scratch_file()?);
    let mut last = None;
    while let Some((cell, style)) = cells.next_cell_with_style_id().context(DAMAGED)? {
        let text = text(cell.get_value(), shown.get(style).unwrap_or(&Shown::Bare));
        if text.is_empty() {
            continue;
        }
        let (row, column) = cell.get_position();
        ensure!(last < Some((row, column)) && row < MAX_ROWS && column < MAX_COLUMNS, DAMAGED);
        let (last_row, last_column) = last.replace((row, column)).unwrap_or_default();
        let line_ends = "\n".repeat((row - last_row) as usize);
        let commas = ",".repeat((column - if row == last_row { last_column } else { 0 }) as usize);
        *written += (line_ends.len() + commas.len() + text.len()) as u64;
        ensure!(*written < most_bytes, too_large("as CSV, the workbook", most_bytes));
        write!(out, "{line_ends}{commas}{text}").context(SCRATCH_TROUBLE)?;
    }
    out.into_inner().context(SCRATCH_TROUBLE)
}

/// What a cell's format adds to its number.
#[derive(Default)]
enum Shown {
    #[default]
    Bare,
    AsPercent,
    WithUnit(String),
}

impl Shown {
    fn by(format: &str) -> Self {
        // A percent sign that is quoted or escaped is only a label, and does not scale the number.
        if format.replace("\\%", "").split('"').step_by(2).any(|part| part.contains('%')) {
            return Self::AsPercent;
        }
        let positive = format.split(';').next().unwrap_or_default().replace(['"', '\\'], "");
        let label = positive.trim_start_matches("General").trim_start_matches(['0', '#', '.', ',']);
        // `0,"K"` shows thousands.
        match unit::is_spelling(label) && !positive.ends_with(&format!(",{label}")) {
            true => Self::WithUnit(label.trim().to_owned()),
            false => Self::Bare,
        }
    }
}

fn text(value: &DataRef, shown: &Shown) -> String {
    let number = |number: f64| match shown {
        Shown::Bare => unmistakable(number),
        Shown::AsPercent => format!("{}%", unmistakable(number * 100.0)),
        Shown::WithUnit(unit) => format!("{} {unit}", unmistakable(number)),
    };
    match value {
        DataRef::Int(whole) => number(*whole as f64),
        DataRef::Float(float) => number(*float),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::SharedString(text) => quoted(text),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(time) => date_and_time(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// With a fourth decimal, 1.234 cannot be taken for a thousand among text with decimal commas.
fn unmistakable(number: f64) -> String {
    let text = number.to_string();
    if text.rfind('.').is_some_and(|point| text.len() - point == 4) { text + "0" } else { text }
}

fn date_and_time(time: &ExcelDateTime) -> String {
    const DAYS_TO_YEAR_9999: f64 = 2_958_465.0;
    let days = time.as_f64();
    let format = if days < 1.0 { "%H:%M:%S%.f" } else { "%Y-%m-%d %H:%M:%S%.f" };
    let in_range = (0.0..DAYS_TO_YEAR_9999).contains(&days);
    match in_range.then(|| time.as_datetime()).flatten() {
        Some(_) if days == 1.0 && time.is_duration() => "24:00".to_owned(),
        Some(time) => time.format(format).to_string(),
        None => days.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzz::workbook;

    const PARTS: &str = include_str!("../../../../tests/fixtures/files/workbook-parts.txt");
    const SMALL: Limits =
        Limits { xml_bytes: 9000, csv_bytes: 2000, shared_text_bytes: 3000, piece_bytes: 1000 };

    /// The sheet as CSV, or the refusal, after one change to the XML.
    fn changed(old: &str, new: &str) -> String {
        assert!(PARTS.contains(old));
        let file = workbook(&PARTS.replacen(old, new, 1)).unwrap();
        match unpack(file.as_slice().into(), None, SMALL) {
            Ok(Unpacked { mut sheets, .. }) => {
                std::io::read_to_string(Content::from(sheets.remove(0).1)).unwrap()
            }
            Err(error) => format!("{error:#}"),
        }
    }

    #[test]
    fn the_size_that_a_sheet_declares_costs_nothing() {
        let csv = "\"time\",\"T1.load (%) \",\"T1.h2\"\n2026-01-13 12:00:00,81.5%,\"<1\"\n\
                   \"2026-01-14T12:00:00\",#N/A,35,true";
        assert_eq!(changed("A1:D4", "A1:XFD1048576"), csv);
    }

    #[test]
    fn a_unit_in_a_cells_format_goes_with_its_number() {
        let shown = |format| text(&DataRef::Float(50.0), &Shown::by(format));
        let formats = ["0.0\"°F\"", "0\\ \\%", "0%", "#,##0.00", "0,\"K\"", "0\" pcs\""];
        assert_eq!(formats.map(shown), ["50 °F", "50 %", "5000%", "50", "50", "50"]);
    }

    #[test]
    fn each_way_to_grow_meets_a_limit() {
        let before = |tag: &'static str, filler: &str, count| (tag, filler.repeat(count) + tag);
        let cases = [
            (before("</sheetData>", "<row/>", 1500), "it unpacks to over"),
            (before("</sst>", "<si/>", 600), "its part \"xl/sharedstrings.xml\" unpacks"),
            (before("</cellXfs>", "<xf/>", 200), "its part \"xl/styles.xml\" unpacks"),
            (before("</sheetData>", " ", 1000), "one text in its part \"xl/sheet1.xml\""),
            (before("</sheetData>", "<c r='XFD9'><v>1</v></c>", 1), "as CSV, the workbook"),
            (before("</sheetData>", "<c r='A9999'><v>1</v></c>", 1), "as CSV, the workbook"),
            (before("</sheetData>", "<c r='A1048577'><v>1</v></c>", 1), "not a readable"),
        ];
        for ((old, new), complaint) in cases {
            let found = changed(old, &new);
            assert!(found.contains(complaint), "{complaint}: {found}");
        }
    }
}
