//! TLS for ureq. Its own cannot join two kinds of roots, load them late, or take a verifier.

use std::io::{self, Read, Write};
use std::sync::{Arc, LazyLock};

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, StreamOwned};
use ureq::Error;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, Either, LazyBuffers, NextTimeout, Transport,
    TransportAdapter,
};

/// Made at the first handshake, since plain HTTP need not read the system's certificates.
static CONFIG: LazyLock<Result<Arc<ClientConfig>, String>> =
    LazyLock::new(|| super::trust::config().map(Arc::new));

#[derive(Debug)]
pub struct Tls;

impl<In: Transport> Connector<In> for Tls {
    type Out = Either<In, Connection>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        chained: Option<In>,
    ) -> Result<Option<Self::Out>, Error> {
        let inner = match chained {
            Some(inner) if details.needs_tls() => inner,
            other => return Ok(other.map(Either::A)),
        };
        let host = details.uri.host().unwrap_or_default().trim_matches(['[', ']']);
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let config = CONFIG.clone().map_err(io::Error::other)?;
        let mut session = ClientConnection::new(config, name).map_err(io::Error::other)?;
        let mut socket = TransportAdapter::new(inner.boxed(), details.current_time.clone());
        socket.set_timeout(details.timeout);
        session.complete_io(&mut socket)?;
        let buffers = LazyBuffers::new(
            details.config.input_buffer_size(),
            details.config.output_buffer_size(),
        );
        Ok(Some(Either::B(Connection { stream: StreamOwned::new(session, socket), buffers })))
    }
}

pub struct Connection {
    stream: StreamOwned<ClientConnection, TransportAdapter>,
    buffers: LazyBuffers,
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("a TLS connection")
    }
}

impl Transport for Connection {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, end: NextTimeout) -> Result<(), Error> {
        self.stream.sock.set_timeout(end);
        Ok(self.stream.write_all(&self.buffers.output()[..amount])?)
    }

    fn await_input(&mut self, end: NextTimeout) -> Result<bool, Error> {
        self.stream.sock.set_timeout(end);
        let amount = match self.stream.read(self.buffers.input_append_buf()) {
            // Many servers close without notice. A body with a length is still seen to be short.
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => 0,
            read => read?,
        };
        self.buffers.input_appended(amount);
        Ok(amount > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}
