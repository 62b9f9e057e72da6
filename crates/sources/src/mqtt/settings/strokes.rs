//! The table `strokes` of a point: where a located stroke has its figures in JSON.

use engine::asset::settings::Table;

use super::field::Field;
use super::timing::{Timing, read_spelling};

#[derive(Clone, Debug)]
pub struct StrokeFields {
    /// Where a stroke or a list of them stands, unless it is the whole message. The other fields
    /// are within one stroke.
    pub within: Option<Field>,
    pub timing: Timing,
    pub latitude: Field,
    pub longitude: Field,
    pub peak: Option<Field>,
    pub cloud: Option<Field>,
    /// The major axis, the minor axis and the bearing of the error ellipse.
    pub ellipse: [Option<Field>; 3],
}

impl StrokeFields {
    pub fn read(point: &Table, within: Option<Field>) -> Option<Self> {
        let table = point.optional_table("strokes")?;
        let field = |key, help| {
            let remedy = "give the path within one stroke; the point's `field` leads to their list";
            table.get(key, help).check(|field: &Field| !field.is_batch(), remedy)
        };
        let time = field("time", "Where a stroke has its timestamp").required();
        let (unit, format) = read_spelling(&table);
        let latitude = field("latitude", "Its latitude, in degrees north").required();
        let longitude = field("longitude", "Its longitude, in degrees east").required();
        let peak = field("peak_ka", "Its peak current in kA, with its sign").optional();
        let cloud = field("cloud", "1 or true for a pulse within the cloud").optional();
        let ellipse = [
            field("major_km", "The semi-major axis of its 50 % error ellipse").optional(),
            field("minor_km", "The semi-minor axis; a circle if left out").optional(),
            field("bearing", "The major axis's direction, in degrees from north").optional(),
        ];
        if table.has("minor_km") != table.has("bearing")
            || table.has("minor_km") && !table.has("major_km")
        {
            let remedy = "give `major_km` alone, or with both `minor_km` and `bearing`";
            table.refuse_all("the error ellipse is incomplete", remedy);
        }
        let timing = Timing { field: time?, unit, format, interval: None, is_optional: false };
        Some(Self {
            within,
            timing,
            latitude: latitude?,
            longitude: longitude?,
            peak,
            cloud,
            ellipse,
        })
    }
}
