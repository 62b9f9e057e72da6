//! Finds the public key in an X.509 certificate of any version (RFC 5280, section 4.1).
//!
//! It reads only a certificate whose fingerprint has already matched.

const SEQUENCE: u8 = 0x30;
const BIT_STRING: u8 = 0x03;
/// The version, which a version 1 certificate leaves out.
const VERSION: u8 = 0xA0;
/// The serial number, signature algorithm, issuer, validity and subject.
const FIELDS_BEFORE_KEY: usize = 5;

pub struct PublicKey<'a> {
    /// The SubjectPublicKeyInfo, with its tag and length.
    pub whole: &'a [u8],
    pub algorithm: &'a [u8],
    pub bits: &'a [u8],
}

impl<'a> PublicKey<'a> {
    pub fn of(mut certificate: &'a [u8]) -> Option<Self> {
        let mut fields = take(&mut take(&mut certificate, SEQUENCE)?, SEQUENCE)?;
        let has_version = fields.first() == Some(&VERSION);
        for _ in 0..FIELDS_BEFORE_KEY + usize::from(has_version) {
            let tag = *fields.first()?;
            take(&mut fields, tag)?;
        }
        let from_key = fields;
        let mut key = take(&mut fields, SEQUENCE)?;
        Some(Self {
            whole: &from_key[..from_key.len() - fields.len()],
            algorithm: take(&mut key, SEQUENCE)?,
            // The first byte counts the unused bits at the end.
            bits: take(&mut key, BIT_STRING)?.strip_prefix(&[0])?,
        })
    }
}

/// Takes one element with this `tag` off the front of `bytes`, and returns its contents.
fn take<'a>(bytes: &mut &'a [u8], tag: u8) -> Option<&'a [u8]> {
    let (length, rest) = match *bytes.strip_prefix(&[tag])? {
        [length @ 0..=0x7F, ref rest @ ..] | [0x81, length, ref rest @ ..] => (length.into(), rest),
        [0x82, high, low, ref rest @ ..] => (u16::from_be_bytes([high, low]).into(), rest),
        _ => return None,
    };
    let (contents, after) = rest.split_at_checked(length)?;
    *bytes = after;
    Some(contents)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The outline of a version 3 certificate, whose key is the byte 7 under the algorithm 6.
    const OUTLINE: &[u8] =
        b"\x30\x81\x19\x30\x82\x00\x15\xA0\x00\x02\x00\x30\x00\x30\x00\x30\x00\x30\x00\
          \x30\x07\x30\x01\x06\x03\x02\x00\x07";

    #[test]
    fn the_key_follows_the_subject() {
        let key = PublicKey::of(OUTLINE).unwrap();
        assert_eq!((key.whole.len(), key.algorithm, key.bits), (9, &[6][..], &[7][..]));
    }

    proptest! {
        #![proptest_config(testing::seeded(3000))]

        #[test]
        fn no_certificate_panics(bytes in crate::fuzz::damaged(vec![OUTLINE.to_vec()])) {
            PublicKey::of(&bytes);
        }
    }
}
