//! What `tests/fuzz/run` feeds bytes to. No input may panic or hang any of these.

use std::sync::LazyLock;

use engine::asset::output::Depth;
use engine::{Engine, Reading};
use import::table::Source;
use import::{History, Options};
use model::fault_current::Envelope;
use model::time::{Span, Timestamp};
use model::units::{Amperes, Hertz};

const NOW: Timestamp = Timestamp(1_792_888_200_000);

const SITE: &str =
    "[site]\nname = 'a'\ntimezone = 'Europe/Oslo'\n[transformer.T1]\ncooling = 'ONAF'\n";

static EXAMPLE: LazyLock<Option<Engine>> = LazyLock::new(|| engine(SITE));

/// Gives the bytes to the parser called `target`.
pub fn run(target: &str, bytes: &[u8]) {
    if sources::fuzz::run(target, bytes).is_some() {
        return;
    }
    match target {
        "csv" => _ = table(bytes),
        "xlsx" => {
            _ = import::fuzz::workbook(&String::from_utf8_lossy(bytes)).map(|file| table(&file))
        }
        "comtrade" => _ = fault_record(bytes),
        "steps" => _ = steps(bytes),
        "replay" => _ = replay(bytes),
        _ => _ = site(bytes),
    }
}

fn engine(site: &str) -> Option<Engine> {
    let parsed = crate::config::parse(site, "no-such-folder/site.toml".as_ref());
    parsed.map_err(|invalid| invalid.to_string()).ok().map(|site| site.engine)
}

/// A site that is accepted must also run.
fn site(bytes: &[u8]) -> Option<()> {
    let mut engine = engine(&String::from_utf8_lossy(bytes))?;
    let readings = [
        ("weather.ambient", 30.0),
        ("T1.load", 1.2),
        ("C1.current", 900.0),
        ("SA1.resistive_leakage", 400.0),
    ];
    for (name, value) in readings {
        if let Ok(signal) = engine.catalogue().resolve(name) {
            let _ = engine.replay(&Reading::at(NOW, signal, value));
        }
    }
    assess(engine, NOW + Span::minutes(30))
}

fn steps(bytes: &[u8]) -> Option<()> {
    let text = String::from_utf8_lossy(bytes);
    crate::forecast::Forecast::of_steps(EXAMPLE.clone()?, "T1", &text, NOW).ok().map(drop)
}

fn history(bytes: &[u8]) -> Option<History> {
    let options = Options::default();
    let source = Source::from_bytes("file", bytes, &options.dialect);
    History::read([source].into_iter(), EXAMPLE.as_ref()?, &options).ok()
}

fn table(bytes: &[u8]) -> Option<()> {
    history(bytes)?.play(|_, _| Ok(())).ok().map(drop)
}

/// A file that is accepted must also go through the models.
fn replay(bytes: &[u8]) -> Option<()> {
    let mut engine = EXAMPLE.clone()?;
    let played = history(bytes)?.play(|reading, _| {
        let _ = engine.replay(reading);
        Ok(())
    });
    let end = played.ok().and(engine.latest())?;
    assess(engine, end)
}

fn assess(engine: Engine, now: Timestamp) -> Option<()> {
    serde_json::to_string(&engine.assess(now, Depth::Explained)).ok().map(drop)
}

fn fault_record(bytes: &[u8]) -> Option<()> {
    let samples =
        import::comtrade::Record::from_combined(bytes.into(), None).ok()?.samples(&[0]).ok()?;
    let envelope = Envelope::new(&samples.times, &samples.values[0], Hertz(50.0));
    envelope.interruptions(Amperes(5.0));
    envelope.overcurrents(Amperes(100.0));
    Some(())
}
