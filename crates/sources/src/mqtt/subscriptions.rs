//! What one connection has asked the broker for, and what came of it.

use std::collections::BTreeMap;

use super::wire::Grant;
use crate::decoded::{Cause, Fault};

/// Some hosted brokers take no more in one request.
pub const FILTERS_PER_REQUEST: usize = 8;

#[derive(Default)]
pub struct Subscriptions {
    /// The filters of each request that has not been answered, by packet id.
    asked: BTreeMap<u16, Vec<String>>,
    refused: Vec<String>,
    has_some: bool,
}

impl Subscriptions {
    pub fn note_asked(&mut self, id: u16, filters: &[String]) {
        self.asked.insert(id, filters.to_vec());
    }

    /// Returns what was granted less than the `qos` that was asked for. An error is the broker's
    /// breach of the protocol.
    pub fn note_answer(&mut self, id: u16, grants: &[Grant], qos: u8) -> Result<Vec<Fault>, Fault> {
        let Some(filters) = self.asked.remove(&id) else { return Ok(Vec::new()) };
        if filters.len() != grants.len() {
            return Err(Cause::Connection.because("the broker answers only part of a subscription"));
        }
        self.has_some |= grants.iter().any(Option::is_some);
        let shortfall = |(filter, grant): (String, &Grant)| match *grant {
            Some(granted) if granted >= qos => None,
            Some(_) => Some(format!(
                "the broker grants only QoS 0 for {filter}, so it keeps nothing during an outage; \
                 raise its limit, or set `qos = 0`"
            )),
            None => {
                let why = format!(
                    "the broker refuses the subscription to {filter}; check its access rules"
                );
                self.refused.push(filter);
                Some(why)
            }
        };
        let shortfalls = filters.into_iter().zip(grants).filter_map(shortfall);
        Ok(shortfalls.map(|why| Cause::Refused.because(why)).collect())
    }

    pub fn are_answered(&self) -> bool {
        self.asked.is_empty()
    }

    /// Whether all are answered, and some granted.
    pub fn has_usable(&self) -> bool {
        self.are_answered() && self.has_some
    }

    /// To be asked for again.
    pub fn take_refused(&mut self) -> Vec<String> {
        std::mem::take(&mut self.refused)
    }
}
