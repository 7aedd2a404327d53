//! Works out which variables each name can mean, and so which must be cells or globals.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::TopLevel;
use super::assigned::Assignments;
use super::blocks::{Block, basic_blocks, sets_fit};
use crate::{Function, IrInstr, Name, Program, TEMPORARY_PREFIX};

const ENTRY: usize = 0;

/// A variable, by its function and its number there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Variable {
    pub owner: usize,
    pub number: usize,
}

/// Where a name may find its value outside the function that reads it.
#[derive(Default)]
pub(super) struct OuterRead {
    /// Captured cells, nearest first.
    pub cells: SmallVec<[u16; 2]>,
    /// Whether the top level comes after those.
    pub global: bool,
}

/// What is known about the variables of one function.
#[derive(Default)]
pub(super) struct Scope {
    /// The reachable code; none for a function that is never made.
    pub blocks: Vec<Block>,
    /// The variables that the function binds, parameters first.
    pub names: Vec<Name>,
    /// For each instruction, the number of the function's own variable that it names.
    pub operands: Vec<Option<usize>>,
    /// The `LoadVar`s that may find no value in this scope.
    pub open_reads: FixedBitSet,
    /// Where those go on.
    pub outer_reads: FxHashMap<Name, OuterRead>,
    /// The captured cell of each `StoreOuter` that does not write the top level.
    pub outer_stores: FxHashMap<Name, u16>,
    /// The variables that outlive a call or are seen by others: cells, or in the entry globals.
    pub shared: FixedBitSet,
    /// The variables of enclosing functions that this one or its descendants use.
    pub captures: Vec<Variable>,
    pub capture_numbers: FxHashMap<Variable, u16>,
    numbers: FxHashMap<Name, usize>,
    /// The parent's variables that have a value whenever it makes this function, if worked out.
    assigned_in_parent: Option<FixedBitSet>,
}

impl Scope {
    fn new(function: &Function) -> Self {
        let mut scope = Self::default();
        for parameter in &function.params {
            scope.bind(parameter);
        }
        let bound = function.code.iter().map(|instr| match instr {
            IrInstr::StoreVar(name) => Some(scope.bind(name)),
            IrInstr::LoadLocal(slot) | IrInstr::StoreLocal(slot) => {
                Some(scope.bind(&function.slot_variable(*slot)))
            }
            _ => None,
        });
        scope.operands = bound.collect();
        for (instr, operand) in function.code.iter().zip(&mut scope.operands) {
            if let IrInstr::LoadVar(name) = instr {
                *operand = scope.numbers.get(name).copied();
            }
        }
        scope.shared.grow(scope.names.len());
        scope
    }

    fn bind(&mut self, name: &Name) -> usize {
        *self.numbers.entry(name.clone()).or_insert_with(|| {
            self.names.push(name.clone());
            self.names.len() - 1
        })
    }
}

/// The scope of each function of a verified program.
pub(super) fn resolve(
    program: &Program,
    parents: &[Option<usize>],
    top_level: TopLevel,
) -> Vec<Scope> {
    let scopes = program.functions.iter().map(Scope::new).collect();
    let mut resolver =
        Resolver { program, parents, top_level, scopes, stored: FxHashSet::default() };
    let made = resolver.trace_functions();
    // Stores come first, since they decide which names the top level can have.
    for &function in &made {
        resolver.resolve_stores(function);
    }
    for &function in &made {
        resolver.resolve_reads(function);
    }
    let mut scopes = resolver.scopes;
    let Scope { names, shared, .. } = &mut scopes[ENTRY];
    shared.extend((0..names.len()).filter(|&number| persists(&names[number], top_level)));
    scopes
}

/// Whether a top-level variable is seen from outside the run.
fn persists(name: &str, top_level: TopLevel) -> bool {
    top_level == TopLevel::Shared && !name.starts_with(TEMPORARY_PREFIX)
}

struct Resolver<'a> {
    program: &'a Program,
    parents: &'a [Option<usize>],
    top_level: TopLevel,
    scopes: Vec<Scope>,
    /// The names that a `StoreOuter` writes at the top level.
    stored: FxHashSet<Name>,
}

impl Resolver<'_> {
    /// Runs definite assignment on each function that can be made, and lists those.
    fn trace_functions(&mut self) -> Vec<usize> {
        let indices = self.program.function_indices();
        let mut made: Vec<_> =
            (0..self.parents.len()).filter(|&function| self.parents[function].is_none()).collect();
        let mut traced = 0;
        while let Some(&current) = made.get(traced) {
            traced += 1;
            let (function, scope) = (&self.program.functions[current], &self.scopes[current]);
            let blocks = basic_blocks(function);
            let variables = scope.names.len();
            let keep_sets = current != ENTRY && sets_fit(function.closures().count(), variables);
            let assigns = |index: usize| match function.code[index] {
                IrInstr::StoreVar(_) | IrInstr::StoreLocal(_) => scope.operands[index],
                _ => None,
            };
            let mut open_reads = FixedBitSet::with_capacity(function.code.len());
            let mut children: FxHashMap<usize, Option<FixedBitSet>> = FxHashMap::default();
            let assignments =
                Assignments { function, blocks: &blocks, variables, assigns: &assigns };
            assignments.walk(|index, assigned| match &function.code[index] {
                IrInstr::LoadVar(_) => {
                    let has_value = scope.operands[index].is_some_and(|own| assigned.contains(own));
                    open_reads.set(index, !has_value);
                }
                IrInstr::MakeClosure(name) => {
                    let first_set = || keep_sets.then(|| assigned.clone());
                    if let Some(set) = children.entry(indices[&**name]).or_insert_with(first_set) {
                        set.intersect_with(assigned);
                    }
                }
                _ => {}
            });
            self.scopes[current].blocks = blocks;
            self.scopes[current].open_reads = open_reads;
            for (child, assigned) in children {
                self.scopes[child].assigned_in_parent = assigned;
                made.push(child);
            }
        }
        crate::sorting::sort_by(&mut made, usize::cmp);
        made
    }

    fn resolve_stores(&mut self, function: usize) {
        let code = &self.program.functions[function].code;
        let reachable = self.scopes[function].blocks.iter().flat_map(|block| block.range.clone());
        let names = reachable.filter_map(|index| match &code[index] {
            IrInstr::StoreOuter(name) => Some(name),
            _ => None,
        });
        for name in names.collect::<Vec<_>>() {
            if let Some((variable, _)) = self.enclosing_variable(function, name) {
                let cell = self.capture(function, variable);
                self.scopes[function].outer_stores.insert(name.clone(), cell);
            } else {
                self.stored.insert(name.clone());
                self.share_top_level(name);
            }
        }
    }

    fn resolve_reads(&mut self, function: usize) {
        if function == ENTRY {
            return;
        }
        let code = &self.program.functions[function].code;
        let mut outer_reads = FxHashMap::default();
        for index in self.scopes[function].open_reads.clone().ones() {
            if let IrInstr::LoadVar(name) = &code[index] {
                outer_reads.entry(name.clone()).or_insert_with(|| self.outer_read(function, name));
            }
        }
        self.scopes[function].outer_reads = outer_reads;
    }

    fn outer_read(&mut self, reader: usize, name: &Name) -> OuterRead {
        let mut read = OuterRead::default();
        let mut inner = reader;
        while let Some((variable, has_value)) = self.enclosing_variable(inner, name) {
            read.cells.push(self.capture(reader, variable));
            if has_value {
                return read;
            }
            inner = variable.owner;
        }
        read.global = self.share_top_level(name)
            || self.stored.contains(name)
            || persists(name, self.top_level);
        read
    }

    /// The variable of the nearest function around `inner` that binds `name`, short of the entry,
    /// and whether it surely has a value while `inner` runs.
    fn enclosing_variable(&self, mut inner: usize, name: &Name) -> Option<(Variable, bool)> {
        loop {
            let owner = self.parents[inner].filter(|&parent| parent != ENTRY)?;
            if let Some(&number) = self.scopes[owner].numbers.get(name) {
                let assigned = self.scopes[inner].assigned_in_parent.as_ref();
                let has_value = number < self.program.functions[owner].params.len()
                    || assigned.is_some_and(|set| set.contains(number));
                return Some((Variable { owner, number }, has_value));
            }
            inner = owner;
        }
    }

    /// Makes the entry's variable of this name a global. False if it binds none.
    fn share_top_level(&mut self, name: &Name) -> bool {
        let entry = &mut self.scopes[ENTRY];
        let number = entry.numbers.get(name).copied();
        entry.shared.extend(number);
        number.is_some()
    }

    /// Makes `variable` a cell and hands it down to `user`, whose number for it is returned.
    fn capture(&mut self, user: usize, variable: Variable) -> u16 {
        self.scopes[variable.owner].shared.insert(variable.number);
        let path = std::iter::successors(Some(user), |&inner| self.parents[inner]);
        for function in path.take_while(|&function| function != variable.owner) {
            let scope = &mut self.scopes[function];
            if scope.capture_numbers.contains_key(&variable) {
                break;
            }
            scope.capture_numbers.insert(variable, scope.captures.len() as u16);
            scope.captures.push(variable);
        }
        self.scopes[user].capture_numbers[&variable]
    }
}
