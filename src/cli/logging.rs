//! The log, on standard error. When that is systemd's journal, each line carries its priority.

use std::io::{self, IsTerminal, Write};

use tracing::{Level, Metadata};
use tracing_subscriber::fmt::MakeWriter;

pub fn start(level: Level) {
    let logs = (tracing_subscriber::fmt().with_max_level(level).with_target(false))
        .with_writer(StandardError { is_journal: is_journal() })
        .with_ansi(io::stderr().is_terminal())
        .log_internal_errors(false);
    // This fails only in a program that has set up its own logging, which then serves.
    let _ = logs.try_init();
}

/// Writes why the program ends.
pub fn write_failure(text: &str) {
    let mut out = StandardError { is_journal: is_journal() }.at(Level::ERROR);
    // There is nowhere left to report a failure to write this.
    let _ = out.write_all(format!("{text}\n").as_bytes());
}

/// systemd names its stream by device and inode, because a child process inherits the variable.
fn is_journal() -> bool {
    let own =
        rustix::fs::fstat(io::stderr()).map(|stat| format!("{}:{}", stat.st_dev, stat.st_ino));
    own.is_ok_and(|own| std::env::var("JOURNAL_STREAM") == Ok(own))
}

struct StandardError {
    is_journal: bool,
}

/// Each write must be whole lines.
struct Lines {
    prefix: &'static str,
}

impl StandardError {
    fn at(&self, level: Level) -> Lines {
        let prefix = match level {
            _ if !self.is_journal => "",
            Level::ERROR => "<3>",
            Level::WARN => "<4>",
            Level::INFO => "<6>",
            _ => "<7>",
        };
        Lines { prefix }
    }
}

impl MakeWriter<'_> for StandardError {
    type Writer = Lines;

    fn make_writer(&self) -> Lines {
        self.at(Level::INFO)
    }

    fn make_writer_for(&self, event: &Metadata) -> Lines {
        self.at(*event.level())
    }
}

impl Write for Lines {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let lines = text.split_inclusive(|&byte| byte == b'\n');
        let parts: Vec<&[u8]> = lines.flat_map(|line| [self.prefix.as_bytes(), line]).collect();
        io::stderr().write_all(&parts.concat()).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
