//! A laboratory's report as whole samples, for the `sample` command and the API alike.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{bail, ensure};
use engine::asset::laboratory::{Imported, LaboratorySample, Results};
use engine::{Engine, Origin, ReportedSample, Value};
use import::table::Source;
use import::{Finding, History, Options};
use model::time::{Span, Timestamp};
use serde::Serialize;

/// A fleet's reports of decades stay below this.
const MAX_RESULTS: u64 = 50_000;

pub struct Report {
    pub samples: Vec<ReportedSample>,
    /// What was left out of the files, or assumed.
    pub remarks: Vec<String>,
}

#[derive(Serialize)]
pub struct Listed {
    pub asset: String,
    #[serde(flatten)]
    pub sample: LaboratorySample,
}

/// What an import did.
#[derive(Serialize)]
pub struct Receipt {
    /// All of it in a few sentences.
    pub message: String,
    pub samples: Vec<Received>,
    pub remarks: Vec<String>,
}

#[derive(Serialize)]
pub struct Received {
    pub id: String,
    pub result: Imported,
    #[serde(flatten)]
    pub sample: ReportedSample,
}

impl Report {
    /// Each item of `files` is the sheets of one.
    pub fn read(
        files: impl Iterator<Item = anyhow::Result<Vec<Source>>>,
        engine: &Engine,
        options: Options,
    ) -> anyhow::Result<Self> {
        let history = History::read(files, engine, &Options { laboratory: true, ..options })?;
        ensure!(
            history.count() <= MAX_RESULTS,
            "there are over {MAX_RESULTS} values; give a monitor's history to `replay`"
        );
        let (mut samples, mut left_out) = (BTreeMap::<_, Results>::new(), BTreeSet::new());
        let files = history.play(|reading, place| {
            let (signal, Value::Number(value)) = (&reading.signal, &reading.value) else {
                return Ok(());
            };
            let quantity = signal.channel.quantity;
            let name = || engine.catalogue().name(signal);
            let asset = &engine.assets()[signal.asset];
            if !asset.model.is_laboratory_result(quantity, Origin::Laboratory) {
                left_out.insert(name());
                return Ok(());
            }
            let results = samples.entry((reading.time, asset.name.clone())).or_default();
            match results.insert(quantity.name.to_owned(), *value) {
                Some(other) if other != *value => bail!(
                    "line {}: {} is {value} here and {other} in another sample of {}; remove one, \
                     or give each its time of day",
                    place.line,
                    name(),
                    reading.time
                ),
                _ => Ok(()),
            }
        })?;
        let mut remarks = Vec::new();
        for file in &files {
            if let Some(place) =
                file.findings.get(&Finding::UnreadableValue).and_then(|it| it.first.first())
            {
                bail!(
                    "{}: line {} has {:?}, which is no number; mend or empty the cell, because a \
                     sample is taken whole or not at all",
                    file.name,
                    place.line,
                    place.text
                );
            }
            let unread = file.ignored_columns.iter().map(|ignored| format!("{:?}", ignored.column));
            let unread = Some(Vec::from_iter(unread).join(", ")).filter(|it| !it.is_empty());
            let sentences = (file.sentences(true).chain(file.sentences(false)).chain(file.hints()))
                .chain(unread.map(|titles| format!("columns that were not read: {titles}")))
                .chain(file.remarks.iter().cloned());
            remarks.extend(sentences.map(|sentence| format!("{}: {sentence}", file.name)));
        }
        remarks.extend(
            left_out.iter().map(|name| format!("{name} is no laboratory result, and was left out")),
        );
        ensure!(!samples.is_empty(), "no oil sample was found\n{}", remarks.join("\n"));
        let samples = samples.into_iter().map(|((time, asset), results)| ReportedSample {
            asset: asset.to_string(),
            time,
            results,
        });
        Ok(Self { samples: samples.collect(), remarks })
    }

    /// A wrong year would make a sample the newest for years.
    pub fn check_dates(&self, now: Timestamp) -> anyhow::Result<()> {
        let is_future = |sample: &&ReportedSample| sample.time > now + Span::days(1);
        match self.samples.iter().find(is_future).filter(|_| now >= Timestamp::CLOCK_IS_SET) {
            Some(ReportedSample { asset, time, .. }) => {
                bail!(
                    "{asset} at {time}: that is in the future; check the date, and the order of day and month"
                )
            }
            None => Ok(()),
        }
    }

    /// `outcomes` are those of [`Engine::would_import`].
    pub fn receipt(self, outcomes: Vec<(Imported, String)>) -> Receipt {
        let count = |kind| outcomes.iter().filter(|(result, _)| *result == kind).count();
        let others = [
            (Imported::Extended, "Known samples with more results"),
            (Imported::Repeat, "Already imported"),
            (Imported::Withdrawn, "Withdrawn earlier, and still so"),
        ];
        let mut message = format!("New samples: {}.", count(Imported::New));
        for (kind, words) in others.into_iter().filter(|&(kind, _)| count(kind) > 0) {
            message += &format!(" {words}: {}.", count(kind));
        }
        let received = |((result, id), sample)| Received { id, result, sample };
        let samples = outcomes.into_iter().zip(self.samples).map(received).collect();
        Receipt { message, samples, remarks: self.remarks }
    }
}

/// Oldest first, with those that were withdrawn.
pub fn list(engine: &Engine) -> Vec<Listed> {
    let logs = engine.assets().iter().flat_map(|asset| {
        let samples = asset.laboratory.all().iter().cloned();
        samples.map(|sample| Listed { asset: asset.name.to_string(), sample })
    });
    let mut samples: Vec<_> = logs.collect();
    samples.sort_by_key(|listed| listed.sample.time);
    samples
}
