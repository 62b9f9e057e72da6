//! From a file's bytes to lines: encodings and line ends.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::source::{Content, Source};

/// Text in which every line, the last too, ends in one line feed, so that lines are counted right.
pub struct Lines {
    text: DecodeReaderBytes<Content, Vec<u8>>,
    after_return: bool,
    ended: bool,
}

impl Lines {
    pub fn new(source: &Source, encoding: Option<&'static Encoding>) -> io::Result<Self> {
        let encoding = match source.sheet {
            Some(_) => None,
            None => encoding.or(unmarked_utf16(&source.content.start()?)),
        };
        let text = (DecodeReaderBytesBuilder::new().encoding(encoding))
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(source.content.clone());
        Ok(Self { text, after_return: false, ended: false })
    }

    /// Returns the new length. Zeros go too: a logger that loses power leaves a block of them.
    fn unify(&mut self, bytes: &mut [u8]) -> usize {
        if !self.after_return && memchr::memchr2(b'\r', 0, bytes).is_none() {
            return bytes.len();
        }
        let mut kept = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
            kept += usize::from(byte != 0 && !(byte == b'\n' && self.after_return));
            self.after_return = byte == b'\r';
        }
        kept
    }
}

impl Read for Lines {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !self.ended && !out.is_empty() {
            let count = self.text.read(out)?;
            if count == 0 {
                (self.ended, out[0]) = (true, b'\n');
                return Ok(1);
            }
            if let kept @ 1.. = self.unify(&mut out[..count]) {
                return Ok(kept);
            }
        }
        Ok(0)
    }
}

/// In UTF-16, digits and Latin letters have a zero in every other byte.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |skip| start.iter().skip(skip).step_by(2).filter(|&&byte| byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find_map(|(skip, encoding)| (zeros(skip) > start.len() / 4).then_some(encoding))
}
