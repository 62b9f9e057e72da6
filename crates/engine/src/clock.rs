//! Keeping the assets' times right when the gateway's clock has been wrong.

use model::time::{Span, Timestamp};

use super::{Engine, SignalState};

impl Engine {
    /// Follows a step of the gateway's clock, so that the step neither adds nor removes life.
    /// What is timed by its source stays where it is.
    pub fn follow_clock_step(&mut self, step: Span) {
        self.flush();
        for (asset, intake) in self.assets.iter_mut().zip(&mut self.intakes) {
            let signals = intake.signals.iter_mut().filter(|signal| signal.is_gateway_timed());
            signals.for_each(|signal| signal.shift(step));
            if intake.gateway_timed {
                asset.shift(step);
            }
        }
        self.find_latest();
    }

    /// Brings back to `now` whatever a wild timestamp took ahead while the clock was in doubt.
    /// Left there, it would make every true reading too old until that date came.
    pub(super) fn recall_from_future(&mut self, now: Timestamp) {
        self.flush();
        let latest_credible = now + self.timing.future_tolerance;
        // It stops short of `now`, so that readings on their way are not too old.
        let target = now - self.timing.future_tolerance;
        let step_back =
            |time: Option<Timestamp>| Some(target - time.filter(|&time| time > latest_credible)?);
        for (asset, intake) in self.assets.iter_mut().zip(&mut self.intakes) {
            for signal in &mut intake.signals {
                step_back(signal.newest()).into_iter().for_each(|step| signal.shift(step));
            }
            let held = asset.inputs.held().iter().map(|sample| sample.time);
            step_back(held.chain(asset.clock()).max())
                .into_iter()
                .for_each(|step| asset.recall(step, target));
        }
        self.find_latest();
    }

    pub(super) fn find_latest(&mut self) {
        let signals = self.intakes.iter().flat_map(|intake| &intake.signals);
        self.latest = signals.filter_map(SignalState::newest).max();
    }
}
