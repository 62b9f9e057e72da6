//! The date of a row, in the order of day and month that the whole column proves.

use anyhow::bail;
use model::time::Span;

use super::cells::TimeCells;
use super::date::{DateOrder, Period, Spelled, Suffix, Written};
use super::records::Row;
use super::{SAMPLE_ROWS, Table, cells, date};

impl Table {
    /// The date in a row, with its time of day, which may be in cells of its own.
    #[inline(always)]
    pub fn date(
        &mut self,
        row: &Row,
        date: &TimeCells,
        time_of_day: Option<&TimeCells>,
    ) -> anyhow::Result<Option<Written>> {
        let quick = date.as_written().and_then(|it| date::quick(row.bytes(it), &mut self.last_day));
        match quick {
            Some(_) if time_of_day.is_none() => Ok(quick),
            _ => self.any_date_and_time(row, quick, date, time_of_day),
        }
    }

    fn any_date_and_time(
        &mut self,
        row: &Row,
        quick: Option<Written>,
        date: &TimeCells,
        time_of_day: Option<&TimeCells>,
    ) -> anyhow::Result<Option<Written>> {
        let written = match quick {
            Some(_) => quick,
            None => self.date_alone(row, date, time_of_day.is_some())?,
        };
        let Some(text) = time_of_day.map(|cells| cells.text(row)).filter(|it| !it.is_empty())
        else {
            return Ok(written);
        };
        let is_blank = |row: &&Row| row.bytes(date.first()).is_empty();
        if !is_blank(&row) || 3 * self.sample.iter().filter(is_blank).count() < self.sample.len() {
            self.day_above = written;
        }
        Ok(self.day_above.zip(cells::time_of_day(&text)).map(|(day, (clock, zone))| Written {
            shown: day.shown - day.time_of_day() + clock,
            zone: if zone == Suffix::Absent { day.zone } else { zone },
        }))
    }

    fn date_alone(
        &mut self,
        row: &Row,
        cells: &TimeCells,
        is_timed: bool,
    ) -> anyhow::Result<Option<Written>> {
        let text = cells.text(row);
        let Some(spelled) = date::parse(&text) else { return Ok(None) };
        if let Spelled::Certain(written) = spelled
            && self.source.counts_days_from_1904
            && date::is_count_of_days(&text)
        {
            return Ok(Some(Written { shown: written.shown + Span::days(1462), ..written }));
        }
        if let Some(order) = self.dialect.date_order {
            return Ok(spelled.in_order(order));
        }
        let first = spelled.orders().next().and_then(|order| spelled.in_order(order));
        let mut readings = DateOrder::ALL.into_iter().filter_map(|order| spelled.in_order(order));
        if first.is_none() || readings.all(|other| Some(other) == first) {
            return Ok(first);
        }
        let order = self.proved_order(cells, spelled, row, is_timed)?;
        Ok(spelled.in_order(*self.dialect.date_order.insert(order)))
    }

    /// The one order that fits every date of a column.
    fn proved_order(
        &mut self,
        cells: &TimeCells,
        doubtful: Spelled,
        at: &Row,
        mut is_timed: bool,
    ) -> anyhow::Result<DateOrder> {
        const REMEDY: &str = "give --date-order dmy, mdy or ymd";
        let mut possible: Vec<DateOrder> = doubtful.orders().collect();
        let mut records = self.body()?;
        let mut row = Row::default();
        let mut proof = format!("{:?} on line {}", cells.text(at), at.line);
        let mut periods = DateOrder::ALL.map(Period::new);
        let mut rows = 0;
        let mut days = 0;
        let mut last_day = None;
        while records.next(&mut row)? {
            let text = cells.text(&row);
            let Some(spelled @ Spelled::Unordered { numbers, clock, .. }) = date::parse(&text)
            else {
                continue;
            };
            rows += 1;
            days += usize::from(last_day.replace(numbers) != Some(numbers));
            is_timed |= clock != Span::ZERO;
            periods.iter_mut().for_each(|period| period.note(spelled));
            let before = possible.len();
            possible.retain(|&order| spelled.in_order(order).is_some());
            if possible.is_empty() {
                bail!(
                    "line {}: {text:?} has day and month in another order than {proof}; {REMEDY}",
                    row.line
                );
            } else if possible.len() < before {
                proof = format!("{text:?} on line {}", row.line);
            }
        }
        // `26/01/13` and `26/01/14` are a year apart, unless the year is first. Samples may well be.
        let [day_first, month_first, year_first] = periods.map(Period::length);
        let is_daily = year_first.is_some_and(|period| period.as_days() <= days as f64);
        let is_log = rows > 2 * days && (rows >= SAMPLE_ROWS || is_daily);
        let year_last = day_first.into_iter().chain(month_first).min();
        if is_log && year_first.zip(year_last).is_some_and(|(first, last)| first < last) {
            bail!(
                "line {}: {:?} is ambiguous: the year may be first or last; {REMEDY}",
                at.line,
                cells.text(at)
            );
        }
        // A log that runs from `04.08.21 23:45` to `04.09.21 00:00` has not paused for a month.
        let suggests_month_first = is_timed && rows > days && month_first < day_first;
        match (&possible[..], doubtful) {
            (&[only], _) => Ok(only),
            (&[DateOrder::Dmy, ..], Spelled::Unordered { mark: '.', .. })
                if !suggests_month_first =>
            {
                self.assumed =
                    Some("dates with points were read day first; --date-order says otherwise");
                Ok(DateOrder::Dmy)
            }
            _ => bail!(
                "line {}: {:?} is ambiguous: the day or the month may be first, and no other row tells; {REMEDY}",
                at.line,
                cells.text(at)
            ),
        }
    }
}
