//! From a scenario's changes to one asset's duties, with what they leave open filled in.

use std::collections::BTreeSet;

use engine::asset::signal::Channel;
use model::time::{Span, Timestamp};
use model::units::{Celsius, Kelvin, Ratio, shown};

use super::{AirForecast, Change, Duty, LastDay, ThermalModel};

const HOUR: Span = Span::hours(1);

/// A value that holds at some moment of a scenario.
pub struct GivenValue<'a> {
    pub channel: &'a Channel,
    pub value: f64,
    pub from_weather: bool,
}

/// What the values of a scenario say of one moment.
pub struct Given<Extra> {
    pub load: Option<Ratio>,
    pub ambient: Option<Celsius>,
    pub extra: Extra,
}

/// What is expected of an asset where a scenario says nothing.
#[derive(Clone, Copy)]
pub struct Background<'a> {
    /// Of the present readings.
    pub time: Timestamp,
    pub load: Option<Ratio>,
    pub measured_ambient: Option<Celsius>,
    pub assumed_ambient: Celsius,
    pub last_day: Option<&'a LastDay>,
    /// Soil follows neither the hour of the day nor the weather forecast.
    pub is_in_air: bool,
    pub air: Option<&'a AirForecast>,
}

/// Where a duty's load or ambient came from, in the order in which the notes name them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    PresentLoad,
    LastDaysLoad,
    WeatherForecast,
    LastDaysAir,
    PresentAmbient,
    AssumedAmbient,
}

impl Background<'_> {
    /// For a scenario that is too far from the present readings to build on them.
    pub fn without_state(self) -> Self {
        Self { load: None, measured_ambient: None, last_day: None, ..self }
    }

    /// The present readings hold for an hour, as they do in a replay.
    fn is_present(&self, time: Timestamp) -> bool {
        time - self.time < HOUR
    }

    fn load_at(&self, time: Timestamp) -> Option<(Ratio, Source)> {
        let present = self.load.map(|load| (load, Source::PresentLoad));
        let earlier = self.last_day.and_then(|day| day.load_at(time));
        let earlier = earlier.map(|load| (load, Source::LastDaysLoad));
        if self.is_present(time) { present.or(earlier) } else { earlier.or(present) }
    }

    fn ambient_during(&self, start: Timestamp, end: Timestamp) -> (Celsius, Source) {
        let present = self.measured_ambient.map(|ambient| (ambient, Source::PresentAmbient));
        let forecast = || {
            let air = self.air?.at(start + (end - start) * 0.5)?;
            Some((air + self.warmer_than_forecast(), Source::WeatherForecast))
        };
        let earlier = || Some((self.last_day?.ambient_at(start)?, Source::LastDaysAir));
        let expected = match present {
            Some(_) if self.is_present(start) => None,
            _ => self.is_in_air.then(|| forecast().or_else(earlier)).flatten(),
        };
        expected.or(present).unwrap_or((self.assumed_ambient, Source::AssumedAmbient))
    }

    /// A yard or a room that is warmer than the forecast says is taken to stay so.
    fn warmer_than_forecast(&self) -> Kelvin {
        let both = self.measured_ambient.zip(self.air.and_then(|air| air.at(self.time)));
        Kelvin(both.map_or(0.0, |(measured, forecast)| (measured - forecast).0.max(0.0)))
    }

    fn in_words(&self, source: Source) -> String {
        const LOAD: &str = "Where no load is given, it is";
        const AMBIENT: &str = "Where no ambient is given, it is";
        match source {
            Source::PresentLoad => format!("{LOAD} the present one."),
            Source::LastDaysLoad => format!("{LOAD} the highest of the same hour in the last day."),
            Source::WeatherForecast => match self.warmer_than_forecast().0.round() {
                warmer @ 1.0.. => {
                    format!(
                        "{AMBIENT} the weather forecast's, plus the {warmer} K by which it is warmer here now."
                    )
                }
                _ => format!("{AMBIENT} the weather forecast's."),
            },
            Source::LastDaysAir => {
                format!("{AMBIENT} the highest of the same hour in the last day.")
            }
            Source::PresentAmbient => {
                format!(
                    "{AMBIENT} the present {}.",
                    shown(self.measured_ambient.unwrap_or_default())
                )
            }
            Source::AssumedAmbient => {
                format!("{AMBIENT} an assumed {}.", shown(self.assumed_ambient))
            }
        }
    }
}

pub struct Schedule<Extra> {
    pub duties: Vec<Duty<Extra>>,
    /// What was filled in, and what was passed over.
    pub notes: Vec<String>,
}

/// The duties from the first of `bounds` to the last, with a break at each of them. They start
/// late if the load is not known at first; the error is a later time at which it is not known.
///
/// `changes` are those of the asset with the index `own`, and the weather's.
pub fn make<M: ThermalModel>(
    model: &M,
    background: &Background,
    changes: &[&Change],
    own: usize,
    bounds: [Timestamp; 3],
) -> Result<Schedule<M::Extra>, Timestamp> {
    let [start, _, end] = bounds;
    let (used, unused): (Vec<&Change>, Vec<&Change>) =
        changes.iter().partition(|change| model.takes(&change.signal.channel));
    let hours = std::iter::successors(Some(start), |time| Some(time.next_multiple(HOUR)));
    let edges = used.iter().flat_map(|change| [change.from].into_iter().chain(change.to));
    let breaks: BTreeSet<Timestamp> =
        (hours.take_while(|&time| time < end).chain(edges).chain(bounds))
            .filter(|time| (start..=end).contains(time))
            .collect();
    let (passing, mut lasting): (Vec<&Change>, Vec<&Change>) =
        used.iter().partition(|change| change.to.is_some());
    lasting.sort_by_key(|change| change.from);

    let mut lasting = lasting.into_iter().peekable();
    let mut held = Vec::new();
    let mut duties = Vec::new();
    let mut sources = BTreeSet::new();
    for (&start, &end) in breaks.iter().zip(breaks.iter().skip(1)) {
        while let Some(change) = lasting.next_if(|change| change.from <= start) {
            replace(&mut held, change);
        }
        let mut holding = held.clone();
        for change in passing.iter().filter(|it| it.from <= start && Some(start) < it.to) {
            replace(&mut holding, change);
        }
        let values = holding.iter().map(|Change { signal, value, .. }| GivenValue {
            channel: &signal.channel,
            value: *value,
            from_weather: signal.asset != own,
        });
        let mut values: Vec<_> = values.collect();
        values.sort_by_key(|value| !value.from_weather);
        let Given { load, ambient, extra } = model.given(&values);
        let Some(load) = load.or_else(|| Some(noting(&mut sources, background.load_at(start)?)))
        else {
            if duties.is_empty() {
                continue;
            }
            return Err(start);
        };
        let ambient =
            ambient.unwrap_or_else(|| noting(&mut sources, background.ambient_during(start, end)));
        duties.push(Duty { start, end, load, ambient, extra });
    }
    if duties.is_empty() {
        return Err(start);
    }
    let own_unused = unused.iter().filter(|change| change.signal.asset == own);
    let notes = notes(background, &sources, own_unused.map(|change| &change.signal.channel));
    Ok(Schedule { duties, notes })
}

fn replace<'a>(holding: &mut Vec<&'a Change>, change: &'a Change) {
    holding.retain(|held| held.signal != change.signal);
    holding.push(change);
}

fn noting<T>(sources: &mut BTreeSet<Source>, (value, source): (T, Source)) -> T {
    sources.insert(source);
    value
}

fn notes<'a>(
    background: &Background,
    sources: &BTreeSet<Source>,
    unused: impl Iterator<Item = &'a Channel>,
) -> Vec<String> {
    // The present readings only bridge the first hour where there is something better.
    let is_minor = |source: &Source| match source {
        Source::PresentLoad => sources.contains(&Source::LastDaysLoad),
        Source::PresentAmbient => {
            sources.contains(&Source::WeatherForecast) || sources.contains(&Source::LastDaysAir)
        }
        _ => false,
    };
    let main = sources.iter().filter(|source| !is_minor(source));
    let in_words = |&source| match source {
        Source::LastDaysAir if sources.contains(&Source::WeatherForecast) => {
            "Beyond the weather forecast, the ambient is that of the last day.".to_owned()
        }
        _ => background.in_words(source),
    };
    let mut notes: Vec<String> = main.map(in_words).collect();
    let unused: BTreeSet<_> = unused.map(Channel::name).collect();
    if !unused.is_empty() {
        notes.push(format!("A forecast does not use {}.", Vec::from_iter(unused).join(", ")));
    }
    notes
}
