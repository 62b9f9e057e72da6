//! A metal-oxide arrester under a surge: a static curve, or the IEEE two-branch model.
//!
//! Neither heats nor fails under the surge. The two-branch model is meant for fronts of 0.5 to 45 µs.

use super::solver::{Circuit, Lanes, Law, Node, PortId, lane, splat};
use super::{Coulombs, Kilojoules, Microhenries, Nanofarads};
use crate::units::{Kiloamperes, Kilovolts, Metres, Microseconds, Ohms};

/// One point of a residual-voltage curve.
pub type Residual = (Kiloamperes, Kilovolts);

/// The current at which datasheets state the protective level, with an 8/20 µs wave.
pub const NOMINAL: Kiloamperes = Kiloamperes(10.0);

/// kA and the share of the 10 kA residual voltage, from the maker's data in OpenETran.
const TYPICAL: [(f64, f64); 11] = [
    (0.001, 0.691),
    (0.01, 0.725),
    (0.1, 0.769),
    (0.5, 0.819),
    (1.0, 0.847),
    (2.0, 0.881),
    (5.0, 0.946),
    (10.0, 1.0),
    (15.0, 1.061),
    (20.0, 1.109),
    (40.0, 1.251),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Datasheet {
    /// Rising in current and in voltage.
    pub curve: Vec<Residual>,
    pub lead: Microhenries,
    /// Absent for the static model, which is the curve alone.
    pub two_branch: Option<Column>,
}

/// What the IEEE two-branch model needs besides the 10 kA residual voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    pub height: Metres,
    pub in_parallel: u8,
    pub switching: Option<Residual>,
}

/// The charge that passes through an arrester, and the energy that it absorbs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Duty {
    pub charge: Coulombs,
    pub energy: Kilojoules,
}

impl Duty {
    /// The larger of its two shares of a rating.
    pub fn share_of(self, rating: Self) -> f64 {
        (self.charge / rating.charge).max(self.energy / rating.energy)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    StationHigh,
    StationMedium,
    StationLow,
    DistributionHigh,
    DistributionMedium,
    DistributionLow,
}

crate::choices!(Class {
    "SH" => Class::StationHigh,
    "SM" => Class::StationMedium,
    "SL" => Class::StationLow,
    "DH" => Class::DistributionHigh,
    "DM" => Class::DistributionMedium,
    "DL" => Class::DistributionLow,
});

impl Class {
    /// As recalled from IEC 60099-4. A station class has its thermal rating in kJ for each kV of
    /// the `rated` voltage. A distribution class has it as a charge, taken at the `nominal`
    /// residual voltage.
    pub fn rating(self, rated: Kilovolts, nominal: Kilovolts) -> Duty {
        let (charge, energy) = match self {
            Self::StationHigh => (2.4, 10.0 * rated.0),
            Self::StationMedium => (1.6, 7.0 * rated.0),
            Self::StationLow => (1.0, 4.0 * rated.0),
            Self::DistributionHigh => (0.4, 1.1 * nominal.0),
            Self::DistributionMedium => (0.2, 0.7 * nominal.0),
            Self::DistributionLow => (0.1, 0.45 * nominal.0),
        };
        Duty { charge: Coulombs(charge), energy: Kilojoules(energy.round().max(0.1)) }
    }
}

/// The curve of a typical station arrester with this residual voltage at 10 kA.
pub fn typical_curve(nominal: Kilovolts) -> Vec<Residual> {
    TYPICAL.map(|(current, share)| (Kiloamperes(current), nominal * share)).to_vec()
}

/// Straight between the origin and the points, and on along the last piece.
pub fn residual(curve: &[Residual], current: Kiloamperes) -> Kilovolts {
    let mut from = Residual::default();
    for (index, &to) in curve.iter().enumerate() {
        if current <= to.0 || index + 1 == curve.len() {
            return from.1 + (to.1 - from.1) * ((current - from.0) / (to.0 - from.0));
        }
        from = to;
    }
    from.1
}

/// The IEEE model's two non-linear resistors: kA, and the voltage in units of 1/1.6 of the
/// residual voltage at 10 kA. The slow branch starts at 0.1 kA.
const BRANCH_KA: [f64; 13] =
    [0.01, 0.1, 1.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0, 18.0, 20.0];
const FAST_BRANCH: [f64; 13] =
    [1.40, 1.54, 1.68, 1.74, 1.80, 1.82, 1.87, 1.90, 1.93, 1.97, 2.00, 2.05, 2.10];
const SLOW_BRANCH: [f64; 12] =
    [1.23, 1.36, 1.43, 1.48, 1.50, 1.53, 1.55, 1.56, 1.58, 1.59, 1.60, 1.61];

/// An arrester as a circuit.
#[derive(Clone, Debug, PartialEq)]
pub struct Arrester {
    lead: Microhenries,
    pub blocks: Blocks,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Blocks {
    Static(Vec<Residual>),
    TwoBranch(TwoBranch),
}

/// The model of IEEE working group 3.4.11. Its residual voltage rises with the steepness.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TwoBranch {
    /// The height over the number of columns, which sets the linear elements.
    pub length: Metres,
    /// The voltage of one unit of the branches' tables.
    pub unit: Kilovolts,
    /// L1, between the two branches.
    pub filter: Microhenries,
}

impl Arrester {
    pub fn new(sheet: &Datasheet) -> Self {
        let blocks = match sheet.two_branch {
            Some(column) => {
                Blocks::TwoBranch(TwoBranch::tuned(column, residual(&sheet.curve, NOMINAL)))
            }
            None => Blocks::Static(sheet.curve.clone()),
        };
        Self { lead: sheet.lead, blocks }
    }

    /// Below the first point of its curves the model is a plain resistor, where the real arrester
    /// passes next to nothing. So only currents above this count as duty.
    pub fn least_current(&self) -> Kiloamperes {
        match &self.blocks {
            Blocks::Static(curve) => curve.first().map_or(Kiloamperes(0.0), |point| point.0),
            Blocks::TwoBranch(_) => Kiloamperes(BRANCH_KA[0] + BRANCH_KA[1]),
        }
    }

    /// Connects it from a node to earth. Its current is the sum of those in the ports.
    pub fn add(&self, circuit: &mut Circuit, mut at: Node, standing_share: f64) -> Vec<PortId> {
        if self.lead.0 > 0.0 {
            let terminal = circuit.node();
            circuit.inductor([at, terminal], self.lead);
            at = terminal;
        }
        match &self.blocks {
            Blocks::Static(curve) => {
                vec![circuit.port(&[(at, 1.0)], standing_share, Law::Curve(curve.clone()))]
            }
            Blocks::TwoBranch(model) => model.add(circuit, at, standing_share).to_vec(),
        }
    }
}

impl TwoBranch {
    /// The switching impulse scales the curves, and then the 8/20 impulse sets L1. Where no L1 can
    /// satisfy both, the curves are scaled again, since lightning is what the model is for.
    fn tuned(column: Column, nominal: Kilovolts) -> Self {
        const SWITCHING_FRONTS: f64 = 4.0;
        let length = column.height / f64::from(column.in_parallel);
        let mut model = Self { length, unit: nominal / 1.6, filter: Microhenries(15.0 * length.0) };
        if let Some(switching) = column.switching {
            model.scale_to(switching, SWITCHING_FRONTS);
        }
        let mut low = model.filter.0 / 100.0;
        let mut high = model.filter.0 * 10.0;
        for _ in 0..10 {
            model.filter = Microhenries((low * high).sqrt());
            *if model.test(NOMINAL, 1.0) < nominal { &mut low } else { &mut high } = model.filter.0;
        }
        model.scale_to((NOMINAL, nominal), 1.0);
        model
    }

    fn scale_to(&mut self, (current, voltage): Residual, slowness: f64) {
        for _ in 0..2 {
            self.unit = self.unit * (voltage / self.test(current, slowness));
        }
    }

    /// The residual voltage under an 8/20 µs current that is stretched by `slowness`.
    pub fn test(&self, peak: Kiloamperes, slowness: f64) -> Kilovolts {
        const STEP_US: f64 = 0.04;
        let mut circuit = Circuit::new(Microseconds(STEP_US * slowness));
        let terminal = circuit.node();
        self.add(&mut circuit, terminal, 0.0);
        let mut transient = circuit.start(Lanes::ZERO);
        let voltages = (0..400).map(|step| {
            let time = f64::from(step) * STEP_US;
            transient
                .inject(terminal, splat(peak.0 * 0.01243 * time.powi(3) * (-time / 3.911).exp()));
            transient.advance();
            lane(transient.voltage(terminal), 0)
        });
        Kilovolts(voltages.fold(0.0, f64::max))
    }

    fn add(&self, circuit: &mut Circuit, terminal: Node, standing_share: f64) -> [PortId; 2] {
        let fast = circuit.node();
        let slow = circuit.node();
        let length = self.length.0;
        circuit.inductor([terminal, fast], Microhenries(0.2 * length));
        circuit.resistor([terminal, fast], Ohms(100.0 * length));
        circuit.capacitor([fast, Node::EARTH], Nanofarads(0.1 / length));
        circuit.inductor([fast, slow], self.filter);
        circuit.resistor([fast, slow], Ohms(65.0 * length));
        [(slow, &SLOW_BRANCH[..]), (fast, &FAST_BRANCH[..])].map(|(node, table)| {
            let currents = &BRANCH_KA[BRANCH_KA.len() - table.len()..];
            let point =
                |(&current, &units): (&f64, &f64)| (Kiloamperes(current), self.unit * units);
            let curve = Law::Curve(currents.iter().zip(table).map(point).collect());
            circuit.port(&[(node, 1.0)], standing_share, curve)
        })
    }
}
