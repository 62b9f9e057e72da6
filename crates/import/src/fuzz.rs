//! Builds workbooks for tests and for the fuzzer.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// Zips the XML of a workbook's sheet, text, formats and list of sheets, which blank lines part.
/// Changes to these reach the parsers, where a change to a zip file only fails its checksum.
pub fn workbook(parts: &str) -> Option<Vec<u8>> {
    let link = |kind, target| {
        format!(
            "<Relationships><Relationship Id='s' Type='/relationships/{kind}' Target='{target}'/>\
             </Relationships>"
        )
    };
    let root = link("officeDocument", "xl/workbook.xml");
    let book = link("worksheet", "sheet1.xml");
    let links = [("_rels/.rels", &*root), ("xl/_rels/workbook.xml.rels", &*book)];
    let names = ["xl/sheet1.xml", "xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml"];
    zipped(links.into_iter().chain(names.into_iter().zip(parts.split("\n\n"))))
}

/// A zip file of these names and texts.
pub fn zipped<'a>(parts: impl Iterator<Item = (&'a str, &'a str)>) -> Option<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, xml) in parts {
        zip.start_file(name, stored).ok()?;
        zip.write_all(xml.as_bytes()).ok()?;
    }
    Some(zip.finish().ok()?.into_inner())
}
