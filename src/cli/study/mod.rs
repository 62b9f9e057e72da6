//! `study`: one engineering study at a time.

mod cable;
mod lightning;
mod line;
mod maintenance;
mod protection;
mod station;
mod storm;
mod stroke;
mod surge;
mod transformer;

use super::Format;

#[derive(clap::Subcommand)]
pub enum Study {
    /// Backflashover and shielding-failure rates of a line, clean and live
    #[command(allow_negative_numbers = true)]
    Line(line::Args),
    /// The voltages of one stroke to a tower
    #[command(allow_negative_numbers = true)]
    Stroke(stroke::Args),
    /// One surge from a line to a transformer's terminal, or through a layout
    #[command(allow_negative_numbers = true)]
    Surge(surge::Args),
    /// The lightning risk of a transformer's insulation
    #[command(allow_negative_numbers = true)]
    Transformer(transformer::Args),
    /// The lightning risk of every insulation in a layout, in a switching state
    #[command(allow_negative_numbers = true)]
    Station(station::Args),
    /// What the located strokes of a UALF file did to the lines and the station
    Storm(storm::Args),
    /// The reliability of the station's arresters
    Protection(protection::Args),
    /// Lives and costs under a maintenance policy
    Maintenance(maintenance::Args),
    /// A cable's failure rate and availability over current and temperature
    Cable(cable::Args),
}

pub fn run(study: Study, format: Format) -> anyhow::Result<()> {
    match study {
        Study::Line(args) => line::run(args, format),
        Study::Stroke(args) => stroke::run(args, format),
        Study::Surge(args) => surge::run(args, format),
        Study::Transformer(args) => transformer::run(args, format),
        Study::Station(args) => station::run(args, format),
        Study::Storm(args) => storm::run(args, format),
        Study::Protection(args) => protection::run(args, format),
        Study::Maintenance(args) => maintenance::run(args, format),
        Study::Cable(args) => cable::run(args, format),
    }
}
