//! The configuration part of a record: its channels, rates and times.

use anyhow::{Context, bail, ensure};
use chrono::{NaiveDate, NaiveTime};
use model::time::{Span, Timestamp};

const MAX_CHANNELS: usize = 4096;
const MAX_RATES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Ascii,
    Int16,
    Int32,
    Float32,
}

#[derive(Clone, Debug)]
pub struct AnalogChannel {
    pub name: String,
    pub phase: String,
    pub unit: String,
    /// A primary value is `step` times the stored number, plus `offset`.
    pub step: f64,
    pub offset: f64,
}

#[derive(Clone, Debug)]
pub struct Config {
    pub station: String,
    pub device: String,
    pub analog: Vec<AnalogChannel>,
    pub digital_count: usize,
    pub frequency_hz: Option<f64>,
    /// Samples a second, each with the number of the last sample at that rate.
    pub rates: Vec<(f64, usize)>,
    /// The first sample's time on the recorder's clock, counted as if that were UTC.
    pub start: Timestamp,
    /// How far east of UTC that clock is. Only the form of 2013 says.
    pub utc_offset: Option<Span>,
    pub encoding: Encoding,
    /// The length of one unit of the data's time column.
    pub tick_seconds: f64,
}

struct Lines<'a> {
    lines: std::str::Lines<'a>,
    number: usize,
}

impl<'a> Lines<'a> {
    /// The fields of the next line. There is at least one.
    fn next(&mut self, what: &str) -> anyhow::Result<Vec<&'a str>> {
        self.number += 1;
        let line = self.lines.next().with_context(|| format!("it ends before {what}"))?;
        Ok(line.split(',').map(|field| field.trim_matches([' ', '\t', '\r', '\x1a'])).collect())
    }
}

pub fn parse(text: &str) -> anyhow::Result<Config> {
    let mut lines = Lines { lines: text.lines(), number: 0 };
    read(&mut lines).with_context(|| format!("line {} of the configuration", lines.number))
}

fn read(lines: &mut Lines) -> anyhow::Result<Config> {
    let identity = lines.next("the station's name")?;
    let is_of_1991 = identity.get(2).is_none_or(|year| matches!(*year, "" | "1991"));
    let counts = lines.next("the numbers of channels")?;
    let count = |field: usize, letter: [char; 2]| {
        let count =
            counts.get(field).and_then(|it| it.trim_end_matches(letter).trim().parse().ok());
        count.filter(|&count| count <= MAX_CHANNELS).with_context(|| {
            format!("it must count up to {MAX_CHANNELS} channels of each kind, as in 12,4A,8D")
        })
    };
    let analog_count = count(1, ['A', 'a'])?;
    let digital_count = count(2, ['D', 'd'])?;
    let analog = (0..analog_count).map(|_| analog_channel(&lines.next("an analogue channel")?));
    let analog = analog.collect::<anyhow::Result<_>>()?;
    for _ in 0..digital_count {
        lines.next("a digital channel")?;
    }
    let frequency_hz = number(&lines.next("the frequency")?, 0).ok().filter(|&hertz| hertz > 0.0);
    let rate_count = number(&lines.next("the number of rates")?, 0)? as usize;
    ensure!(rate_count <= MAX_RATES, "it has over {MAX_RATES} sample rates");
    let rates = (0..rate_count.max(1)).map(|_| {
        let fields = lines.next("a sample rate")?;
        Ok((number(&fields, 0)?, number(&fields, 1)? as usize))
    });
    let rates = rates.collect::<anyhow::Result<_>>()?;
    let start = lines.next("the first sample's time")?;
    let decimals = start.get(1).and_then(|time| time.split_once('.')).map_or(0, |(_, it)| it.len());
    let start =
        time(&start, is_of_1991).context("it must be a time such as 25/05/2017,08:13:16.587")?;
    lines.next("the trigger's time")?;
    let encoding = match &*lines.next("the kind of data")?[0].to_uppercase() {
        "ASCII" => Encoding::Ascii,
        "BINARY" => Encoding::Int16,
        "BINARY32" => Encoding::Int32,
        "FLOAT32" => Encoding::Float32,
        other => bail!("{other:?} must be ASCII, BINARY, BINARY32 or FLOAT32"),
    };
    let multiplier =
        lines.next("").and_then(|fields| number(&fields, 0)).ok().filter(|&it| it > 0.0);
    Ok(Config {
        station: identity[0].to_owned(),
        device: identity.get(1).copied().unwrap_or_default().to_owned(),
        analog,
        digital_count,
        frequency_hz,
        rates,
        start,
        utc_offset: lines.next("").ok().and_then(|fields| utc_offset(fields[0])),
        encoding,
        tick_seconds: multiplier.unwrap_or(1.0) * if decimals > 6 { 1e-9 } else { 1e-6 },
    })
}

fn number(fields: &[&str], index: usize) -> anyhow::Result<f64> {
    let text = fields.get(index).copied().unwrap_or_default();
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.with_context(|| format!("field {} must be a number, not {text:?}", index + 1))
}

fn analog_channel(fields: &[&str]) -> anyhow::Result<AnalogChannel> {
    let step = number(fields, 5)?;
    let is_secondary = fields.get(12).is_some_and(|flag| flag.eq_ignore_ascii_case("s"));
    let ratio = if is_secondary { number(fields, 10)? / number(fields, 11)? } else { 1.0 };
    // Unused channels often state a ratio of 0 to 0.
    let ratio = if ratio.is_normal() { ratio } else { 1.0 };
    Ok(AnalogChannel {
        name: fields[1].to_owned(),
        phase: fields[2].to_owned(),
        unit: fields[4].to_owned(),
        step: step * ratio,
        offset: number(fields, 6).unwrap_or(0.0) * ratio,
    })
}

/// The form of 1991 has the month first, and later ones the day.
fn time(fields: &[&str], is_month_first: bool) -> Option<Timestamp> {
    let numbers: Option<Vec<u32>> = fields[0].split('/').map(|it| it.trim().parse().ok()).collect();
    let [first, second, year] = numbers?[..] else { return None };
    let year = i32::try_from(year).ok()?;
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        1900..2200 => year,
        _ => return None,
    };
    let (month, day) = if is_month_first { (first, second) } else { (second, first) };
    let date =
        NaiveDate::from_ymd_opt(year, month, day).or(NaiveDate::from_ymd_opt(year, day, month));
    let time: NaiveTime = fields.get(1)?.replace(' ', "").parse().ok()?;
    Some(date?.and_time(time).and_utc().into())
}

/// Such as `+1` or `-5h30`.
fn utc_offset(text: &str) -> Option<Span> {
    let (hours, minutes) = text.split_once(['h', 'H']).unwrap_or((text, ""));
    let hours: i8 = hours.parse().ok().filter(|hours| (-14..=14).contains(hours))?;
    let minutes: u8 = if minutes.is_empty() { 0 } else { minutes.parse().ok()? };
    let sign = if text.starts_with('-') { -1 } else { 1 };
    Some(Span::hours(hours.into()) + Span::minutes(sign * i64::from(minutes)))
}
