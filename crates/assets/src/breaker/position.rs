//! Whether a breaker is closed, now and in the recent past.

use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::{Table, choices};
use engine::asset::signal::{Input, Quantity, Sample};
use engine::asset::{Context, declare, unit};
use model::time::{Span, Timestamp};
use model::timeline::Timeline;

declare! {
    SIGNALS: Quantity;
    // Contacts often report only when they change, so a reading holds for long.
    CLOSED: Input<f64> = Input::new("closed", &unit::NONE, "1 while the breaker is closed, and 0 while it is open")
        .possible(0.0, 1.0)
        .stale_after(Span::days(400))
        .low_is_worse()
        .sampled();
}

declare! {
    OUTPUTS: OutputSpec;
    POSITION: Output<&'static str> =
        Output::new("position", "Position", "Whether it is closed or open; one that is out of service is open").headline();
    SOURCE: Output<&'static str> =
        Output::new("position_source", "Position is", "Whether the position is measured or assumed");
}

#[derive(Clone, Copy, PartialEq)]
enum Normally {
    Closed,
    Open,
}

choices!(Normally { "closed" => Normally::Closed, "open" => Normally::Open });

#[derive(Clone)]
pub struct Position {
    normally: Normally,
    /// Whether it was closed. An invalid reading, as in mid-travel, changes nothing.
    pub(super) changes: Timeline<bool>,
}

impl Position {
    pub(super) fn read(table: &Table) -> Self {
        let normally = (table.get("normally", "Its position until the signal `closed` reports"))
            .assumed(Normally::Closed, "the most common");
        Self { normally, changes: Timeline::default() }
    }

    pub(super) fn observe(&mut self, samples: &[Sample]) {
        for sample in samples.iter().filter(|sample| sample.channel.is(&CLOSED)) {
            if let Some(value) = sample.value {
                self.changes.note(sample.time, value >= 0.5);
            }
        }
    }

    /// `context` is the breaker's own.
    pub fn is_closed_at(&self, time: Timestamp, context: Context) -> bool {
        context.events.in_service(time)
            && self.changes.at(time).unwrap_or(self.normally == Normally::Closed)
    }

    /// `None` if its position has never been measured.
    pub fn opened_within(&self, times: [Timestamp; 2]) -> Option<bool> {
        self.changes.became(false, times)
    }

    pub(super) fn report(&self, context: Context, report: &mut Report) {
        let is_closed = self.is_closed_at(context.now, context);
        report.set(&POSITION, if is_closed { "closed" } else { "open" });
        report.set(
            &SOURCE,
            if context.inputs.get(&CLOSED).is_some() { "measured" } else { "assumed" },
        );
    }
}
