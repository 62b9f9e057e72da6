//! Telling the user what is wrong with a site file, and where.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use super::Problem;

const MAX_PROBLEMS: usize = 200;
const MAX_EXCERPT_CHARS: usize = 160;

/// A site file that cannot be used.
#[derive(Debug, Serialize)]
pub struct Invalid {
    file: String,
    problems: Vec<Located>,
}

#[derive(Debug, Serialize)]
struct Located {
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    message: String,
    remedy: String,
    #[serde(skip)]
    excerpt: String,
}

impl Invalid {
    pub fn new(file: &Path, text: &str, problems: &[Problem]) -> Self {
        let locate = |problem: &Problem| Located {
            line: Some(1 + text.bytes().take(problem.offset).filter(|&byte| byte == b'\n').count()),
            message: problem.message.clone(),
            remedy: problem.remedy.clone(),
            excerpt: excerpt(line_at(text, problem.offset)),
        };
        let problems = problems.iter().take(MAX_PROBLEMS).map(locate).collect();
        Self { file: file.display().to_string(), problems }
    }

    pub fn unreadable(file: &Path, why: &str) -> Self {
        let problem = Located {
            line: None,
            message: format!("cannot read the site file: {why}"),
            remedy: "check the path; `substationd init` writes a starter site".to_owned(),
            excerpt: String::new(),
        };
        Self { file: file.display().to_string(), problems: vec![problem] }
    }
}

pub(super) fn line_at(text: &str, offset: usize) -> &str {
    let (before, after) = text.as_bytes().split_at(offset.min(text.len()));
    let start = before.iter().rposition(|&byte| byte == b'\n').map_or(0, |index| index + 1);
    let length = after.iter().position(|&byte| byte == b'\n').unwrap_or(after.len());
    &text[start..before.len() + length]
}

/// The line as it may be logged: short, printable, and left out if it may hold a secret.
fn excerpt(line: &str) -> String {
    let lower = line.to_lowercase();
    if ["pass", "token", "secret", "@"].iter().any(|word| lower.contains(word)) {
        return String::new();
    }
    line.trim().chars().filter(|letter| !letter.is_control()).take(MAX_EXCERPT_CHARS).collect()
}

impl fmt::Display for Invalid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Located { line, message, remedy, excerpt } in &self.problems {
            let line = line.map(|line| format!(":{line}")).unwrap_or_default();
            writeln!(out, "{}{line}: {}", self.file, message.replace(char::is_control, " "))?;
            if !excerpt.is_empty() {
                writeln!(out, "    | {excerpt}")?;
            }
            writeln!(out, "    remedy: {}", remedy.replace(char::is_control, " "))?;
        }
        let count = self.problems.len();
        write!(out, "{count} problem{} in {}", if count == 1 { "" } else { "s" }, self.file)
    }
}

impl std::error::Error for Invalid {}
