//! Saving what can be saved of a stored record that does not load whole.

use serde_json::Value;

/// Each try loads the record once, so this bounds the time of a start.
const MOST_TRIES: usize = 20_000;

/// Copies into `blank` every part of `stored` with which it still `loads`. Returns the result, and
/// the JSON pointers of the parts that were left out.
pub fn repair(
    blank: Value,
    stored: &Value,
    loads: impl FnMut(&Value) -> bool,
) -> (Value, Vec<String>) {
    let mut repair = Repair { record: blank, loads, tries: 0, lost: Vec::new() };
    repair.copy("", stored);
    (repair.record, repair.lost)
}

struct Repair<F> {
    record: Value,
    loads: F,
    tries: usize,
    lost: Vec<String>,
}

impl<F: FnMut(&Value) -> bool> Repair<F> {
    /// `path` exists in the record.
    fn copy(&mut self, path: &str, stored: &Value) {
        if self.try_change(path, |part| *part = stored.clone()) {
            return;
        }
        match (self.record.pointer(path), stored) {
            (Some(Value::Object(_)), Value::Object(fields)) => {
                for (name, field) in fields {
                    let inner = format!("{path}/{}", name.replace('~', "~0").replace('/', "~1"));
                    if self.record.pointer(&inner).is_some() {
                        self.copy(&inner, field);
                    } else if !self.try_change(path, |part| part[name] = field.clone()) {
                        self.lost.push(inner);
                    }
                }
            }
            (Some(Value::Array(blank)), Value::Array(items)) => {
                // A blank list is empty, and a blank tuple has its length.
                let fixed_items = blank.len();
                for (index, item) in items.iter().enumerate() {
                    let inner = format!("{path}/{index}");
                    let push = |part: &mut Value| {
                        part.as_array_mut().into_iter().for_each(|list| list.push(item.clone()));
                    };
                    if index < fixed_items {
                        self.copy(&inner, item);
                    } else if !self.try_change(path, push) {
                        self.lost.push(inner);
                    }
                }
            }
            _ => self.lost.push(path.to_owned()),
        }
    }

    /// Keeps the change if the record loads with it.
    fn try_change(&mut self, path: &str, change: impl FnOnce(&mut Value)) -> bool {
        self.tries += 1;
        let Some(part) = self.record.pointer_mut(path).filter(|_| self.tries <= MOST_TRIES) else {
            return false;
        };
        let before = part.clone();
        change(part);
        let loads = (self.loads)(&self.record);
        if !loads && let Some(part) = self.record.pointer_mut(path) {
            *part = before;
        }
        loads
    }
}
