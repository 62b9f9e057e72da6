//! The metrics of conditions, signals, sources, the plan and the daemon itself.

use engine::alarm::SignalledCondition;
use engine::asset::condition::{ConditionSpec, Severity};
use engine::plan::Job;
use engine::{AssetAssessment, Rejection, SignalHealth};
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
    condition {asset, condition, severity}
        "1 for each active condition, and for `alarm_hold` after one became a warning or urgent; absent otherwise"
        |view, out| each_condition(view, |asset, condition, _| {
            out.add(&[&asset.name, condition.name, condition.severity.name()], 1.0);
        });
    condition_active {asset, condition} "1 while such a condition is active, and 0 while it is only held"
        |view, out| each_condition(view, |asset, condition, _| {
            out.add(&[&asset.name, condition.name], condition.evidence.is_some().into());
        });
    condition_info {asset, condition, title, action, unit} "Always 1, with the words for its alert"
        |view, out| each_condition(view, |asset, condition, spec| {
            let title = asset.kind.condition_title(condition.name);
            let unit = condition.evidence.map_or("", |evidence| evidence.as_shown(spec).2);
            out.add(&[&asset.name, condition.name, &title, spec.action, unit], 1.0);
        });
    condition_value {asset, condition} "Its present value, in the `unit` of `substation_condition_info`"
        |view, out| each_condition(view, |asset, condition, spec| {
            if let Some((Some(value), ..)) = condition.evidence.map(|own| own.as_shown(spec)) {
                out.add(&[&asset.name, condition.name], value);
            }
        });
    condition_limit {asset, condition} "The limit that it has passed, in the same unit"
        |view, out| each_condition(view, |asset, condition, spec| {
            if let Some((_, Some(limit), _)) = condition.evidence.map(|own| own.as_shown(spec)) {
                out.add(&[&asset.name, condition.name], limit);
            }
        });
    condition_raisings {asset, condition} "Times that it was raised since `substation_condition` began to show it"
        |view, out| each_condition(view, |asset, condition, _| {
            out.add(&[&asset.name, condition.name], condition.raisings as f64);
        });
    condition_shelved {asset, condition} "1 while the condition is shelved; absent otherwise"
        |view, out| for asset in &view.assessment.assets {
            for (name, _) in asset.alarms.raisings() {
                if asset.alarms.shelf(name, view.assessment.time).is_some() {
                    out.add(&[&asset.name, name], 1.0);
                }
            }
        };
    alarms_raised_total {asset, condition} "Raisings that the alarm log has taken; absent until the first"
        |view, out| for asset in &view.assessment.assets {
            for (name, count) in asset.alarms.raisings().filter(|(_, count)| *count > 0) {
                out.add(&[&asset.name, name], count as f64);
            }
        };
    alarms_unacknowledged {severity} "Open alarms that are neither acknowledged nor shelved"
        |view, out| for severity in Severity::ALL {
            let of_asset = |asset: &AssetAssessment| asset.alarms.all().filter(|(name, alarm)| {
                alarm.severity == severity && alarm.is_open() && alarm.acknowledged.is_none()
                    && asset.alarms.shelf(name, view.assessment.time).is_none()
            }).count();
            out.add(&[severity.name()], view.assessment.assets.iter().map(of_asset).sum::<usize>() as f64);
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

fn each_condition(
    view: &View,
    mut visit: impl FnMut(&AssetAssessment, &SignalledCondition, &ConditionSpec),
) {
    for asset in &view.assessment.assets {
        for condition in asset.signalled_conditions(view.assessment.time) {
            if let Some(spec) = asset.kind.condition(condition.name) {
                visit(asset, &condition, spec);
            }
        }
    }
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
