//! The functions that a `native func` may name. The builtin `op::NAME` does each.

use crate::syntax::ast::Mode::{self, MutRef, Ref, Value};
use crate::types::Type;

pub(crate) struct Native {
    pub name: &'static str,
    /// Each with the name of its type.
    parameters: &'static [(Mode, &'static str)],
    result: &'static str,
}

/// It rounds correctly, which Nore code cannot do in a few lines.
const ONLY_FOR_LIBRARY: &str = "parse_f64";

static NATIVES: [Native; 9] = [
    Native { name: "fd_write", parameters: &[(Value, "i32"), (Ref, "str")], result: "i64" },
    Native { name: "fd_read", parameters: &[(Value, "i32"), (MutRef, "str")], result: "i64" },
    Native { name: "fd_open", parameters: &[(Ref, "str"), (Value, "i32")], result: "i32" },
    Native { name: "fd_close", parameters: &[(Value, "i32")], result: "void" },
    Native {
        name: "fd_seek",
        parameters: &[(Value, "i32"), (Value, "i64"), (Value, "i32")],
        result: "i64",
    },
    Native { name: "mem_copy", parameters: &[(MutRef, "str"), (Ref, "str")], result: "i64" },
    Native { name: "exit", parameters: &[(Value, "i32")], result: "void" },
    Native { name: "args", parameters: &[(MutRef, "Arena")], result: "[str]" },
    Native { name: ONLY_FOR_LIBRARY, parameters: &[(Ref, "str")], result: "f64" },
];

fn named(name: &str) -> Type {
    Type::builtin(name).unwrap_or_else(|| Type::string().slice())
}

impl Native {
    pub fn find(name: &str, is_library: bool) -> Option<&'static Self> {
        NATIVES
            .iter()
            .find(|native| native.name == name && (is_library || name != ONLY_FOR_LIBRARY))
    }

    pub fn parameters(&self) -> Vec<(Mode, Type)> {
        self.parameters.iter().map(|&(mode, ty)| (mode, named(ty))).collect()
    }

    pub fn never_returns(&self) -> bool {
        self.name == "exit"
    }

    pub fn result(&self) -> Type {
        named(self.result)
    }

    /// How it is declared, with made-up names for its parameters.
    pub fn declaration(&self) -> String {
        let parameter =
            |(&(mode, ty), name): (&(Mode, &str), char)| format!("{}{name}: {ty}", mode.prefix());
        let parameters: Vec<_> = self.parameters.iter().zip('a'..).map(parameter).collect();
        format!("native func {}({}): {}", self.name, parameters.join(", "), self.result)
    }
}
