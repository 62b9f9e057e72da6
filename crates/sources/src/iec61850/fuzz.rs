//! Gives arbitrary bytes to what reads a device's types, values and reports, and to the SCL reader.

use iec61850_mms::{MmsData, TypeSpecification};

use super::object::{self, Layout, QualityBits, StatedUnit, TypedMember};
use super::report::Report;

/// A type description followed by a value. Returns how many members were found in the value.
pub fn object(bytes: &[u8]) -> usize {
    const ITEM: &str = "SIML1$MX$Tmp";
    let Ok((specification, used)) = TypeSpecification::decode(bytes, 0) else { return 0 };
    let Ok((data, _)) = MmsData::decode(bytes.get(used..).unwrap_or_default()) else { return 0 };
    let whole = TypedMember::object(ITEM.to_owned(), &specification);
    StatedUnit::read(&whole, ITEM, &data);
    let Ok(Layout { value, quality, time, .. }) = Layout::find(whole, &[]) else { return 0 };
    let members = [Some(value), quality, time].into_iter().flatten();
    let found = members.filter_map(|member| member.pick(ITEM, &data));
    let read = |data| (object::number(data), object::time(data), QualityBits::of(data).objection());
    found.map(read).collect::<Vec<_>>().len()
}

/// Returns how many values the report has.
pub fn report(bytes: &[u8]) -> usize {
    Report::decode(bytes).ok().flatten().map_or(0, |report| report.values.len())
}

/// Returns how many points were suggested.
pub fn scl(bytes: &[u8]) -> usize {
    let text = String::from_utf8_lossy(bytes);
    let devices = super::suggest_from_scl(&text, assets::KINDS, |kind| kind.name.to_owned());
    let count = |device: &super::Suggestion| device.table().matches("signal =").count();
    devices.unwrap_or_default().iter().map(count).sum()
}
