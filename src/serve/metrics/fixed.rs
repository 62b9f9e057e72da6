//! The metrics of conditions, signals, sources, the plan and the daemon itself.

use engine::plan::Job;
use engine::{Rejection, SignalHealth};
use sources::SourceHealth;

use super::{Description, Writer};
use crate::serve::View;

pub struct Family {
    /// Without `substation_`. One that ends in `_total` is a counter.
    name: &'static str,
    /// After `site`.
    labels: &'static [&'static str],
    help: &'static str,
    pub fill: fn(&View, &mut Writer),
}

impl Family {
    pub fn description(&self) -> Description {
        Description {
            name: format!("substation_{}", self.name),
            help: self.help,
            counter: self.name.ends_with("_total"),
            labels: ["site"].iter().chain(self.labels).copied().collect(),
        }
    }
}

macro_rules! families {
    ($($name:ident {$($label:ident),*} $help:literal $fill:expr;)*) => {
        pub static FAMILIES: &[Family] = &[$(Family {
            name: stringify!($name),
            labels: &[$(stringify!($label)),*],
            help: $help,
            fill: $fill,
        }),*];
    };
}

families! {
    asset_in_service {asset, kind} "1 while the asset is in service, and 0 while it is out"
        |view, out| for asset in &view.assessment.assets {
            out.add(&[&asset.name, asset.kind.name], asset.in_service.into());
        };
    condition {asset, condition, severity} "1 for each active condition; absent otherwise"
        |view, out| for asset in &view.assessment.assets {
            for active in &asset.conditions {
                out.add(&[&asset.name, &active.name, active.severity.name()], 1.0);
            }
        };
    alarm_contact {asset, contact} "1 while the contact signals an alarm, and 0 while it does not"
        |view, out| for asset in &view.assessment.assets {
            for signal in &asset.signals {
                if let (Some(contact), Some(value)) = (&signal.channel.contact, signal.value) {
                    out.add(&[&asset.name, contact], (value != 0.0).into());
                }
            }
        };

    signal_quality {asset, signal, quality}
        "1 for the present quality: good, missing, stale, invalid, impossible, stuck or spiking"
        |view, out| each_signal(view, |asset, name, signal| {
            out.add(&[asset, name, signal.quality.name()], 1.0);
        });
    signal_age_seconds {asset, signal} "Age of the newest reading"
        |view, out| each_signal(view, |asset, name, signal| if let Some(time) = signal.time {
            out.add(&[asset, name], (view.assessment.time - time).as_seconds().max(0.0));
        });
    signal_readings_total {asset, signal} "Readings that were accepted"
        |view, out| each_signal(view, |asset, name, signal| {
            out.add(&[asset, name], signal.counts.accepted as f64);
        });
    signal_rejected_total {asset, signal, cause}
        "Readings that reached no model; absent until the first of its cause"
        |view, out| each_signal(view, |asset, name, signal| for cause in Rejection::ALL {
            if let count @ 1.. = signal.counts.rejected(cause) {
                out.add(&[asset, name, cause.name()], count as f64);
            }
        });
    signal_spikes_total {asset, signal} "Jumps that the next reading took back; absent until the first"
        |view, out| each_signal(view, |asset, name, signal| if signal.counts.spikes > 0 {
            out.add(&[asset, name], signal.counts.spikes as f64);
        });

    source_up {source, protocol} "1 while the broker is connected or the device answers"
        |view, out| each_source(view, out, |source| source.up.into());
    source_connections_total {source, protocol} "Connections that were made"
        |view, out| each_source(view, out, |source| source.connections as f64);
    source_deliveries_total {source, protocol} "Messages received, or polls answered"
        |view, out| each_source(view, out, |source| source.deliveries as f64);
    source_errors_total {source, protocol, cause} "Errors of a source"
        |view, out| for source in &view.sources {
            for (cause, &count) in &source.errors {
                out.add(&[&source.name, source.protocol, cause], count as f64);
            }
        };

    plan_due_timestamp_seconds {asset, work} "When the next job of this kind on the asset is due"
        |view, out| each_job(view, out, |job| job.due.as_seconds());
    plan_start_timestamp_seconds {asset, work} "When that job is planned to start"
        |view, out| each_job(view, out, |job| job.start.as_seconds());
    plan_urgent {asset, work} "1 if that job answers an urgent condition"
        |view, out| each_job(view, out, |job| job.urgent.into());
    plan_unmet_constraints {} "Constraints that the plan could not meet"
        |view, out| view.plan.iter().for_each(|plan| out.add(&[], plan.unmet.len() as f64));
    plan_timestamp_seconds {} "When the plan was made"
        |view, out| view.plan.iter().for_each(|plan| out.add(&[], plan.time.as_seconds()));

    store_writable {} "1 while the state can be put on disk"
        |view, out| out.add(&[], view.daemon.store_problem.is_none().into());
    store_recovered {} "1 while the store holds files that were set aside as damaged"
        |view, out| out.add(&[], view.daemon.store_recovery.is_some().into());
    store_size_bytes {} "Size of the store on disk"
        |view, out| out.add(&[], view.daemon.store_size_bytes as f64);
    store_commits_total {} "Times that the state was put on disk"
        |view, out| out.add(&[], view.daemon.store_commits as f64);
    store_errors_total {} "Times that the store could not be written"
        |view, out| out.add(&[], view.daemon.store_errors as f64);
    clock_trusted {} "0 while the gateway's clock is in doubt"
        |view, out| out.add(&[], view.daemon.clock_problem.is_none().into());
    clock_timestamp_seconds {} "The time of this assessment, by the daemon's clock"
        |view, out| out.add(&[], view.assessment.time.as_seconds());
    reload_successful {} "0 if the site file was refused at the last reload"
        |view, out| out.add(&[], view.daemon.reload_problem.is_none().into());
    uptime_seconds {} "Time since the daemon started"
        |view, out| out.add(&[], view.daemon.uptime_seconds);
    simulated {} "1 if the readings come from the demo"
        |view, out| out.add(&[], view.daemon.simulated.into());
    build_info {version} "Always 1, with the version of the daemon"
        |_, out| out.add(&[env!("CARGO_PKG_VERSION")], 1.0);
}

/// Visits each signal with the name of its asset and its own.
fn each_signal(view: &View, mut visit: impl FnMut(&str, &str, &SignalHealth)) {
    for asset in &view.assessment.assets {
        for signal in &asset.signals {
            visit(&asset.name, &signal.channel.name(), signal);
        }
    }
}

fn each_source(view: &View, out: &mut Writer, number: fn(&SourceHealth) -> f64) {
    for source in &view.sources {
        out.add(&[&source.name, source.protocol], number(source));
    }
}

/// An asset has at most one job of each kind. Labels carry no job's id, so that the series of an
/// asset's inspections is one for all time.
fn each_job(view: &View, out: &mut Writer, number: fn(&Job) -> f64) {
    for job in view.plan.iter().flat_map(|plan| &plan.jobs) {
        out.add(&[&job.asset, job.work.name()], number(job));
    }
}
