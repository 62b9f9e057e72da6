//! The table `[line.NAME]`.

use std::sync::Arc;

use engine::asset::Setup;
use engine::asset::settings::Table;
use model::lightning::flashover::{CFO_KV_PER_M, Criterion};
use model::lightning::incidence::{Incidence, flash_density};
use model::lightning::line::{Bias, Lightning, LineDesign, Wires};
use model::lightning::pollution::{Class, Pollution};
use model::lightning::solver::Corona;
use model::lightning::strokes::{Population, Statistics};
use model::lightning::tower::Footing;
use model::lightning::{Kilometres, KilovoltsPerMetre, OhmMetres};
use model::time::Span;
use model::units::{
    Kiloamperes, Kilovolts, Metres, Microseconds, Millimetres, Ohms, Percent, Ratio, shown,
};

use super::geometry::{Geometry, Size};
use super::insulation::Warning;
use super::route::RouteSettings;
use crate::weather::{Climate, Weather};

/// Those that a footing's resistance can have, in the site file and as a reading.
pub const FOOTING_OHMS: [f64; 2] = [0.1, 2000.0];

/// A key that the site may state for all its lines. It is an assumption only if neither does.
macro_rules! or_site {
    ($field:expr, $site:expr, $default:expr, $reason:literal) => {
        match $site {
            Some(stated) => $field.optional().unwrap_or(stated),
            None => $field.assumed($default, $reason),
        }
    };
}

pub struct Settings {
    pub design: Arc<LineDesign>,
    pub length: Option<Kilometres>,
    pub altitude: Metres,
    pub pollution: Pollution,
    pub warning: Warning,
    /// The strokes in the daemon's own study.
    pub sample_size: usize,
    pub route: Option<RouteSettings>,
    /// It states no flash density of its own, and so follows the site's.
    pub has_site_density: bool,
}

impl Settings {
    /// `None` means that a problem has been noted.
    pub fn read(table: &Table, setup: &Setup) -> Option<Self> {
        let weather = setup.peers.all::<Weather>().next();
        let climate = weather.map(|(.., weather)| weather.climate).unwrap_or_default();
        let voltage = table
            .get("voltage_kv", "Nominal voltage between phases")
            .within(1.0, 1200.0)
            .required();
        let size = Size::read(table, voltage.unwrap_or(Kilovolts(132.0)));
        let cfo = (table
            .get("cfo_kv", "Critical flashover voltage of a clean string in standard air"))
        .within(20.0, 9000.0)
        .sourced(Kilovolts(CFO_KV_PER_M * size.string.0), "560 kV/m, as in OpenETran");
        let length = (table.get("length_km", "Length of the line, for its flashovers in a year"))
            .within(0.01, 5000.0)
            .optional();
        let [lowest, highest] = Climate::ALTITUDES;
        let altitude = table.get("altitude_m", "In place of the site's").within(lowest, highest);
        let altitude =
            or_site!(altitude, climate.altitude, Metres(0.0), "sea level, if the site states none");
        let geometry = Geometry::read(table, size);
        let footing = read_footing(&table.table("footing"));
        let studied = table.table("lightning");
        let lightning = read_lightning(&studied, climate);
        let corona =
            read_corona(&studied, size, geometry.as_ref().map(|geometry| &geometry.phases));
        let sample_size = (studied.get("sample_size", "Strokes in the daemon's study of the line"))
            .within(1000, 1_000_000)
            .or(10_000);
        let pollution = read_pollution(&table.table("pollution"), size, climate);
        let warning = Warning::read(table);

        let design = voltage.zip(geometry).map(|(voltage, Geometry { tower, shield, phases })| {
            let Size { span, string, .. } = size;
            LineDesign {
                voltage,
                span,
                string,
                cfo,
                tower,
                footing,
                shield,
                phases,
                corona,
                lightning,
            }
        });
        let design = design.filter(|design| check_insulation(table, design));
        let route = RouteSettings::read(table, design.as_ref());
        Some(Self {
            design: Arc::new(design?),
            length,
            altitude,
            pollution,
            warning,
            sample_size,
            route,
            has_site_density: !studied.has("flash_density_per_km2_year"),
        })
    }
}

fn check_insulation(table: &Table, design: &LineDesign) -> bool {
    let impedances = design.impedances();
    let is_too_coupled = |shield: Ohms| {
        impedances.conductors.iter().any(|conductor| {
            conductor.coupling.0 > 0.9
                || shield * conductor.coupling.0.powi(2) > conductor.impedance * 0.8
        })
    };
    if design.cfo < design.crest() * 1.5 {
        let key = if table.has("cfo_kv") { "cfo_kv" } else { "insulator_length_m" };
        let complaint = format!(
            "gives a CFO of {}, too little for a line of {}",
            shown(design.cfo),
            shown(design.voltage)
        );
        table.refuse(key, complaint, "correct it, or `voltage_kv`");
    } else if impedances.shield.is_some_and(is_too_coupled) {
        let remedy = "correct the stated surge impedances, or move the wires apart";
        table.refuse("shield", "couples more strongly to the phases than wires can", remedy);
    } else {
        return true;
    }
    false
}

fn read_footing(table: &Table) -> Footing {
    let resistance: Ohms = (table
        .get("resistance_ohm", "Of one tower at low current, while none is measured"))
    .within(FOOTING_OHMS[0], FOOTING_OHMS[1])
    .assumed(Ohms(20.0), "a common design value");
    let deviation = (table
        .get::<Ohms>("deviation_ohm", "Its standard deviation from tower to tower"))
    .within(0.0, 1000.0)
    .check(|&deviation| deviation <= resistance / 2.0, "give at most half the resistance")
    .optional();
    let soil: Option<OhmMetres> = (table
        .get("soil_resistivity_ohm_m", "The footing ionises only if this is given"))
    .within(1.0, 100_000.0)
    .optional();
    let gradient = (table.get(
        "ionisation_kv_per_m",
        "The gradient at which the soil breaks down; 300 in paper A, which is the default",
    ))
    .within(50.0, 3000.0);
    let soil = match soil {
        Some(soil) => Some((soil, gradient.sourced(KilovoltsPerMetre(300.0), "paper A"))),
        None => gradient.optional().and(None),
    };
    Footing { resistance, spread: Ratio(deviation.unwrap_or_default() / resistance), soil }
}

fn read_lightning(table: &Table, climate: Climate) -> Lightning {
    let [least, most] = Climate::FLASH_DENSITIES;
    let density =
        table.get("flash_density_per_km2_year", "In place of the site's").within(least, most);
    let incidence = (table.get(
        "incidence",
        "How wires attract strokes; egm has the striking distances of IEEE 1243",
    ))
    .sourced(Incidence::Egm, "paper B");
    let statistics = (table.get("strokes", "The statistics of first strokes"))
        .assumed(Statistics::Cigre, "the most widely used");
    let shape = table
        .get("shape", "The current's waveform")
        .sourced(statistics.usual_shape(), "that of the statistics");
    let most_peak = (table.get("max_peak_ka", "Larger strokes are taken at this current"))
        .within(50.0, 1000.0)
        .assumed(Kiloamperes(300.0), "about the largest measured");
    Lightning {
        flash_density: or_site!(density, climate.flash_density, flash_density(Climate::USUAL_THUNDER_DAYS), "25 thunder days, if the site states none"),
        incidence,
        population: Population { statistics, shape, most_peak },
        channel: (table.get("channel_ohm", "Surge impedance of the lightning channel"))
            .within(100.0, 1e6)
            .sourced(Ohms(1000.0), "paper A"),
        criterion: table.get("criterion", "When a string flashes over").sourced(Criterion::VoltTime, "paper A"),
        bias: (table.get("bias", "The power-frequency voltage: at any moment of its cycle, fixed at 0.7 of the crest as in paper B, or none"))
            .assumed(Bias::Cycle, "strokes fall at any moment"),
        tower_share: (table.get("tower_share", "The share of strokes to the shield wires that act as strokes to a tower"))
            .within(0.0, 1.0)
            .sourced(Ratio(0.6), "paper A and IEEE 1243"),
        mid_span: (table.get("mid_span", "Whether the other strokes are simulated at mid-span, as in paper B; if not, they do no harm"))
            .sourced(incidence == Incidence::Egm, "true for egm as in paper B, else false"),
        strength_spread: (table.get("strength_deviation_ratio", "Standard deviation of a string's strength over its mean, for the insulation risk"))
            .within(0.001, 0.2)
            .sourced(Ratio(0.02), "paper B"),
    }
}

fn read_corona(table: &Table, size: Size, phases: Option<&Wires>) -> Option<Corona> {
    /// The gradient on a conductor at which corona starts.
    const ONSET_KV_PER_M: f64 = 3000.0;
    let is_on = (table.get(
        "corona",
        "Whether corona lowers the surge impedances and slows fronts on the way to the station",
    ))
    .assumed(true, "it is there at these voltages");
    let bundle = phases.map_or(1, |phases| phases.bundle);
    let usual_delay =
        [1.5, 1.0, 0.6, 0.6].get(usize::from(bundle) - 1).copied().unwrap_or(0.4) * 1e-6;
    let delay = (table.get(
        "corona_us_per_kv_m",
        "How much corona delays a front, for each kV above its onset and each metre",
    ))
    .within(0.0, 1e-5)
    .assumed(usual_delay, "quoted for the size of the bundle");
    let usual_onset = phases.map_or(0.0, |phases| {
        let height = phases.mean_positions().map(|[_, y]| y).fold(0.0, f64::max);
        let spread = (2.0 * height / phases.equivalent_radius().0).ln();
        (ONSET_KV_PER_M * f64::from(bundle) * phases.radius.0 * spread).round()
    });
    let onset = (table
        .get("corona_onset_kv", "The voltage to earth at which corona starts on a phase"))
    .within(0.0, 5000.0)
    .assumed(Kilovolts(usual_onset), "30 kV/cm on the conductors");
    is_on.then_some(Corona { onset, delay_per_kv: Microseconds(delay * size.span.0) })
}

fn read_pollution(table: &Table, size: Size, climate: Climate) -> Pollution {
    const UNMEASURED: &str = "no measured value was found";
    let class = table.get("class", "In place of the site's pollution class");
    let class = or_site!(class, climate.pollution, Class::Light, "if the site states none");
    let is_curve = |points: &Vec<[f64; 2]>| {
        (1..=20).contains(&points.len())
            && points.iter().all(|point| (0.3..=1.0).contains(&point[1]))
            && points.windows(2).all(|pair| pair[0][0] < pair[1][0] && pair[0][1] >= pair[1][1])
    };
    let usual_curve = vec![[0.01, 1.0], [0.04, 0.96], [0.15, 0.9], [0.4, 0.8], [1.0, 0.7]];
    Pollution {
        level: (table.get("level_mg_per_cm2", "The ESDD that builds up in a long time without rain"))
            .within(0.0, 10.0)
            .assumed(class.usual_level(), "the middle of the class in paper A"),
        build_up: (table.get("build_up", "The dry time in which 63 % of that builds up"))
            .within(Span::hours(1), Span::days(3650))
            .assumed(Span::days(60), UNMEASURED),
        washing_rain: (table.get("washing_rain_mm", "The rain that takes off 63 % of what rain can"))
            .within(0.1, 10_000.0)
            .assumed(Millimetres(10.0), UNMEASURED),
        residue: (table.get("residue_share", "The share of the level that rain leaves"))
            .within(0.0, 1.0)
            .assumed(Ratio(0.1), UNMEASURED),
        wet_strength: (table.get("wet_strength", "The share of the impulse strength that a fully wet string keeps, as [ESDD in mg/cm², share] points"))
            .within(0.0, 10.0)
            .check(is_curve, "give 1 to 20 points, with a rising ESDD and a share that falls from at most 1 to at least 0.3")
            .assumed(usual_curve, "no measured curve was found"),
        wetting: (table.get::<[Percent; 2]>("wetting_percent", "The relative humidities at which the layer starts to wet, and is fully wet"))
            .within(0.0, 100.0)
            .check(|[start, full]| start < full, "give the lower humidity first")
            .assumed([Percent(75.0), Percent(95.0)], "common salt takes up water from 75 %"),
        creepage: (table.get("creepage_mm", "Creepage distance of a string"))
            .within(50.0, 100_000.0)
            .assumed(Millimetres(3000.0 * size.string.0), "three times the string's length"),
    }
}
