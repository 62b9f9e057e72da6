//! The layers of the source hold.

use crate::support::{files_under, repository};

/// The layers of `src/`. Each may use itself and those on earlier rows. The compiler keeps the
/// crates apart.
const LAYERS: [&[&str]; 3] =
    [&["config", "chart"], &["store", "serve"], &["daemon", "cli", "demo"]];
const PURE_CRATES: [&str; 3] = ["model", "engine", "assets"];
const IMPURE: [&str; 14] = [
    "tokio",
    "std::fs",
    "std::net",
    "std::env",
    "std::process",
    "std::thread",
    "SystemTime",
    "Instant::",
    "::now()",
    "println!",
    "rand::rng(",
    "rand::random",
    "from_os_rng",
    "tracing::",
];

/// The lines in a folder that are compiled into the program, each with its place.
fn code_of(folder: &str) -> Vec<(String, String)> {
    let mut code = Vec::new();
    for file in files_under(&repository(folder)) {
        let place = file.strip_prefix(repository("")).unwrap().display().to_string();
        if !place.ends_with(".rs") || place.contains("tests") || place.contains("testing") {
            continue;
        }
        let text = std::fs::read_to_string(&file).unwrap();
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines =
            (1..).zip(product.lines()).filter(|(_, line)| !line.trim_start().starts_with("//"));
        code.extend(lines.map(|(number, line)| (format!("{place}:{number}"), line.to_owned())));
    }
    assert!(!code.is_empty(), "{folder} has no source");
    code
}

#[test]
fn no_layer_uses_a_later_one() {
    for (row, layers) in LAYERS.iter().enumerate() {
        for (place, line) in layers.iter().flat_map(|layer| code_of(&format!("src/{layer}"))) {
            for later in LAYERS[row + 1..].iter().copied().flatten() {
                let grouped = line.contains("crate::{") && line.contains(later);
                assert!(
                    !grouped && !line.contains(&format!("crate::{later}")),
                    "{place} uses {later}"
                );
            }
        }
    }
}

#[test]
fn the_models_and_the_engine_touch_no_clock_socket_disk_or_runtime() {
    for (place, line) in PURE_CRATES.iter().flat_map(|name| code_of(&format!("crates/{name}/src")))
    {
        for name in IMPURE {
            assert!(!line.contains(name), "{place} uses {name}");
        }
    }
}
