//! Reading settings out of the site file.
//!
//! One call names a key, says what it means, bounds it and gives its default with the reason.
//! From that come the checks, the suggestions for mistyped keys, the list of assumptions and the
//! reference manual. A problem is noted and reading goes on, so that one run finds them all:
//! ask for every key of a table before giving up on it with `?`.
//!
//! ```text
//! let span = table.get("span_m", "Distance between towers").within(20.0, 3000.0).required();
//! let ratio = table.get("loss_ratio", "...").within(0.1, 1e3).sourced(6.0, "IEC 60076-7 example");
//! Some(Settings { span: span?, ratio })
//! ```

mod document;
mod field;
mod table;
mod value;

pub use document::{
    Assumption, Basis, DescribedKeys, Document, KeyDescription, Node, Problem, Value,
};
pub use table::Table;
pub(crate) use value::choices;
pub use value::{Setting, choose, local_time, parse_span};

use crate::model::zone::Tz;

/// "did you mean `x`?" if one of `known` is close to `given`, or else the list of them.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_LISTED: usize = 40;
    let mut known: Vec<&str> = known.into_iter().collect();
    known.sort_unstable();
    known.dedup();
    let given = given.to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        let without_unit = name.strip_prefix(&given).is_some_and(|rest| rest.starts_with('_'));
        let without_region = name.strip_suffix(&given).is_some_and(|rest| rest.ends_with('/'));
        let spelling = strsim::normalized_damerau_levenshtein(&given, &name);
        if without_unit || without_region { spelling.max(0.8) } else { spelling }
    };
    let scored = known.iter().map(|name| (likeness(name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, name)) if score >= 0.5 => format!("did you mean `{name}`?"),
        Some(_) if known.len() > MOST_LISTED => {
            format!("use one such as {}", known[..MOST_LISTED].join(", "))
        }
        Some(_) => format!("use one of {}", known.join(", ")),
        None => "none is defined".to_owned(),
    }
}

/// The same for a time zone, of which there are too many to list.
pub fn zone_suggestion(given: &str) -> String {
    let hint = Some(suggestion(given, Tz::names())).filter(|hint| hint.ends_with('?'));
    hint.unwrap_or_else(|| "name a region and city, such as Europe/Berlin or Asia/Tehran".into())
}
