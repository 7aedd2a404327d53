//! A visit to every statement and expression. The tree's depth is capped, so it may recurse.

use naux_ir::Pos;
use naux_ir::frontend::Analysis;
use naux_ir::frontend::ast::{
    Expr, ExprKind, FunctionDef, LoopHead, Parameter, Pattern, PatternKind, Piece, Statement,
    StatementKind, Suffix, Target, Term,
};
use smallvec::{SmallVec, smallvec};

type Exprs<'a> = SmallVec<[&'a Expr; 6]>;

#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Statement(&'a Statement),
    Expr(&'a Expr),
}

/// What encloses a node.
#[derive(Clone, Copy, Default)]
pub(crate) struct Context<'a> {
    /// The outermost loop of the same function, and the innermost.
    pub loops: Option<(&'a Statement, &'a Statement)>,
    /// Whether it may be run only to see if it fails.
    pub is_tried: bool,
    pub is_in_test: bool,
    /// Whether it is the last statement of the main file, whose value a host gets.
    pub is_result: bool,
}

type Visit<'a, 'v> = &'v mut dyn FnMut(Node<'a>, Context<'a>);

pub(crate) fn program<'a>(analysis: &'a Analysis, visit: Visit<'a, '_>) {
    let is_in_test = analysis.files.first().is_some_and(|main| crate::is_test_file(&main.name));
    for (file, module) in analysis.modules.iter().enumerate() {
        for (index, own) in module.body.iter().enumerate() {
            let is_result = file == 0 && index + 1 == module.body.len();
            statement(own, Context { is_in_test, is_result, ..Context::default() }, visit);
        }
    }
}

fn statement<'a>(own: &'a Statement, mut context: Context<'a>, visit: Visit<'a, '_>) {
    visit(Node::Statement(own), context);
    context.is_result = false;
    let mut exprs = Exprs::new();
    match &own.kind {
        StatementKind::Assign(assignment) => {
            in_target(&assignment.target, &mut exprs);
            exprs.push(&assignment.value);
        }
        StatementKind::Destructure(pattern, value) => {
            in_pattern(pattern, &mut exprs);
            exprs.push(value);
        }
        StatementKind::Evaluate(value)
        | StatementKind::Throw(value)
        | StatementKind::Yield(value, _) => exprs.push(value),
        StatementKind::Return(value) => exprs.extend(value),
        StatementKind::Action(action) => exprs.extend(&action.argument),
        StatementKind::Match { subject, cases, .. } => {
            exprs.push(subject);
            exprs.extend(cases.iter().flat_map(|case| &case.condition));
        }
        StatementKind::If { arms, .. } => exprs.extend(arms.iter().map(|(condition, _)| condition)),
        StatementKind::Loop(head, _) => match &**head {
            LoopHead::While(only) | LoopHead::Count(only) | LoopHead::Each { source: only, .. } => {
                exprs.push(only)
            }
            LoopHead::Range { from, to, step, .. } => {
                exprs.extend([from, to].into_iter().chain(step))
            }
            LoopHead::Error => {}
        },
        StatementKind::Function(definition) => function(definition, context, visit),
        StatementKind::Type(declared) => {
            declared.body.iter().for_each(|own| statement(own, context, visit))
        }
        StatementKind::Try { .. } => context.is_tried = true,
        StatementKind::Rethrow
        | StatementKind::Break
        | StatementKind::Continue
        | StatementKind::Outer(_)
        | StatementKind::Rite(_)
        | StatementKind::Import(_)
        | StatementKind::Error(_) => {}
    }
    exprs.into_iter().for_each(|own| expr(own, context, visit));
    if let StatementKind::Loop(..) = own.kind {
        context.loops = Some((context.loops.map_or(own, |(outermost, _)| outermost), own));
    }
    own.blocks().into_iter().flatten().for_each(|inner| statement(inner, context, visit));
}

fn in_target<'a>(target: &'a Target, exprs: &mut Exprs<'a>) {
    match target {
        Target::Variable(_) => {}
        Target::Index { collection, index, .. } => exprs.extend([collection, index]),
        Target::Field { map, .. } => exprs.push(map),
    }
}

fn in_pattern<'a>(pattern: &'a Pattern, exprs: &mut Exprs<'a>) {
    match &pattern.kind {
        PatternKind::Target(target) => in_target(target, exprs),
        PatternKind::List(items, _) => items.iter().for_each(|item| in_pattern(item, exprs)),
        PatternKind::Map(entries) => entries.iter().for_each(|(_, value)| in_pattern(value, exprs)),
        PatternKind::Discard | PatternKind::Literal(_) | PatternKind::Instance(..) => {}
    }
}

fn function<'a>(own: &'a FunctionDef, outside: Context<'a>, visit: Visit<'a, '_>) {
    let is_test = own.name.as_ref().is_some_and(|word| word.name.starts_with("test_"));
    let context = Context { is_in_test: outside.is_in_test || is_test, ..Context::default() };
    defaults(&own.params).for_each(|default| expr(default, context, visit));
    own.body.iter().for_each(|own| statement(own, context, visit));
}

fn defaults(parameters: &[Parameter]) -> impl Iterator<Item = &Expr> {
    parameters.iter().flat_map(|parameter| &parameter.default)
}

fn expr<'a>(own: &'a Expr, mut context: Context<'a>, visit: Visit<'a, '_>) {
    visit(Node::Expr(own), context);
    match &own.kind {
        ExprKind::Function(definition) => function(definition, context, visit),
        ExprKind::Lambda(..) => context.loops = None,
        _ => {}
    }
    parts(own).into_iter().for_each(|part| expr(part, context, visit));
}

/// The expressions right within one, but for those in the statements of a function value.
pub(crate) fn parts(whole: &Expr) -> Exprs<'_> {
    match &whole.kind {
        ExprKind::Literal(_)
        | ExprKind::Variable(_)
        | ExprKind::Bare(_)
        | ExprKind::Function(_) => Exprs::new(),
        ExprKind::Call(_, all)
        | ExprKind::List(all)
        | ExprKind::Coalesce(all)
        | ExprKind::Logic(_, all)
        | ExprKind::Error(all) => all.iter().collect(),
        ExprKind::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
        ExprKind::Lambda(parameters, body) => defaults(parameters).chain([&**body]).collect(),
        ExprKind::Qualified(_, arguments) => arguments.iter().flatten().collect(),
        ExprKind::Spread(only) | ExprKind::Prefixed(_, only) => smallvec![&**only],
        ExprKind::Interpolated(pieces) => pieces
            .iter()
            .filter_map(|piece| if let Piece::Hole(value, _) = piece { Some(value) } else { None })
            .collect(),
        ExprKind::Suffixed(base, suffixes) => {
            let within = suffixes.iter().flat_map(|suffix| match suffix {
                Suffix::Call(arguments, _) | Suffix::Method(_, arguments, _) => &arguments[..],
                Suffix::Index(index, _) => std::slice::from_ref(index),
                Suffix::Field(..) | Suffix::OptionalField(..) => &[],
            });
            [&**base].into_iter().chain(within).collect()
        }
        ExprKind::Operators(terms) => terms
            .iter()
            .filter_map(|term| if let Term::Operand(operand) = term { Some(operand) } else { None })
            .collect(),
        ExprKind::Conditional(arms, otherwise) => arms
            .iter()
            .flat_map(|(condition, value)| [condition, value])
            .chain([&**otherwise])
            .collect(),
    }
}

/// The position of a statement, with all of its blocks.
pub(crate) fn extent(statement: &Statement) -> Pos {
    Pos { span: statement.span, ..statement.pos }
}
