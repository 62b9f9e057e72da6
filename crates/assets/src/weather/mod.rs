//! The weather, and the climate that `[site]` states.

use engine::asset::condition::Conditions;
use engine::asset::output::Report;
use engine::asset::settings::Table;
use engine::asset::{Asset, Context, Kind, Peers};
use model::lightning::PerKm2Year;
use model::lightning::incidence::flash_density;
use model::lightning::located::LocatedStroke;
use model::lightning::pollution::Class;
use model::time::Timestamp;
use model::units::Metres;

use crate::forecast::AirForecast;

mod flashes;
mod signals;
use flashes::FlashDensity;
pub use signals::*;

pub static KIND: Kind = Kind {
    name: "weather",
    symbol: "",
    single: Some(|_| true),
    signals: &[SIGNALS],
    weather: &[],
    outputs: &[flashes::OUTPUTS],
    conditions: &[],
    wear: None,
    read: |table, setup| {
        let site = setup.root.table("site");
        let climate = Climate::read(&site);
        let stated = climate.flash_density.unwrap_or(flash_density(Climate::USUAL_THUNDER_DAYS));
        Some(Box::new(Weather {
            climate,
            flashes: FlashDensity::read(&site, table, stated),
            forecast: None,
        }))
    },
};

#[derive(Clone)]
pub struct Weather {
    pub climate: Climate,
    pub flashes: FlashDensity,
    pub(crate) forecast: Option<AirForecast>,
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
struct SavedWeather {
    flashes: serde_json::Value,
    forecast: Option<AirForecast>,
}

/// What is left out here is assumed by each line, so a site with no line lists no such defaults.
#[derive(Clone, Copy, Debug, Default)]
pub struct Climate {
    pub flash_density: Option<PerKm2Year>,
    pub altitude: Option<Metres>,
    pub pollution: Option<Class>,
}

impl Climate {
    pub const USUAL_THUNDER_DAYS: f64 = 25.0;
    pub const FLASH_DENSITIES: [f64; 2] = [0.001, 100.0];
    pub const ALTITUDES: [f64; 2] = [-450.0, 5500.0];

    fn read(site: &Table) -> Self {
        let ([least_density, most_density], [lowest, highest]) =
            (Self::FLASH_DENSITIES, Self::ALTITUDES);
        let thunder_days = (site.get(
            "thunder_days",
            "Days with thunder in a year, Td; the flash density is 0.04 Td^1.25",
        ))
        .within(0.1, 365.0)
        .optional();
        let measured = (site.get(
            "flash_density_per_km2_year",
            "Flashes to the ground, in place of the figure from thunder days",
        ))
        .within(least_density, most_density)
        .optional();
        Self {
            flash_density: measured.or(thunder_days.map(flash_density)),
            altitude: (site.get(
                "altitude_m",
                "Height above sea level, for the air density while no barometer reports",
            ))
            .within(lowest, highest)
            .optional(),
            pollution: site
                .get(
                    "pollution_class",
                    "How dirty insulators get, for the estimate while no ESDD is measured",
                )
                .optional(),
        }
    }
}

impl Asset for Weather {
    fn observe_strokes(&mut self, strokes: &[LocatedStroke], _: Peers, _: Context) {
        self.flashes.observe(strokes);
    }

    fn link(&mut self, _: Peers, context: Context, _: &mut Conditions) {
        self.flashes.expire(context.now);
    }

    fn report(&self, context: Context, report: &mut Report) {
        self.flashes.report(context.now, report);
    }

    fn take_forecast(&mut self, points: &[(Timestamp, f64)], until: Timestamp) {
        self.forecast = Some(AirForecast::new(points, until));
    }

    fn save(&self) -> serde_json::Result<serde_json::Value> {
        let forecast = self.forecast.clone();
        serde_json::to_value(SavedWeather { flashes: self.flashes.save()?, forecast })
    }

    fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        let saved: SavedWeather = serde_json::from_value::<Option<_>>(saved)?.unwrap_or_default();
        self.forecast = saved.forecast;
        self.flashes.restore(saved.flashes)
    }
}
