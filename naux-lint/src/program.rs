//! What the checks ask about a program.

use naux_ir::frontend::Analysis;
use naux_ir::frontend::ast::{
    Expr, ExprKind, Literal, Statement, StatementKind, Suffix, Target, UnaryOperator,
};
use naux_ir::frontend::symbols::{DefinitionId, DefinitionKind, Occurrence, Role, SymbolTable};
use naux_ir::{Name, Pos, SourceFile};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::walk::{self, Node};

pub(crate) struct Program<'a> {
    pub analysis: &'a Analysis,
    pub symbols: &'a SymbolTable,
    uses: FxHashMap<DefinitionId, Vec<&'a Occurrence>>,
    /// Each `$name = …` and `$name += …`, with its value.
    assignments: FxHashMap<DefinitionId, Vec<(&'a Statement, &'a Expr)>>,
    /// A call by `->` of such a name may not be the builtin's.
    methods: FxHashSet<&'a Name>,
}

/// A call of a builtin.
pub(crate) struct Call<'a> {
    pub name: &'a str,
    /// The one before a `->` is missing unless it is an expression of its own.
    pub arguments: SmallVec<[Option<&'a Expr>; 3]>,
    pub pos: Pos,
    /// Whether it gives the value of the whole expression.
    pub is_last: bool,
}

impl<'a> Call<'a> {
    pub fn argument(&self, index: usize) -> Option<&'a Expr> {
        *self.arguments.get(index)?
    }
}

impl<'a> Program<'a> {
    pub fn new(analysis: &'a Analysis) -> Self {
        let (uses, assignments, methods) = Default::default();
        let mut program = Self { analysis, symbols: &analysis.symbols, uses, assignments, methods };
        for occurrence in analysis.symbols.occurrences() {
            program.uses.entry(occurrence.definition).or_default().push(occurrence);
        }
        walk::program(analysis, &mut |node, _| {
            if let Node::Statement(statement) = node {
                program.take_in(statement);
            }
        });
        program
    }

    fn take_in(&mut self, statement: &'a Statement) {
        match &statement.kind {
            StatementKind::Assign(assignment) => {
                if let Target::Variable(word) = &assignment.target
                    && let Some(id) = self.definition_at(word.pos)
                {
                    self.assignments.entry(id).or_default().push((statement, &assignment.value));
                }
            }
            StatementKind::Type(declared) => {
                self.methods.extend(declared.body.iter().filter_map(|method| match &method.kind {
                    StatementKind::Function(method) => method.name.as_ref().map(|word| &word.name),
                    _ => None,
                }));
            }
            _ => {}
        }
    }

    pub fn files(&self) -> &'a [SourceFile] {
        &self.analysis.files
    }

    /// The source in the range of `pos`.
    pub fn text(&self, pos: Pos) -> &'a str {
        let whole = self.files()[pos.file as usize].text.as_deref().unwrap_or_default();
        whole.get(pos.span.start as usize..pos.span.end as usize).unwrap_or_default()
    }

    /// That source, if it is short enough for a message.
    pub fn short_text(&self, pos: Pos) -> &'a str {
        Some(self.text(pos)).filter(|text| text.len() <= 40 && !text.contains('\n')).unwrap_or("…")
    }

    /// What the name that starts there means.
    pub fn definition_at(&self, pos: Pos) -> Option<DefinitionId> {
        let found = self.symbols.occurrence_at(pos.file, pos.span.start)?;
        (found.pos.span.start == pos.span.start).then_some(found.definition)
    }

    /// In the order of the source.
    pub fn uses(&self, id: DefinitionId) -> &[&'a Occurrence] {
        self.uses.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The occurrences in the range of `pos`.
    pub fn occurrences_in(&self, pos: Pos) -> &'a [Occurrence] {
        let all = self.symbols.occurrences();
        let index = |offset| {
            all.partition_point(|own| (own.pos.file, own.pos.span.start) < (pos.file, offset))
        };
        &all[index(pos.span.start)..index(pos.span.end)]
    }

    pub fn assignments(&self, id: DefinitionId) -> &[(&'a Statement, &'a Expr)] {
        self.assignments.get(&id).map_or(&[], Vec::as_slice)
    }

    pub fn variable(&self, expr: &Expr) -> Option<DefinitionId> {
        matches!(expr.kind, ExprKind::Variable(_) | ExprKind::Bare(_))
            .then(|| self.definition_at(expr.pos))?
    }

    /// Whether `holds` is true of the expression, or of all that is ever assigned to it as a variable.
    pub fn is_always(&self, expr: &'a Expr, holds: impl Fn(&'a Expr) -> bool) -> bool {
        // More are rare, and would make each use of the variable cost as much.
        const MOST_USES: usize = 200;
        let Some(id) = self.variable(expr) else { return holds(expr) };
        let (definition, assignments, uses) =
            (self.symbols.definition(id), self.assignments(id), self.uses(id));
        let writes =
            || uses.iter().filter(|own| matches!(own.role, Role::Write | Role::Update)).count();
        definition.kind == DefinitionKind::Variable
            && uses.len() <= MOST_USES
            && writes() == assignments.len()
            && uses.iter().all(|own| own.role != Role::Update)
            && assignments.iter().all(|(_, value)| holds(value))
    }

    /// The calls of builtins that the expression itself makes, and not its parts.
    pub fn calls_in(&self, expr: &'a Expr) -> impl Iterator<Item = Call<'a>> {
        let is_builtin = |pos| {
            self.definition_at(pos)
                .is_some_and(|id| self.symbols.definition(id).kind == DefinitionKind::Builtin)
        };
        let mut calls = SmallVec::<[_; 1]>::new();
        match &expr.kind {
            ExprKind::Call(word, arguments) if is_builtin(word.pos) => {
                calls.push(Call {
                    name: &word.name,
                    arguments: arguments.iter().map(Some).collect(),
                    pos: expr.pos,
                    is_last: true,
                });
            }
            ExprKind::Suffixed(base, suffixes) => {
                for (index, suffix) in suffixes.iter().enumerate() {
                    if let Suffix::Method(word, others, _) = suffix
                        && is_builtin(word.pos)
                        && !self.methods.contains(&word.name)
                    {
                        let arguments = [(index == 0).then_some(&**base)]
                            .into_iter()
                            .chain(others.iter().map(Some))
                            .collect();
                        calls.push(Call {
                            name: &word.name,
                            arguments,
                            pos: suffix.pos(),
                            is_last: index + 1 == suffixes.len(),
                        });
                    }
                }
            }
            _ => {}
        }
        calls.into_iter()
    }

    /// The call of a builtin whose result the expression is.
    pub fn as_call(&self, expr: &'a Expr) -> Option<Call<'a>> {
        self.calls_in(expr).find(|call| call.is_last)
    }
}

/// The `n` of a whole number that is written `-n`.
pub(crate) fn negated(expr: &Expr) -> Option<i64> {
    let whole = |expr: &Expr| match &expr.kind {
        ExprKind::Literal(Literal::Number(number)) => number.whole(),
        _ => None,
    };
    let magnitude = match &expr.kind {
        ExprKind::Prefixed(signs, operand)
            if signs.len() == 1 && signs[0].operator == UnaryOperator::Negate =>
        {
            whole(operand)
        }
        _ => whole(expr).and_then(i64::checked_neg),
    };
    magnitude.filter(|&magnitude| magnitude > 0)
}
