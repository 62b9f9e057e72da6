//! The weather's signals. An asset that lists one among its own signals overrides it.

use engine::asset::signal::{Input, Quantity};
use engine::asset::{declare, unit};
use model::time::Span;
use model::units::{Celsius, Hectopascals, MgPerCm2, MillimetresPerHour, Percent};

/// Weather services commonly report every three hours.
const SYNOPTIC: Span = Span::hours(6);

declare! {
    SIGNALS: Quantity;
    AMBIENT: Input<Celsius> = Input::new("ambient", &unit::CELSIUS, "Temperature of the surroundings")
        .possible(-70.0, 80.0)
        .stale_after(SYNOPTIC)
        .stuck_after(Span::days(2))
        .spike(15.0);
    HUMIDITY: Input<Percent> = Input::new("humidity", &unit::PERCENT, "Relative humidity")
        .possible(0.0, 105.0)
        .stale_after(SYNOPTIC)
        .stuck_after(Span::days(7));
    AIR_PRESSURE: Input<Hectopascals> =
        Input::new("air_pressure", &unit::HECTOPASCALS, "Air pressure at the site, not reduced to sea level")
            .possible(450.0, 1100.0)
            .stale_after(SYNOPTIC)
            .stuck_after(Span::days(3))
            .spike(20.0);
    RAIN: Input<MillimetresPerHour> = Input::new("rain", &unit::MM_PER_HOUR, "Rate of rainfall")
        .possible(0.0, 2000.0)
        .stale_after(SYNOPTIC);
    ESDD: Input<MgPerCm2> = Input::new("esdd", &unit::MG_PER_CM2, "Equivalent salt deposit density")
        .possible(0.0, 10.0)
        .stale_after(Span::days(45))
        .sampled();
    SOIL: Input<Celsius> = Input::new("soil", &unit::CELSIUS, "Undisturbed soil temperature at cable depth")
        .possible(-40.0, 70.0)
        .stale_after(Span::days(7))
        .spike(10.0);
}
