//! Topic filters (MQTT 5, section 4.7). rumqttc's own matching panics on a topic such as `Öl/t1`.

/// Whether every topic that `narrow` matches is matched by `wide`. A topic is a filter too.
pub fn covers(wide: &str, narrow: &str) -> bool {
    if narrow.starts_with('$') && wide.starts_with(['+', '#']) {
        return false;
    }
    let mut levels = narrow.split('/');
    for wanted in wide.split('/') {
        match (wanted, levels.next()) {
            ("#", _) => return true,
            ("+", Some(level)) if level != "#" => {}
            (wanted, Some(level)) if wanted == level => {}
            _ => return false,
        }
    }
    levels.next().is_none()
}

pub fn has_wildcard(filter: &str) -> bool {
    filter.contains(['+', '#'])
}

/// A filter that covers both, if some topic matches both.
fn union(one: &str, other: &str) -> Option<String> {
    if one.starts_with('$') != other.starts_with('$') {
        return None;
    }
    let mut ones = one.split('/');
    let mut others = other.split('/');
    let mut levels = Vec::new();
    loop {
        match (ones.next(), others.next()) {
            (None, None) => return Some(levels.join("/")),
            (Some("#"), _) | (_, Some("#")) => return Some([levels, vec!["#"]].concat().join("/")),
            (Some("+"), Some(_)) | (Some(_), Some("+")) => levels.push("+"),
            (Some(one), Some(other)) if one == other => levels.push(one),
            _ => return None,
        }
    }
}

/// Filters that cover all of `filters`, of which no two match the same topic. A broker may send a
/// message once for each filter that matches it.
pub fn merge(filters: impl IntoIterator<Item = String>) -> Vec<String> {
    let (wild, mut exact): (Vec<_>, Vec<_>) =
        filters.into_iter().partition(|one| has_wildcard(one));
    let mut merged: Vec<String> = Vec::new();
    for mut filter in wild {
        while let Some((index, both)) = merged
            .iter()
            .enumerate()
            .find_map(|(index, other)| Some((index, union(&filter, other)?)))
        {
            merged.swap_remove(index);
            filter = both;
        }
        merged.push(filter);
    }
    exact.retain(|topic| !merged.iter().any(|filter| covers(filter, topic)));
    merged.append(&mut exact);
    merged.sort_unstable();
    merged.dedup();
    merged
}

/// As [`merge`], for a broker on which `a/#` does not match `a`. There, `a` stays a filter of its own.
pub fn merge_keeping_parents(filters: Vec<String>) -> Vec<String> {
    let mut merged = merge(filters.clone());
    let parents: Vec<&str> = merged.iter().filter_map(|filter| filter.strip_suffix("/#")).collect();
    let is_parent = |filter: &String| parents.iter().any(|parent| covers(parent, filter));
    let lost = merge(filters.into_iter().filter(is_parent));
    merged.extend(lost);
    merged.sort_unstable();
    merged
}
