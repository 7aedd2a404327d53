//! What one run keeps outside its variables.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use naux_ir::ErrorKind;
use naux_vm::{Fault, Result, Runtime, Value};

use crate::agents::{Provider, Server};
use crate::module::Module;

/// What a program may do beyond what its host offers. By default, nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Grants {
    /// Use those functions of `std::fs` for which a host has no method.
    pub files: bool,
    /// List the environment.
    pub environment: bool,
    /// Start the MCP servers that the file names.
    pub processes: bool,
}

pub(crate) struct Session {
    pub module: Arc<Module>,
    pub grants: Grants,
    /// A map for each store.
    pub stores: BTreeMap<String, Value>,
    /// The connections that have a key or need none.
    pub providers: RefCell<BTreeMap<String, Provider>>,
    pub servers: RefCell<BTreeMap<String, Server>>,
}

impl Session {
    pub fn begin(runtime: &Runtime, module: Arc<Module>, grants: Grants) -> Result<()> {
        let store = |name: &String| Ok((name.clone(), runtime.heap().map()?));
        let stores = module.stores.keys().map(store).collect::<Result<_>>()?;
        let session = Self {
            module,
            grants,
            stores,
            providers: RefCell::default(),
            servers: RefCell::default(),
        };
        runtime.set_guest_state(Some(Rc::new(session)));
        Ok(())
    }

    /// This also ends the servers.
    pub fn end(runtime: &Runtime) {
        runtime.set_guest_state(None);
    }

    pub fn of(runtime: &Runtime) -> Result<Rc<Self>> {
        runtime.guest_state()
    }
}

/// Logs a line. A host that takes no log is no reason to stop.
pub(crate) fn log(runtime: &Runtime, line: &str) -> Result<()> {
    let logged = runtime.host()?.log(line);
    unless_denied(logged).map(drop)
}

pub(crate) fn warn(runtime: &Runtime, warning: &str) -> Result<()> {
    log(runtime, &format!("warning: {}", naux_ir::harmless(warning)))
}

/// `None` for what the host does not allow.
pub(crate) fn unless_denied<T>(result: std::io::Result<T>) -> Result<Option<T>> {
    match result {
        Err(cause) if cause.kind() == std::io::ErrorKind::PermissionDenied => Ok(None),
        result => Ok(Some(result?)),
    }
}

/// The message of a fault that the program may go on after. A limit ends the run.
pub(crate) fn survive(runtime: &Runtime, fault: Fault) -> Result<String> {
    let error = fault.into_error(runtime);
    match error.kind() == ErrorKind::Limit && !naux_vm::meter::is_too_deep(&error) {
        true => Err(error.into()),
        false => Ok(error.message().to_owned()),
    }
}

/// Calls a builtin of NAUX that does the same job, or goes through the host.
pub(crate) fn call_naux(runtime: &Runtime, name: &str, args: &mut [Value]) -> Result<Value> {
    naux_vm::builtins::find(name).expect("NAUX has this builtin").call(runtime, args)
}

/// Seconds on the host's clock, which stands still if the host has none.
pub(crate) fn clock(runtime: &Runtime) -> Result<f64> {
    let time = runtime.host()?.clock();
    Ok(unless_denied(time)?.unwrap_or_default().as_secs_f64())
}
