//! What a device offers that we understand, printed as points for a site file.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use serde::Serialize;

use super::object::ObjectReference;

/// A data object of IEC 61850-7-4 that is one of our signals.
pub struct KnownObject {
    pub class: &'static str,
    pub path: &'static str,
    pub kind: &'static str,
    pub quantity: &'static str,
    /// The unit that is usual where the device states none, if that may not be the signal's own.
    pub unit: &'static str,
}

macro_rules! known {
    ($($class:ident $kind:ident: $($path:literal $quantity:ident $($unit:literal)?),+;)+) => {
        &[$($(KnownObject {
            class: stringify!($class),
            path: $path,
            kind: stringify!($kind),
            quantity: stringify!($quantity),
            unit: concat!("" $(, $unit)?),
        }),+),+]
    };
}

/// The names are those of edition 2.1, with `YPTR.HPTmp` and `SIML.H2` of edition 1.
pub static KNOWN_OBJECTS: &[KnownObject] = known! {
    SIML transformer: "Tmp" top_oil, "Lev" oil_level, "Pres" pressure "Pa",
        "H2O" water_saturation, "H2OTmp" water_temperature, "H2ppm" h2, "H2" h2, "CH4ppm" ch4,
        "C2H6ppm" c2h6, "C2H4ppm" c2h4, "C2H2ppm" c2h2, "COppm" co, "CO2ppm" co2, "O2ppm" o2,
        "N2ppm" n2, "GasInsAlm" alarm_buchholz, "GasInsTr" alarm_buchholz_trip,
        "GasFlwTr" alarm_oil_surge, "InsLevMin" alarm_oil_low, "InsLevMax" alarm_oil_high;
    SPTR transformer: "HPTmpClc" hot_spot, "MbrAlm" alarm_membrane;
    YPTR transformer: "HPTmp" hot_spot, "LodFact" load;
    YLTC transformer: "TapPos" tap, "TapChg" tap;
    ATCC transformer: "TapPos" tap, "TapChg" tap;
    CCGR transformer: "EnvTmp" ambient, "FanOvCur" alarm_fan, "PmpAlm" alarm_pump;
    MMXU transformer: "A.phsA" current_a, "A.phsB" current_b, "A.phsC" current_c,
        "TotW" active_power "W", "TotVAr" reactive_power "var";
    MMET weather: "EnvTmp" ambient, "EnvHum" humidity, "EnvPres" air_pressure "Pa";
    ZSAR arrester: "OpCnt" surge_count;
    SIMG breaker: "Pres" gas_pressure "Pa", "Tmp" gas_temperature, "DenAlm" alarm_gas_density;
};

/// What an engineer must settle before a suggested point is right.
fn caution(known: &KnownObject) -> Option<&'static str> {
    match (known.class, known.path) {
        ("SIML", "Tmp") => Some("only if this sensor is in the top oil"),
        ("SIML", "H2O") => Some("if the device gives ppm, the signal is water"),
        ("SPTR", "HPTmpClc") => Some("the device's own calculation"),
        ("MMXU", "A.phsA") => Some("take the winding that rated_current_a describes"),
        _ => None,
    }
}

#[derive(Default)]
pub struct Inventory {
    pub name: String,
    /// Such as the maker and the model.
    pub description: String,
    pub url: Option<String>,
    /// The keys of the table `osi`, with their values as TOML.
    pub osi: BTreeMap<&'static str, String>,
    /// By row of [`KNOWN_OBJECTS`] and logical node: whether the device states the unit.
    pub objects: BTreeMap<(usize, String), bool>,
    /// Buffered report control blocks.
    pub report_blocks: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct SuggestedPoint {
    pub signal: String,
    pub object: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<&'static str>,
    /// An earlier point gives the same signal.
    pub alternative: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caution: Option<&'static str>,
}

/// An [`Inventory`] with the names of signals.
#[derive(Debug, Serialize)]
pub struct Suggestion {
    pub name: String,
    pub description: String,
    pub url: Option<String>,
    #[serde(skip)]
    osi: BTreeMap<&'static str, String>,
    pub points: Vec<SuggestedPoint>,
    pub report_blocks: Vec<String>,
    pub notes: Vec<String>,
}

impl Inventory {
    /// `signal_for` names the signal for a kind of asset and a quantity, if there is one.
    pub fn suggest(self, signal_for: impl Fn(&str, &str) -> Option<String>) -> Suggestion {
        let mut taken = HashSet::new();
        let mut points = Vec::new();
        // A relay has many meters. The fullest goes first, so that current and power are of one line.
        let mut fullness = HashMap::<_, usize>::new();
        self.objects.keys().for_each(|(_, node)| *fullness.entry(node).or_default() += 1);
        let mut objects: Vec<_> = self.objects.iter().collect();
        objects.sort_by_key(|((_, node), _)| Reverse(fullness[node]));
        for (&(row, ref node), &states_unit) in objects {
            let known = &KNOWN_OBJECTS[row];
            let object = format!("{node}.{}", known.path);
            if let Some(signal) = signal_for(known.kind, known.quantity)
                && ObjectReference::new(&object).is_ok()
            {
                points.push(SuggestedPoint {
                    alternative: !taken.insert(signal.clone()),
                    signal,
                    object,
                    unit: Some(known.unit).filter(|unit| !unit.is_empty() && !states_unit),
                    caution: caution(known),
                });
            }
        }
        // The objects of one logical node belong together.
        let node = |point: &SuggestedPoint| point.object.split('.').next().map(str::to_owned);
        points.sort_by_cached_key(|point| (point.alternative, node(point)));
        let Self { name, description, url, osi, report_blocks, notes, .. } = self;
        Suggestion { name, description, url, osi, points, report_blocks, notes }
    }
}

/// A device's text must not be able to leave its comment or its quotes.
fn plain(text: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || " _-.,:;/()[]".contains(letter);
    text.chars().take(200).map(|letter| if is_plain(letter) { letter } else { '?' }).collect()
}

impl Suggestion {
    /// A whole table `[[iec61850]]`.
    pub fn table(&self) -> String {
        let heading = plain(format!("{} {}", self.name, self.description).trim());
        if self.points.is_empty() {
            return format!("# {heading}: no object is one of our signals\n{}", self.comments());
        }
        let url = self.url.as_deref().map_or("tcp://HOST:102".to_owned(), plain);
        let name = plain(&self.name);
        let mut text = format!("# {heading}\n[[iec61850]]\nname = \"{name}\"\nurl = \"{url}\"\n");
        if !self.osi.is_empty() {
            let keys: Vec<_> =
                self.osi.iter().map(|(key, text)| format!("{key} = {text}")).collect();
            text += &format!("osi = {{ {} }}\n", keys.join(", "));
        }
        text + &self.point_list()
    }

    /// The key `points`. Further objects for the same signal are comments, to be chosen from.
    pub fn point_list(&self) -> String {
        let line =
            |SuggestedPoint { signal, object, unit, alternative, caution }: &SuggestedPoint| {
                let start = if *alternative { "# " } else { "" };
                let unit = unit.map(|unit| format!(", unit = \"{unit}\"")).unwrap_or_default();
                let caution = caution.filter(|_| !alternative).map(|text| format!(" # {text}"));
                let end = caution.unwrap_or_default();
                let signal = crate::scada::toml_text(signal);
                format!("  {start}{{ signal = {signal}, object = \"{object}\"{unit} }},{end}\n")
            };
        let lines: String = self.points.iter().map(line).collect();
        format!("{}points = [\n{lines}]\n", self.comments())
    }

    fn comments(&self) -> String {
        const MOST_LISTED: usize = 8;
        let blocks = self.report_blocks.iter().filter(|_| !self.points.is_empty());
        let blocks = blocks.take(MOST_LISTED).map(|block| {
            format!("# report = \"{}\" # only if it is set aside for this gateway\n", plain(block))
        });
        let notes = self.notes.iter().take(MOST_LISTED).map(|note| format!("# {}\n", plain(note)));
        notes.chain(blocks).collect()
    }
}
