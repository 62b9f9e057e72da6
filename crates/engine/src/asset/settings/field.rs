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
        let value = node.and_then(|node| {
            let refuse = |complaint| table.refuse(key, complaint, advice::<T>("", help));
            T::parse(node).map_err(refuse).ok()
        });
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
            self.table.refuse(self.key, complaint, advice::<T>(&self.bounds, self.help));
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
            self.table.refuse(self.key, "is missing", advice::<T>(&self.bounds, self.help));
        }
        self.describe(|| "required".to_owned());
        self.value
    }

    #[inline(never)]
    pub fn optional(self) -> Option<T> {
        self.describe(|| "optional".to_owned());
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
        self.describe(|| match basis {
            Basis::Source => format!("`{}` ({reason})", default.text()),
            Basis::Assumption => format!("`{}` (assumption: {reason})", default.text()),
            Basis::Default => format!("`{}`", default.text()),
        });
        if !self.given {
            let key = join(&self.table.path, self.key);
            let value = default.text();
            let assumption = Assumption { key, value, basis, reason };
            self.table.document.assumptions.borrow_mut().push(assumption);
        }
        self.value.unwrap_or(default)
    }

    fn describe(&self, when_absent: impl FnOnce() -> String) {
        let Some(described) = &self.table.document.described else { return };
        let mut described = described.borrow_mut();
        let keys = described.entry(self.table.heading.clone()).or_default();
        if keys.iter().all(|(key, _)| key != self.key) {
            let help = self.help.to_owned();
            let expected = T::expected() + &self.bounds;
            let description = KeyDescription { help, expected, when_absent: when_absent() };
            keys.push((self.key.to_owned(), description));
        }
    }
}

fn advice<T: Setting>(bounds: &str, help: &str) -> String {
    format!("give {}{bounds}. {help}", T::expected())
}
