//! The monitor and the laboratory side by side: which of their findings count, and where they differ.

use engine::asset::laboratory::SAMPLE_LIFE;
use model::gas::{Gas, Oxygen, RISE_OVER, Series};
use model::time::{Span, Timestamp};
use model::units::{Ppm, shown};

use super::record::{Analysis, Belief, Record, apart};
use crate::transformer::signals::ONLINE_SAMPLE;

/// A sample is compared with the monitor's readings up to this far on either side.
const COMPARABLE: Span = Span::days(14);
/// Monitors read zeros for a sample or two when they restart.
const SHORTEST_FALL: Span = Span::hours(12);
/// Enough time to take another sample.
const DISAGREEMENT_LIFE: Span = Span::days(90);

pub struct Sources<'a> {
    pub monitor: Record<'a>,
    pub laboratory: Option<Record<'a>>,
    pub now: Timestamp,
    pub oxygen: Option<Oxygen>,
    pub age: Option<Span>,
}

impl Sources<'_> {
    /// The monitor's comes first.
    pub fn analyses(&self, belief: Belief) -> Vec<Analysis> {
        let mut monitor = self.monitor.analyse(belief, self.oxygen, self.age);
        if self.is_frozen() {
            monitor.findings.iter_mut().flatten().for_each(|it| it.activity.is_at_rest = false);
        }
        let mut before_fall = self.before_fall();
        let mut laboratory = self.laboratory.map(|it| it.analyse(belief, self.oxygen, self.age));
        let samples = laboratory.iter_mut().flat_map(|analysis| &mut analysis.findings);
        for (gas, sampled) in Gas::ALL.into_iter().zip(samples) {
            let Some(sample) = sampled else { continue };
            if let Some(before) = &mut before_fall
                && Some(sample.time) >= before.before_fall
            {
                before.findings[gas as usize] = None;
            }
            let monitored = &mut monitor.findings[gas as usize];
            monitored.take_if(|reading| sample.time - reading.time > ONLINE_SAMPLE);
            let Some(reading) = monitored.filter(|_| !monitor.is_in_doubt) else { continue };
            // One sample cannot show rest, but a monitor that reads the same level can.
            sample.activity.is_at_rest |= reading.activity.is_at_rest
                && sample.activity.rise.is_none()
                && !self.differ(gas, sample.level, reading.level);
            sampled.take_if(|sample| reading.time - sample.time > SAMPLE_LIFE);
        }
        [Some(monitor), before_fall, laboratory].into_iter().flatten().collect()
    }

    pub fn fall_in_words(&self) -> Option<String> {
        let newest = self.monitor.newest()?;
        let fall =
            self.monitor.unexplained_fall().filter(|it| newest - it.time >= SHORTEST_FALL)?;
        let gases = fall.gases().filter_map(|(gas, before)| {
            let (_, level) = self.monitor.series[gas as usize].latest(None)?;
            Some(format!("{} from {} to {}", gas.formula(), shown(before), shown(level)))
        });
        Some(format!(
            "Since {}: {}. The monitor has failed, or the oil was degassed.",
            self.monitor.settings.date(fall.time),
            Vec::from_iter(gases).join(", ")
        ))
    }

    /// Compares the laboratory's newest sample with what the monitor read at that time.
    pub fn disagreement(&self) -> Option<String> {
        let laboratory = self.laboratory?;
        let times =
            Gas::ALL.map(|gas| laboratory.series[gas as usize].latest(laboratory.since(gas)));
        let time = times.iter().flatten().map(|&(time, _)| time).max()?;
        if self.monitor.newest()? - time > DISAGREEMENT_LIFE
            || self.monitor.work.monitor_replaced > Some(time)
        {
            return None;
        }
        let differences = Gas::ALL.into_iter().zip(times).filter_map(|(gas, sample)| {
            let (_, sampled) = sample.filter(|&(then, _)| then == time)?;
            let read = self.nearest_reading(gas, time, sampled)?;
            self.differ(gas, sampled, read).then(|| {
                let sampled = shown(sampled);
                let read = shown(read);
                format!("{} {sampled} against the monitor's {read}", gas.formula())
            })
        });
        let differences = Vec::from_iter(differences).join(", ");
        let date = self.monitor.settings.date(time);
        (!differences.is_empty()).then(|| format!("The sample of {date} has {differences}."))
    }

    /// Of the levels that the monitor went through around `time`, the one nearest to `level`.
    /// A report often gives only the day, and the gas may have been changing fast.
    fn nearest_reading(&self, gas: Gas, time: Timestamp, level: Ppm) -> Option<Ppm> {
        let readings = || self.monitor.series[gas as usize].samples();
        let before = readings().take_while(|&(then, _)| then <= time).last();
        let after = readings().find(|&(then, _)| then >= time + Span::days(1));
        let after = after.or(readings().last().filter(|&(then, _)| then > time));
        let near = before.into_iter().chain(after).filter(|it| apart(it.0, time) <= COMPARABLE);
        let levels = near.map(|(_, level)| level.0);
        let least = levels.clone().reduce(f64::min)?;
        let most = levels.reduce(f64::max)?;
        Some(Ppm(level.0.clamp(least, most)))
    }

    /// Each of the two has its own noise.
    fn differ(&self, gas: Gas, a: Ppm, b: Ppm) -> bool {
        let noise = |level| self.monitor.settings.noise(gas, level);
        Ppm((a - b).0.abs()) > noise(a) + noise(b)
    }

    /// A monitor that only repeats itself does not show that the gas is at rest.
    fn is_frozen(&self) -> bool {
        self.monitor.series.iter().all(Series::repeats_itself)
    }

    /// An unexplained fall is no proof of health, so what the monitor showed before it still counts.
    fn before_fall(&self) -> Option<Analysis> {
        let fall = self.monitor.unexplained_fall()?;
        let series = self.monitor.series.each_ref().map(|series| series.before(fall.time));
        let record = Record { series: &series, fall: None, ..self.monitor };
        let mut analysis = record.analyse(Belief::Confirmed, self.oxygen, self.age);
        analysis.before_fall = Some(fall.time);
        if self.monitor.newest()? - fall.time > RISE_OVER {
            analysis.findings.iter_mut().flatten().for_each(|it| it.activity.rise = None);
        }
        Some(analysis)
    }
}
