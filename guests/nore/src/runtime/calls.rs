//! The start and the end of a call from NAUX, and the builtins that carry its values.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use naux::ErrorKind;
use naux_ext::{Fault, NoPauses, Object, Result, Runtime, Value, ops};

use super::copying::{Copier, Location, plain};
use super::{Active, Session, integers};
use crate::layout::GENERAL;
use crate::shapes::{Form, Port};

naux_ext::builtins! {
    "op::enter" [1] Changes, as_operator => |runtime, args| {
        let session = object::<Active>(&args[0])?.0.clone();
        runtime.set_state(Active(session.clone()));
        let (arena_count, engine) = (session.arenas.borrow().count(), Rc::downgrade(&runtime.share()));
        let (slices, under_way) = (RefCell::default(), Some(NoPauses::default()).into());
        runtime.heap().object(Call { session, runtime: engine, arena_count, slices, under_way })
    };
    "op::stack_top" [0] Reads, as_operator => |runtime, _| Ok((Session::active(runtime)?.stack_size as i64).into());
    "op::keep_arenas" [1] Changes, as_operator => |_, args| {
        object::<Call>(&args[0])?.under_way.take();
        Ok(Value::NULL)
    };
    "op::leave" [1] Changes, as_operator => |runtime, args| object::<Call>(&args[0])?.end(runtime).map(|()| Value::NULL);
    "op::plain" [3] Reads, as_operator => |_, args| {
        let port = object::<Active>(&args[0])?.0.port(&args[1])?;
        plain(&port.shape, &args[2]).map_err(|fault| fault.within(&port.label))
    };
    "op::copy_in" [4] Changes, as_operator => |runtime, args| {
        at_port(runtime, args, |call, copier, port, location| call.copy_in(copier, port, location, &args[3]))
    };
    "op::copy_out" [3] Reads, as_operator => |runtime, args| {
        at_port(runtime, args, |_, copier, port, location| copier.read(&port.shape, location, &Value::NULL))
    };
    "op::write_back" [4] Changes, as_operator => |runtime, args| {
        at_port(runtime, args, |_, copier, port, location| copier.read(&port.shape, location, &args[3]))
    };
    "op::refuse" [1] Reads, as_operator => |_, args| Err(Fault::new(ErrorKind::Type, ops::expect_text(&args[0])?.as_str()));
}

fn object<T: Object>(value: &Value) -> Result<&T> {
    value.downcast().ok_or_else(|| Fault::wrong_type("a part of an imported module", value))
}

fn at_port(
    runtime: &Runtime,
    args: &[Value],
    work: impl FnOnce(&Call, &Copier, &Port, Location) -> Result<Value>,
) -> Result<Value> {
    let (call, [address]) = (object::<Call>(&args[0])?, integers(&args[2..])?);
    let (session, port) = (&*call.session, call.session.port(&args[1])?);
    let copier = Copier { runtime, session, kept_arenas: call.arena_count };
    let result = work(call, &copier, port, Location { bank: GENERAL, address });
    result.map_err(|fault| fault.within(&port.label))
}

/// A call under way. The stack and the arenas have room for one, so its task must not pause.
struct Call {
    session: Rc<Session>,
    runtime: Weak<Runtime>,
    /// Those that outlast it.
    arena_count: usize,
    /// The lists that it has been given as slices, each with the type and the place of that slice.
    slices: RefCell<Vec<(Value, String, Location)>>,
    under_way: Cell<Option<NoPauses>>,
}

impl Call {
    /// A list that is passed twice is one slice, as it would be in Nore.
    fn copy_in(
        &self,
        copier: &Copier,
        port: &Port,
        location: Location,
        value: &Value,
    ) -> Result<Value> {
        if port.is_written_back && value.as_str().is_some() {
            return Err(Fault::wrong_type("something that can be changed", value));
        }
        if let Form::Slice(_) = port.shape.form {
            let mut slices = self.slices.borrow_mut();
            let is_same = |(list, ty, _): &&(Value, String, _)| {
                list.is_identical(value) && *ty == port.shape.name
            };
            if let Some(&(.., earlier)) = slices.iter().find(is_same) {
                let (memory, bank) = (copier.runtime.memory(), self.session.bank(GENERAL));
                return memory
                    .copy(bank, location.address, earlier.address, port.shape.size)
                    .map(|()| Value::NULL);
            }
            slices.push((value.clone(), port.shape.name.clone(), location));
        }
        copier.write(&port.shape, location, value).map(|()| Value::NULL)
    }

    fn end(&self, runtime: &Runtime) -> Result<()> {
        match self.under_way.take() {
            Some(_) => self.session.arenas.borrow_mut().free_all_but(runtime, self.arena_count),
            None => Ok(()),
        }
    }
}

impl Object for Call {
    fn type_name(&self) -> &'static str {
        "call"
    }
}

impl Drop for Call {
    /// For a call that an error has ended.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.upgrade() {
            _ = self.end(&runtime);
        }
    }
}
