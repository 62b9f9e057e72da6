//! The daemon's own use of memory, processor and files, as Prometheus's clients report it.

use std::sync::LazyLock;

use prometheus::core::{Collector, Desc};
use prometheus::process_collector::ProcessCollector;

use super::{Description, Writer};

static COLLECTOR: LazyLock<ProcessCollector> =
    LazyLock::new(|| ProcessCollector::new(rustix::process::getpid().as_raw_pid(), "substation"));

fn describe(desc: &'static Desc) -> Description {
    let (name, help) = (desc.fq_name.clone(), desc.help.trim_end_matches('.'));
    Description { counter: name.ends_with("_total"), name, help, labels: vec!["site"] }
}

pub fn descriptions() -> impl Iterator<Item = Description> {
    COLLECTOR.desc().into_iter().map(describe)
}

pub fn write(out: &mut Writer) {
    let families = COLLECTOR.collect();
    for description in descriptions() {
        let family = families.iter().find(|family| family.name() == description.name);
        let number = family.and_then(|family| family.get_metric().first()).and_then(|series| {
            match description.counter {
                true => Some(series.get_counter().get_value()),
                // The collector leaves at 0 what it could not read.
                false => Some(series.get_gauge().get_value()).filter(|&value| value != 0.0),
            }
        });
        out.start(description);
        number.into_iter().for_each(|number| out.add(&[], number));
    }
}
