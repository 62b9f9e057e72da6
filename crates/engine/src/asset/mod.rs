//! What every asset is made of: settings, signals, state, outputs, conditions, events and wear.

mod amounts;
pub mod condition;
pub mod event;
pub mod inputs;
pub mod kind;
pub mod laboratory;
pub mod life;
pub mod output;
mod redundancy;
pub mod sensors;
pub mod settings;
pub mod signal;
pub mod tracked;
pub mod unit;

pub use kind::{
    Asset, Context, Hazard, Kind, Peer, Peers, Setup, SiteSettings, Study, StudyResult,
};
pub use tracked::Tracked;

/// Declares inputs, outputs or conditions as statics, together with the list of their specs.
///
/// ```text
/// declare! {
///     OUTPUTS: OutputSpec;
///     HOT_SPOT: Output<Celsius> = Output::new("hot_spot_celsius", "Hot spot", "...").trend();
/// }
/// ```
#[macro_export]
macro_rules! declare {
    ($list:ident: $spec:ty; $($(#[$doc:meta])* $name:ident: $type:ty = $value:expr;)*) => {
        $($(#[$doc])* pub static $name: $type = $value;)*
        pub static $list: &[&$spec] = &[$(&$name.spec),*];
    };
}
pub use declare;
