//! The start of a run, its arguments and its exit.

use naux_ext::ops::expect_integer;
use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::{MemoryAccess, Scalar};

use super::bytes::lend;
use super::{Session, integers};
use crate::layout::{GENERAL, RESULTS};
use crate::types::{Type, WORD};

naux_ext::builtins! {
    "op::start" [2] Changes, as_operator => start;
    "op::args" [1] Changes, as_operator => arguments;
    "op::exit" [1] Reads, as_operator => |_, args| Err(Fault::exit(i32::from(expect_integer(&args[0])? as u8)));
}

/// Places the constants at an address, and gives the top of the stack.
fn start(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (session, address) = (Session::active(runtime)?, expect_integer(&args[1])?);
    let constants =
        args[0].as_bytes().ok_or_else(|| Fault::wrong_type("bytes", &args[0]))?.to_vec();
    write(runtime, address, &constants)?;
    Ok((session.stack_size as i64).into())
}

fn write(runtime: &Runtime, address: i64, bytes: &[u8]) -> Result<()> {
    lend(runtime, address, bytes.len() as i64, |room| room.copy_from_slice(bytes))
}

fn arguments(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (session, [arena]) = (Session::active(runtime)?, integers(args)?);
    let mut texts = runtime.host()?.args()?;
    texts.insert(0, session.needs.name.clone());
    let allocate = |count: usize, size, align| {
        session.arenas.borrow_mut().allocate(runtime, arena, count as i64, size, align)
    };
    let store = |bank, address: i64, number: i64| {
        let access = MemoryAccess { scalar: Scalar::I64, bank: session.bank(bank), offset: 0 };
        runtime.memory().store(access, &address.into(), &number.into())
    };
    let size = Type::string().size();
    let slices = allocate(texts.len(), size, WORD)?;
    for (text, slice) in texts.iter().zip((slices..).step_by(size as usize)) {
        let address = allocate(text.len(), 1, 1)?;
        write(runtime, address, text.as_bytes())?;
        store(GENERAL, slice, address)?;
        store(GENERAL, slice + WORD, text.len() as i64)?;
    }
    store(RESULTS, 0, texts.len() as i64)?;
    Ok(slices.into())
}
