//! `manual`: the references, made from the declarations that the program itself runs on.

mod commands;
mod declarations;
mod signals;
mod site_file;

use clap::CommandFactory;

use super::{Cli, print};

#[derive(clap::Subcommand)]
pub enum Manual {
    /// Print every key of the site file
    SiteFile,
    /// Print every signal, output, condition and metric
    Signals,
    /// Print each kind's outputs and signals as JSON, with their metrics and units
    Declarations,
    /// Print every command and its options
    Commands,
    /// Print the man page
    Man,
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
}

pub fn run(manual: Manual) -> anyhow::Result<()> {
    let reference = |topic: &str, text: String| {
        format!("<!-- Made by `substationd manual {topic}`. -->\n{text}").into_bytes()
    };
    let page = match manual {
        Manual::SiteFile => reference("site-file", site_file::reference()),
        Manual::Signals => reference("signals", signals::reference()),
        Manual::Commands => reference("commands", commands::reference()),
        Manual::Declarations => declarations::document().into_bytes(),
        Manual::Man => commands::man_page()?,
        Manual::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "substationd", &mut script);
            script
        }
    };
    print::verbatim(&page)
}

/// A table in Markdown, or nothing if it has no rows.
fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let line = |cells: [String; N]| {
        format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
    };
    let body: String = rows.into_iter().map(line).collect();
    if body.is_empty() {
        return body;
    }
    format!("\n{}|{}\n{body}", line(header.map(str::to_owned)), "---|".repeat(N))
}
