//! `job`: says that a job of the plan is done, or moves it.

use std::path::PathBuf;

use anyhow::Error;
use engine::plan::{JobAction, JobRequest};

use super::Format;
use super::event::now;
use crate::daemon::{Client, site_in_use};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Record the job's work
    Done {
        #[command(flatten)]
        job: Job,
        /// When it was done, in the site's time zone [default: now]
        #[arg(long, value_name = "TIME")]
        at: Option<String>,
        /// The wear stage that an inspection found; `plan` says what each looks like
        #[arg(long)]
        stage: Option<u8>,
        /// Free text for the event
        #[arg(long)]
        note: Option<String>,
    },
    /// Fix the day on which it starts
    Pin {
        #[command(flatten)]
        job: Job,
        /// The day, such as 2027-03-01
        date: String,
        /// Why it is pinned
        #[arg(long)]
        reason: Option<String>,
    },
    /// Let it start no sooner than a day, and show what that costs
    PutOff {
        #[command(flatten)]
        job: Job,
        /// The day, such as 2027-03-01
        date: String,
        /// Why it must wait
        #[arg(long)]
        reason: String,
    },
    /// Leave its date to the plan again
    Release(Job),
}

#[derive(clap::Args)]
pub struct Job {
    /// The site file
    site: PathBuf,
    /// The job's id, as `plan` shows it
    id: String,
}

pub fn run(command: Command, format: Format) -> anyhow::Result<()> {
    let request = |action, date, reason| JobRequest { action, date, reason, stage: None };
    let (Job { site, id }, request) = match command {
        Command::Done { job, at, stage, note } => {
            (job, JobRequest { stage, ..request(JobAction::Done, at, note) })
        }
        Command::Pin { job, date, reason } => (job, request(JobAction::Pin, Some(date), reason)),
        Command::PutOff { job, date, reason } => {
            (job, request(JobAction::PutOff, Some(date), Some(reason)))
        }
        Command::Release(job) => (job, request(JobAction::Release, None, None)),
    };
    let mut client = Client::new(site_in_use(&site)?);
    let decision =
        client.plan()?.decide(&id, request, &client.events()?, now()).map_err(Error::msg)?;
    let recorded = client.change(&decision.clone().into())?;
    format.print(&client.plan()?.receipt(&decision, recorded), |receipt| receipt.message.clone())
}
