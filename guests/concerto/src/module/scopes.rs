//! Finds what the compiler leaves unsaid: closures, what they capture, and `self`.

use std::collections::BTreeSet;

use naux_ir::Name;

use super::{Constant, Function, Module, Op, SELF, at};

const CLOSURE_PREFIX: &str = "$closure_";
/// Within one function, however deep.
const MOST_CLOSURES: usize = 1000;

pub(super) fn resolve(module: &mut Module) -> Result<(), String> {
    let is_closure = |name: &&Name| name.starts_with(CLOSURE_PREFIX);
    let closures: BTreeSet<_> = module.functions.keys().filter(is_closure).cloned().collect();
    for function in module.functions.values_mut() {
        function.locals.extend(function.params.iter().cloned());
        for op in &mut function.code {
            match op {
                Op::Push(Constant::String(name)) if closures.contains(name) => {
                    *op = Op::Closure(name.clone())
                }
                Op::StoreLocal(name) => _ = function.locals.insert(name.clone()),
                _ => {}
            }
        }
    }
    let mut variables: BTreeSet<_> =
        module.functions.values().flat_map(|function| function.locals.clone()).collect();
    variables.insert(SELF.into());
    let free = module
        .functions
        .keys()
        .map(|name| free_names(module, name))
        .collect::<Result<Vec<_>, _>>()?;
    for ((name, function), free) in module.functions.iter_mut().zip(free) {
        if closures.contains(name) {
            let captures: Vec<_> = free.intersection(&variables).cloned().collect();
            function.locals.extend(captures.iter().cloned());
            function.captures = Some(captures);
        } else if name.contains("::") && free.contains(SELF) {
            function.params.insert(0, SELF.into());
            function.locals.insert(SELF.into());
            function.has_implied_self = true;
        }
    }
    Ok(())
}

/// The names that a function or its closures read, without its parameters.
fn free_names(module: &Module, name: &Name) -> Result<BTreeSet<Name>, String> {
    let (mut names, mut seen, mut waiting) = (BTreeSet::new(), BTreeSet::from([name]), vec![name]);
    while let Some(function) = waiting.pop() {
        for op in &module.functions[function].code {
            match op {
                Op::LoadLocal(read) => _ = names.insert(read.clone()),
                Op::Closure(inner) if seen.insert(inner) => waiting.push(inner),
                _ => {}
            }
        }
        if seen.len() > MOST_CLOSURES {
            return Err(at(
                name,
                0,
                &format!("the function has more than {MOST_CLOSURES} closures"),
            ));
        }
    }
    let Function { params, .. } = &module.functions[name];
    params.iter().for_each(|param| _ = names.remove(param));
    Ok(names)
}
