//! One key of a table: its bounds, and what happens when it is absent.

use model::setting::{Bounded, Node, Setting};

use super::document::{Assumption, Basis, KeyDescription, join};
use super::table::Table;

#[must_use = "finish with required, optional, sourced, assumed or or"]
pub struct Field<'t, T> {
    table: &'t Table<'t>,
    key: &'t str,
    help: &'t str,
    given: bool,
    /// Absent when it is not given, and also when it was refused.
    value: Option<T>,
    bounds: String,
}

// There are hundreds of keys, and a copy of these methods for each would be much of the code.
impl<'t, T: Setting> Field<'t, T> {
    #[inline(never)]
    pub(super) fn read(
        table: &'t Table<'t>,
        key: &'t str,
        help: &'t str,
        node: Option<&Node>,
    ) -> Self {
        let refuse = |complaint: String| refuse(table, key, &complaint, T::expected, "", help);
        let value = node.and_then(|node| T::parse(node).map_err(refuse).ok());
        Self { table, key, help, given: node.is_some(), value, bounds: String::new() }
    }

    /// Refuses values outside `least..=most`. For a list, this bounds each element.
    #[inline(never)]
    pub fn within(mut self, least: T::Bound, most: T::Bound) -> Self
    where
        T: Bounded,
    {
        self.bounds = format!(", {} to {}", least.text(), most.text());
        if let Some(value) = self.value.take_if(|value| !value.lies_within(least, most)) {
            let complaint = format!("cannot be {}", value.text());
            refuse(self.table, self.key, &complaint, T::expected, &self.bounds, self.help);
        }
        self
    }

    /// Refuses a value for which `holds` is false, with the `remedy`.
    pub fn check(mut self, holds: impl FnOnce(&T) -> bool, remedy: &str) -> Self {
        if let Some(value) = self.value.take_if(|value| !holds(value)) {
            self.table.refuse(self.key, format!("cannot be {}", value.text()), remedy);
        }
        self
    }

    /// `None` means that a problem has been noted.
    #[inline(never)]
    pub fn required(self) -> Option<T> {
        if !self.given {
            refuse(self.table, self.key, "is missing", T::expected, &self.bounds, self.help);
        }
        self.describe(&|| "required".to_owned());
        self.value
    }

    #[inline(never)]
    pub fn optional(self) -> Option<T> {
        self.describe(&|| "optional".to_owned());
        self.value
    }

    /// Defaults to a published value.
    pub fn sourced(self, default: T, source: &'static str) -> T {
        self.defaulted(default, Basis::Source, source)
    }

    /// Defaults to a value of our own choosing, on which a result depends.
    pub fn assumed(self, default: T, reason: &'static str) -> T {
        self.defaulted(default, Basis::Assumption, reason)
    }

    /// Defaults a setting that decides how the program runs, and no engineering result.
    pub fn or(self, default: T) -> T {
        self.defaulted(default, Basis::Default, "")
    }

    #[inline(never)]
    fn defaulted(self, default: T, basis: Basis, reason: &'static str) -> T {
        self.describe(&|| default_in_words(&default.text(), basis, reason));
        if !self.given {
            assume(self.table, self.key, default.text(), basis, reason);
        }
        self.value.unwrap_or(default)
    }

    fn describe(&self, when_absent: &dyn Fn() -> String) {
        describe(self.table, self.key, self.help, T::expected, &self.bounds, when_absent);
    }
}

// What follows is the same for every type of setting, and so exists once.

type Expected = fn() -> String;

#[inline(never)]
fn refuse(table: &Table, key: &str, complaint: &str, expected: Expected, bounds: &str, help: &str) {
    table.refuse(key, complaint, format!("give {}{bounds}. {help}", expected()));
}

#[inline(never)]
fn assume(table: &Table, key: &str, value: String, basis: Basis, reason: &'static str) {
    let assumption = Assumption { key: join(&table.path, key), value, basis, reason };
    table.document.assumptions.borrow_mut().push(assumption);
}

#[inline(never)]
fn default_in_words(value: &str, basis: Basis, reason: &str) -> String {
    match basis {
        Basis::Source => format!("`{value}` ({reason})"),
        Basis::Assumption => format!("`{value}` (assumption: {reason})"),
        Basis::Default => format!("`{value}`"),
    }
}

#[inline(never)]
fn describe(
    table: &Table,
    key: &str,
    help: &str,
    expected: Expected,
    bounds: &str,
    when_absent: &dyn Fn() -> String,
) {
    let Some(described) = &table.document.described else { return };
    let mut described = described.borrow_mut();
    let keys = described.entry(table.heading.clone()).or_default();
    if keys.iter().all(|(known, _)| known != key) {
        let expected = expected() + bounds;
        let description =
            KeyDescription { help: help.to_owned(), expected, when_absent: when_absent() };
        keys.push((key.to_owned(), description));
    }
}
