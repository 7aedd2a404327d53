//! What one run keeps outside its variables.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use naux_ext::{Namespace, Result, Runtime, Value};

use crate::clients::{Provider, Server};
use crate::grants::Grants;
use crate::module::Module;

pub(crate) struct Session {
    pub module: Arc<Module>,
    /// The functions of the program.
    pub names: Rc<Namespace>,
    pub grants: Grants,
    /// A map for each store.
    pub stores: BTreeMap<String, Value>,
    /// The connections that have a key or need none.
    pub providers: RefCell<BTreeMap<String, Provider>>,
    pub servers: RefCell<BTreeMap<String, Server>>,
}

impl Session {
    pub fn begin(
        runtime: &Runtime,
        module: Arc<Module>,
        names: Rc<Namespace>,
        grants: Grants,
    ) -> Result<()> {
        let store = |name: &String| Ok((name.clone(), runtime.heap().map()?));
        let stores = module.stores.keys().map(store).collect::<Result<_>>()?;
        let session = Self {
            module,
            names,
            grants,
            stores,
            providers: RefCell::default(),
            servers: RefCell::default(),
        };
        runtime.set_state(session);
        Ok(())
    }

    /// This also ends the servers.
    pub fn end(runtime: &Runtime) {
        runtime.take_state::<Self>();
    }

    pub fn of(runtime: &Runtime) -> Result<Rc<Self>> {
        runtime.state()
    }
}
