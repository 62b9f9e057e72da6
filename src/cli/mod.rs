//! The command line. Results go to standard output; logs and progress go to standard error.

mod alarm;
mod assess;
mod backup;
mod check;
mod comtrade;
mod demo;
mod event;
mod export;
mod fit;
mod fleet;
mod forecast;
mod init;
mod job;
mod learn;
mod logging;
mod manual;
mod plan;
mod plot;
mod points;
mod print;
mod probe;
mod reload;
mod remote;
mod render;
mod replay;
mod report;
mod restore;
mod run;
mod sample;
mod select;
mod service_user;
mod status;
mod study;
mod token;

use std::process::ExitCode;

use clap::Parser;
use print::Format;

/// `EX_CONFIG`, which tells systemd that a restart will not help.
const BAD_SITE_FILE: u8 = 78;

/// Online ageing, failure-rate and lightning-risk monitor for substation gateways
#[derive(Parser)]
#[command(name = "substationd", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the result as one JSON document
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// The least level that is logged: error, warn, info or debug
    #[arg(
        long,
        global = true,
        env = "SUBSTATIOND_LOG",
        default_value = "info",
        value_name = "LEVEL"
    )]
    #[arg(help_heading = "Output")]
    log: tracing::Level,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Run a simulated substation, with nothing to install
    Demo(demo::Args),
    /// Write a starter site file
    Init(init::Args),
    /// List every problem in a site file, and every default that it relies on
    Check(check::Args),
    /// Make a token for the API
    Token(token::Args),
    /// Export or suggest SCADA's point list, or get points from an SCL file
    #[command(subcommand)]
    Points(points::Points),
    /// Run the daemon
    Run(run::Args),
    /// Make the running daemon read its site file again, and fail if it refuses
    Reload(reload::Args),
    /// Show how the site is now
    Status(status::Args),
    /// List, acknowledge or shelve alarms
    Alarm(alarm::Args),
    /// Record, list or withdraw work and faults
    Event(event::Args),
    /// Import, list or withdraw a laboratory's oil samples
    Sample(sample::Args),
    /// Show or import fault records
    #[command(subcommand)]
    Comtrade(comtrade::Action),
    /// Show the maintenance plan
    Plan(plan::Args),
    /// Mark a job of the plan as done, pin it, or put it off
    #[command(subcommand)]
    Job(job::Command),
    /// Learn wear and failure rates from a fleet's register
    Learn(learn::Args),
    /// Write the report of a month as one HTML file that prints
    Report(report::Args),
    /// Rank many stations, their alarms and their assets, with the plan that they share
    Fleet(fleet::Args),
    /// Run a history in CSV or .xlsx files through the models
    Replay(replay::Args),
    /// Show the steady state at given readings
    Assess(assess::Args),
    /// Run transformers and cables forward under loads and weather to come
    Forecast(forecast::Args),
    /// Make an engineering study
    #[command(subcommand)]
    Study(study::Study),
    /// Copy the stored state to a file
    Backup(backup::Args),
    /// Replace the stored state with a backup
    Restore(restore::Args),
    /// Print the stored state as readable JSON
    Export(export::Args),
    /// Print a reference, the man page or shell completions
    #[command(subcommand)]
    Manual(manual::Manual),
}

/// Runs the program with the process's arguments, and returns its exit code.
pub fn main() -> ExitCode {
    model::zone::prefer_rules_from(crate::config::system_zones::read_if_newer);
    let cli = Cli::parse();
    logging::start(cli.log);
    let format = if cli.json { Format::Json } else { Format::Text };
    let Err(error) = dispatch(cli.command, format) else { return ExitCode::SUCCESS };
    let (text, code) = match error.downcast_ref::<crate::config::Invalid>() {
        Some(invalid) => (invalid.to_string(), BAD_SITE_FILE),
        None => (format!("error: {error:#}"), 1),
    };
    logging::write_failure(&print::printable(&text));
    ExitCode::from(code)
}

fn dispatch(command: Command, format: Format) -> anyhow::Result<()> {
    match command {
        Command::Demo(args) => demo::run(args, format),
        Command::Init(args) => init::run(args, format),
        Command::Check(args) => check::run(args, format),
        Command::Token(args) => token::run(args, format),
        Command::Points(command) => points::run(command, format),
        Command::Run(args) => run::run(args, format),
        Command::Reload(args) => reload::run(args, format),
        Command::Status(args) => status::run(args, format),
        Command::Alarm(args) => alarm::run(args, format),
        Command::Event(args) => event::run(args, format),
        Command::Comtrade(action) => comtrade::run(action, format),
        Command::Sample(args) => sample::run(args, format),
        Command::Plan(args) => plan::run(args, format),
        Command::Job(command) => job::run(command, format),
        Command::Learn(args) => learn::run(args, format),
        Command::Report(args) => report::run(args, format),
        Command::Fleet(args) => fleet::run(args, format),
        Command::Replay(args) => replay::run(args, format),
        Command::Assess(args) => assess::run(args, format),
        Command::Forecast(args) => forecast::run(args, format),
        Command::Study(study) => study::run(study, format),
        Command::Backup(args) => backup::run(args, format),
        Command::Restore(args) => restore::run(args, format),
        Command::Export(args) => export::run(args, format),
        Command::Manual(manual) => manual::run(manual),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_arguments_collide() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
