//! The keys that both roles have.

use std::time::Duration;

use engine::Engine;
use engine::asset::settings::Table;
use model::setting::zone_suggestion;
use model::time::Span;
use model::zone::Tz;

use super::link::LinkParameters;

pub const PORT: u16 = 2404;
/// The port that IEC 62351 gives to 104 over TLS.
pub const TLS_PORT: u16 = 19_998;
/// 0 is not used, and 65535 stands for all stations.
pub const MAX_STATION: u16 = 65_534;

pub fn read_link_parameters(table: &Table) -> LinkParameters {
    let usual = LinkParameters::USUAL;
    let count = |key, help, usual| table.get(key, help).within(1, 32_767).or(usual);
    let timer = |key, help, usual: Duration, most| -> Duration {
        table.get(key, help).within(Span(100), most).or(Span::from(usual)).into()
    };
    let longest = Span::seconds(255);
    let k = count("k", "The most frames sent and not yet acknowledged", usual.k);
    let w = count("w", "Received frames are acknowledged after this many", usual.w.min(k));
    let t1 = timer("t1", "How long the peer has to acknowledge or answer", usual.t1, longest);
    let t2 = timer(
        "t2",
        "Received frames are acknowledged after this long",
        t1.min(usual.t1) * 2 / 3,
        longest,
    );
    let t3 = timer("t3", "A silent link is tested after this long", usual.t3, Span::hours(48));
    if t2 >= t1 {
        table.refuse("t2", "must be shorter than `t1`", "give both the values that the peer has");
    }
    LinkParameters { k, w, t1, t2, t3 }
}

pub fn read_zone(table: &Table, engine: &Engine) -> Tz {
    let name: Option<String> =
        table.get("timezone", "The zone of time tags, such as UTC, if not the site's").optional();
    let parse = |name: String| {
        let refuse = |()| table.refuse("timezone", "is not a time zone", zone_suggestion(&name));
        name.parse().map_err(refuse).ok()
    };
    name.and_then(parse).unwrap_or(engine.site().timezone)
}
