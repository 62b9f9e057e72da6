//! Which strokes hit a line, and where: the electrogeometric model.
//!
//! Leaders come straight down over flat ground, and strike whatever is first within striking
//! distance. The width of ground that each wire shadows is found exactly, so strokes need not be
//! scattered over a strip as in paper B; the rates are the same.

use super::line::LineDesign;
use super::{Per100KmYear, PerKm2Year};
use crate::units::{Kiloamperes, Metres};

/// Two circuits of three.
pub const MAX_CONDUCTORS: usize = 6;

/// Widths are tabulated from 1 to 1,100 kA, in this many steps for each factor of e.
const STEPS_PER_E: f64 = 64.0;
const STEPS: u32 = 449;

pub fn flash_density(thunder_days: f64) -> PerKm2Year {
    PerKm2Year(0.04 * thunder_days.powf(1.25))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Incidence {
    /// The distances of IEEE 1243, with the phase height as in paper B.
    Egm,
    /// 8 I^0.65 to wires and ground alike.
    EgmPaperA,
    BrownWhitehead,
    ArmstrongWhitehead,
    /// A width of 28 h^0.6 + b for every current. [`Self::Egm`] says how much of it the phases take.
    Eriksson,
}

crate::choices!(Incidence {
    "egm" => Incidence::Egm,
    "egm-paper-a" => Incidence::EgmPaperA,
    "brown-whitehead" => Incidence::BrownWhitehead,
    "armstrong-whitehead" => Incidence::ArmstrongWhitehead,
    "eriksson" => Incidence::Eriksson,
});

impl Incidence {
    /// The striking distances to a wire and to the ground.
    fn distances(self, peak: Kiloamperes, phase_height: f64) -> (f64, f64) {
        let (wire, ground, exponent) = match self {
            Self::Egm | Self::Eriksson if phase_height < 40.0 => {
                (10.0, 3.6 + 1.7 * (43.0 - phase_height).ln(), 0.65)
            }
            Self::Egm | Self::Eriksson => (10.0, 5.5, 0.65),
            Self::EgmPaperA => (8.0, 8.0, 0.65),
            Self::BrownWhitehead => (7.1, 6.4, 0.75),
            Self::ArmstrongWhitehead => (6.7, 6.0, 0.8),
        };
        (wire * peak.0.powf(exponent), ground * peak.0.powf(exponent))
    }
}

/// The widths of ground from which wires take the strokes of one current.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Widths {
    pub shield: Metres,
    pub conductors: [Metres; MAX_CONDUCTORS],
}

impl Widths {
    pub fn of(line: &LineDesign, peak: Kiloamperes) -> Self {
        let shields = line.shield.mean_positions();
        let phases = line.phases.mean_positions();
        let phase_height = phases.clone().map(|[_, y]| y).fold(0.0, f64::max);
        let (reach, ground) = line.lightning.incidence.distances(peak, phase_height);
        let wires: Vec<[f64; 2]> = phases.chain(shields).collect();
        let mut widths = Self::default();
        for (wire, width) in shadows(&wires, reach, ground) {
            match widths.conductors[..line.phases.at.len()].get_mut(wire) {
                Some(conductor) => *conductor += width,
                None => widths.shield += width,
            }
        }
        if line.lightning.incidence == Incidence::Eriksson {
            widths.by_eriksson(line)
        } else {
            widths
        }
    }

    fn by_eriksson(mut self, line: &LineDesign) -> Self {
        let highest = if line.shield.at.is_empty() { &line.phases } else { &line.shield };
        let across = highest.at.iter().map(|[x, _]| x.0);
        let breadth = across.clone().fold(f64::MIN, f64::max) - across.fold(f64::MAX, f64::min);
        let whole = Metres(28.0 * line.tower.height.0.powf(0.6) + breadth);
        let phases = self.phases();
        if line.shield.at.is_empty() || phases > whole {
            self.conductors = self.conductors.map(|width| width * (whole / phases));
        }
        self.shield =
            Metres((whole - self.phases()).0.max(0.0) * line.shield.at.len().min(1) as f64);
        self
    }

    pub fn phases(&self) -> Metres {
        self.conductors.into_iter().sum()
    }

    pub fn whole(&self) -> Metres {
        self.shield + self.phases()
    }

    /// The conductor that lies at this share, from 0 to 1, of the phases' width.
    pub fn conductor_at(&self, share: f64) -> Option<usize> {
        let mut left = self.phases() * share;
        self.conductors.iter().position(|&width| {
            left = left - width;
            width.0 > 0.0 && left.0 <= 1e-9
        })
    }
}

/// Stretches of the upper envelope of the circles around `wires`, each with the wire it belongs to.
fn shadows(wires: &[[f64; 2]], reach: f64, ground: f64) -> Vec<(usize, Metres)> {
    let half_chord = |offset: f64| (reach * reach - offset * offset).max(0.0).sqrt();
    let mut edges = Vec::new();
    for (index, &[x, y]) in wires.iter().enumerate() {
        let at_ground = half_chord((ground - y).max(0.0));
        edges.extend([x - at_ground, x + at_ground]);
        for &[other_x, other_y] in &wires[..index] {
            let apart = (x - other_x).hypot(y - other_y);
            let aside = half_chord(apart / 2.0) * (y - other_y) / apart;
            edges.extend([x.midpoint(other_x) - aside, x.midpoint(other_x) + aside]);
        }
    }
    edges.sort_by(f64::total_cmp);
    let stretch = |pair: &[f64]| {
        let at = pair[0].midpoint(pair[1]);
        let within = wires.iter().enumerate().filter(|(_, [x, _])| (at - x).abs() < reach);
        let heights = within.map(|(wire, [x, y])| (wire, y + half_chord(at - x)));
        let (wire, height) = heights.max_by(|a, b| a.1.total_cmp(&b.1))?;
        (height > ground).then_some((wire, Metres(pair[1] - pair[0])))
    };
    edges.windows(2).filter_map(stretch).collect()
}

/// A line's [`Widths`] for every current.
pub struct Exposure {
    widths: Vec<Widths>,
    flash_density: PerKm2Year,
}

impl Exposure {
    pub fn new(line: &LineDesign) -> Self {
        let peak = |step| Kiloamperes((f64::from(step) / STEPS_PER_E).exp());
        let widths = (0..=STEPS).map(|step| Widths::of(line, peak(step))).collect();
        Self { widths, flash_density: line.lightning.flash_density }
    }

    pub fn widths(&self, peak: Kiloamperes) -> Widths {
        let place = (peak.0.ln() * STEPS_PER_E).clamp(0.0, f64::from(STEPS) - 1e-6);
        let low = &self.widths[place as usize];
        let high = &self.widths[place as usize + 1];
        let between = |low: Metres, high: Metres| low + (high - low) * place.fract();
        Widths {
            shield: between(low.shield, high.shield),
            conductors: std::array::from_fn(|at| between(low.conductors[at], high.conductors[at])),
        }
    }

    /// The flashes that fall on a strip of this width.
    pub fn rate(&self, width: Metres) -> Per100KmYear {
        Per100KmYear(0.1 * self.flash_density.0 * width.0)
    }
}
