//! The engine and the models, driven through sites of real kinds.

mod life;
mod lightning;
mod plan;
mod readings;
mod risk;
mod routes;
mod stored;

/// Asserts that `docs/validation.md` has each passage, wherever its lines break.
pub fn assert_quoted(passages: &[String]) {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/validation.md");
    let page = std::fs::read_to_string(path).unwrap();
    let page = Vec::from_iter(page.split_whitespace()).join(" ");
    let missing = Vec::from_iter(passages.iter().filter(|passage| !page.contains(*passage)));
    assert!(missing.is_empty(), "docs/validation.md does not say {missing:#?}");
}
