//! Counted references to functions, as closures hold them.
#![allow(unsafe_code)]

use std::ops::Deref;

use super::Function;
use crate::value::{Closure, CodeRef};
use crate::{Heap, Result, Value};

/// A counted reference to a function. While one exists, compiled code may make another by adding
/// one to the word at [`Self::refcount_address`].
pub struct FunctionRef(CodeRef);

impl FunctionRef {
    /// A reference to `function`.
    #[inline]
    pub fn new(function: &Function) -> Self {
        // SAFETY: a function starts with its keeper.
        Self(unsafe { CodeRef::new(std::ptr::from_ref(function).cast(), || function.share()) })
    }

    /// Where the refcount lies.
    pub fn refcount_address(&self) -> usize {
        self.0.refcount_address()
    }
}

#[inline(always)]
fn function_of(code: &CodeRef) -> &Function {
    // SAFETY: only `FunctionRef::new` makes such a reference, which keeps the function alive.
    unsafe { &*code.as_ptr().cast() }
}

impl Deref for FunctionRef {
    type Target = Function;

    #[inline(always)]
    fn deref(&self) -> &Function {
        function_of(&self.0)
    }
}

impl Closure {
    /// The code.
    #[inline(always)]
    pub fn function(&self) -> &Function {
        function_of(self.code())
    }
}

impl Heap {
    /// A closure of `function` that has captured these cells and values.
    #[inline]
    pub(crate) fn closure(
        &self,
        function: &Function,
        captured: impl ExactSizeIterator<Item = Value>,
    ) -> Result<Value> {
        self.closure_of(|| FunctionRef::new(function).0, captured)
    }

    /// A closure that compiled code makes.
    ///
    /// # Safety
    /// `captured` must be what the bytecode's `Closure` instruction for `function` would capture.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn compiled_closure(
        &self,
        function: &Function,
        captured: impl ExactSizeIterator<Item = Value>,
    ) -> Result<Value> {
        self.closure(function, captured)
    }
}
