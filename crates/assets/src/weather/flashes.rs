//! The site's flash density, as the years of located strokes update it.

use std::sync::Arc;

use engine::asset::declare;
use engine::asset::output::{Output, OutputSpec, Report};
use engine::asset::settings::Table;
use model::lightning::density::{CountingArea, FlashCount};
use model::lightning::located::{Coordinates, LocatedStroke};
use model::lightning::{Kilometres, PerKm2Year};
use model::time::Timestamp;
use model::units::{Ratio, Years, shown};

declare! {
    OUTPUTS: OutputSpec;
    FLASHES: Output<f64> = Output::new(
        "located_flashes",
        "Located flashes",
        "Flashes to the ground that have been located around the site, in up to 30 years",
    );
    DENSITY: Output<PerKm2Year> = Output::new(
        "flash_density_per_km2_year",
        "Flash density",
        "The site's flash density, updated by each whole year of located flashes",
    );
}

/// It counts nothing at a site that states no position.
#[derive(Clone)]
pub struct FlashDensity {
    area: Option<CountingArea>,
    stated: PerKm2Year,
    count: Arc<FlashCount>,
}

impl FlashDensity {
    pub fn read(site: &Table, weather: &Table, stated: PerKm2Year) -> Self {
        let position = |&[latitude, longitude]: &[f64; 2]| Coordinates { latitude, longitude };
        let centre = (site.get(
            "position",
            "[latitude, longitude]; located flashes around it update the flash density",
        ))
        .check(|given| position(given).is_on_earth(), "give degrees north, then degrees east")
        .optional();
        let table = weather.table("strokes");
        let area =
            (centre.is_some() || table.is_given() || !site.is_given()).then(|| CountingArea {
                centre: centre.as_ref().map(position).unwrap_or_default(),
                radius: (table.get(
                    "radius_km",
                    "Flashes are counted this far around the site; the feed must cover that",
                ))
                .within(1.0, 200.0)
                .assumed(Kilometres(20.0), "holds some hundred flashes a year"),
                detection: (table
                    .get("detection_ratio", "The share of flashes that the network finds"))
                .within(0.1, 1.0)
                .assumed(Ratio(0.95), "a modern national network"),
                stated_weight: (table.get(
                    "stated_years",
                    "The site file's flash density counts as this many years of flashes",
                ))
                .within(0.0, 1000.0)
                .assumed(Years(3.0), "one year can be far from the mean"),
            });
        if table.is_given() && !site.has("position") {
            table.refuse_all(
                "flashes cannot be counted, as the site has no position",
                "add `position = [latitude, longitude]` to [site]",
            );
        }
        Self { area: centre.and(area), stated, count: Arc::default() }
    }

    pub fn observe(&mut self, strokes: &[LocatedStroke]) {
        if let Some(area) = &self.area {
            let count = Arc::make_mut(&mut self.count);
            strokes.iter().for_each(|stroke| count.add(stroke, area));
        }
    }

    pub fn expire(&mut self, now: Timestamp) {
        if self.count.recent.has_expired(now) {
            Arc::make_mut(&mut self.count).recent.expire(now);
        }
    }

    /// The present density over the stated one.
    pub fn factor(&self, now: Timestamp) -> Ratio {
        Ratio(
            self.area.map_or(1.0, |area| self.count.updated(self.stated, &area, now) / self.stated),
        )
    }

    pub fn report(&self, now: Timestamp, report: &mut Report) {
        let (Some(area), Some(flashes)) = (&self.area, self.count.flashes()) else { return };
        report.set(&FLASHES, flashes);
        report.set(&DENSITY, self.stated * self.factor(now).0);
        report.explain(&DENSITY, || match self.count.counted(area, now) {
            None => {
                "As in the site file, until flashes have been counted for a whole year.".to_owned()
            }
            Some((counted, years)) => format!(
                "{} counted over {} within {}, and the site file's {} weighted as {}.",
                shown(counted),
                shown(years),
                shown(area.radius),
                shown(self.stated),
                shown(area.stated_weight),
            ),
        });
    }

    pub fn save(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self.count.flashes().map(|_| &self.count))
    }

    pub fn restore(&mut self, saved: serde_json::Value) -> serde_json::Result<()> {
        self.count = serde_json::from_value::<Option<_>>(saved)?.unwrap_or_default();
        Ok(())
    }
}
