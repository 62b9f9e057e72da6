//! The site file's rules for outages, applied to the assets of a survey.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::PlanSettings;
use super::calendar::Calendar;
use super::schedule::Bay;
use super::survey::{Survey, Surveyed};

pub struct OutageRules {
    /// For each asset. A bay has the index of its first asset.
    pub bay_of: Vec<usize>,
    pub bays: Vec<Bay>,
    /// For each blackout, the bays for which it holds, and whether it covers each day.
    blackouts: Vec<(BTreeSet<usize>, Vec<bool>)>,
    /// The names in the rules that match no asset.
    pub unknown: BTreeSet<String>,
}

/// The assets that each name stands for: `ASSET` at any site, and `SITE/ASSET` at one.
struct Names<'a> {
    survey: &'a Survey,
    assets: HashMap<String, Vec<usize>>,
    unknown: BTreeSet<String>,
}

impl<'a> Names<'a> {
    fn new(survey: &'a Survey) -> Self {
        let mut assets = HashMap::<_, Vec<_>>::new();
        for (index, asset) in survey.assets.iter().enumerate() {
            for name in [asset.name.clone(), format!("{}/{}", asset.site, asset.name)] {
                assets.entry(name.to_lowercase()).or_default().push(index);
            }
        }
        Self { survey, assets, unknown: BTreeSet::new() }
    }

    fn find(&mut self, names: &[String]) -> Vec<usize> {
        let mut found = Vec::new();
        for name in names {
            match self.assets.get(&name.to_lowercase()) {
                Some(assets) => found.extend(assets),
                None => drop(self.unknown.insert(name.clone())),
            }
        }
        found
    }

    /// A group that names no site holds at each site by itself.
    fn groups(&mut self, groups: &[Vec<String>]) -> Vec<Vec<usize>> {
        let mut by_site = BTreeMap::<_, Vec<_>>::new();
        for (number, names) in groups.iter().enumerate() {
            let spans_sites = names.iter().any(|name| name.contains('/'));
            for index in self.find(names) {
                let site = (!spans_sites).then(|| &self.survey.assets[index].site);
                by_site.entry((number, site)).or_default().push(index);
            }
        }
        by_site.into_values().collect()
    }
}

impl OutageRules {
    /// `reach` is the number of days that work can reach.
    pub fn new(survey: &Survey, settings: &PlanSettings, calendar: Calendar, reach: usize) -> Self {
        let mut names = Names::new(survey);
        let mut bay_of: Vec<usize> = (0..survey.assets.len()).collect();
        let with_whole = |asset: &Surveyed| {
            let whole = asset.planning.as_ref()?.part_of.as_ref()?;
            Some([whole, &asset.name].map(|name| format!("{}/{name}", asset.site)).to_vec())
        };
        let mut same_outage = settings.same_outage.clone();
        same_outage.extend(survey.assets.iter().filter_map(with_whole));
        for group in names.groups(&same_outage) {
            let merged: BTreeSet<usize> = group.iter().map(|&asset| bay_of[asset]).collect();
            let first = merged.first().copied().unwrap_or_default();
            bay_of.iter_mut().filter(|bay| merged.contains(bay)).for_each(|bay| *bay = first);
        }
        let mut own_cost = vec![None::<f64>; bay_of.len()];
        for (asset, &bay) in survey.assets.iter().zip(&bay_of) {
            if let Some(cost) = asset.planning.as_ref().and_then(|own| own.cost.outage_per_day) {
                own_cost[bay] = Some(own_cost[bay].map_or(cost.0, |known| known.max(cost.0)));
            }
        }
        let bay = |cost: Option<f64>| Bay {
            cost_per_day: cost.unwrap_or(settings.prices.outage_per_day.0),
            ..Bay::default()
        };
        let mut bays: Vec<Bay> = own_cost.into_iter().map(bay).collect();
        for group in names.groups(&settings.never_together) {
            let rivals: BTreeSet<usize> = group.iter().map(|&asset| bay_of[asset]).collect();
            for &bay in &rivals {
                bays[bay].rivals.extend(rivals.iter().filter(|&&rival| rival != bay));
            }
        }
        let blackouts = settings.blackouts.iter().map(|blackout| {
            let assets = if blackout.assets.is_empty() {
                (0..bay_of.len()).collect()
            } else {
                names.find(&blackout.assets)
            };
            let days = (0..reach as i64).map(|day| blackout.covers(calendar.date(day)));
            (assets.into_iter().map(|asset| bay_of[asset]).collect(), days.collect())
        });
        let blackouts = blackouts.collect();
        Self { bay_of, bays, blackouts, unknown: names.unknown }
    }

    /// Whether a blackout forbids taking a bay out on any of these days.
    pub fn is_blacked_out(&self, bay: usize, days: std::ops::Range<usize>) -> bool {
        let days = days.start.max(self.bays[bay].out_for).min(days.end)..days.end;
        let forbids = |(bays, covered): &(BTreeSet<usize>, Vec<bool>)| {
            covered.get(days.clone()).is_some_and(|days| days.contains(&true))
                && bays.contains(&bay)
        };
        self.blackouts.iter().any(forbids)
    }
}
