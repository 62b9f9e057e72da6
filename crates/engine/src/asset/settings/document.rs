//! The parsed site file, and what has been learnt while reading it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use model::setting::{Node, Value};
use serde::Serialize;

use super::{Table, suggestion};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    pub offset: usize,
    pub message: String,
    pub remedy: String,
}

/// Where a default comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    /// A publication gives the value.
    Source,
    /// We chose the value, and a result depends on it.
    Assumption,
    /// A choice about how the program runs.
    Default,
}

/// A key that the site file left out, and the value used in its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Assumption {
    pub key: String,
    pub value: String,
    pub basis: Basis,
    pub reason: &'static str,
}

/// One line of the site-file reference.
#[derive(Clone, Debug, PartialEq)]
pub struct KeyDescription {
    pub help: String,
    pub expected: String,
    pub when_absent: String,
}

#[derive(Debug)]
pub struct Document {
    root: Node,
    pub(super) problems: RefCell<Vec<Problem>>,
    pub(super) assumptions: RefCell<Vec<Assumption>>,
    /// By table, then by key in the order asked. Kept only for the reference manual.
    pub(super) described: Option<RefCell<DescribedKeys>>,
}

pub type DescribedKeys = BTreeMap<String, Vec<(String, KeyDescription)>>;

impl Document {
    pub fn new(root: Node) -> Self {
        Self {
            root,
            problems: RefCell::default(),
            assumptions: RefCell::default(),
            described: None,
        }
    }

    /// Also adds a description of every key that is asked for to those `known`.
    pub fn describing(self, known: DescribedKeys) -> Self {
        Self { described: Some(RefCell::new(known)), ..self }
    }

    pub fn described(&self) -> DescribedKeys {
        self.described.as_ref().map(RefCell::take).unwrap_or_default()
    }

    pub fn root(&self) -> Table<'_> {
        Table::open(self, Some(&self.root), 0, String::new(), String::new())
    }

    /// Every problem found, with the keys that nothing asked for, in the file's order.
    pub fn problems(&self) -> Vec<Problem> {
        let mut problems = self.problems.take();
        let mut elsewhere = BTreeMap::new();
        visit_tables(&self.root, "", &mut |path, _, asked| {
            for key in asked {
                elsewhere.entry(key.clone()).or_insert_with(|| path.to_owned());
            }
        });
        visit_tables(&self.root, "", &mut |path, table, asked| {
            for (key, node) in table.entries().iter().filter(|(_, node)| !node.used.get()) {
                let mut remedy = suggestion(key, asked.iter().map(String::as_str));
                if let Some(home) = elsewhere.get(key).filter(|home| !home.is_empty()) {
                    remedy = format!("it is a key of [{home}]; move it there, or {remedy}");
                }
                let message = format!("unknown key `{}`", join(path, key));
                problems.push(Problem { offset: node.offset, message, remedy });
            }
        });
        problems.sort();
        problems.dedup();
        problems
    }
}

fn visit_tables(node: &Node, path: &str, visit: &mut dyn FnMut(&str, &Node, &[String])) {
    if let Value::List(items) = &node.value {
        items.iter().for_each(|item| visit_tables(item, path, visit));
    } else if let Some(asked) = &*node.asked.borrow() {
        visit(path, node, asked);
        for (key, child) in node.entries() {
            visit_tables(child, &join(path, key), visit);
        }
    }
}

pub(super) fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") }
}
