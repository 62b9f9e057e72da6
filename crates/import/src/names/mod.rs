//! From a column's title, or a historian's tag, to the signals that it feeds.

mod header_score;

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;

use anyhow::{anyhow, ensure};
use engine::asset::unit::{CELSIUS, Conversion, is_spelling};
use engine::{Engine, Signal};

use super::titles::{
    Role, is_about_a_signal, is_among, is_letter, is_no_unit, key, last_word, quantity_name,
    readings_of, same, units_within, without_brackets,
};

const WEATHER: &str = "weather";

/// What the user says of the columns.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "naming")]
pub struct Naming {
    /// Feed a signal from a column or tag, such as T1.top_oil=OTI. Also names the column of the
    /// time, date, signal, value, unit, quality, compartment or asset, and what a file calls an asset: T1=SN4711
    #[arg(long = "map", value_name = "SIGNAL=COLUMN", value_parser = pair)]
    pub maps: Vec<(String, String)>,
    /// The unit of a signal in the files, such as T1.load=%
    #[arg(long = "unit", value_name = "SIGNAL=UNIT", value_parser = pair)]
    pub units: Vec<(String, String)>,
    /// Multiply a signal's numbers in the files, such as T1.top_oil=0.1 for tenths of a degree
    #[arg(long = "scale", value_name = "SIGNAL=FACTOR", value_parser = pair)]
    pub scales: Vec<(String, String)>,
    /// Pass over a column
    #[arg(long = "ignore", value_name = "COLUMN")]
    pub ignored: Vec<String>,
    /// The asset of columns that name none, such as a laboratory's H2 and CH4
    #[arg(long, value_name = "NAME")]
    pub asset: Option<String>,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (left, right) = text.split_once('=').ok_or("write two names with = between them")?;
    Ok((left.trim().to_owned(), right.trim().to_owned()))
}

/// A signal, and how the numbers of a column become its unit.
#[derive(Clone, Debug)]
pub struct Target {
    pub signal: Signal,
    pub conversion: Conversion,
    /// As the file spells it, if that needs converting.
    pub unit: Option<String>,
    pub is_mapped: bool,
}

#[derive(Clone, Debug)]
pub enum Unnamed {
    /// With what the user may have meant, if anything.
    NoSignal(Option<String>),
    /// The signal is known, and reading it in this unit would be wrong.
    BadUnit(Signal, String),
}

enum Meaning {
    Signal(Signal),
    Asset(usize),
    Role(Role),
    Ignored,
}

struct Map {
    meaning: Meaning,
    column: String,
    is_used: Cell<bool>,
}

struct Scale {
    signal: Signal,
    factor: f64,
    is_used: Cell<bool>,
}

pub struct Names<'a> {
    pub engine: &'a Engine,
    /// By name in lower case. The catalogue would compose a suggestion for every miss.
    assets: HashMap<String, usize>,
    maps: Vec<Map>,
    units: Vec<(Signal, String)>,
    scales: Vec<Scale>,
    /// From `--asset`.
    pub asset: Option<usize>,
}

impl<'a> Names<'a> {
    pub fn new(engine: &'a Engine, naming: &Naming) -> anyhow::Result<Self> {
        let catalogue = engine.catalogue();
        let asset = naming.asset.as_deref().map(|name| catalogue.asset(name)).transpose();
        let asset = asset.map_err(|why| anyhow!("--asset: {why}"))?;
        let assets =
            engine.assets().iter().map(|asset| asset.name.to_lowercase()).zip(0..).collect();
        let mut names =
            Self { engine, assets, maps: Vec::new(), units: Vec::new(), scales: Vec::new(), asset };
        for (name, column) in &naming.maps {
            let meaning = match (Role::named(&key(name)), catalogue.asset(name)) {
                (Some(role), _) => Meaning::Role(role),
                (_, Ok(asset)) => Meaning::Asset(asset),
                _ => Meaning::Signal(
                    names.given(name).map_err(|why| anyhow!("--map {name}={column}: {why}"))?,
                ),
            };
            names.maps.push(Map { meaning, column: column.clone(), is_used: Cell::new(false) });
        }
        for (name, unit) in &naming.units {
            let checked = |signal: Signal| catalogue.in_unit(&signal, unit).map(|_| signal);
            let signal = names
                .given(name)
                .and_then(checked)
                .map_err(|why| anyhow!("--unit {name}={unit}: {why}"))?;
            names.units.push((signal, unit.clone()));
        }
        for (name, text) in &naming.scales {
            let refusal = |why: &str| anyhow!("--scale {name}={text}: {why}");
            let signal = names.given(name).map_err(|why| refusal(&why))?;
            let factor = text.parse().ok().filter(|factor: &f64| factor.is_normal());
            let factor = factor.ok_or_else(|| refusal("give a factor such as 0.1"))?;
            names.scales.push(Scale { signal, factor, is_used: Cell::new(false) });
        }
        for column in naming.ignored.iter().cloned() {
            names.maps.push(Map { meaning: Meaning::Ignored, column, is_used: Cell::new(false) });
        }
        Ok(names)
    }

    pub fn is_ignored(&self, title: &str) -> bool {
        let mut maps = self.maps.iter();
        maps.any(|map| matches!(map.meaning, Meaning::Ignored) && map.claim(title).is_some())
    }

    pub fn maps_assets(&self) -> bool {
        self.maps.iter().any(|map| matches!(map.meaning, Meaning::Asset(_)))
    }

    pub fn maps_no_signal(&self) -> bool {
        !self.maps.iter().any(|map| matches!(map.meaning, Meaning::Signal(_)))
    }

    fn given(&self, name: &str) -> Result<Signal, String> {
        self.signal(name, None)
            .or_else(|hint| hint.map_or_else(|| self.engine.catalogue().resolve(name), Err))
    }

    pub fn weather(&self) -> Option<usize> {
        self.asset_index(WEATHER)
    }

    /// The one of `columns` that `--map` gives a role.
    pub fn mapped_column(
        &self,
        role: Role,
        titles: &[String],
        columns: &Range<usize>,
    ) -> Option<usize> {
        let maps =
            self.maps.iter().filter(|map| matches!(map.meaning, Meaning::Role(own) if own == role));
        { maps }
            .find_map(|map| columns.clone().find(|&column| map.claim(&titles[column]).is_some()))
    }

    /// The asset that a cell, a group of columns or a sheet names.
    pub fn asset_named(&self, text: &str) -> Option<usize> {
        let mapped = self.maps.iter().find_map(|map| match map.meaning {
            Meaning::Asset(asset) if same(&map.column, text) => map.claim(text).map(|_| asset),
            _ => None,
        });
        mapped.or_else(|| self.asset_index(text))
    }

    /// `unit` is from a row or column of units, and `asset` is the owner of a bare name.
    pub fn targets(
        &self,
        title: &str,
        unit: &str,
        asset: Option<usize>,
    ) -> Result<Vec<Target>, Unnamed> {
        let either = |own: &str| if own.is_empty() { unit.to_owned() } else { own.to_owned() };
        let mapped = self.maps.iter().filter_map(|map| match &map.meaning {
            Meaning::Signal(signal)
                if asset.is_none_or(|asset| {
                    asset == signal.asset || self.weather() == Some(signal.asset)
                }) =>
            {
                let unit = either(map.claim(title)?);
                Some(
                    self.check_scale(signal, title, &unit)
                        .and_then(|()| self.target(signal.clone(), &unit, true)),
                )
            }
            _ => None,
        });
        let mapped: Vec<Target> = mapped.collect::<Result<_, _>>()?;
        if !mapped.is_empty() {
            return Ok(mapped);
        }
        let mut failure = Unnamed::NoSignal(None);
        for (name, own_unit) in readings_of(title) {
            // No tank gauge reads in these units.
            let is_barometer = quantity_name(name) == "pressure"
                && is_among(&either(own_unit).to_lowercase(), "hpa inhg mmhg");
            let name = if is_barometer { "weather.air_pressure" } else { name };
            match (self.signal(name, asset), &failure) {
                (Ok(signal), _) if self.is_lookalike(&signal, title, own_unit) => {}
                (Ok(signal), _) => match self.target(signal, &either(own_unit), false) {
                    Ok(target) => return Ok(vec![target]),
                    Err(bad_unit) if own_unit.is_empty() || without_brackets(title).is_some() => {
                        return Err(bad_unit);
                    }
                    Err(_) => {}
                },
                (Err(hint), Unnamed::NoSignal(None)) => failure = Unnamed::NoSignal(hint),
                _ => {}
            }
        }
        Err(failure)
    }

    /// A contact may have any name and a count has no unit, so `Alarm limit` and `Tap time` would
    /// pass for them. A name written out as `T1.alarm_fan_delay` is taken at its word.
    fn is_lookalike(&self, signal: &Signal, title: &str, unit: &str) -> bool {
        let is_contact = signal.channel.contact.is_some();
        let is_written_out = self.engine.catalogue().name(signal).eq_ignore_ascii_case(title);
        let ends_in_value = is_contact && unit.is_empty() && is_no_unit(&last_word(title));
        let may_pass =
            is_contact || (signal.channel.quantity.unit.symbol().is_empty() && !unit.is_empty());
        may_pass && !is_written_out && (ends_in_value || is_about_a_signal(title))
    }

    /// The `F` of `Air temp F` is Fahrenheit or a sixth sensor.
    fn check_scale(&self, signal: &Signal, title: &str, unit: &str) -> Result<(), Unnamed> {
        let is_open = unit.is_empty() && self.units.iter().all(|(given, _)| given != signal);
        if is_open && *signal.channel.quantity.unit == CELSIUS && last_word(title) == "f" {
            let name = self.engine.catalogue().name(signal);
            let why = format!("its F may be Fahrenheit; give --unit {name}=°F or --unit {name}=°C");
            return Err(Unnamed::BadUnit(signal.clone(), why));
        }
        Ok(())
    }

    /// A column that `--map` names and no file has is a typing error.
    pub fn check_all_used(&self, titles: &[String]) -> anyhow::Result<()> {
        for Map { column, is_used, meaning } in &self.maps {
            let flag = if matches!(meaning, Meaning::Ignored) { "--ignore" } else { "--map" };
            let hint =
                || engine::asset::settings::suggestion(column, titles.iter().map(String::as_str));
            ensure!(
                is_used.get(),
                "{flag}: no file has a column, tag or asset {column:?}; {}",
                hint()
            );
        }
        for Scale { signal, is_used, .. } in &self.scales {
            let name = self.engine.catalogue().name(signal);
            ensure!(is_used.get(), "--scale: no file gives {name}; check the signal's name");
        }
        Ok(())
    }

    fn target(&self, mut signal: Signal, unit: &str, is_mapped: bool) -> Result<Target, Unnamed> {
        let unit = unit.trim_matches(['(', ')', '[', ']', ' ', '-']);
        let catalogue = self.engine.catalogue();
        if signal.channel.quantity.name == "water" && unit.starts_with('%') && !is_mapped {
            let saturation = catalogue.resolve(&format!("{}_saturation", catalogue.name(&signal)));
            signal = saturation.unwrap_or(signal);
        }
        let quantity = signal.channel.quantity;
        if quantity.strokes {
            return Err(Unnamed::NoSignal(Some("give strokes to `study storm`".to_owned())));
        }
        if quantity.forecast {
            let why = "a cell cannot hold a forecast; title the column weather.ambient";
            return Err(Unnamed::NoSignal(Some(why.to_owned())));
        }
        if quantity.waveform {
            return Err(Unnamed::NoSignal(Some("a cell cannot hold a waveform".to_owned())));
        }
        let given = self.units.iter().find(|(given, _)| *given == signal);
        let unit = given.map_or(unit, |(_, unit)| unit);
        let says_nothing = is_no_unit(unit)
            || quantity.unit.symbol().is_empty()
            || quantity_name(unit) == quantity.name;
        let found = if says_nothing {
            Ok((signal.clone(), Conversion::NONE))
        } else {
            catalogue.in_unit(&signal, unit)
        };
        let (converted, mut conversion) = found.map_err(|why| {
            let remedy = format!(
                "if the file states the wrong unit, give --unit {}=UNIT",
                catalogue.name(&signal)
            );
            Unnamed::BadUnit(signal.clone(), format!("{why}; {remedy}"))
        })?;
        let unit = (conversion != Conversion::NONE).then(|| unit.to_owned());
        if let Some(scale) =
            self.scales.iter().find(|it| it.signal == signal || it.signal == converted)
        {
            scale.is_used.set(true);
            conversion = conversion.after_scaling(scale.factor);
        }
        Ok(Target { signal: converted, conversion, unit, is_mapped })
    }

    /// The asset with which a name such as `T1.load` or `T1 top oil` starts, and the rest.
    fn qualified<'n>(&self, name: &'n str) -> Option<(usize, &'n str)> {
        let marks = name.rmatch_indices(['.', ' ', '_', '/', ':']).take(8);
        { marks }.find_map(|(at, _)| Some((self.asset_index(&name[..at])?, &name[at + 1..])))
    }

    fn asset_index(&self, name: &str) -> Option<usize> {
        self.assets.get(&name.trim().to_lowercase()).copied()
    }

    /// The error is a hint, where the name was nearly a signal.
    fn signal(&self, name: &str, asset: Option<usize>) -> Result<Signal, Option<String>> {
        let assets = self.engine.assets();
        let of = |asset: usize, quantity: &str| {
            self.engine
                .catalogue()
                .resolve(&format!("{}.{quantity}", assets[asset].name))
                .map_err(Some)
        };
        if let Some((asset, quantity)) = self.qualified(name) {
            return of(asset, &quantity_name(quantity));
        }
        let quantity = quantity_name(name);
        let has = |asset: &usize| assets[*asset].kind.channel(&quantity).is_some();
        let mut equipment = (0..assets.len()).filter(|&asset| assets[asset].kind.single.is_none());
        let only = equipment.next().filter(|_| equipment.next().is_none());
        // Every asset may have contacts, but a bare one is never the weather's.
        let weather = self.weather().filter(|_| !quantity.starts_with("alarm_"));
        let owners = [asset.or(self.asset), weather, only];
        match (owners.into_iter().flatten().find(has), (0..assets.len()).find(has)) {
            (Some(owner), _) => of(owner, &quantity),
            (None, Some(some)) => Err(Some(format!(
                "it names no asset; give one, such as --asset {}",
                assets[some].name
            ))),
            (None, None) if name.contains('.') => Err(self.engine.catalogue().resolve(name).err()),
            (None, None) => Err(None),
        }
    }
}

impl Map {
    /// If the title is this map's column, the unit that it adds.
    fn unit_in<'t>(&self, title: &'t str) -> Option<&'t str> {
        let bracketed = without_brackets(title);
        let is_column = same(title, &self.column)
            || bracketed.is_some_and(|(name, _)| same(name, &self.column));
        is_column
            .then(|| self.known_unit(title).or(bracketed.map(|(_, unit)| unit)).unwrap_or_default())
    }

    /// As in `Load %` or `oil_degF`.
    fn known_unit<'t>(&self, title: &'t str) -> Option<&'t str> {
        let Meaning::Signal(signal) = &self.meaning else { return None };
        let last = readings_of(title).into_iter().map(|(_, unit)| unit).filter(|it| !is_letter(it));
        let is_unit = |word: &&str| {
            let quantity = signal.channel.quantity;
            let may_be_alternative = !quantity.alternatives.is_empty() && is_spelling(word);
            !word.is_empty() && (may_be_alternative || quantity.unit.conversion_from(word).is_ok())
        };
        last.chain(units_within(title)).find(is_unit)
    }

    fn claim<'t>(&self, title: &'t str) -> Option<&'t str> {
        self.unit_in(title).inspect(|_| self.is_used.set(true))
    }
}
