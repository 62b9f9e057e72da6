//! From registers to values, and from points to requests.

use proptest::prelude::*;
use testing::seeded;

use super::{device, points};
use crate::modbus::blocks::plan;
use crate::modbus::decode::{Image, decode};
use crate::testing::number;

/// The first point's value, where the device's registers from 0 are `words`.
fn read(keys: &str, words: &[u16]) -> Option<f64> {
    let device = device(keys);
    let mut image = Image::new();
    for block in plan(&device) {
        let reply = &words[block.extent.start.into()..];
        image.extend(block.share_out(reply).map(|(value, words)| (value, Ok(words.to_vec()))));
    }
    number(decode(&device, &image)[0].value.as_ref().unwrap())
}

fn value(keys: &str, words: &[u16]) -> Option<f64> {
    read(&format!("points = [{{ signal = \"T1.top_oil\", holding = 0, {keys} }}]"), words)
}

#[test]
fn a_float_is_ieee_in_each_of_four_orders() {
    // 123.456 is 42F6E979.
    let wire = [
        ("ABCD", [0x42F6, 0xE979]),
        ("CDAB", [0xE979, 0x42F6]),
        ("BADC", [0xF642, 0x79E9]),
        ("DCBA", [0x79E9, 0xF642]),
    ];
    for (order, words) in wire {
        assert_eq!(
            value(&format!("type = 'f32', order = '{order}'"), &words),
            Some(123.456_f32.into())
        );
    }
    assert_eq!(value("type = 'f32', order = 'CDAB'", &[0x0000, 0x4283]), Some(65.5));
    assert_eq!(value("type = 'u32'", &[0x4283, 0x0000]), Some(1_115_881_472.0));
    assert_eq!(value("type = 'f64', order = 'CDAB'", &[0, 0, 0x6000, 0x4050]), Some(65.5));
}

#[test]
fn whole_numbers_keep_their_sign_and_are_scaled_without_loss() {
    assert_eq!(value("scale = 0.1", &[647]), Some(64.7));
    assert_eq!(value("type = 'i16', scale = 0.1", &[0xFF9C]), Some(-10.0));
    assert_eq!(value("type = 'u16'", &[0xFF9C]), Some(65_436.0));
    assert_eq!(value("type = 'i32', order = 'CDAB'", &[0xFFFE, 0xFFFF]), Some(-2.0));
    assert_eq!(value("type = 'i64'", &[0xFFFF, 0xFFFF, 0, 0]), Some(-4_294_967_296.0));
    assert_eq!(value("scale = 2.5, offset = -40", &[30]), Some(35.0));
    assert!((value("scale = 0.1, unit = 'F'", &[2120]).unwrap() - 100.0).abs() < 1e-9);
}

#[test]
fn bcd_sign_and_magnitude_and_half_floats_are_read() {
    assert_eq!(value("type = 'bcd16', scale = 0.1", &[0x0647]), Some(64.7));
    assert_eq!(value("type = 'bcd32', order = 'CDAB'", &[0x5678, 0x1234]), Some(12_345_678.0));
    assert_eq!([0x1E03, 0xFFFF].map(|word| value("type = 'bcd16'", &[word])), [None; 2]);
    assert_eq!(value("type = 'bcd16', invalid = [9999]", &[0x9999]), None);
    let signed = |word| value("type = 'sm16', invalid = [-999]", &[word]);
    assert_eq!([0x007D, 0x807D, 0x83E7].map(signed), [Some(125.0), Some(-125.0), None]);
    assert_eq!(signed(0xFC19), Some(-31_769.0));
    assert_eq!(value("type = 'sm32'", &[0x8001, 0]), Some(-65_536.0));
    // As Python's struct module reads them.
    let halves =
        [(0x5418, 65.5), (0xC000, -2.0), (0x7BFF, 65_504.0), (0x0001, 5.960464477539063e-8)];
    for (word, number) in halves {
        assert_eq!(value("type = 'f16'", &[word]), Some(number));
    }
    assert_eq!(value("type = 'f16'", &[0x7E00]), None);
}

#[test]
fn an_exponent_register_gives_a_power_of_ten_and_valid_judges_the_raw_value() {
    let keys = "type = 'i16', exponent = { holding = 1 }, valid = [-400, 1500]";
    let values =
        [[647, 0xFFFF], [6, 1], [647, 0x8000], [1501, 0xFFFE]].map(|words| value(keys, &words));
    assert_eq!(values, [Some(64.7), Some(60.0), None, None]);
    assert_eq!(value("exponent = { holding = 1, byte = 'high' }", &[647, 0xFF07]), Some(64.7));
    let current_loop = "scale_from = [4000, 20000], scale_to = [0, 150], valid = [3800, 20500]";
    assert_eq!([12_000, 0].map(|word| value(current_loop, &[word])), [Some(75.0), None]);
}

#[test]
fn an_opt100_gives_no_saturation_and_nothing_while_it_is_stopped() {
    let keys = "profile = 'vaisala-opt100'\nasset = 'T1'";
    let mut words = [0; 203];
    // Reliable, 12.5 ppm of methane, and the test constant.
    for (address, word) in [(2, 1), (21, 0x4148), (201, 0x02D2), (202, 0x4996)] {
        words[address] = word;
    }
    assert_eq!(read(keys, &words), Some(12.5));
    words[0] = 1;
    assert_eq!(read(keys, &words), None);
    for skip in ["", "skip = ['water_saturation']"] {
        let device = device(&format!("{keys}\n{skip}"));
        let water = device.points.iter().filter(|point| point.target.name.contains("water"));
        assert_eq!(water.map(|point| &point.target.name).collect::<Vec<_>>(), ["T1.water"]);
    }
}

#[test]
fn codes_for_no_reading_are_compared_before_scaling() {
    assert_eq!(value("type = 'i16', scale = 0.1, invalid = [0x8000]", &[0x8000]), None);
    assert_eq!(value("type = 'i16', invalid = [-32768]", &[0x8000]), None);
    assert_eq!(value("type = 'i16', invalid = [0x8000]", &[0x8001]), Some(-32_767.0));
    assert_eq!(value("type = 'f32'", &[0x7FC0, 0]), None);
    assert_eq!(value("type = 'f32', invalid = [-999.9]", &[0xC479, 0xF99A]), None);
    assert_eq!(value("type = 'f32', invalid = [9999]", &[0x461C, 0x3C00]), None);
    assert_eq!(
        value("type = 'f32', order = 'CDAB', invalid = [0x7F7FFFFF]", &[0xFFFF, 0x7F7F]),
        None
    );
    assert_eq!(value("type = 'f32'", &[0x7F80, 0]), Some(f64::INFINITY));
}

#[test]
fn bits_count_from_the_least_significant_and_bytes_are_halves() {
    assert_eq!([8, 0].map(|bit| value(&format!("bit = {bit}"), &[0x0100])), [Some(1.0), Some(0.0)]);
    assert_eq!(value("type = 'u32', bit = 16", &[1, 0]), Some(1.0));
    assert_eq!(value("byte = 'high'", &[0x0307]), Some(3.0));
    assert_eq!(value("byte = 'low'", &[0x0307]), Some(7.0));
    assert_eq!(value("byte = 'low', type = 'i8'", &[0x03FE]), Some(-2.0));
}

#[test]
fn a_status_word_or_a_wrong_test_constant_invalidates_a_value() {
    let status = "status = { holding = 1, bad_bits = [0, 3], good_bits = [2] }";
    let values = [0b0100, 0b0110, 0b1100, 0b0000].map(|word| value(status, &[50, word]));
    assert_eq!(values, [Some(50.0), Some(50.0), None, None]);
    assert_eq!(
        [0, 64].map(|word| value("status = { holding = 1 }", &[50, word])),
        [Some(50.0), None]
    );
    let verified =
        format!("verify = {{ holding = 1, type = 'u32', equals = 1234567890 }}\n{}", points([0]));
    assert_eq!(read(&verified, &[5, 0x4996, 0x02D2]), Some(5.0));
    assert_eq!(read(&verified, &[5, 0x02D2, 0x4996]), None);
}

fn requests(keys: &str) -> Vec<String> {
    plan(&device(keys)).iter().map(|block| block.extent.to_string()).collect()
}

#[test]
fn neighbours_share_a_request_and_holes_are_bridged_only_on_request() {
    assert_eq!(requests(&points(0..30)), ["holding 0-29"]);
    assert_eq!(requests(&points([100, 102])), ["holding 100", "holding 102"]);
    assert_eq!(requests(&format!("max_gap = 1\n{}", points([100, 102]))), ["holding 100-102"]);
    let mixed = "points = [{ signal = 'T1.alarm_a', holding = 4, bit = 0 }, { signal = 'T1.alarm_b', holding = 4, bit = 8 }, { signal = 'T1.load', input = 5 }]";
    assert_eq!(requests(mixed), ["holding 4", "input 5"]);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_value_is_read_whole_and_within_the_limit(
        values in proptest::collection::vec((0..150_u16, 0..3_usize), 1..30),
        (most, gap) in (4..=125_u16, 0..20_u16),
        base in prop_oneof![Just(0_u16), Just(65_380)],
    ) {
        let points = values.iter().enumerate().map(|(name, &(address, kind))| {
            let (address, kind) = (base + address, ["u16", "f32", "u64"][kind]);
            format!("{{ signal = 'T1.alarm_{name}', holding = {address}, type = '{kind}' }},")
        });
        let points: String = points.collect();
        let device = device(&format!("max_registers = {most}\nmax_gap = {gap}\npoints = [{points}]"));
        let blocks = plan(&device);
        let halves = blocks.iter().flat_map(|block| block.split().map_or(vec![block.clone()], Vec::from));
        for blocks in [blocks.clone(), halves.collect()] {
            prop_assert!(blocks.iter().all(|block| block.extent.count <= most));
            for value in device.points.iter().map(|point| point.layout.extent) {
                let block = blocks.iter().find(|block| block.values.contains(&value)).unwrap().extent;
                prop_assert!(block.start <= value.start && value.end() <= block.end());
            }
        }
    }
}
