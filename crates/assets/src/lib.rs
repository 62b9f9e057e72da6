//! The kinds of asset. A new kind is a folder with a [`Kind`] and an
//! [`Asset`](engine::asset::Asset), and one line in [`KINDS`].

pub mod arrester;
pub mod breaker;
pub mod bushing;
pub mod cable;
mod flow;
pub mod forecast;
pub mod line;
pub mod station;
pub mod surge;
pub mod tap_changer;
pub mod testing;
#[cfg(test)]
mod tests;
pub mod transformer;
pub mod weather;

use engine::asset::Kind;

/// In the order in which they are built and shown. The weather must be the first.
pub static KINDS: &[&Kind] = &[
    &weather::KIND,
    &line::KIND,
    &arrester::KIND,
    &breaker::KIND,
    &cable::KIND,
    &transformer::KIND,
    &bushing::KIND,
    &surge::layout::KIND,
    &tap_changer::KIND,
    &station::KIND,
];
