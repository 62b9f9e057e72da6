//! The table `quality` of a point: the field in which a device says whether its value is good.

use engine::asset::settings::{Table, choices};

use super::field::Field;
use super::point::Literal;
use crate::settings::refuse_given;

#[derive(Clone, Debug)]
pub struct QualityField {
    pub field: Field,
    pub rule: QualityRule,
}

#[derive(Clone, Debug)]
pub enum QualityRule {
    /// Any other value, and a missing field, is bad.
    Good { good: Vec<String>, questionable: Vec<String> },
    /// Any other value, and a missing field, is good.
    Bad { bad: Vec<String>, questionable: Vec<String> },
    /// An OPC UA status code. A good one may be left out.
    OpcUa,
}

#[derive(Clone, Copy, PartialEq)]
struct OpcUaCodes;

choices!(OpcUaCodes { "opc-ua" => OpcUaCodes });

impl QualityField {
    pub fn read(point: &Table) -> Option<Self> {
        let table = point.optional_table("quality")?;
        let field = table.get("field", "Where the value's quality stands").required();
        let values = |key, help| {
            let is_filled = |values: &Vec<Literal>| !values.is_empty();
            let values = table.get(key, help).check(is_filled, "list at least one").optional()?;
            Some(values.into_iter().map(|Literal(value)| value).collect::<Vec<_>>())
        };
        let good = values("good", "The good values; any other, or none, means \"no reading\"");
        let bad = values("bad", "In place of `good`: the values that mean \"no reading\"");
        let questionable =
            values("questionable", "Values with which the reading is used, and shown as doubtful");
        let codes: Option<OpcUaCodes> =
            table.get("codes", "In place of `good`: the standard that the codes follow").optional();
        if ["good", "bad", "codes"].iter().filter(|key| table.has(key)).count() != 1 {
            let remedy = "write it like `quality = { field = \"q\", good = [true] }`";
            table.refuse_all("`quality` needs exactly one of `good`, `bad` and `codes`", remedy);
        }
        let questionable = questionable.unwrap_or_default();
        let rule = if let Some(good) = good {
            QualityRule::Good { good, questionable }
        } else if let Some(bad) = bad {
            QualityRule::Bad { bad, questionable }
        } else {
            refuse_given(&table, &["questionable"], "beside `codes`");
            codes.map(|_| QualityRule::OpcUa)?
        };
        Some(Self { field: field?, rule })
    }
}
