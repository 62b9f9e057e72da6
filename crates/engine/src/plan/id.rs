//! Ids that follow from content, and so are the same on every machine and in every version.

use model::time::{Span, Timestamp};

use crate::asset::event::Event;

/// Room for a date that was meant in another time zone.
const LONGEST_AHEAD: Span = Span::days(1);

/// 64-bit FNV-1a. The hashers of the standard library may change between releases.
pub fn digest(parts: &[&str]) -> u64 {
    let bytes = parts.iter().flat_map(|part| part.bytes().chain([0]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

/// Gives an event its id if it has none, and refuses one that has not happened yet. `now` is
/// absent while the clock is in doubt.
pub fn complete_event(event: Event, now: Option<Timestamp>) -> Result<Event, String> {
    if let Some(now) = now.filter(|&now| event.time > now + LONGEST_AHEAD) {
        let remedy = "record an event when it has happened";
        return Err(format!("{} is in the future, as the clock shows {now}; {remedy}", event.time));
    }
    Ok(if event.id.is_empty() { Event { id: event_id(&event), ..event } } else { event })
}

/// Sending an event twice gives the same id, and so applies it once.
fn event_id(event: &Event) -> String {
    let asset = event.asset.trim().to_lowercase();
    let stage = event.stage.map(|stage| stage.to_string()).unwrap_or_default();
    let time = event.time.0.to_string();
    let mode = event.mode.as_deref().unwrap_or_default();
    format!("e-{:016x}", digest(&[&asset, event.kind.name(), &time, &stage, mode]))
}
