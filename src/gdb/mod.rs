//! A GDB server in which each hart is a thread.

mod arch;
mod session;
mod target;

use std::marker::PhantomData;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};

use gdbstub::common::Signal;
use gdbstub::conn::ConnectionExt;
use gdbstub::stub::run_blocking::{BlockingEventLoop, Event, WaitForStopReasonError};
use gdbstub::stub::{DisconnectReason, GdbStub};

use crate::files::describe_io;
use crate::job::Run;
use crate::{Error, Result};
use session::{Session, StopReason};

/// `PORT`, `:PORT` and `localhost:PORT` are on the loopback interface. Any other needs its IP address.
pub(crate) fn parse_address(text: &str) -> std::result::Result<SocketAddr, &'static str> {
    let port = text.strip_prefix("localhost:").or(text.strip_prefix(':')).unwrap_or(text);
    let on_loopback = port.parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback.or_else(|_| text.parse()).map_err(|_| "expected a port such as 3333, or IP_ADDRESS:PORT")
}

pub(crate) struct Server(TcpListener);

impl Server {
    /// Also gives the address, whose port the system chooses if it was 0.
    pub fn listen(address: SocketAddr) -> Result<(Self, SocketAddr)> {
        let bound = TcpListener::bind(address).and_then(|listener| Ok((listener.local_addr()?, listener)));
        let (address, listener) =
            bound.map_err(|error| Error::new(format!("cannot listen on {address}: {}", describe_io(&error))))?;
        Ok((Self(listener), address))
    }

    /// Serves one debugger, and says whether the run is to go on without it. `show` passes the run's output on.
    pub fn serve<'job>(self, run: &mut Run<'job>, show: &mut dyn FnMut(&mut Run<'job>)) -> Result<bool> {
        let (connection, _) =
            self.0.accept().map_err(|error| Error::new(format!("no debugger connected: {}", describe_io(&error))))?;
        drop(self);
        let mut session = Session::new(run, show);
        let ending = GdbStub::new(connection).run_blocking::<EventLoop>(&mut session);
        session.finish();
        if let Err(error) = &ending {
            run.warnings.push(format!("the debugger's connection ended: {error}"));
        }
        Ok(matches!(ending, Ok(DisconnectReason::Disconnect)))
    }
}

struct EventLoop<'a, 'job>(PhantomData<Session<'a, 'job>>);

impl<'a, 'job> BlockingEventLoop for EventLoop<'a, 'job> {
    type Target = Session<'a, 'job>;
    type Connection = TcpStream;
    type StopReason = StopReason;

    fn wait_for_stop_reason(
        session: &mut Self::Target,
        connection: &mut TcpStream,
    ) -> std::result::Result<Event<StopReason>, WaitForStopReasonError<std::convert::Infallible, std::io::Error>> {
        loop {
            if let Some(reason) = session.run_a_while() {
                return Ok(Event::TargetStopped(reason));
            }
            // A closed connection looks like data too, and reading it is the error that ends the session.
            if ConnectionExt::peek(connection).map_err(WaitForStopReasonError::Connection)?.is_some() {
                return connection.read().map(Event::IncomingData).map_err(WaitForStopReasonError::Connection);
            }
        }
    }

    fn on_interrupt(session: &mut Self::Target) -> std::result::Result<Option<StopReason>, std::convert::Infallible> {
        Ok(Some(session.interrupt(Signal::SIGINT)))
    }
}
