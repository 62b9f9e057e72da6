//! Finding what a live device offers, from the names of its variables.

use super::device::{Device, RequestError};
use super::inventory::{Inventory, KNOWN_OBJECTS};
use super::points::unless_refused;

/// A device that lists names without end is not followed beyond these.
const MAX_PAGES: usize = 20_000;
const MAX_KEPT: usize = 5000;

pub async fn browse(device: &mut Device) -> Result<Inventory, RequestError> {
    let description = unless_refused(device.identify().await)?.unwrap_or_default();
    let mut inventory = Inventory { description, ..Inventory::default() };
    let mut pages = 0..MAX_PAGES;
    let mut domains = Vec::new();
    each_name(device, None, &mut pages, |name| {
        domains.extend((domains.len() < MAX_KEPT).then(|| name.to_owned()));
    })
    .await?;
    for domain in &domains {
        each_name(device, Some(domain), &mut pages, |name| note(&mut inventory, domain, name))
            .await?;
    }
    Ok(inventory)
}

async fn each_name(
    device: &mut Device,
    domain: Option<&str>,
    pages: &mut std::ops::Range<usize>,
    mut visit: impl FnMut(&str),
) -> Result<(), RequestError> {
    let mut after = None;
    for _ in pages {
        let (mut names, more_follow) = device.names(domain, after.as_deref()).await?;
        names.iter().for_each(|name| visit(name));
        let last = names.pop();
        if !more_follow || last.is_none() || last == after {
            return Ok(());
        }
        after = last;
    }
    Err(RequestError::refused("its list of names does not end"))
}

/// `name` is such as `OilSIML1$MX$Tmp` or `MMXU1$CF$A$phsA$units`.
fn note(inventory: &mut Inventory, domain: &str, name: &str) {
    let mut parts = name.splitn(3, '$');
    let (Some(node), Some(constraint), Some(path)) = (parts.next(), parts.next(), parts.next())
    else {
        return;
    };
    if name.len() > iec61850_mms::MAX_IDENTIFIER_LEN
        || inventory.objects.len() + inventory.report_blocks.len() >= MAX_KEPT
    {
        return;
    }
    let (path, states_unit) = match (constraint, path.strip_suffix("$units")) {
        ("MX" | "ST", _) => (path, false),
        ("CF", Some(path)) => (path, true),
        ("BR", _) if !path.contains('$') => {
            return inventory.report_blocks.push(format!("{domain}/{node}.{path}"));
        }
        _ => return,
    };
    let prefix_and_class = node.trim_end_matches(|letter: char| letter.is_ascii_digit());
    for (row, known) in KNOWN_OBJECTS.iter().enumerate() {
        if prefix_and_class.ends_with(known.class) && known.path.split('.').eq(path.split('$')) {
            *inventory.objects.entry((row, format!("{domain}/{node}"))).or_default() |= states_unit;
        }
    }
}
