//! The levels and delays at which a condition is raised, as the site file sets them.

use model::time::Span;
use model::units::{Measure, shown};

use super::{Condition, Severity};
use crate::asset::settings::{Basis, Table};

/// How long a finding must last before a condition is raised, and be gone before it clears.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timing {
    pub raise_after: Span,
    pub clear_after: Span,
}

impl Timing {
    /// Reads `raise_after` and `clear_after`, with these values as the defaults.
    pub fn read(self, table: &Table) -> Self {
        let read = |key, help, default| {
            let field = table.get(key, help).within(Span::ZERO, Span::YEAR);
            field.assumed(default, "long enough not to flap")
        };
        Self {
            raise_after: read(
                "raise_after",
                "How long it must last to be raised",
                self.raise_after,
            ),
            clear_after: read("clear_after", "How long it must be gone to clear", self.clear_after),
        }
    }
}

/// The levels at which one quantity raises a condition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits<T> {
    /// For notice, warning and urgent.
    pub levels: [Option<T>; 3],
    /// Low values are the bad ones.
    pub falling: bool,
    /// How far back past a level the value must come to count as below it again.
    pub hysteresis: f64,
    pub timing: Timing,
}

impl<T: Measure> Limits<T> {
    /// Reads the table `limits.<condition>` of an asset, with these limits as the defaults.
    pub fn read(
        self,
        asset: &Table,
        condition: &Condition,
        basis: Basis,
        reason: &'static str,
    ) -> Self {
        let table = asset.table("limits").table(condition.spec.name);
        let help = if self.falling { "Raised at or below this" } else { "Raised at or above this" };
        let levels = Severity::ALL.map(|severity| {
            let field = table.get(severity.name(), help);
            match (self.levels[severity as usize], basis) {
                (Some(level), Basis::Source) => Some(field.sourced(level, reason)),
                (Some(level), _) => Some(field.assumed(level, reason)),
                (None, _) => field.optional(),
            }
        });
        check_order(&table, levels, self.falling);
        let hysteresis = (table.get("hysteresis", "How far the value must come back, in its unit"))
            .within(0.0, 1e6)
            .assumed(self.hysteresis, "wider than sensor noise");
        Self { levels, hysteresis, timing: self.timing.read(&table), ..self }
    }

    pub fn levels(&self) -> impl DoubleEndedIterator<Item = (Severity, T)> {
        Severity::ALL
            .into_iter()
            .zip(self.levels)
            .filter_map(|(severity, level)| Some((severity, level?)))
    }

    #[inline(always)]
    pub fn is_reached_by(&self, value: T) -> bool {
        let [notice, warning, urgent] = self.levels.map(|level| level.map_or(f64::NAN, T::get));
        let value = value.get();
        match self.falling {
            true => value <= notice || value <= warning || value <= urgent,
            false => value >= notice || value >= warning || value >= urgent,
        }
    }

    /// The worst level that `value` crosses, given the severity that is `active` now.
    pub fn crossed(&self, value: T, active: Option<Severity>) -> Option<(Severity, T)> {
        self.levels().rfind(|&(severity, level)| {
            let excess =
                if self.falling { level.get() - value.get() } else { value.get() - level.get() };
            excess >= if active >= Some(severity) { -self.hysteresis } else { 0.0 }
        })
    }
}

/// Refuses a level that could never be in force, because a more severe one is reached first. A
/// default that is overtaken like this is no mistake of the file's.
fn check_order<T: Measure>(table: &Table, levels: [Option<T>; 3], falling: bool) {
    use Severity::{Notice, Urgent, Warning};
    for (milder, worse) in [(Notice, Warning), (Notice, Urgent), (Warning, Urgent)] {
        if let (Some(own), Some(other)) = (levels[milder as usize], levels[worse as usize])
            && table.has(milder.name())
            && if falling { own < other } else { own > other }
        {
            let side = if falling { "below" } else { "above" };
            let complaint = format!("is {side} the {} limit of {}", worse.name(), shown(other));
            let remedy = format!("set `{}` so that it is reached after this one", worse.name());
            table.refuse(milder.name(), complaint, remedy);
        }
    }
}

/// Default limits for notice, warning and urgent, on a value of which more is worse.
pub fn rising<T: Measure>(levels: [Option<f64>; 3], hysteresis: f64, timing: Timing) -> Limits<T> {
    Limits { levels: levels.map(|level| level.map(T::new)), falling: false, hysteresis, timing }
}

/// The same for a value of which less is worse.
pub fn falling<T: Measure>(levels: [Option<f64>; 3], hysteresis: f64, timing: Timing) -> Limits<T> {
    Limits { falling: true, ..rising(levels, hysteresis, timing) }
}

pub const fn after(raise_after: Span, clear_after: Span) -> Timing {
    Timing { raise_after, clear_after }
}
