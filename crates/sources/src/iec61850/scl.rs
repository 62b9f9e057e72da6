//! Reading what the devices of an SCL file (ICD, CID, IID or SCD) offer.
//!
//! Real files break the schema in many ways. So this reads only the few elements that it needs, and
//! a reference that leads nowhere becomes a note.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;

use quick_xml::events::{BytesStart, Event};

use super::inventory::{Inventory, KNOWN_OBJECTS};
use super::settings::osi_key;

/// The members of a logical node type or data object type: each name, with the id of its type.
type Members = HashMap<String, String>;

struct LogicalNode {
    /// The place of its device in the file.
    device: usize,
    reference: String,
    class: String,
    type_id: String,
}

#[derive(Default)]
struct SclReader {
    devices: Vec<Inventory>,
    nodes: Vec<LogicalNode>,
    node_types: HashMap<String, Members>,
    object_types: HashMap<String, Members>,
    /// By device: the parameters of each of its access points.
    addresses: HashMap<String, Vec<BTreeMap<String, String>>>,
    /// The elements that are open, each with the name or id by which its children know it.
    open: Vec<(String, String)>,
}

pub fn read(text: &str) -> Result<Vec<Inventory>, String> {
    let text = text.trim_start_matches('\u{feff}');
    let mut xml = quick_xml::Reader::from_str(text);
    xml.config_mut().expand_empty_elements = true;
    xml.config_mut().allow_dangling_amp = true;
    let mut reader = SclReader::default();
    let broken = |position: u64, why: &dyn std::fmt::Display| {
        let before = text.bytes().take(usize::try_from(position).unwrap_or(usize::MAX));
        let line = before.filter(|&byte| byte == b'\n').count() + 1;
        format!("line {line} is not well-formed XML: {why}")
    };
    loop {
        match xml.read_event().map_err(|error| broken(xml.error_position(), &error))? {
            // A vendor's private data can hold whole devices of its own.
            Event::Start(element) if element.local_name().as_ref() == "Private" => {
                xml.read_to_end(element.name())
                    .map_err(|why| broken(xml.error_position(), &why))?;
            }
            Event::Start(element) => reader.start(&element),
            Event::End(_) => drop(reader.open.pop()),
            Event::Text(content) => reader.text(content.xml10_content().trim()),
            Event::Eof if reader.open.is_empty() => return reader.finish(),
            Event::Eof => return Err("it ends in the middle; copy or export it again".to_owned()),
            _ => {}
        }
    }
}

impl SclReader {
    fn start(&mut self, element: &BytesStart) {
        let get = |key: &str| {
            let mut attributes = element.attributes();
            let found =
                attributes.with_checks(false).map_while(Result::ok).find(|a| a.key.0 == key);
            found.map(|attribute| attribute.value.trim().to_owned()).unwrap_or_default()
        };
        let tag = element.local_name().as_ref().to_owned();
        let (parent, parent_name) = self.open.last().map_or(("", ""), |(tag, name)| (tag, name));
        let name = match (parent, tag.as_str(), self.devices.last_mut()) {
            ("SCL", "IED", _) => {
                let name = get("name");
                let description = format!("{} {}", get("manufacturer"), get("type"));
                let description = description.trim().to_owned();
                self.devices.push(Inventory { name, description, ..Inventory::default() });
                String::new()
            }
            (_, "LDevice", Some(device)) => Some(get("ldName"))
                .filter(|name| !name.is_empty())
                .unwrap_or_else(|| device.name.clone() + &get("inst")),
            ("LDevice", "LN" | "LN0", Some(_)) => {
                let class = get("lnClass");
                let reference = format!("{parent_name}/{}{class}{}", get("prefix"), get("inst"));
                if KNOWN_OBJECTS.iter().any(|known| known.class == class) {
                    self.nodes.push(LogicalNode {
                        device: self.devices.len() - 1,
                        reference: reference.clone(),
                        class,
                        type_id: get("lnType"),
                    });
                }
                reference
            }
            ("LN" | "LN0", "ReportControl", Some(device)) => {
                let is = |key, words: [&str; 2]| words.contains(&&*get(key).to_lowercase());
                if is("buffered", ["true", "1"]) && !get("datSet").is_empty() {
                    // A device numbers the instances of a block, unless the file says otherwise.
                    let index = if is("indexed", ["false", "0"]) { "" } else { "01" };
                    device.report_blocks.push(format!("{parent_name}.{}{index}", get("name")));
                }
                String::new()
            }
            (_, "LNodeType" | "DOType", _) => get("id"),
            ("LNodeType", "DO", _) | ("DOType", "SDO" | "DA", _) => {
                let types = if tag == "DO" { &mut self.node_types } else { &mut self.object_types };
                types.entry(parent_name.to_owned()).or_default().insert(get("name"), get("type"));
                String::new()
            }
            (_, "ConnectedAP", _) => {
                self.addresses.entry(get("iedName")).or_default().push(BTreeMap::new());
                get("iedName")
            }
            (_, "P", _) => get("type"),
            _ => String::new(),
        };
        self.open.push((tag, name));
    }

    fn text(&mut self, text: &str) {
        if let [.., (access_point, device), _, (tag, key)] = &self.open[..]
            && access_point == "ConnectedAP"
            && tag == "P"
            && let Some(address) = self.addresses.get_mut(device).and_then(|all| all.last_mut())
        {
            address.insert(key.clone(), text.to_owned());
        }
    }

    fn finish(mut self) -> Result<Vec<Inventory>, String> {
        for LogicalNode { device, reference, class, type_id } in self.nodes {
            let device = &mut self.devices[device];
            let Some(objects) = self.node_types.get(&type_id) else {
                device.notes.push(format!("{reference} is left out: the file lacks its type"));
                continue;
            };
            for (row, known) in KNOWN_OBJECTS.iter().enumerate() {
                let mut members = Some(objects).filter(|_| known.class == class);
                let is_there = known.path.split('.').all(|name| {
                    let type_id = members.and_then(|members| members.get(name));
                    members = type_id.and_then(|type_id| self.object_types.get(type_id));
                    type_id.is_some()
                });
                if is_there {
                    let states_unit = members.is_some_and(|members| members.contains_key("units"));
                    device.objects.insert((row, reference.clone()), states_unit);
                }
            }
        }
        for device in &mut self.devices {
            let mut addresses = self.addresses.get(&device.name).into_iter().flatten();
            let with_ip = addresses.find_map(|all| Some((all.get("IP")?.parse().ok()?, all)));
            if let Some((ip, parameters)) = with_ip.filter(|(ip, _)| !IpAddr::is_unspecified(ip)) {
                device.url = Some(format!("tcp://{}", std::net::SocketAddr::new(ip, 102)));
                device.osi =
                    parameters.iter().filter_map(|(key, text)| osi_key(key, text)).collect();
            }
            if device.name == "TEMPLATE" {
                device.notes.insert(0, "Replace TEMPLATE with the name of the device.".to_owned());
            }
        }
        if self.devices.is_empty() {
            return Err("it describes no IED; give an ICD, CID, IID or SCD file".to_owned());
        }
        Ok(self.devices)
    }
}
