//! A simulated device on loopback that misbehaves as a test tells it to. A register holds 1000
//! times its unit plus its address, so a value under the wrong point shows.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::testing::listen;

#[derive(Clone, Copy, Debug)]
pub struct Ask {
    /// Counted from 0, over all connections.
    pub number: usize,
    pub connection: usize,
    pub time: Instant,
    pub unit: u8,
    pub function: u8,
    pub start: u16,
    pub count: u16,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Act {
    Answer,
    /// With these values.
    Give(&'static [u16]),
    Ignore,
    Refuse(u8),
    /// The answer comes only once the next request has been sent.
    Late,
    Short,
    /// Without its last two bytes, which its header still counts.
    CutOff,
    /// Under the unit id 255.
    Anonymous,
    OtherUnitFirst,
    Long,
    Corrupt,
    StrayByteFirst,
    EchoFirst,
    HangUp,
    AnswerAndHangUp,
}

pub struct Mock {
    pub url: String,
    asked: Arc<Mutex<Vec<Ask>>>,
}

type Script = Arc<dyn Fn(Ask) -> Act + Send + Sync>;

impl Mock {
    pub async fn start(scheme: &str, script: impl Fn(Ask) -> Act + Send + Sync + 'static) -> Self {
        let ((listener, port), is_rtu) = (listen().await, scheme != "tcp");
        let (script, asked): (Script, Arc<Mutex<_>>) = (Arc::new(script), Arc::default());
        let log = asked.clone();
        tokio::spawn(async move {
            for connection in 0.. {
                let (stream, _) = listener.accept().await.unwrap();
                tokio::spawn(converse(stream, is_rtu, connection, script.clone(), log.clone()));
            }
        });
        Self { url: format!("{scheme}://127.0.0.1:{port}"), asked }
    }

    pub fn asked(&self) -> Vec<Ask> {
        self.asked.lock().unwrap().clone()
    }
}

async fn converse(
    mut stream: TcpStream,
    is_rtu: bool,
    connection: usize,
    script: Script,
    log: Arc<Mutex<Vec<Ask>>>,
) -> std::io::Result<()> {
    stream.set_nodelay(true)?;
    let mut late = Vec::new();
    loop {
        let mut request = vec![0; if is_rtu { 8 } else { 12 }];
        stream.read_exact(&mut request).await?;
        let body = &request[if is_rtu { 0 } else { 6 }..];
        let word = |at: usize| u16::from_be_bytes([body[at], body[at + 1]]);
        let (number, time) = (log.lock().unwrap().len(), Instant::now());
        let ask = Ask {
            number,
            connection,
            time,
            unit: body[0],
            function: body[1],
            start: word(2),
            count: word(4),
        };
        log.lock().unwrap().push(ask);
        let act = script(ask);
        let mut reply = frame(&answer(ask, act), (!is_rtu).then_some(&request));
        stream.write_all(&std::mem::take(&mut late)).await?;
        match act {
            Act::HangUp => return Ok(()),
            Act::Ignore => reply.clear(),
            Act::Late => late = std::mem::take(&mut reply),
            Act::Corrupt => reply[4] ^= 0x10,
            Act::CutOff => reply.truncate(reply.len() - 2),
            Act::Anonymous => reply[6] = 0xFF,
            Act::OtherUnitFirst => {
                reply = [frame(&answer(Ask { unit: 9, ..ask }, act), None), reply].concat();
            }
            Act::StrayByteFirst => reply.insert(0, 0),
            Act::EchoFirst => reply = [request, reply].concat(),
            _ => {}
        }
        stream.write_all(&reply).await?;
        if act == Act::AnswerAndHangUp {
            return Ok(());
        }
    }
}

fn answer(ask: Ask, act: Act) -> Vec<u8> {
    let count = match act {
        Act::Refuse(code) => return vec![ask.unit, ask.function | 0x80, code],
        Act::Short => ask.count - 1,
        Act::Long => ask.count + 1,
        _ => ask.count,
    };
    let words = (0..count).map(|step| match act {
        Act::Give(words) => words[usize::from(step)],
        _ => u16::from(ask.unit) * 1000 + ask.start + step,
    });
    [ask.unit, ask.function, count as u8 * 2]
        .into_iter()
        .chain(words.flat_map(u16::to_be_bytes))
        .collect()
}

fn frame(body: &[u8], tcp_request: Option<&Vec<u8>>) -> Vec<u8> {
    if let Some(request) = tcp_request {
        return [&request[..4], &(body.len() as u16).to_be_bytes(), body].concat();
    }
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    let crc = body.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
    [body, &crc.to_le_bytes()].concat()
}
