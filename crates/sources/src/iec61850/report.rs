//! Buffered reports, from the one control block that the site file names.
//!
//! The block is used as the device's engineer has set it up. Its data set, triggers and options are
//! never changed, and its buffer is never purged.

use iec61850_client::mms_compat::{mms_data_to_mms_value, mms_value_to_mms_data};
use iec61850_client::{ReasonForInclusion, parse_report};
use iec61850_mms::mms::pdu::information_report::{VariableAccessSpec, decode_information_report};
use iec61850_mms::{DataAccessError, MmsData};
use model::time::Timestamp;

use super::device::{BlockWrite, Device, RequestError};
use super::object::{ObjectReference, TypedMember};
use super::points::unless_refused;

/// How long the block stays ours after a connection is lost.
const RESERVED_SECONDS: i64 = 30;
/// As the entry to resume after, it asks for the whole buffer.
const NO_ENTRY: [u8; 8] = [0; 8];

/// A control block as it was read.
pub struct ReportBlock {
    /// The domain and item of each member of its data set.
    pub members: Vec<Option<(String, String)>>,
    pub is_enabled: bool,
    /// Without them, reports cannot be resumed.
    pub has_entry_ids: bool,
    can_be_reserved: bool,
}

impl ReportBlock {
    pub async fn read(device: &mut Device, name: &ObjectReference) -> Result<Self, RequestError> {
        let item = name.item("BR");
        let Some(specification) = unless_refused(device.type_of(&name.device, &item).await)? else {
            return Err(RequestError::refused(
                "the device has no such buffered block; its name may need an index, such as 01",
            ));
        };
        let block = TypedMember::object(item.clone(), &specification);
        let data = device.read(&name.device, &item).await?;
        let get = |name| block.child(name)?.member.pick(&item, &data);
        let data_set = match get("DatSet") {
            Some(MmsData::VisibleString(reference)) => reference.split_once('/'),
            _ => None,
        };
        let (domain, data_set) = data_set.ok_or(RequestError::refused("it has no data set"))?;
        Ok(Self {
            members: device.data_set(domain, &data_set.replace('.', "$")).await?,
            is_enabled: get("RptEna") == Some(&MmsData::Boolean(true)),
            has_entry_ids: matches!(get("OptFlds"),
                Some(MmsData::BitString { data, .. }) if data.first().is_some_and(|bits| bits & 1 != 0)),
            // -1 means that the configuration assigns it to one client.
            can_be_reserved: matches!(get("ResvTms"), Some(MmsData::Integer(0..))),
        })
    }

    /// Returns whether the device still had the `last_entry`, so that nothing has been lost.
    pub async fn enable(
        &self,
        device: &mut Device,
        name: &ObjectReference,
        last_entry: Option<&[u8]>,
    ) -> Result<bool, RequestError> {
        if self.is_enabled {
            let busy = Some(DataAccessError::TemporarilyUnavailable);
            return Err(RequestError::Refused(busy, "another connection is using it".to_owned()));
        }
        if self.can_be_reserved {
            // Some devices want this and others refuse it. Enabling shows whether it is ours.
            let reserve = BlockWrite::Reserve { seconds: RESERVED_SECONDS };
            unless_refused(device.write(name, reserve).await)?;
        }
        let resume_after = |entry: &[u8]| BlockWrite::ResumeAfter { entry: entry.to_vec() };
        let mut is_complete = true;
        if let Some(entry) = last_entry {
            is_complete = unless_refused(device.write(name, resume_after(entry)).await)?.is_some();
        }
        if !is_complete {
            unless_refused(device.write(name, resume_after(&NO_ENTRY)).await)?;
        }
        device.write(name, BlockWrite::Enable(true)).await?;
        Ok(is_complete)
    }
}

/// A report, or one segment of it.
pub struct Report {
    /// Each value, with its place in the data set.
    pub values: Vec<(usize, MmsData)>,
    pub time: Option<Timestamp>,
    /// Present on a report's last segment.
    pub entry: Option<Vec<u8>>,
    /// It repeats the values, and reports no change.
    pub is_snapshot: bool,
    pub has_overflowed: bool,
}

impl Report {
    /// `None` is a message of another kind. Only one block is enabled on a connection, so a report
    /// is not matched by its id, which may be empty or shared.
    pub fn decode(message: &[u8]) -> Result<Option<Self>, String> {
        let message = decode_information_report(message).map_err(|why| why.to_string())?;
        if !matches!(message.variable_access_spec, VariableAccessSpec::VariableListName(_)) {
            return Ok(None);
        }
        let fields = mms_data_to_mms_value(&MmsData::Array(message.list_of_access_result));
        let report = parse_report(&fields).map_err(|why| why.to_string())?;
        let places =
            (0..).zip(report.inclusion_bits).filter_map(|(place, is_in)| is_in.then_some(place));
        let repeats = ReasonForInclusion::INTEGRITY | ReasonForInclusion::GI;
        let is_last = report.segmentation.is_none_or(|segment| !segment.more_segments_follow);
        Ok(Some(Self {
            values: places.zip(report.data_values.iter().map(mms_value_to_mms_data)).collect(),
            time: report.timestamp_ms.and_then(|time| time.try_into().ok()).map(Timestamp),
            entry: report.entry_id.filter(|entry| is_last && entry.len() == NO_ENTRY.len()),
            is_snapshot: report.reasons.iter().any(|reason| reason.intersects(repeats)),
            has_overflowed: report.buf_ovfl == Some(true),
        }))
    }
}
