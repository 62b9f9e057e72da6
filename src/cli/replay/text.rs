//! The summary of a replay in words.

use std::collections::BTreeMap;

use engine::{Assessment, Rejection};
use import::{FileReport, UsedColumn};
use model::units::{rounded, with_unit};

use super::summary::{Summary, Tally};
use crate::cli::print::table;

/// Signals of which the same is true share a sentence, which names this many.
const MOST_NAMED: usize = 8;

/// What there is to say of a signal, if anything.
type Finding<'a> = &'a dyn Fn(&Tally) -> Option<String>;

pub fn warnings(signals: &BTreeMap<String, Tally>, files: &[FileReport]) -> Vec<String> {
    let rejected = |tally: &Tally, cause, what: &str| {
        Some(tally.rejected.of(cause))
            .filter(|&count| count > 0)
            .map(|count| format!("{what}: {count}"))
    };
    let findings: [Finding; 9] = [
        &|tally| impossible(tally, files).filter(|_| tally.signal.channel.quantity.safety),
        &|tally| impossible(tally, files).filter(|_| !tally.signal.channel.quantity.safety),
        &|tally| (tally.readings == 0).then(|| "the files hold no reading of it".to_owned()),
        &gaps,
        &|tally| {
            let repeats = rejected(tally, Rejection::Duplicate, "repeated timestamps")?;
            Some(format!("{repeats}; the first reading of each time is used"))
        },
        &|tally| {
            rejected(
                tally,
                Rejection::TooOld,
                "readings left out because the store is already past them",
            )
        },
        &|tally| rejected(tally, Rejection::NonFinite, "readings left out as NaN or infinite"),
        &|tally| {
            rejected(tally, Rejection::Invalid, "times at which the device had no valid reading")
        },
        &|tally| {
            let Tally { spikes, stuck_periods, .. } = tally;
            (spikes + stuck_periods > 0).then(|| {
                format!(
                    "spikes: {spikes}, stuck periods: {stuck_periods}; these readings were used"
                )
            })
        },
    ];
    let mut warnings: Vec<String> =
        findings.into_iter().flat_map(|finding| grouped(signals, finding)).collect();
    for file in files {
        warnings.extend(
            file.sentences(true)
                .chain(file.hints())
                .map(|sentence| format!("{}: {sentence}", file.name)),
        );
    }
    warnings
}

fn grouped(signals: &BTreeMap<String, Tally>, finding: Finding) -> Vec<String> {
    let mut names = BTreeMap::<String, Vec<&str>>::new();
    for (name, tally) in signals {
        if let Some(sentence) = finding(tally) {
            names.entry(sentence).or_default().push(name);
        }
    }
    let line = |(sentence, names): (String, Vec<&str>)| match names.split_at_checked(MOST_NAMED) {
        Some((named, more @ [_, ..])) => {
            format!("{} and {} more: {sentence}", named.join(", "), more.len())
        }
        _ => format!("{}: {sentence}", names.join(", ")),
    };
    names.into_iter().map(line).collect()
}

fn impossible(tally: &Tally, files: &[FileReport]) -> Option<String> {
    let all = tally.impossible.as_ref()?;
    let from = if all.least < all.greatest {
        format!("{} to ", rounded(all.least))
    } else {
        String::new()
    };
    let urgent = match tally.signal.channel.quantity.safety {
        true => "URGENT, sensor or asset: ",
        false => "",
    };
    let hint = if tally.accepted < all.count {
        "; if the column is in another unit, give --unit"
    } else {
        ""
    };
    Some(format!(
        "{urgent}impossible readings: {} ({from}{}), from {} ({} line {}) to {}; no model used them{hint}",
        all.count,
        with_unit(all.greatest, tally.unit),
        all.first,
        files.get(all.file)?.name,
        all.line,
        all.last,
    ))
}

fn gaps(tally: &Tally) -> Option<String> {
    let longest = tally.longest_gap?;
    let hint = match 2 * tally.gaps >= tally.accepted && tally.gaps > 2 {
        true => format!(
            "; a reading holds for only {}, so set a longer stale_after in the site file",
            tally.life
        ),
        false => String::new(),
    };
    let start = longest.start;
    let end = longest.end;
    Some(format!(
        "gaps with no valid reading: {}, the longest {} from {start} to {end}{hint}",
        tally.gaps,
        end - start
    ))
}

pub fn summary(summary: &Summary, assessment: &Assessment) -> String {
    let Summary { start, end, readings, accepted, .. } = *summary;
    let mut out = format!(
        "Replayed {} from {start} to {end}: {accepted} of {readings} readings used\n",
        end - start
    );
    out.extend(summary.files.iter().map(file));
    let signal = |(name, tally): (&String, &Tally)| {
        let gap = tally
            .longest_gap
            .map_or_else(|| "-".to_owned(), |gap| (gap.end - gap.start).to_string());
        let impossible = tally.impossible.as_ref().map_or(0, |all| all.count);
        let counts = [
            tally.readings,
            tally.accepted,
            tally.rejected.of(Rejection::Duplicate),
            tally.conflicting_repeats,
            impossible,
            tally.gaps,
        ];
        [name.clone()].into_iter().chain(counts.map(|count| count.to_string())).chain([gap])
    };
    let header =
        ["signal", "readings", "used", "repeats", "that differ", "impossible", "gaps", "longest"];
    out += &format!("\n{}", table(&header, summary.signals.iter().map(signal)));
    let episodes = assessment.assets.iter().flat_map(|asset| {
        asset.condition_history.iter().map(|episodes| {
            let severity = episodes.worst_severity.name().to_uppercase();
            let count = episodes.count.to_string();
            let first = episodes.first_raised.to_string();
            [
                asset.name.to_string(),
                episodes.name.clone(),
                count,
                first,
                format!("{severity}: {}", episodes.worst_evidence),
            ]
        })
    });
    let episodes: Vec<_> = episodes.collect();
    if !episodes.is_empty() {
        out += &format!(
            "\nConditions raised\n{}",
            table(&["asset", "condition", "times", "first", "at its worst"], episodes)
        );
    }
    let written = summary.series_rows.map(|rows| format!("The series has {rows} rows.\n"));
    let seeded = summary
        .seeded
        .as_ref()
        .map(|folder| format!("The store in {folder} now holds this history.\n"));
    let closing: String =
        (summary.warnings.iter().map(|warning| format!("ATTENTION: {warning}\n")))
            .chain(written)
            .chain(seeded)
            .collect();
    if closing.is_empty() { out } else { format!("{out}\n{closing}") }
}

fn file(file: &FileReport) -> String {
    let used = file.columns.iter().map(|UsedColumn { column, signal, unit, .. }| match unit {
        Some(unit) => format!("{column} as {signal} (converted from {unit})"),
        None if column.eq_ignore_ascii_case(signal) => signal.clone(),
        None => format!("{column} as {signal}"),
    });
    let time = file.time_columns.iter().map(|title| format!("{title:?} as the time"));
    let lists = [
        ("read", time.chain(used).collect::<Vec<_>>()),
        ("not read", file.ignored_columns.iter().map(|ignored| ignored.column.clone()).collect()),
    ];
    let lists = lists.into_iter().filter(|(_, items)| !items.is_empty());
    let lines = (lists.map(|(title, items)| format!("{title}: {}", items.join(", "))))
        .chain(
            file.timezones
                .iter()
                .map(|zone| format!("times with no zone of their own are in {zone}")),
        )
        .chain(file.laboratory.then(|| "its samples hold as long as a laboratory's".to_owned()))
        .chain(file.remarks.iter().cloned())
        .chain(file.sentences(false));
    lines.fold(format!("  {}: {} rows\n", file.name, file.rows), |out, line| {
        format!("{out}    {line}\n")
    })
}
