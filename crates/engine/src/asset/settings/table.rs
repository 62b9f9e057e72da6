//! One table of the site file.

use model::setting::{Node, Setting, Value, mismatch};

use super::document::{Assumption, Document, Problem, join};
use super::field::Field;

/// A table that the file leaves out reads as an empty one, so its defaults are still listed.
#[derive(Clone, Debug)]
pub struct Table<'a> {
    pub(super) document: &'a Document,
    node: Option<&'a Node>,
    offset: usize,
    pub(super) path: String,
    /// The path as the reference manual heads it, such as `transformer.NAME.surge`.
    pub(super) heading: String,
}

impl<'a> Table<'a> {
    pub(super) fn open(
        document: &'a Document,
        node: Option<&'a Node>,
        parent_offset: usize,
        path: String,
        heading: String,
    ) -> Self {
        let offset = node.map_or(parent_offset, |node| node.offset);
        let mut table = Self { document, node, offset, path, heading };
        match node {
            Some(Node { value: Value::Table(_), asked, .. }) => {
                asked.borrow_mut().get_or_insert_default();
            }
            Some(other) => {
                let message = format!("`{}` {}", table.path, mismatch("a table", other));
                table.refuse_all(message, format!("write it as [{}]", table.path));
                table.node = None;
            }
            None => {}
        }
        table
    }

    /// Starts reading one key. `help` is its line in the reference.
    pub fn get<'t, T: Setting>(&'t self, key: &'t str, help: &'t str) -> Field<'t, T> {
        Field::read(self, key, help, self.take(key))
    }

    pub fn has(&self, key: &str) -> bool {
        self.find(key).is_some()
    }

    /// Whether the file has this table at all.
    pub fn is_given(&self) -> bool {
        self.node.is_some()
    }

    pub fn table(&self, key: &str) -> Self {
        self.child(self.take(key), key, key)
    }

    pub fn optional_table(&self, key: &str) -> Option<Self> {
        Some(self.table(key)).filter(|table| table.is_given() || self.is_describing())
    }

    /// The tables of `[[key]]` or `key = [{ .. }, { .. }]`.
    pub fn list(&self, key: &str) -> Vec<Self> {
        let item = |node| self.child(node, key, &format!("{key}[]"));
        match self.take(key) {
            Some(Node { value: Value::List(items), .. }) => {
                items.iter().map(Some).map(item).collect()
            }
            None if !self.is_describing() => Vec::new(),
            single => vec![item(single)],
        }
    }

    /// The tables `[key.NAME]`, with their names.
    pub fn named(&self, key: &str) -> Vec<(&'a str, Self)> {
        let group = self.table(key);
        let mut tables = Vec::new();
        for (name, node) in group.node.map_or(&[][..], Node::entries) {
            node.used.set(true);
            if matches!(node.value, Value::Table(_)) {
                tables.push((name.as_str(), group.child(Some(node), name, "NAME")));
            } else {
                let remedy = format!("give the table a name, as in [{}.NAME]", group.path);
                group.refuse(name, "stands outside any named table", remedy);
            }
        }
        if tables.is_empty() && self.is_describing() {
            tables.push(("NAME", group.child(None, "NAME", "NAME")));
        }
        tables
    }

    /// Notes a problem with one key. `complaint` follows the key's name: "is above the tower".
    pub fn refuse(&self, key: &str, complaint: impl AsRef<str>, remedy: impl Into<String>) {
        let offset = self.find(key).map_or(self.offset, |node| node.offset);
        let message = format!("`{}` {}", join(&self.path, key), complaint.as_ref());
        self.document.problems.borrow_mut().push(Problem {
            offset,
            message,
            remedy: remedy.into(),
        });
    }

    /// Notes a problem with the table as a whole.
    pub fn refuse_all(&self, message: impl Into<String>, remedy: impl Into<String>) {
        let problem =
            Problem { offset: self.offset, message: message.into(), remedy: remedy.into() };
        self.document.problems.borrow_mut().push(problem);
    }

    /// Whether any problem has been noted so far, anywhere in the file.
    pub fn has_problems(&self) -> bool {
        !self.document.problems.borrow().is_empty()
    }

    /// Removes and returns the defaults noted under this table, with keys relative to it.
    pub fn take_assumptions(&self) -> Vec<Assumption> {
        let prefix = join(&self.path, "");
        let mut all = self.document.assumptions.borrow_mut();
        let mut own: Vec<Assumption> = Vec::new();
        for mut assumption in all.extract_if(.., |assumption| assumption.key.starts_with(&prefix)) {
            assumption.key.drain(..prefix.len());
            if !own.contains(&assumption) {
                own.push(assumption);
            }
        }
        own
    }

    /// For the reference manual, every table that could be there is read as an empty one.
    fn is_describing(&self) -> bool {
        self.document.described.is_some()
    }

    fn child(&self, node: Option<&'a Node>, key: &str, heading: &str) -> Self {
        let path = join(&self.path, key);
        let heading = join(&self.heading, heading);
        Self::open(self.document, node, self.offset, path, heading)
    }

    fn find(&self, key: &str) -> Option<&'a Node> {
        self.node?.entries().iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    #[inline(never)]
    fn take(&self, key: &str) -> Option<&'a Node> {
        if let Some(asked) = &mut *self.node?.asked.borrow_mut()
            && !asked.iter().any(|name| name == key)
        {
            asked.push(key.to_owned());
        }
        self.find(key).inspect(|node| node.used.set(true))
    }
}
