//! The reference of the site file.

use engine::asset::settings::{DescribedKeys, KeyDescription};

use super::table;
use crate::{config, demo};

type Keys = Vec<(String, KeyDescription)>;

const INTRODUCTION: &str = "\
# Site file

The site file is TOML. Paths are relative to it. Durations are text, such as `\"500ms\"`, `\"2h\"` or
`\"30d\"`. `NAME` is a name of your choice, and `[]` marks a list of tables. Some defaults follow
from other keys, as the thermal constants do from `cooling`; those below are the example site's, and
`substationd check` lists yours. Papers A to E are the [sources of the models](../models/README.md#sources).
";

const LIMITS: &str = "
## Limits of conditions

A table such as `[transformer.T1.limits.hot_spot_high]` changes one condition. `notice`, `warning`
and `urgent` are its levels, and `hysteresis` is how far the value must come back. A finding must
last for `raise_after`, and be gone for `clear_after`. `substationd check` gives each default's source.
";

pub fn reference() -> String {
    let described = config::describe_keys(&[demo::EXAMPLE_SITE, ""]);
    let (limits, others): (DescribedKeys, DescribedKeys) =
        described.into_iter().partition(|(heading, _)| heading.contains(".limits."));
    let mut out = INTRODUCTION.to_owned();
    for (headings, keys) in merge_alike(others) {
        let row = |(key, about): (String, KeyDescription)| {
            [format!("`{key}`"), about.help, about.expected, about.when_absent]
        };
        out += &format!("\n## {headings}\n");
        out += &table(["Key", "Meaning", "Value", "If absent"], keys.into_iter().map(row));
    }
    let row = |(headings, keys): (String, Keys)| {
        let default =
            |(key, about): &(String, KeyDescription)| match about.when_absent.split('`').nth(1) {
                Some(value) => format!("`{key} = {value}`"),
                None => format!("`{key}`"),
            };
        let is_common = |key: &str| {
            ["notice", "warning", "urgent", "hysteresis", "raise_after", "clear_after"]
                .contains(&key)
        };
        let explained = keys.iter().map(|entry| match is_common(&entry.0) {
            true => default(entry),
            false => format!("{} ({})", default(entry), entry.1.help),
        });
        [headings, explained.collect::<Vec<_>>().join(", ")]
    };
    out + LIMITS + &table(["Table", "Keys and defaults"], merge_alike(limits).into_iter().map(row))
}

/// Tables with the same keys, under one heading.
fn merge_alike(tables: DescribedKeys) -> Vec<(String, Keys)> {
    let mut merged: Vec<(Vec<String>, Keys)> = Vec::new();
    for (heading, keys) in tables {
        let heading = match heading.contains(".signals.") {
            true => "`ASSET_TABLE.signals.QUANTITY`".to_owned(),
            false => format!("`{heading}`"),
        };
        match merged.iter_mut().find(|(_, known)| *known == keys) {
            Some((headings, _)) if headings.contains(&heading) => {}
            Some((headings, _)) => headings.push(heading),
            None => merged.push((vec![heading], keys)),
        }
    }
    merged.sort_by_key(|(headings, _)| headings[0] != "`site`");
    merged.into_iter().map(|(headings, keys)| (headings.join(", "), keys)).collect()
}
