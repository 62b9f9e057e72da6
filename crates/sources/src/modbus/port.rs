//! The bytes of an RTU link.
//!
//! tokio-modbus takes a stream for itself and shows nothing of it. A second handle on the stream
//! lets us discard stray bytes, drop an adapter's echo, tell silence from noise, and go on
//! waiting after another unit's reply.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, BufReader, ReadBuf};
use tokio_serial::{SerialPortBuilderExt, StopBits};

use super::pdu::SHOWN_BYTES;
use crate::lock;
use crate::modbus::settings::{Device, Endpoint, Parity};
use crate::task::{Stream, connect};

#[derive(Debug)]
struct Shared {
    stream: BufReader<Box<dyn Stream>>,
    echoes: bool,
    echo_due: usize,
    /// Whether the request has gone out already, so that what is written is dropped.
    is_mute: bool,
    sent: Vec<u8>,
    heard: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Port(Arc<Mutex<Shared>>);

impl Port {
    pub async fn open(device: &Device) -> io::Result<Self> {
        let stream: Box<dyn Stream> = match &device.endpoint {
            Endpoint::Tcp(host) | Endpoint::RtuOverTcp(host) => Box::new(connect(host).await?),
            Endpoint::Serial(path) => {
                let line = device.settings.line;
                let parity = match line.parity {
                    Parity::None => tokio_serial::Parity::None,
                    Parity::Even => tokio_serial::Parity::Even,
                    Parity::Odd => tokio_serial::Parity::Odd,
                };
                let stop_bits = if line.stop_bits == 2 { StopBits::Two } else { StopBits::One };
                let port = tokio_serial::new(path.to_string_lossy(), line.baud);
                Box::new(
                    port.parity(parity)
                        .stop_bits(stop_bits)
                        .open_native_async()
                        .map_err(with_hint)?,
                )
            }
        };
        let stream = BufReader::with_capacity(256, stream);
        let sent = Vec::new();
        let heard = Vec::new();
        let shared =
            Shared { stream, echoes: device.echo, echo_due: 0, is_mute: false, sent, heard };
        Ok(Self(Arc::new(Mutex::new(shared))))
    }

    pub fn begin_exchange(&self) {
        let mut shared = lock(&self.0);
        shared.echo_due = 0;
        shared.is_mute = false;
        shared.sent.clear();
        shared.heard.clear();
    }

    /// Lets the next call wait for the reply to the request that is out, without repeating it.
    pub fn keep_listening(&self) {
        let mut shared = lock(&self.0);
        shared.is_mute = true;
        shared.heard.clear();
    }

    /// The first bytes that came in this exchange.
    pub fn heard(&self) -> Vec<u8> {
        lock(&self.0).heard.clone()
    }

    pub fn heard_its_request(&self) -> bool {
        let Shared { sent, heard, .. } = &*lock(&self.0);
        !sent.is_empty() && heard.starts_with(sent)
    }

    /// Whether all that came so far is the request, or its start.
    pub fn may_be_hearing_its_request(&self) -> bool {
        let Shared { sent, heard, .. } = &*lock(&self.0);
        heard.iter().zip(sent).all(|(heard, sent)| heard == sent)
    }
}

/// Gives one byte at a time, since a client would discard whatever it had read beyond its frame.
impl AsyncRead for Port {
    fn poll_read(
        self: Pin<&mut Self>,
        task: &mut Context,
        into: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let shared = &mut *lock(&self.0);
        let mut space = [0];
        while into.remaining() > 0 {
            let mut chunk = ReadBuf::new(&mut space);
            ready!(Pin::new(&mut shared.stream).poll_read(task, &mut chunk))?;
            let &[byte] = chunk.filled() else {
                // Left to itself, tokio-modbus reports this with an unrelated error.
                let closed =
                    io::Error::new(io::ErrorKind::UnexpectedEof, "the other end closed it");
                return Poll::Ready(Err(closed));
            };
            if shared.echo_due > 0 {
                shared.echo_due -= 1;
                continue;
            }
            if shared.heard.len() < SHOWN_BYTES {
                shared.heard.push(byte);
            }
            into.put_slice(&[byte]);
            break;
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Port {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let shared = &mut *lock(&self.0);
        if shared.is_mute {
            return Poll::Ready(Ok(bytes.len()));
        }
        let written = ready!(Pin::new(&mut shared.stream).poll_write(task, bytes))?;
        shared.sent.extend(bytes.iter().take(written));
        if shared.echoes {
            shared.echo_due += written;
        }
        Poll::Ready(Ok(written))
    }

    /// Neither kind of stream buffers, and a serial port's flush would block the thread until the
    /// last bit has left.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// The shipped unit hides every device, so under it a port that exists seems not to.
fn with_hint(error: tokio_serial::Error) -> io::Error {
    let error = io::Error::from(error);
    if std::env::var_os("INVOCATION_ID").is_none() {
        return error;
    }
    let hint = "as a service, the daemon sees serial ports only with /usr/share/substationd/serial.conf installed";
    io::Error::new(error.kind(), format!("{error}; {hint}"))
}
