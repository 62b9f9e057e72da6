//! `plan`: the maintenance plan of one site, or of several that share their crews.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Error, ensure};
use engine::plan::{Job, Plan, Survey, work_title};
use model::units::Money;

use super::print::{table, verbatim};
use super::{Format, remote};
use crate::daemon::{Client, site_in_use};

#[derive(clap::Args)]
pub struct Args {
    /// The site file. With --gateway, only its time zone and [plan] are used
    site: PathBuf,
    /// A gateway's URL, or a file with its `status --json`; may be repeated
    #[arg(long = "gateway", value_name = "URL_OR_FILE")]
    from: Vec<String>,
    /// The last plan of these gateways as JSON, which keeps dates and lead times from moving
    #[arg(long, value_name = "FILE", requires = "from")]
    previous: Option<PathBuf>,
    /// The form of the plan [default: table]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    format: Option<Form>,
    #[command(flatten)]
    access: remote::Access,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Form {
    Table,
    Json,
    Csv,
    #[value(alias = "ical", alias = "icalendar")]
    Ics,
}

pub fn run(args: Args, format: Format) -> anyhow::Result<()> {
    let form = args.format.unwrap_or(if format == Format::Json { Form::Json } else { Form::Table });
    ensure!(format == Format::Text || form == Form::Json, "give --json or --format, not both");
    let site = site_in_use(&args.site)?;
    let plan = if args.from.is_empty() {
        Client::new(site).plan()?
    } else {
        let mut survey = Survey::default();
        for source in &args.from {
            let document = args.access.assessment_at(source)?;
            survey.add(&document).map_err(Error::msg).with_context(|| source.clone())?;
        }
        let previous = args.previous.as_deref().map(remote::read_json).transpose()?;
        Plan::for_survey(&survey, &site.plan, previous.as_ref())
    };
    let export = match form {
        Form::Table => return Format::Text.print(&plan, text),
        Form::Json => return Format::Json.print(&plan, text),
        Form::Csv => plan.to_csv(),
        Form::Ics => plan.to_icalendar(),
    };
    // These forms have no place for it.
    plan.unmet.iter().for_each(|unmet| tracing::warn!("{}", super::print::printable(unmet)));
    verbatim(export.as_bytes())
}

fn text(plan: &Plan) -> String {
    let several_sites = plan.jobs.iter().any(|job| job.site != plan.jobs[0].site);
    let money = |money: Money| format!("{:.0}", money.0);
    let asset = |job: &Job| {
        if several_sites { format!("{}/{}", job.site, job.asset) } else { job.asset.clone() }
    };
    let row = |job: &Job| {
        let [first, last, due] = [plan.date(job.start), plan.last_day(job), plan.date(job.due)]
            .map(|date| date.to_string());
        let priority =
            if job.urgent { job.priority().to_uppercase() } else { job.priority().to_owned() };
        let outage = job.outage.clone().unwrap_or_else(|| "live".to_owned());
        let cost = money(job.cost);
        let delay = money(job.cost_of_delay_per_week);
        [
            first,
            last,
            asset(job),
            work_title(job.work),
            priority,
            due,
            outage,
            cost,
            delay,
            job.id.clone(),
        ]
    };
    let mut out = format!(
        "Plan from {} to {} ({})\n\n",
        plan.date(plan.time),
        plan.date(plan.horizon_end),
        plan.timezone
    );
    if plan.jobs.is_empty() {
        out += "No work is planned.\n";
    } else {
        let header = [
            "from",
            "to",
            "asset",
            "work",
            "priority",
            "due",
            "outage",
            "cost",
            "delay/week",
            "id",
        ];
        out += &table(&header, plan.jobs.iter().map(row));
        out += &format!("\nCost with outages: {}\n\nWhy\n", plan.money(plan.cost));
        out += &table(
            &[],
            plan.jobs.iter().map(|job| [asset(job), work_title(job.work), plan.reasons(job)]),
        );
        out += &wear_stages(plan, asset);
    }
    if !plan.unmet.is_empty() {
        out +=
            &format!("\nNOT MET\n{}", table(&[], plan.unmet.iter().map(|unmet| [unmet.clone()])));
    }
    out
}

/// What inspectors should look for, once for all the assets that have the same stages.
fn wear_stages(plan: &Plan, asset: impl Fn(&Job) -> String) -> String {
    let mut assets = BTreeMap::<_, Vec<_>>::new();
    for job in plan.jobs.iter().filter(|job| !job.stages.is_empty()) {
        assets.entry(&job.stages).or_default().push(asset(job));
    }
    let legend = |(stages, assets): (&Vec<String>, Vec<String>)| {
        let rows = (1..).zip(stages).map(|(stage, look)| [format!("{stage}"), look.clone()]);
        format!("\nWear stages of {}\n{}", assets.join(", "), table(&[], rows))
    };
    assets.into_iter().map(legend).collect()
}
