//! Gives arbitrary bytes to the decoders of every protocol. None may panic or hang.

use std::sync::LazyLock;

#[cfg(test)]
use proptest::{collection::vec, prelude::*};

use crate::PROTOCOLS;
use crate::protocol::{FuzzTarget, Protocol};
use crate::settings::Sources;
use crate::tls::der::PublicKey;

pub(crate) const SITE: &str =
    include_str!("../../../tests/fixtures/ingest/every-kind-of-point.toml");

static SOURCES: LazyLock<Option<Sources>> =
    LazyLock::new(|| crate::test_site::read(SITE, "".as_ref()).ok().map(|site| site.sources));

/// A protocol's tables in a site that has every kind of point.
pub(crate) fn settings<P: Protocol>() -> Option<&'static P> {
    SOURCES.as_ref().map(Sources::get)
}

fn targets() -> impl Iterator<Item = &'static FuzzTarget> {
    const SHARED: &[FuzzTarget] = &[("certificate", |bytes| PublicKey::of(bytes).iter().count())];
    PROTOCOLS.iter().flat_map(|protocol| (protocol.fuzz_targets)()).chain(SHARED)
}

/// Returns how many items were decoded, or `None` if no protocol has this `target`.
pub fn run(target: &str, bytes: &[u8]) -> Option<usize> {
    targets().find(|(name, _)| *name == target).map(|(_, decode)| decode(bytes))
}

/// Well-formed inputs with a few bytes changed, added or cut, which get deeper than noise does.
#[cfg(test)]
pub fn damaged(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let byte =
        prop_oneof![any::<u8>(), proptest::sample::select(&b"{}[]\",:.-e09\\\x00\x7f\xff"[..])];
    let edits = vec((any::<prop::sample::Index>(), byte, 0..4_u8), 0..6);
    (proptest::sample::select(samples), edits).prop_map(|(mut bytes, edits)| {
        for (place, byte, edit) in edits {
            let at = place.index(bytes.len() + 1);
            match edit {
                0 => bytes.insert(at, byte),
                1 if at < bytes.len() => _ = bytes.remove(at),
                _ if at < bytes.len() => bytes[at] = byte,
                _ => bytes.truncate(usize::from(byte)),
            }
        }
        bytes
    })
}

#[cfg(test)]
proptest! {
    #![proptest_config(testing::seeded(3000))]

    #[test]
    fn no_noise_panics(bytes in vec(any::<u8>(), 0..80)) {
        targets().for_each(|(name, _)| assert!(run(name, &bytes).is_some()));
    }
}
