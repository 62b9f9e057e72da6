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

mod diagnostics;
mod document;
mod field;
mod syntax;
mod table;

pub use diagnostics::Invalid;
pub use document::{Assumption, Basis, DescribedKeys, Document, KeyDescription, Problem};
pub use model::setting::{
    Node, Setting, Value, choices, choose, local_time, parse_span, suggestion, zone_suggestion,
};
pub use syntax::parse;
pub use table::Table;
