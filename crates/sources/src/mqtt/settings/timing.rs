//! Where a message has its timestamp, and how that is written.

use engine::asset::settings::{Table, choices};
use model::time::Span;

use super::field::Field;
use super::point::Format;
use crate::mqtt::payload::formats;
use crate::settings::refuse_given;

/// The unit of a timestamp that is a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeUnit {
    pub per_second: f64,
}

choices!(TimeUnit {
    "s" => TimeUnit { per_second: 1.0 }, "ms" => TimeUnit { per_second: 1e3 },
    "us" => TimeUnit { per_second: 1e6 }, "ns" => TimeUnit { per_second: 1e9 },
});

#[derive(Clone, Debug)]
pub struct Timing {
    pub field: Field,
    pub unit: Option<TimeUnit>,
    pub format: Option<String>,
    pub interval: Option<Span>,
    /// Whether a record without it is timed on arrival, and not refused.
    pub is_optional: bool,
}

impl Timing {
    pub fn read(table: &Table, payload: Format) -> Option<Self> {
        let field = table.get("time_field", "Where the reading's own timestamp stands").optional();
        let (unit, format) = read_spelling(table);
        let interval = (table
            .get("interval", "Time between a batch's items, if only the first is timed"))
        .within(Span(1), Span::days(1))
        .optional();
        if table.has("time_field") {
            return Some(Self { field: field?, unit, format, interval, is_optional: false });
        }
        let (unused, unit) = match payload {
            Format::Line => (&["time_format", "interval"][..], unit),
            _ => {
                (&["time_unit", "time_format", "interval"][..], Some(TimeUnit { per_second: 1.0 }))
            }
        };
        refuse_given(table, unused, "without a `time_field`");
        // These formats have a place of their own for a timestamp.
        let field = Field::new(formats::TIME).ok()?;
        matches!(payload, Format::Line | Format::Senml).then_some(Self {
            field,
            unit,
            format: None,
            interval: None,
            is_optional: true,
        })
    }
}

/// The keys `time_unit` and `time_format`.
pub fn read_spelling(table: &Table) -> (Option<TimeUnit>, Option<String>) {
    let help = "Unit of a timestamp counted from 1970; told by its size if left out";
    let unit = table.get("time_unit", help).optional();
    let is_format = |format: &String| chrono::format::StrftimeItems::new(format).parse().is_ok();
    let format = (table.get("time_format", "Spelling of a timestamp that is not ISO 8601"))
        .check(is_format, "write it like \"%d.%m.%Y %H:%M:%S\"")
        .optional();
    (unit, format)
}
