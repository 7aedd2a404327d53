//! Calls from Rust into a program, which nest on the native stack.

use std::cell::Cell;

use naux_ir::{Error, ErrorKind};

use super::native_stack::{self, RESERVE, SEGMENT};
use super::{NativeFunction, Runtime};
use crate::{Fault, Result, Value};

/// Builtins and host functions that call back nest on the native stack, so they have a cap.
const DEEPEST_CALLBACK: u32 = 10_000;

impl Runtime {
    /// Calls a function value. It may take the arguments.
    #[inline]
    pub fn call(&self, callee: &Value, args: &mut [Value]) -> Result<Value> {
        let (_nesting, _pinned) = (self.nest()?, self.pin_other_task());
        self.call_nested(callee, args)
    }

    /// For a builtin that calls `callee` many times, with the checks of [`Self::call`] made once.
    #[inline]
    pub fn callback<'a, const N: usize>(
        &'a self,
        callee: &'a Value,
    ) -> impl FnMut([Value; N]) -> Result<Value> + 'a {
        let has_stack = native_stack::remaining() >= RESERVE;
        let is_plain = has_stack && self.is_running();
        let nesting = is_plain.then(|| self.nest().ok()).flatten();
        #[inline(always)]
        move |mut args| match &nesting {
            Some(_) => self.executor.call(self, callee, &mut args),
            None => self.call(callee, &mut args),
        }
    }

    /// Counts a call from Rust, and starts a run if it is the outermost.
    #[inline]
    fn nest(&self) -> Result<Nesting<'_>> {
        self.check_may_change()?;
        let depth = self.callback_depth.get();
        if depth == 0 {
            self.meter.start_run()?;
        } else if depth >= DEEPEST_CALLBACK {
            let message = format!("builtins and host functions call back more than {depth} deep");
            return Err(Fault::limit(message));
        }
        Ok(Nesting::enter(&self.callback_depth))
    }

    /// As [`Self::call`], for a call that script code makes itself.
    #[doc(hidden)]
    #[inline]
    pub fn call_nested(&self, callee: &Value, args: &mut [Value]) -> Result<Value> {
        native_stack::with_room(RESERVE, SEGMENT, || self.executor.call(self, callee, args))
            .unwrap_or_else(|_| Err(Fault::system_refused()))
    }

    /// Calls anything but a function of the program.
    pub(crate) fn call_native(&self, callee: &Value, args: &mut [Value]) -> Result<Value> {
        match (callee.as_builtin(), callee.downcast::<NativeFunction>()) {
            (Some(builtin), _) if builtin.arity.accepts(args.len()) => builtin.call(self, args),
            (Some(builtin), _) => Err(Fault::wrong_count(builtin.name, builtin.arity, args.len())),
            (_, Some(function)) => function.call(self, args),
            _ => Err(Fault::not_callable(callee.type_name())),
        }
    }

    /// Fails where the engine relies on no value changing: within a method of the host, while byte
    /// memory is lent, and within a `Drop` that running code or the collector has caused.
    #[doc(hidden)]
    #[inline]
    pub fn check_may_change(&self) -> Result<()> {
        self.host()?;
        if self.heap.is_freeing() || self.memory.is_lent() {
            self.check_interlude()
        } else {
            Ok(())
        }
    }

    #[cold]
    fn check_interlude(&self) -> Result<()> {
        if self.memory.is_lent() || self.is_running() || self.heap.is_collecting() {
            let message = "the engine cannot be used while it drops a value or lends its memory";
            return Err(Fault::new(ErrorKind::Io, message));
        }
        Ok(())
    }

    /// Whether script code is under way.
    #[inline]
    pub fn is_running(&self) -> bool {
        self.callback_depth.get() > 0
    }

    /// Turns the result of a call from Rust into its final form. The outermost call also flushes.
    #[inline]
    pub fn conclude<T>(&self, result: Result<T>) -> Result<T, Error> {
        if self.is_running() {
            return result.map_err(|fault| self.error_from(fault));
        }
        self.thrown.clear();
        let result = result.map_err(|fault| self.error_from(fault));
        let flushed = self.host().and_then(|mut host| Ok(host.flush()?));
        self.meter.end_run();
        self.end_abandoned_tasks();
        match (result, flushed) {
            // An `exit` is no failure, so it must not hide output that was lost.
            (Err(error), _) if error.exit_code().is_none() => Err(error),
            (_, Err(fault)) => Err(fault.into_error(self.heap())),
            (result, Ok(())) => result,
        }
    }
}

/// Undoes a count even if a host function panics.
struct Nesting<'a>(&'a Cell<u32>);

impl<'a> Nesting<'a> {
    #[inline(always)]
    fn enter(depth: &'a Cell<u32>) -> Self {
        depth.set(depth.get() + 1);
        Self(depth)
    }
}

impl Drop for Nesting<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}
