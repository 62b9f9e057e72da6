use super::*;
use crate::lightning::arrester::typical_curve;
use crate::lightning::{Microhenries, Nanofarads};
use crate::units::{Kilovolts, Microseconds, Ohms};

/// The bits of every voltage at every step, in a circuit that has each kind of element.
fn voltages(level: Level) -> Vec<u32> {
    let varied = |from: f32| Lanes::from_array(std::array::from_fn(|lane| from + lane as f32));
    let mut circuit = Circuit::new(Microseconds(0.02));
    let [top, foot, phase, bus, blocks] = [(); 5].map(|()| circuit.node());
    let corona = Corona { onset: Kilovolts(400.0), delay_per_kv: Microseconds(3e-4) };
    circuit.line([top, foot], Ohms(130.0), Microseconds(0.1));
    circuit.corona_line([phase, bus], Ohms(380.0), Microseconds(1.013), Some(corona));
    circuit.capacitor([bus, Node::EARTH], Nanofarads(2.7));
    circuit.inductor([bus, blocks], Microhenries(6.0));
    let footing = Law::Footing { resistance: varied(25.0), per_ka: splat(0.02) };
    circuit.port(&[(foot, 1.0)], 0.0, footing);
    let gap = circuit.port(&[(top, 1.0), (phase, -1.0)], -1.0, Law::Gap);
    let arresters = [790.0, 850.0].map(|residual| {
        circuit.port(&[(blocks, 1.0)], 1.0, Law::Curve(typical_curve(Kilovolts(residual))))
    });

    let mut transient = circuit.start(varied(-200.0));
    let mut bits = Vec::new();
    transient.level = level;
    for step in 0..300u16 {
        transient.inject(top, varied(150.0) * f32::from(step.min(50)) / 50.0);
        transient.advance();
        transient.close(gap, transient.port_voltage(gap).simd_gt(splat(2000.0)));
        let voltages = transient.voltages.iter().flat_map(Lanes::as_array);
        bits.extend(voltages.map(|voltage| voltage.to_bits()));
    }
    assert!(transient.port_current(arresters[0]).simd_gt(splat(0.1)).all());
    bits
}

#[test]
fn every_width_of_vector_that_this_processor_has_gives_the_same_bits() {
    let widest = Level::new();
    let plain = voltages(Level::baseline());
    assert!(voltages(widest) == plain, "{widest:?}");
    #[cfg(target_arch = "x86_64")]
    for level in [widest.as_sse4_2().map(Level::Sse4_2), widest.as_avx2().map(Level::Avx2)] {
        assert!(level.is_none_or(|level| voltages(level) == plain), "{level:?}");
    }
}
