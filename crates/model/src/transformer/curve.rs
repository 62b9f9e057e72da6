//! A function given by points: straight between them, and level beyond the ends.

/// Pairs of an argument and a value, in order of the argument.
#[derive(Clone, Debug, Default)]
pub struct Curve(pub Vec<[f64; 2]>);

impl Curve {
    pub fn is_in_order(points: &[[f64; 2]]) -> bool {
        points.is_sorted_by(|a, b| a[0] < b[0])
    }

    /// Absent if it has no points.
    pub fn at(&self, argument: f64) -> Option<f64> {
        let below = self.0.iter().rfind(|point| point[0] <= argument);
        let above = self.0.iter().find(|point| point[0] > argument);
        match (below, above) {
            (Some([from, low]), Some([to, high])) => {
                Some(low + (high - low) * (argument - from) / (to - from))
            }
            _ => below.or(above).map(|end| end[1]),
        }
    }
}
