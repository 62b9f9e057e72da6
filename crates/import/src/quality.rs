//! What a historian's column of qualities says of the readings beside it.

use super::titles::key;
use super::value::{is_fault, word};

const GOOD: [&str; 10] =
    ["good", "gut", "ok", "normal", "valid", "raw", "alarm", "final", "approved", "online"];
/// OPC DA: the top two of eight bits are both set when good, and both clear when bad.
const DA_GOOD: std::ops::Range<u64> = 192..256;
const DA_BAD: std::ops::Range<u64> = 0..64;
/// OPC UA: the top one of 32 bits is set when bad, and 0 is good.
const UA_BAD: std::ops::Range<u64> = 1 << 31..1 << 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Good,
    Bad,
    Unknown,
}

/// One column. A 0 is bad in OPC DA and good in OPC UA, so its title and its cells must tell.
pub struct Quality<'a> {
    /// From `--good-quality`.
    given: &'a [String],
    /// What 0 and `false` mean, once that is known.
    zero: Verdict,
    is_opc_da: bool,
    /// Most rows have the mark of the row before.
    last: (String, Verdict),
}

impl<'a> Quality<'a> {
    pub fn new(title: &str, sample: impl Iterator<Item = String>, given: &'a [String]) -> Self {
        let title = key(title);
        let zero = match () {
            () if title.contains("status") => Verdict::Good,
            () if title.contains("good") || title.contains("valid") => Verdict::Bad,
            () => Verdict::Unknown,
        };
        let mut quality =
            Self { given, zero, is_opc_da: false, last: (String::new(), Verdict::Good) };
        for text in sample {
            quality.judge(&text);
        }
        quality
    }

    pub fn judge(&mut self, text: &str) -> Verdict {
        if self.last.0 != text {
            self.last = (text.to_owned(), self.judge_anew(text));
        }
        self.last.1
    }

    fn judge_anew(&mut self, text: &str) -> Verdict {
        use Verdict::{Bad, Good, Unknown};
        if !self.given.is_empty() {
            let is_given = self.given.iter().any(|good| good.eq_ignore_ascii_case(text));
            return if is_given || text.is_empty() { Good } else { Bad };
        }
        let hexadecimal = || u64::from_str_radix(text.strip_prefix("0x")?, 16).ok();
        if let Some(code) =
            text.strip_suffix(".0").unwrap_or(text).parse().ok().or_else(hexadecimal)
        {
            self.is_opc_da |= DA_GOOD.contains(&code);
            return match code {
                _ if DA_GOOD.contains(&code) => Good,
                _ if UA_BAD.contains(&code) || (self.is_opc_da && DA_BAD.contains(&code)) => Bad,
                0 => self.zero,
                1 if self.zero == Bad => Good,
                _ => Unknown,
            };
        }
        match &*word(text) {
            "" => Good,
            word if is_fault(word) || word.contains("qualitybad") => Bad,
            word if word.contains("qualitygood") => Good,
            word if GOOD.iter().any(|good| word.starts_with(good)) => Good,
            "true" | "yes" if self.zero != Good => Good,
            "false" | "no" if self.zero != Good => Bad,
            _ => Unknown,
        }
    }
}
