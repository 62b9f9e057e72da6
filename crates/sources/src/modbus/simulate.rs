//! The demo's Modbus TCP device. Each signal is a float in two holding registers.

use std::future::{Ready, ready};
use std::io;
use std::net::{Ipv4Addr, TcpListener};

use tokio_modbus::server::{Service, tcp};
use tokio_modbus::{ExceptionCode, Request, Response};

use crate::simulation::{Feed, INTERVAL, STALE_AFTER, Simulation};

/// Takes every signal that is left.
pub fn add_device(simulation: &mut Simulation) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let point = |(place, signal): (usize, String)| {
        let register = format!("holding = {}, type = \"f32\"", place * 2);
        format!("  {{ signal = \"{signal}\", {register}, {STALE_AFTER} }},\n")
    };
    let points: String = simulation.unclaimed.drain(..).map(point).collect();
    let table = format!(
        "[[modbus]]\nname = \"simulated-yard\"\nurl = \"tcp://{}\"\nunit_id = 1\n\
         every = \"{}ms\"\ntimeout = \"5s\"\npoints = [\n{points}]\n",
        listener.local_addr()?,
        INTERVAL.as_millis()
    );
    // A device that fails shows as a source that is down.
    simulation.add(&table, async |feed| _ = serve(listener, Registers(feed)).await);
    Ok(())
}

async fn serve(listener: TcpListener, registers: Registers) -> io::Result<()> {
    let server = tcp::Server::new(tokio::net::TcpListener::from_std(listener)?);
    server.serve(&|stream, _| ready(Ok(Some((registers.clone(), stream)))), drop).await
}

#[derive(Clone)]
struct Registers(Feed);

impl Service for Registers {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        let Request::ReadHoldingRegisters(first, count) = request else {
            return ready(Err(ExceptionCode::IllegalFunction));
        };
        let (_, values) = (self.0)();
        let bits = values.into_iter().map(|value| (value as f32).to_bits());
        let registers: Vec<u16> =
            bits.flat_map(|bits| [(bits >> 16) as u16, bits as u16]).collect();
        let asked = registers.get(usize::from(first)..usize::from(first) + usize::from(count));
        ready(
            asked
                .map(|asked| Response::ReadHoldingRegisters(asked.to_vec()))
                .ok_or(ExceptionCode::IllegalDataAddress),
        )
    }
}
