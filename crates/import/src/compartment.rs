//! Which compartment a laboratory's sample was drawn from.
//!
//! Exports list the tap changer's samples under the transformer's number. Arcing is normal there,
//! so such a sample would pass for a severe fault in the main tank.

use anyhow::bail;

use super::layout::Layout;
use super::names::Names;
use super::table::Row;
use super::titles::{Role, is_among};

const TAP_CHANGER: &str = "ltc oltc tc tapchanger changer div diverter sel selector \
                           stufenschalter lastumschalter";
const OTHER_EQUIPMENT: &str = "bush bushing ocb bkr breaker cablebox box";
/// As in "main tank" or "transformer with LTC".
const MAIN_TANK: &str = "main with";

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
        let lower = text.to_lowercase();
        let has =
            |list| lower.split(|it: char| !it.is_alphabetic()).any(|word| is_among(word, list));
        Ok(((has(TAP_CHANGER) || has(OTHER_EQUIPMENT)) && !has(MAIN_TANK)).then(|| text.into()))
    }
}
