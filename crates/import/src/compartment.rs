//! Which compartment a laboratory's sample was drawn from.
//!
//! Exports list the tap changer's samples under the transformer's number. Arcing is normal there,
//! so such a sample would pass for a severe fault in the main tank.

use anyhow::bail;
use engine::{Engine, Signal};

use super::layout::Layout;
use super::names::Names;
use super::table::Row;
use super::titles::{Role, is_among};

const TAP_CHANGER: &str = "ltc oltc tc tapchanger changer div diverter sel selector \
                           stufenschalter lastumschalter";
const OTHER_EQUIPMENT: &str = "bush bushing ocb bkr breaker cablebox box";
/// As in "main tank" or "transformer with LTC".
const MAIN_TANK: &str = "main with";

/// A selector breaks no current, so its gas is not that of the tap changer's switch.
const SELECTOR: &str = "sel selector";

/// Whether a cell that names another compartment names the tap changer's switch.
pub fn is_tap_changer(cell: &str) -> bool {
    has_word(cell, TAP_CHANGER) && !has_word(cell, SELECTOR) && !has_word(cell, OTHER_EQUIPMENT)
}

/// The same signal of the asset's tap changer, if it has exactly one.
pub fn of_tap_changer(signal: &Signal, engine: &Engine) -> Option<Signal> {
    let mut own = engine.assets().iter().enumerate().filter(|(index, asset)| {
        let is_own = *index == signal.asset || asset.uses.iter().any(|it| it.index == signal.asset);
        asset.kind.name == "tap_changer" && is_own
    });
    let (asset, tap_changer) = own.next().filter(|_| own.next().is_none())?;
    Some(Signal { asset, channel: tap_changer.kind.channel(&signal.channel.name())? })
}

fn has_word(cell: &str, list: &str) -> bool {
    cell.to_lowercase().split(|it: char| !it.is_alphabetic()).any(|word| is_among(word, list))
}

/// The columns that may say that a row is not the main tank's.
pub struct Compartments {
    /// Its title or `--map` says that it names compartments.
    named: Option<usize>,
    /// Any other column of text.
    unnamed: Vec<usize>,
}

impl Compartments {
    pub fn of(layout: &Layout, names: &Names) -> Self {
        let has_gases = layout.long.is_some()
            || layout.other_columns().any(|column| names.is_gas(layout.title(column)));
        // A column such as `Tap changer type` describes the transformer.
        let may_name_one = |&column: &usize| {
            let title = layout.title(column);
            let lower = title.to_lowercase();
            !(names.is_signal(title) || lower.contains("tap") || lower.contains("ltc"))
        };
        let unnamed = layout.other_columns().filter(|_| has_gases && layout.compartment.is_none());
        Self { named: layout.compartment, unnamed: unnamed.filter(may_name_one).collect() }
    }

    /// The cell that puts a row in another compartment, if one does.
    pub fn other_than_main_tank(
        &self,
        row: &Row,
        layout: &Layout,
    ) -> anyhow::Result<Option<String>> {
        for &column in &self.unnamed {
            let text = row.text(column);
            if text.len() > 2
                && is_among(&text.to_lowercase().replace([' ', '-', '_'], ""), TAP_CHANGER)
            {
                let title = layout.title(column);
                bail!(
                    "line {}: {text:?} under {title:?} may mean that the sample is from the tap \
                     changer; if so give --map {}={title:?}, and if not --ignore {title:?}",
                    row.line,
                    Role::Compartment.name(),
                );
            }
        }
        let Some(column) = self.named else { return Ok(None) };
        let text = row.text(column);
        let has = |list| has_word(&text, list);
        Ok(((has(TAP_CHANGER) || has(OTHER_EQUIPMENT)) && !has(MAIN_TANK)).then(|| text.into()))
    }
}
