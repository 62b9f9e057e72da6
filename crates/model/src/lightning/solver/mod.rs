//! A travelling-wave solver, by Bergeron's method with the trapezoidal rule.
//!
//! State: the waves on each line, the history of each inductor and capacitor, and the current in
//! each non-linear port. Lines are lossless, and everything starts at rest. Voltages are counted
//! from the power-frequency voltage, which is taken to stand still for the length of a surge.
//! Units are kV, kA, Ω and µs.
//!
//! The nodal matrix is inverted once. Lines cut it into small blocks, so a step costs a few
//! operations for each element. [`LANES`] strokes run through one circuit side by side, in single
//! precision.

mod circuit;
mod lanes;
mod line;
mod port;
#[cfg(test)]
mod tests;

pub use circuit::Circuit;
use fearless_simd::{Level, Simd, dispatch};
pub use lanes::{LANES, Lanes, gather, lane, power, splat};
use lanes::{add, load, store, subtract};
pub use line::Corona;
use line::Line;
pub use port::Law;
use port::Port;

/// How often at most strongly coupled ports are solved in a step.
const SWEEPS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node(usize);

impl Node {
    pub const EARTH: Self = Self(0);
}

#[derive(Clone, Copy, Debug)]
pub struct PortId(usize);

/// An inductor or a capacitor: a conductance beside a current source that holds its history.
struct Storage {
    ends: [usize; 2],
    twice_conductance: f32,
    /// 1 for a capacitor and -1 for an inductor.
    sign: f32,
    history: Lanes,
}

impl Storage {
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, voltages: &[Lanes], injected: &mut [Lanes]) {
        let [from, to] = self.ends;
        let across = load(simd, &voltages[from]) - load(simd, &voltages[to]);
        let history = (across * self.twice_conductance - load(simd, &self.history)) * self.sign;
        store(&mut self.history, history);
        add(&mut injected[from], history);
        subtract(&mut injected[to], history);
    }
}

/// A circuit that is being simulated.
pub struct Transient {
    level: Level,
    steps_taken: usize,
    lines: Vec<Line>,
    storages: Vec<Storage>,
    ports: Vec<Port>,
    /// The inverse of the nodal matrix: its diagonal, and the few other entries that are not zero.
    own_resistances: Vec<f32>,
    transfer_resistances: Vec<(usize, usize, f32)>,
    standing: Lanes,
    injected: Vec<Lanes>,
    voltages: Vec<Lanes>,
}

impl Transient {
    /// Adds a current into a node for the next step.
    #[inline]
    pub fn inject(&mut self, node: Node, current: Lanes) {
        self.injected[node.0] += current;
    }

    pub fn advance(&mut self) {
        dispatch!(self.level, simd => self.step(simd));
    }

    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S) {
        let voltages = &mut self.voltages[..];
        let injected = &mut self.injected[..];
        self.steps_taken += 1;
        for line in &mut self.lines {
            line.advance(simd, self.steps_taken, &self.standing, voltages, injected);
        }
        for storage in &mut self.storages {
            storage.advance(simd, voltages, injected);
        }
        for port in &self.ports {
            port.draw_last_current(simd, injected);
        }
        for ((voltage, current), &own) in
            voltages.iter_mut().zip(&*injected).zip(&self.own_resistances)
        {
            store(voltage, load(simd, current) * own);
        }
        for &(at, from, resistance) in &self.transfer_resistances {
            add(&mut voltages[at], load(simd, &injected[from]) * resistance);
        }
        injected.fill(Lanes::ZERO);
        for sweep in 0..SWEEPS {
            let mut is_unsettled = false;
            for port in &mut self.ports {
                if sweep == 0 || port.is_strongly_coupled {
                    is_unsettled |= port.solve(simd, &self.standing, voltages);
                }
            }
            if !is_unsettled {
                break;
            }
        }
    }

    /// Without the standing voltage.
    #[inline]
    pub fn voltage(&self, node: Node) -> Lanes {
        self.voltages[node.0]
    }

    /// With the port's share of the standing voltage.
    pub fn port_voltage(&self, port: PortId) -> Lanes {
        let mut voltage = Lanes::ZERO;
        let port = &self.ports[port.0];
        let standing = &self.standing;
        dispatch!(self.level, simd => {
            store(&mut voltage, port.voltage(simd, standing, &self.voltages));
        });
        voltage
    }

    pub fn port_current(&self, port: PortId) -> Lanes {
        self.ports[port.0].current
    }

    /// Flashes a gap over, for good, in the lanes of `mask`.
    pub fn close(&mut self, gap: PortId, mask: Lanes) {
        self.ports[gap.0].close(mask);
    }
}
