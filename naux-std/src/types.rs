//! The types that `~ type` defines.

use naux_ext::{Fault, Map, Result, Runtime, Value};

naux_ext::builtins! {
    /// The name of the value's `~ type`, or else as `type_of`.
    type_name("x") Reads => |runtime, args| runtime.heap().text(&name_of_type(&args[0]));
    /// Whether the value is of this type, or of one that inherits from it.
    is_a("x, type") Reads => is_a;
}

pub(crate) fn name_of_type(value: &Value) -> naux_ir::Name {
    value.as_map().and_then(Map::type_name).unwrap_or_else(|| value.type_name().into())
}

fn is_a(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let types = runtime.names().types();
    if !types.is_constructor(&args[1]) {
        return Err(Fault::wrong_type("a type", &args[1]));
    }
    Ok(types.is_a(&args[0], &args[1]).into())
}
