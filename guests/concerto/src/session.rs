//! What one run keeps outside its variables.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use naux_ext::{Namespace, Result, Runtime, Value};

use crate::clients::{Provider, Server};
use crate::grants::Grants;
use crate::module::Module;
use crate::values::Attempt;

pub(crate) struct Session {
    pub module: Arc<Module>,
    /// The functions of the program.
    pub names: Rc<Namespace>,
    pub grants: Grants,
    /// A map for each store.
    pub stores: BTreeMap<String, Value>,
    /// A map of the ledgers and scopes that have been written to, each a map of its entries.
    pub ledgers: Value,
    /// A list for each memory.
    pub memories: BTreeMap<String, Value>,
    /// The number of the test that runs in place of the entry point.
    pub test: Option<usize>,
    /// A list of what the test has emitted.
    pub emits: Value,
    /// The reply or the error of each model that is mocked.
    pub mocks: RefCell<BTreeMap<String, Attempt<String>>>,
    /// The connections that have a key or need none.
    pub providers: RefCell<BTreeMap<String, Rc<Provider>>>,
    pub servers: RefCell<BTreeMap<String, Server>>,
}

impl Session {
    pub fn begin(
        runtime: &Runtime,
        module: Arc<Module>,
        names: Rc<Namespace>,
        grants: Grants,
        test: Option<usize>,
    ) -> Result<()> {
        let store = |name: &String| Ok((name.clone(), runtime.heap().map()?));
        let stores = module.stores.keys().map(store).collect::<Result<_>>()?;
        let memory = |name: &String| Ok((name.clone(), runtime.heap().list(0)?));
        let memories = module.memories.keys().map(memory).collect::<Result<_>>()?;
        let session = Self {
            module,
            names,
            grants,
            stores,
            ledgers: runtime.heap().map()?,
            memories,
            test,
            emits: runtime.heap().list(0)?,
            mocks: RefCell::default(),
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

impl Drop for Session {
    fn drop(&mut self) {
        Server::end_all(self.servers.get_mut().values_mut());
    }
}
