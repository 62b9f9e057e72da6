//! The man page and the reference of commands, from the command line's own definition.

use std::io;

use clap::{Command, CommandFactory};

const EXIT_STATUS: &str =
    "0 on success, 2 for a wrong command line, 78 for a bad site file, 1 otherwise.";

fn program() -> Command {
    let mut program = crate::cli::Cli::command().disable_help_subcommand(true).term_width(100);
    program.build();
    program
}

/// The commands that can be run, with `study line` in place of `study`.
fn leaves(parent: &Command) -> Vec<Command> {
    let flatten = |child: &Command| {
        if child.has_subcommands() && child.is_subcommand_required_set() {
            leaves(child)
        } else {
            [vec![child.clone()], leaves(child)].concat()
        }
    };
    parent.get_subcommands().flat_map(flatten).collect()
}

/// One page, in which each command is a section.
pub fn man_page() -> io::Result<Vec<u8>> {
    let program = program();
    let mut out = Vec::new();
    let page = clap_mangen::Man::new(program.clone());
    page.render_title(&mut out)?;
    page.render_name_section(&mut out)?;
    page.render_synopsis_section(&mut out)?;
    page.render_options_section(&mut out)?;
    for command in leaves(&program) {
        let title = command.get_bin_name().unwrap_or_default().to_uppercase();
        let page = clap_mangen::Man::new(without_shared_options(command));
        let mut sections = Vec::new();
        page.render_description_section(&mut sections)?;
        page.render_synopsis_section(&mut sections)?;
        page.render_options_section(&mut sections)?;
        let body = String::from_utf8_lossy(&sections).replace(".SH ", ".SS ");
        out.extend(format!(".SH {title}\n{body}").bytes());
    }
    out.extend(format!(".SH EXIT STATUS\n{EXIT_STATUS}\n").bytes());
    Ok(out)
}

pub fn reference() -> String {
    let program = program();
    let section = |mut command: Command| {
        let name = command.get_bin_name().unwrap_or(command.get_name()).to_owned();
        let help = command.render_help().to_string();
        let lines: Vec<_> = help.lines().map(str::trim_end).collect();
        format!("\n## `{name}`\n\n```text\n{}\n```\n", lines.join("\n").trim_end())
    };
    let commands = leaves(&program).into_iter().map(without_shared_options);
    let sections: String = [program.clone()].into_iter().chain(commands).map(section).collect();
    format!("# Commands\n\nThe exit status is {EXIT_STATUS}\n{sections}")
}

fn without_shared_options(command: Command) -> Command {
    command.mut_args(|arg| {
        let shared = arg.is_global_set() || arg.get_id() == "help";
        if shared { arg.hide(true) } else { arg }
    })
}
