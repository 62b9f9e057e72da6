//! Which columns of a table hold the time, and which columns each time applies to.

use std::ops::Range;
use std::rc::Rc;

use model::time::Span;

use super::names::Names;
use super::table;
use super::table::{Table, TimeCells};
use super::time_title::{TimeTitle, names_a_time};
use super::titles::{Role, is_among, key, last_word};

/// 1990 to 2045. A column of counts beyond them has another epoch, or is no time.
const USUAL_MILLISECONDS: Range<i64> = 631_152_000_000..2_366_841_600_000;

#[derive(Clone)]
pub struct Timing {
    /// The date, or the date and time.
    pub date: TimeCells,
    pub time_of_day: Option<TimeCells>,
}

impl Timing {
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        [&self.date].into_iter().chain(&self.time_of_day).flat_map(|it| it.columns()).copied()
    }
}

/// A table with its titles.
#[derive(Clone, Copy)]
pub struct ColumnSearch<'a> {
    pub table: &'a Table,
    pub titles: &'a Rc<[String]>,
    pub names: &'a Names<'a>,
}

impl ColumnSearch<'_> {
    /// The error says why there is none.
    pub fn timing(self, columns: &Range<usize>) -> Result<Timing, String> {
        let mapped = |role| self.names.mapped_column(role, self.titles, columns);
        let mapped_date = mapped(Role::Date);
        let mapped_time = mapped(Role::Time);
        let mapped_clock = mapped_time.and_then(|column| self.time_of_day(column, true));
        let given = mapped_date.or(mapped_time.filter(|_| mapped_clock.is_none()));
        let with_clock = |date: TimeCells| {
            let time_of_day = mapped_clock.clone().or_else(|| self.clock_beside(&date, columns));
            Timing { date, time_of_day }
        };
        if let Some(column) = given {
            return Ok(with_clock(TimeCells::date(self.table, column)));
        }
        let title = |timing: &Timing| TimeTitle::of(&self.titles[timing.date.first()]);
        let mut all: Vec<Timing> =
            columns.clone().filter_map(|column| self.date(column)).map(with_clock).collect();
        all.sort_by_cached_key(|timing| (title(timing), !self.is_spelled_out(&timing.date)));
        let Some(best) = all.first() else {
            return self.year_month_day(columns).map(with_clock).ok_or_else(|| self.why_none());
        };
        // As a `Timestamp` beside a `Date`.
        let is_finer = |other: &&Timing| {
            title(other) < TimeTitle::OfSomethingElse
                && self.is_timed(other)
                && self.are_of_one_day(&best.date, &other.date)
        };
        Ok(all.iter().find(is_finer).unwrap_or(best).clone())
    }

    pub fn is_timed(self, timing: &Timing) -> bool {
        timing.time_of_day.is_some() || self.has_times_of_day(&timing.date)
    }

    fn is_spelled_out(self, date: &TimeCells) -> bool {
        date.mostly(self.table.sample(), table::is_spelled_out)
    }

    /// They may be in different zones.
    fn are_of_one_day(self, one: &TimeCells, other: &TimeCells) -> bool {
        self.table.sample().iter().all(|row| {
            let [one, other] = [one, other].map(|cells| table::any_date(&cells.text(row)));
            let apart = one.zip(other).map(|(one, other)| other.shown - one.shown);
            apart.is_none_or(|apart| (Span::hours(-14)..Span::hours(38)).contains(&apart))
        })
    }

    /// A historian may put series side by side, each with a time column of its own, which stands
    /// before its values or else after them.
    pub fn parts(self) -> Vec<Range<usize>> {
        let cuts = self.cuts();
        let starts = [&0].into_iter().chain(&cuts);
        let ends = [self.titles.len()];
        starts.zip(cuts.iter().chain(&ends)).map(|(&start, &end)| start..end).collect()
    }

    /// The first column of each part but the first.
    fn cuts(self) -> Vec<usize> {
        let holds_readings = |column: usize| {
            let title = &self.titles[column];
            let is_untitled = || title.is_empty() && self.table.mostly(column, table::is_number);
            self.names.is_signal(title) || Role::Value.rank(title).is_some() || is_untitled()
        };
        // Each is a run of columns of time with no readings among them.
        let (mut times, mut readings) = (Vec::<Range<usize>>::new(), Vec::new());
        for column in 0..self.titles.len() {
            let is_joined = times.last().is_some_and(|run| readings.last() < Some(&run.start));
            let first = times.first().map(|run| run.start);
            match (self.date(column), times.last_mut()) {
                (Some(_), Some(run)) if is_joined => run.end = column + 1,
                (Some(date), _) if self.starts_a_series(&date, first) => {
                    times.push(column..column + 1)
                }
                (None, Some(run)) if is_joined && self.time_of_day(column, false).is_some() => {
                    run.end = column + 1;
                }
                (None, _) if holds_readings(column) => readings.push(column),
                _ => {}
            }
        }
        let Some((first, last)) = times.first().zip(times.last()) else { return Vec::new() };
        let tags = self.titles.iter().filter(|title| Role::Signal.rank(title).is_some()).count();
        if tags == 1 && !readings.iter().any(|&column| self.names.is_signal(&self.titles[column])) {
            return Vec::new();
        }
        let ends_in_time = readings.last() < Some(&last.start);
        let one = &self.titles[first.start];
        let other = &self.titles[last.start];
        let are_alike = one == other || (self.names.is_signal(one) && self.names.is_signal(other));
        if ends_in_time
            && are_alike
            && readings.first().is_some_and(|&reading| reading < first.start)
        {
            return times[..times.len() - 1].iter().map(|run| run.end).collect();
        }
        // As in `Tag, Time, Value, Tag, Time, Value`.
        let lead = &self.titles[..first.start];
        let with_lead = |run: &Range<usize>| {
            run.start - if self.titles[..run.start].ends_with(lead) { lead.len() } else { 0 }
        };
        times[..times.len() - usize::from(ends_in_time)].iter().skip(1).map(with_lead).collect()
    }

    /// Whether a column of dates times the columns after it. The time of a day's maximum does not,
    /// and neither does the date on which a laboratory received or tested a sample.
    fn starts_a_series(self, date: &TimeCells, first: Option<usize>) -> bool {
        let title = &self.titles[date.first()];
        let next = self.titles.get(date.first() + 1);
        let is_like_first = first.is_none_or(|it| last_word(&self.titles[it]) == last_word(title));
        let kind = TimeTitle::of(title);
        let is_timed = self.has_times_of_day(date)
            || next.is_some() && self.time_of_day(date.first() + 1, false).is_some();
        let letters = |title: &str| title.replace(|it: char| !it.is_alphabetic(), "");
        let is_same_kind = first.map(|it| &self.titles[it]).is_none_or(|first| {
            [kind, TimeTitle::of(first)] == [TimeTitle::Qualified; 2]
                || letters(first) == letters(title)
        });
        match kind {
            TimeTitle::OfSampling => true,
            TimeTitle::Plain | TimeTitle::Qualified if !is_timed && !is_same_kind => false,
            TimeTitle::Plain => true,
            TimeTitle::Qualified => is_like_first || self.is_spelled_out(date),
            TimeTitle::Silent => {
                is_like_first || title.is_empty() || next.is_some_and(String::is_empty)
            }
            TimeTitle::OfSomethingElse | TimeTitle::Counter => false,
        }
    }

    /// Bare numbers are dates only under a title that says so, or under none at the left.
    fn date(self, column: usize) -> Option<TimeCells> {
        let sample = self.table.sample();
        let title = &self.titles[column];
        let cells = TimeCells::date(self.table, column);
        let may_be_numbers = names_a_time(title) || (column == 0 && title.is_empty());
        let is_usual = |text: &str| {
            table::any_date(text).is_some_and(|date| USUAL_MILLISECONDS.contains(&date.shown.0))
        };
        let is_date =
            self.is_spelled_out(&cells) || (may_be_numbers && cells.mostly(sample, is_usual));
        (is_date && self.time_of_day(column, false).is_none()).then_some(cells)
    }

    fn has_times_of_day(self, date: &TimeCells) -> bool {
        let mut dates =
            self.table.sample().iter().filter_map(|row| table::any_date(&date.text(row)));
        dates.any(|date| date.time_of_day().0 != 0)
    }

    fn time_of_day(self, column: usize, is_titled: bool) -> Option<TimeCells> {
        let spelled = TimeCells::time_of_day(self.table, column, is_titled);
        spelled.or_else(|| {
            let counts = |&(titles, column): &(&str, usize)| {
                let is_count =
                    |text: &str| text.len() <= 2 && text.parse().is_ok_and(|it: u8| it < 60);
                self.has_title(column, titles) && self.table.mostly(column, is_count)
            };
            let parts = [HOUR, MINUTE, SECOND].into_iter().zip(column..).take_while(counts);
            let columns: Vec<usize> = parts.map(|(_, column)| column).collect();
            (is_titled && !columns.is_empty()).then(|| TimeCells::hours(self.table, columns))
        })
    }

    /// If the dates have no times of day: the nearest column of them that is next to the dates or
    /// titled so, or else bare numbers that are both.
    fn clock_beside(self, date: &TimeCells, columns: &Range<usize>) -> Option<TimeCells> {
        if self.has_times_of_day(date) {
            return None;
        }
        let distance = |column: usize| date.columns().iter().map(|it| it.abs_diff(column)).min();
        let mut near: Vec<_> = columns.clone().filter(|it| distance(*it) > Some(0)).collect();
        near.sort_by_key(|&column| (distance(column), column < date.first()));
        let find = |numbers: bool| {
            near.iter().find_map(|&column| {
                let title = TimeTitle::of(&self.titles[column]);
                let is_next = distance(column) == Some(1);
                let is_titled = title < TimeTitle::Silent || self.has_title(column, HOUR);
                let fits = if numbers { is_titled && is_next } else { is_titled || is_next };
                (fits && title != TimeTitle::Counter).then(|| self.time_of_day(column, numbers))?
            })
        };
        find(false).or_else(|| find(true))
    }

    fn year_month_day(self, columns: &Range<usize>) -> Option<TimeCells> {
        let [year, month, day, day_of_year] = [YEAR, MONTH, DAY, DAY_OF_YEAR]
            .map(|titles| columns.clone().find(|&column| self.has_title(column, titles)));
        Some(match month.zip(day) {
            Some((month, day)) => TimeCells::year_month_day([year?, month, day]),
            None => TimeCells::year_and_day([
                year?,
                day_of_year.or(day.filter(|&it| self.table.mostly(it, table::is_number)))?,
            ]),
        })
    }

    fn has_title(self, column: usize, titles: &str) -> bool {
        self.titles.get(column).is_some_and(|title| is_among(&key(title), titles))
    }

    fn why_none(self) -> String {
        const SPELLING: &str = "write times as 2026-01-13 08:00, in the years 1900 to 2200";
        let titled = self.titles.iter().position(|title| Role::Time.rank(title).is_some());
        match (titled, self.table.sample().last()) {
            (Some(column), Some(row)) => format!(
                "line {}: {:?} under {:?} is not a date and time; {SPELLING}, or name another column with --map time=COLUMN",
                row.line,
                super::notes::short(&row.text(column)),
                self.titles[column]
            ),
            _ if self.titles[0].starts_with(|letter: char| letter.is_ascii_digit()) => {
                "it has no row of titles; add one such as time,T1.load".to_owned()
            }
            _ => format!(
                "no column holds dates; {SPELLING}, or name a column of epochs with --map time=COLUMN"
            ),
        }
    }
}

const YEAR: &str = "year yyyy yr jahr";
const MONTH: &str = "month mo monat";
const DAY: &str = "day dd dy tag";
const DAY_OF_YEAR: &str = "doy day_of_year dayofyear yday jday julian_day";
const HOUR: &str = "hour hr hh stunde heure hora";
const MINUTE: &str = "minute minutes min";
const SECOND: &str = "second seconds sec ss sekunde";
