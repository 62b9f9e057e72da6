//! Merging the wanted addresses into few requests, and splitting a request that is refused.

use crate::modbus::settings::Device;
use crate::modbus::settings::register::Extent;

/// The values that one request reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub extent: Extent,
    pub values: Vec<Extent>,
}

impl Block {
    /// `values` are of one bank and in order.
    fn covering(values: &[Extent]) -> Option<Self> {
        let first = *values.first()?;
        let end = values.iter().map(|value| value.end()).max()?;
        let count = u16::try_from(end - u32::from(first.start)).ok()?;
        Some(Self { extent: Extent { count, ..first }, values: values.to_vec() })
    }

    /// Splits at the widest hole, which is the likeliest cause of a refusal, or else in the middle.
    pub fn split(&self) -> Option<[Self; 2]> {
        let values = &self.values;
        let merit = |&at: &usize| {
            let hole = u32::from(values[at].start).saturating_sub(values[at - 1].end());
            (hole, at.min(values.len() - at))
        };
        let (before, after) = values.split_at((1..values.len()).max_by_key(merit)?);
        Some([Self::covering(before)?, Self::covering(after)?])
    }

    /// Each value with its part of the reply.
    pub fn share_out<'a>(&'a self, reply: &'a [u16]) -> impl Iterator<Item = (Extent, &'a [u16])> {
        self.values.iter().filter_map(|&value| {
            let from = usize::from(value.start - self.extent.start);
            Some((value, reply.get(from..from + usize::from(value.count))?))
        })
    }
}

pub fn plan(device: &Device) -> Vec<Block> {
    let mut values: Vec<Extent> = (device.points.iter().flat_map(|point| point.extents()))
        .chain(device.verify.map(|verify| verify.layout.extent))
        .collect();
    values.sort_unstable();
    values.dedup();
    let mut blocks: Vec<Block> = Vec::new();
    for value in values {
        let most = device.settings.most_in_request(value.bank);
        match blocks.last_mut() {
            Some(Block { extent, values })
                if extent.bank == value.bank
                    && u32::from(value.start)
                        <= extent.end() + u32::from(device.settings.max_gap)
                    && value.end() - u32::from(extent.start) <= most.into() =>
            {
                extent.count = extent.count.max(value.start - extent.start + value.count);
                values.push(value);
            }
            _ => blocks.push(Block { extent: value, values: vec![value] }),
        }
    }
    blocks
}
