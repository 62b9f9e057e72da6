//! The weather's signals. An asset that lists one among its own signals overrides it.

use engine::asset::signal::{Derivation, Input, Quantity};
use engine::asset::{declare, unit};
use model::humidity::relative_humidity;
use model::time::Span;
use model::units::{Celsius, Hectopascals, MgPerCm2, Millimetres, MillimetresPerHour, Percent};

/// Weather services commonly report every three hours.
const SYNOPTIC: Span = Span::hours(6);

declare! {
    SIGNALS: Quantity;
    AMBIENT: Input<Celsius> = Input::new("ambient", &unit::CELSIUS, "Temperature of the surroundings")
        .possible(-70.0, 80.0)
        .stale_after(SYNOPTIC)
        .stuck_after(Span::days(2))
        .spike(15.0)
        .gives(&[Derivation::Pair {
            other: || &DEW_POINT.spec,
            into: || &HUMIDITY.spec,
            formula: |air, dew_point| relative_humidity(Celsius(air), Celsius(dew_point)).0,
        }]);
    AMBIENT_FORECAST: Input<Celsius> =
        Input::new("ambient_forecast", &unit::CELSIUS, "Air temperatures to come, as one JSON message over MQTT")
            .possible(-70.0, 80.0)
            .stale_after(Span::hours(12))
            .sampled()
            .forecast();
    DEW_POINT: Input<Celsius> =
        Input::new("dew_point", &unit::CELSIUS, "Dew point; with `ambient` it gives the humidity, if that is not measured")
            .possible(-90.0, 50.0)
            .stale_after(SYNOPTIC)
            .stuck_after(Span::days(2))
            .gives(&[Derivation::Pair {
                other: || &AMBIENT.spec,
                into: || &HUMIDITY.spec,
                formula: |dew_point, air| relative_humidity(Celsius(air), Celsius(dew_point)).0,
            }]);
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
        .stale_after(SYNOPTIC)
        // No rain keeps one rate for so long. It is a total that has been taken for a rate.
        .stuck_after(Span::hours(24))
        .unused_when_stuck();
    RAIN_TOTAL: Input<Millimetres> =
        Input::new("rain_total", &unit::MILLIMETRES, "A running total of rainfall, which may reset or wrap")
            .possible(0.0, 1e9)
            .stale_after(SYNOPTIC)
            .gives(&[Derivation::HourlyRate { into: || &RAIN.spec }]);
    ESDD: Input<MgPerCm2> = Input::new("esdd", &unit::MG_PER_CM2, "Equivalent salt deposit density")
        .possible(0.0, 10.0)
        .stale_after(Span::days(45))
        .sampled();
    STROKES: Input<f64> = Input::new("strokes", &unit::NONE, "Located lightning strokes, as UALF or JSON over MQTT")
        // A feed is silent between storms.
        .stale_after(Span::days(400))
        .sampled()
        .strokes();
    SOIL: Input<Celsius> = Input::new("soil", &unit::CELSIUS, "Undisturbed soil temperature at cable depth")
        .possible(-40.0, 70.0)
        .stale_after(Span::days(7))
        .spike(10.0);
}
