//! Located lightning strokes. They wait in no queue and move no clock.

use model::lightning::located::LocatedStroke;
use model::time::Timestamp;

use super::{Engine, Rejection, Signal};

impl Engine {
    /// Shows the strokes to the ground to every asset.
    #[cold]
    pub(super) fn admit_strokes(
        &mut self,
        signal: &Signal,
        strokes: &[LocatedStroke],
        arrived: Timestamp,
    ) -> Result<(), Rejection> {
        let is_future = |stroke: &LocatedStroke| {
            arrived >= Timestamp::CLOCK_IS_SET
                && stroke.time > arrived + self.timing.future_tolerance
        };
        let has_future = strokes.iter().any(is_future);
        let to_ground: Vec<LocatedStroke> = strokes
            .iter()
            .copied()
            .filter(|stroke| !stroke.is_cloud && !is_future(stroke))
            .collect();
        for index in (0..self.assets.len()).filter(|_| !to_ground.is_empty()) {
            Self::with_peers(&mut self.assets, index, |asset, peers| {
                asset.observe_strokes(&to_ground, arrived, peers)
            });
        }
        if has_future {
            self.reject(signal, Rejection::Future);
        }
        Ok(())
    }
}
