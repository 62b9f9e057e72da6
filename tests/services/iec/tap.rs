//! A relay on loopback that records the traffic, and can cut it.

use std::fmt::Write as _;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::support::{Folder, Outcome, free_port};

#[derive(Default)]
struct Traffic {
    /// What each connection has carried, with whether it went to the server.
    connections: Vec<Vec<(bool, Vec<u8>)>>,
    open: Vec<TcpStream>,
    is_cut: bool,
}

pub struct Tap {
    pub port: u16,
    traffic: Arc<Mutex<Traffic>>,
}

impl Tap {
    pub fn before(server_port: u16) -> Self {
        let tap = Self { port: free_port(), traffic: Arc::default() };
        let listener = TcpListener::bind(("127.0.0.1", tap.port)).unwrap();
        let shared = tap.traffic.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut traffic = shared.lock().unwrap();
                let server =
                    (!traffic.is_cut).then(|| TcpStream::connect(("127.0.0.1", server_port)));
                let Some(Ok(server)) = server else { continue };
                let number = traffic.connections.len();
                traffic.connections.push(Vec::new());
                for (from, to, to_server) in [(&client, &server, true), (&server, &client, false)] {
                    traffic.open.push(from.try_clone().unwrap());
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let shared = shared.clone();
                    std::thread::spawn(move || {
                        relay(from, to, |bytes| {
                            let connection = &mut shared.lock().unwrap().connections[number];
                            connection.push((to_server, bytes.to_vec()));
                        });
                    });
                }
            }
        });
        tap
    }

    /// Cuts the connections, and lets none through until three seconds after `meanwhile`.
    pub fn cut<T>(&self, meanwhile: impl FnOnce() -> T) -> T {
        let mut traffic = self.traffic.lock().unwrap();
        traffic.is_cut = true;
        traffic.open.drain(..).for_each(|stream| _ = stream.shutdown(Shutdown::Both));
        drop(traffic);
        let result = meanwhile();
        std::thread::sleep(std::time::Duration::from_secs(3));
        self.traffic.lock().unwrap().is_cut = false;
        result
    }

    /// The values that tshark finds of each field, in the frames that pass the `filter`. It must
    /// find no malformed frame. `port` is the usual one, by which it knows the protocol.
    pub fn decode<const N: usize>(
        &self,
        port: u16,
        filter: &str,
        fields: [&str; N],
    ) -> [Vec<String>; N] {
        let folder = Folder::new();
        let run =
            |program, args: &[&str]| Outcome::of(&mut folder.command(program, args)).success();
        let mut captures = Vec::new();
        for (number, connection) in self.traffic.lock().unwrap().connections.iter().enumerate() {
            let mut dump = String::new();
            for (to_server, bytes) in connection {
                dump += if *to_server { "I 0000" } else { "O 0000" };
                bytes.iter().for_each(|byte| write!(dump, " {byte:02x}").unwrap());
                dump += "\n";
            }
            folder.write("dump.txt", dump);
            let (ports, capture) =
                (format!("{},{port}", 50_000 + number), format!("{number}.pcapng"));
            run(
                "text2pcap",
                &["-D", "-4", "127.0.0.1,127.0.0.2", "-T", &ports, "dump.txt", &capture],
            );
            captures.push(capture);
        }
        let captures: Vec<_> = captures.iter().map(String::as_str).collect();
        run("mergecap", &[&["-a", "-w", "all.pcapng"], &captures[..]].concat());
        let filter = format!("_ws.malformed || ({filter})");
        let mut args =
            vec!["-n", "-r", "all.pcapng", "-Y", &filter, "-T", "fields", "-E", "aggregator=|"];
        args.extend(["_ws.malformed"].iter().chain(&fields).flat_map(|field| ["-e", field]));
        let mut found = fields.map(|_| Vec::new());
        for line in run("tshark", &args).lines() {
            let mut columns = line.split('\t');
            assert_eq!(columns.next(), Some(""), "{line}");
            for (found, column) in found.iter_mut().zip(columns) {
                found
                    .extend(column.split('|').filter(|value| !value.is_empty()).map(str::to_owned));
            }
        }
        found
    }
}

fn relay(mut from: TcpStream, mut to: TcpStream, mut record: impl FnMut(&[u8])) {
    let mut buffer = [0; 1400];
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        record(&buffer[..count]);
        if to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Write);
}

/// Each different value once, in order.
pub fn distinct(mut values: Vec<String>) -> Vec<String> {
    values.sort();
    values.dedup();
    values
}
