//! An association with an IED, and every request that we can make of it.
//!
//! Requests go one at a time, since some devices mix up overlapping ones. `clippy.toml` forbids each
//! method of the library that changes a device, and [`Device::write`] is the only exception.

use std::time::{Duration, Instant};

use bytes::Bytes;
use iec61850_mms::mms::pdu::ObjectClass;
use iec61850_mms::{
    ClientError, DataAccessError, IsoConnectionParameters, MmsClient, MmsData, ObjectName,
    TypeSpecification,
};
use tracing::instrument::WithSubscriber;

use super::object::ObjectReference;
use crate::decoded::{Cause, Fault, excerpt};
use crate::scada::endpoint::Endpoint;

/// The library gives a reply five seconds. This also limits connecting and sending.
const PATIENCE: Duration = Duration::from_secs(12);
/// Some devices stop communicating when an association is released as soon as it is made.
const SHORTEST_ASSOCIATION: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub enum RequestError {
    /// The device has answered, and the association stands.
    Refused(Option<DataAccessError>, String),
    Unanswered,
    Lost(Fault),
}

impl RequestError {
    pub fn refused(why: impl Into<String>) -> Self {
        Self::Refused(None, why.into())
    }

    pub fn into_fault(self) -> Fault {
        match self {
            Self::Refused(Some(DataAccessError::TemporarilyUnavailable), why) => {
                Cause::Busy.because(why)
            }
            Self::Refused(_, why) => Cause::Refused.because(why),
            Self::Unanswered => Cause::Timeout.because("the device did not answer"),
            Self::Lost(fault) => fault,
        }
    }
}

impl From<ClientError> for RequestError {
    fn from(error: ClientError) -> Self {
        let text = excerpt(error.to_string().as_bytes());
        match error {
            ClientError::DataAccessError(code) => Self::Refused(Some(code), text),
            ClientError::ServiceError { .. }
            | ClientError::RejectError { .. }
            | ClientError::PduTooLarge { .. } => Self::refused(text),
            ClientError::ServiceTimeout { .. } => Self::Unanswered,
            ClientError::PduParse(_) | ClientError::IsoError(_) => {
                Self::Lost(Cause::Malformed.because(text))
            }
            _ => Self::Lost(Cause::Connection.because(text)),
        }
    }
}

/// All that may be written, and only to the report control block that the site file names.
pub enum BlockWrite {
    Reserve { seconds: i64 },
    ResumeAfter { entry: Vec<u8> },
    Enable(bool),
}

pub struct Device {
    mms: MmsClient<Box<dyn crate::task::Stream>>,
    pub connected: Instant,
}

/// The library logs every bad message, with no limit on the rate, so its log is turned off.
async fn call<T>(request: impl Future<Output = Result<T, ClientError>>) -> Result<T, RequestError> {
    let request = request.with_subscriber(tracing::Dispatch::none());
    let stuck = |_| RequestError::Lost(Cause::Timeout.because("the device did not answer"));
    Ok(tokio::time::timeout(PATIENCE, request).await.map_err(stuck)??)
}

impl Device {
    pub async fn connect(
        endpoint: &Endpoint,
        osi: &IsoConnectionParameters,
    ) -> Result<Self, Fault> {
        let stream = endpoint.open(PATIENCE).await?;
        let timer = Default::default();
        let associate = MmsClient::from_transport_with_iso_parameters(stream, timer, osi.clone());
        let mms = call(associate).await.map_err(|error| {
            let Fault { cause, detail } = error.into_fault();
            cause.because(format!("{endpoint} made no association: {detail}"))
        })?;
        Ok(Self { mms, connected: Instant::now() })
    }

    pub async fn release(mut self) {
        tokio::time::sleep_until((self.connected + SHORTEST_ASSOCIATION).into()).await;
        // The connection ends either way.
        let _ = call(self.mms.disconnect()).await;
    }

    /// The maker, model and revision.
    pub async fn identify(&mut self) -> Result<String, RequestError> {
        let identity = call(self.mms.identify()).await?;
        Ok(format!("{} {} {}", identity.vendor_name, identity.model_name, identity.revision))
    }

    /// Whether the device still answers. A refusal is an answer too.
    pub async fn check_alive(&mut self) -> Result<(), Fault> {
        match self.identify().await {
            Ok(_) | Err(RequestError::Refused(..)) => Ok(()),
            Err(error) => Err(error.into_fault()),
        }
    }

    pub async fn read(&mut self, domain: &str, item: &str) -> Result<MmsData, RequestError> {
        call(self.mms.read(domain, item)).await
    }

    pub async fn type_of(
        &mut self,
        domain: &str,
        item: &str,
    ) -> Result<TypeSpecification, RequestError> {
        call(self.mms.get_variable_access_attributes(domain, item)).await
    }

    /// One page of the variables of a `domain`, or else of the domains, and whether more follow.
    pub async fn names(
        &mut self,
        domain: Option<&str>,
        after: Option<&str>,
    ) -> Result<(Vec<String>, bool), RequestError> {
        let class = if domain.is_some() { ObjectClass::NamedVariable } else { ObjectClass::Domain };
        call(self.mms.get_name_list(class, domain, after)).await
    }

    /// The domain and item of each member. One that is a part of an array is `None`.
    pub async fn data_set(
        &mut self,
        domain: &str,
        name: &str,
    ) -> Result<Vec<Option<(String, String)>>, RequestError> {
        let members = call(self.mms.get_named_variable_list_attributes(domain, name)).await?;
        let named = members.list_of_variable.into_iter().map(|member| match member.name {
            ObjectName::DomainSpecific { domain_id, item_id } if member.alt_access.is_none() => {
                Some((domain_id, item_id))
            }
            _ => None,
        });
        Ok(named.collect())
    }

    /// The next message that the device sends by itself, if one comes within `wait`.
    pub async fn unsolicited(&mut self, wait: Duration) -> Result<Option<Bytes>, Fault> {
        call(self.mms.recv_unconfirmed_pdu_with_timeout(wait))
            .await
            .map_err(RequestError::into_fault)
    }

    pub async fn write(
        &mut self,
        block: &ObjectReference,
        write: BlockWrite,
    ) -> Result<(), RequestError> {
        let (attribute, value) = match write {
            BlockWrite::Reserve { seconds } => ("ResvTms", MmsData::Integer(seconds)),
            BlockWrite::ResumeAfter { entry } => ("EntryID", MmsData::OctetString(entry)),
            BlockWrite::Enable(enable) => ("RptEna", MmsData::Boolean(enable)),
        };
        let item = format!("{}${attribute}", block.item("BR"));
        #[expect(clippy::disallowed_methods, reason = "it can reach only a report control block")]
        let request = self.mms.write(&block.device, &item, value);
        call(request).await
    }
}
