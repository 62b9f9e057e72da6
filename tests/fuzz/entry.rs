//! libFuzzer's entry. `tests/fuzz/run` names the target in the environment.
#![no_main]

static TARGET: std::sync::LazyLock<String> =
    std::sync::LazyLock::new(|| std::env::var("TARGET").unwrap_or_default());

libfuzzer_sys::fuzz_target!(
    // libFuzzer's own hook would also abort on a panic that the program catches and reports.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| substationd::fuzz::run(&TARGET, bytes)
);
