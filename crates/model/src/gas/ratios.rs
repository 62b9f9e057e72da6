//! The three gas ratios of IEC 60599. Many samples fit none of its rows.

use super::{Fault, FaultGases};

pub fn by_ratios(gases: FaultGases) -> Fault {
    // Nothing over nothing is NaN, which fits only the rows that ignore that ratio.
    let acetylene = gases.c2h2 / gases.c2h4;
    let methane = gases.ch4 / gases.h2;
    let ethylene = gases.c2h4 / gases.c2h6;
    let low_energy = acetylene > 1.0 && (0.1..=0.5).contains(&methane) && ethylene > 1.0;
    let high_energy =
        (0.6..=2.5).contains(&acetylene) && (0.1..=1.0).contains(&methane) && ethylene > 2.0;
    let thermal = methane > 1.0;
    let rows = [
        (Fault::Pd, methane < 0.1 && ethylene < 0.2),
        (Fault::D1OrD2, low_energy && high_energy),
        (Fault::D1, low_energy),
        (Fault::D2, high_energy),
        (Fault::T1, thermal && ethylene < 1.0),
        (Fault::T2, thermal && acetylene < 0.1 && (1.0..=4.0).contains(&ethylene)),
        (Fault::T3, thermal && acetylene < 0.2 && ethylene > 4.0),
    ];
    rows.into_iter().find(|&(_, fits)| fits).map_or(Fault::Undetermined, |(fault, _)| fault)
}
