//! Requests in absolute form (RFC 9112 3.2.2), which ureq has no setting for.
//!
//! It is asked for `/http://host/path` on the proxy, and the first slash is taken out on the way.
//! That happens once for each connection, so none may be used again.

use ureq::http::Uri;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, NextTimeout, Transport};

use super::Result;
use super::address::Address;

/// What to ask an agent with [`AbsoluteForm`] for.
pub fn uri(proxy: &Address, target: &Address) -> Result<Uri> {
    let url = format!("{}://{}/{}", proxy.scheme(), proxy.place(), target.uri());
    url.parse().map_err(|_| "the URL is too long".into())
}

#[derive(Debug)]
pub struct AbsoluteForm;

impl<In: Transport> Connector<In> for AbsoluteForm {
    type Out = Connection<In>;

    fn connect(
        &self,
        _: &ConnectionDetails,
        chained: Option<In>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        Ok(chained.map(|inner| Connection { inner, is_new: true }))
    }
}

#[derive(Debug)]
pub struct Connection<In> {
    inner: In,
    is_new: bool,
}

impl<In: Transport> Transport for Connection<In> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, mut amount: usize, end: NextTimeout) -> Result<(), ureq::Error> {
        let output = &mut self.inner.buffers().output()[..amount];
        // The request line is written whole, and a method has no slash.
        if std::mem::take(&mut self.is_new)
            && let Some(slash) = memchr::memchr(b'/', output)
        {
            output.copy_within(slash + 1.., slash);
            amount -= 1;
        }
        self.inner.transmit_output(amount, end)
    }

    fn await_input(&mut self, end: NextTimeout) -> Result<bool, ureq::Error> {
        self.inner.await_input(end)
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }

    fn is_tls(&self) -> bool {
        self.inner.is_tls()
    }
}
