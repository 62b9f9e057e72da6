//! What the record of one gas shows against its norms.

use model::gas::{Gas, Norms, PpmPerYear, Series, Trend};
use model::time::{Span, Timestamp};
use model::units::{Ppm, shown};

use super::activity::Activity;

/// The status of IEEE C57.104.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Unremarkable = 1,
    Intermediate = 2,
    High = 3,
}

#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub gas: Gas,
    pub norms: Norms,
    pub time: Timestamp,
    pub level: Ppm,
    pub activity: Activity,
    /// Since the reference, if it is more than noise, with the time that it took.
    rise: Option<(Ppm, Span)>,
    pub trend: Option<Trend>,
    /// The limit that the trend exceeds, if it amounts to more than noise.
    exceeded_rate: Option<PpmPerYear>,
}

impl Finding {
    /// Takes the newest sample, of `time`, to have had this `level`.
    pub fn new(
        (gas, norms): (Gas, Norms),
        (time, level): (Timestamp, Ppm),
        series: &Series,
        since: Option<Timestamp>,
        activity: Activity,
        noise: impl Fn(Ppm) -> Ppm,
    ) -> Self {
        let rise = (series.reference(since))
            .filter(|&(_, before)| level - before > noise(before))
            .map(|(then, before)| (level - before, time - then));
        let trend = series.long_trend(level, since);
        let exceeded_rate = trend.and_then(|Trend { rate, span }| {
            let is_real = Ppm(rate.0 * span.as_years()) > noise(level);
            Some(norms.rate_over(span)).filter(|&limit| is_real && rate > limit)
        });
        Self { gas, norms, time, level, activity, rise, trend, exceeded_rate }
    }

    pub fn status(&self) -> Status {
        if self.level > self.norms.high || self.exceeds_rate() {
            Status::High
        } else if self.level > self.norms.typical || self.excessive_rise().is_some() {
            Status::Intermediate
        } else {
            Status::Unremarkable
        }
    }

    pub fn exceeds_rate(&self) -> bool {
        self.exceeded_rate.is_some()
    }

    fn excessive_rise(&self) -> Option<Ppm> {
        self.rise.map(|(rise, _)| rise).filter(|&rise| rise > self.norms.rise)
    }

    /// The level that it has passed, if any.
    pub fn exceeded_level(&self) -> Option<Ppm> {
        [self.norms.high, self.norms.typical].into_iter().find(|&limit| self.level > limit)
    }

    /// Absent unless the rise is excessive.
    fn rise_in_words(&self) -> Option<String> {
        let (rise, span) = self.excessive_rise().and(self.rise)?;
        Some(format!("up {} in {span}", shown(rise)))
    }

    /// Such as "H2 120 ppm, above 90 ppm, up 60 ppm in 30 days".
    pub fn in_words(&self) -> String {
        let mut words = format!("{} {}", self.gas.formula(), shown(self.level));
        if let Some(limit) = self.exceeded_level() {
            words += &format!(", above {}", shown(limit));
        }
        if let Some(rise) = self.rise_in_words() {
            words += &format!(", {rise}");
        }
        if let Some((trend, limit)) = self.trend.zip(self.exceeded_rate) {
            words +=
                &format!(", rising {} where up to {} is usual", shown(trend.rate), shown(limit));
        }
        words
    }
}

/// Each gas that is not unremarkable, the worst first.
pub fn in_words<'a>(findings: impl Iterator<Item = &'a Finding>) -> String {
    let mut remarkable: Vec<_> =
        findings.filter(|finding| finding.status() > Status::Unremarkable).collect();
    remarkable.sort_by_key(|finding| std::cmp::Reverse(finding.status()));
    remarkable.iter().map(|finding| finding.in_words()).collect::<Vec<_>>().join("; ")
}
