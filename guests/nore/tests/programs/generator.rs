//! Random programs, each written in Nore and in C. Expressions have no effects and one kind of
//! panic, since C may work their parts out in any order.

use fastrand::Rng;

#[derive(Clone, Default)]
pub struct Twin {
    pub nore: String,
    pub c: String,
}

/// Fills in both formats, in which `{0}` and so on stand for the twins that follow.
fn twin(nore: &str, c: &str, parts: &[&Twin]) -> Twin {
    let fill = |format: &str, side: fn(&Twin) -> &str| {
        let numbered = parts.iter().enumerate();
        numbered.fold(format.to_owned(), |text, (at, part)| {
            text.replace(&format!("{{{at}}}"), side(part))
        })
    };
    Twin { nore: fill(nore, |part| &part.nore), c: fill(c, |part| &part.c) }
}

fn alike(format: &str, parts: &[&Twin]) -> Twin {
    twin(format, format, parts)
}

const INTEGERS: [&str; 4] = ["i64", "i32", "u32", "u8"];
const TYPES: [&str; 10] = ["i64", "i64", "i32", "u32", "u8", "f64", "bool", "V", "W", "U"];
const EDGES: [i64; 12] = [0, 1, 2, 7, -1, -3, 63, 255, 65_536, i32::MIN as i64, i64::MAX, i64::MIN];

const NORE: &str = r#"import io "std/io.nore"
value V { a: u8, x: f64, n: i32 }
value W { v: V, items: [i64; 3], on: bool }
enum U { A(i64), B(V), C }
struct S { count: i64, cells: [i32], v: V, bytes: [u8; 4] }
table T { v: V, key: u32 }
mut sum: i64 = 0
mut g: V = V { a: 1, x: 2.5, n: -3 }
mut words: [i64; 8] = [1, 2, 3, 4, 5, 6, 7, 8]
func mix(n: i64): void = { sum = sum * 31 + n }
func whole(x: f64): i64 = { if (x > -1000000.0 && x < 1000000.0) { i64(x * 64.0) } else { 7 } }
"#;
const NORE_MAIN: &str = r#"func main(): void = {
mut mem: Arena = arena(999)
mut s: S = S { count: 0, cells: arena_alloc(mut ref mem, 8), v: g, bytes: [1, 2, 3, 4] }
mut t: T = table_alloc(mut ref mem, 4)
mut view: [i64] = words[2..6]
for turn in 0..24 { s.count += turn
{0}
io.print_i64(sum) io.print(ref " ") } }"#;
const C: &str = r#"#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
typedef int64_t i64; typedef int32_t i32; typedef uint32_t u32; typedef uint8_t u8;
typedef uint64_t u64; typedef double f64; typedef int bool;
typedef struct { u8 a; f64 x; i32 n; } V;
typedef struct { V v; i64 items[3]; bool on; } W;
typedef struct { int tag; i64 a; V b; } U;
struct { i64 count; i32 cells[8]; V v; u8 bytes[4]; } s = {0, { 0 }, {1, 2.5, -3}, {1, 2, 3, 4}};
struct { V v[4]; u32 key[4]; } t;
i64 sum, words[8] = {1, 2, 3, 4, 5, 6, 7, 8}, *view = words + 2;
V g = {1, 2.5, -3};
void mix(i64 n) { sum = (u64)sum * 31 + n; }
i64 whole(f64 x) { return x > -1e6 && x < 1e6 ? (i64)(x * 64) : 7; }
i64 at(i64 i, i64 len) { if (i < 0 || i >= len) { printf("R002"); exit(0); } return i; }
i64 quotient(i64 a, i64 b) { return b == -1 ? 0 - (u64)a : a / b; }
i64 rest(i64 a, i64 b) { return b == -1 ? 0 : a % b; }
"#;
const C_MAIN: &str =
    "int main() { for (i64 turn = 0; turn < 24; turn++) { s.count = (u64)s.count + turn;
{0}
printf(\"%lld \", (long long)sum); } }";

#[derive(Clone)]
struct Variable {
    name: Twin,
    ty: &'static str,
    is_mutable: bool,
}

#[derive(Clone)]
struct Signature {
    /// Each with whether it is a `mut ref`.
    parameters: Vec<(&'static str, bool)>,
    result: &'static str,
}

struct Generator {
    rng: Rng,
    variables: Vec<Variable>,
    functions: Vec<Signature>,
    names: usize,
    is_in_loop: bool,
    calls_left: usize,
}

pub fn twins(seed: u64) -> Twin {
    let global = |name: &str, ty| Variable { name: alike(name, &[]), ty, is_mutable: true };
    let variables = vec![global("g", "V")];
    let mut generator = Generator {
        rng: Rng::with_seed(seed),
        variables,
        functions: Vec::new(),
        names: 0,
        is_in_loop: false,
        calls_left: 0,
    };
    let mut all = twin(NORE, C, &[]);
    for _ in 0..3 {
        all = alike("{0}{1}", &[&all, &generator.function()]);
    }
    let calls = (0..3).map(|callee| generator.call(callee, "3")).collect();
    let main = twin(NORE_MAIN, C_MAIN, &[&join(calls, "\n")]);
    Twin { nore: all.nore + &main.nore, c: all.c + &main.c }
}

fn join(parts: Vec<Twin>, separator: &str) -> Twin {
    let (nore, c): (Vec<_>, Vec<_>) = parts.into_iter().map(|part| (part.nore, part.c)).unzip();
    Twin { nore: nore.join(separator), c: c.join(separator) }
}

impl Generator {
    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    fn declare(&mut self, ty: &'static str, is_mutable: bool) -> Twin {
        self.names += 1;
        let name = alike(&format!("v{}", self.names), &[]);
        self.variables.push(Variable { name: name.clone(), ty, is_mutable });
        name
    }

    fn index(&mut self, len: i64, depth: u32) -> Twin {
        let mask = if self.rng.u16(..300) == 0 { 15 } else { (1 << len.ilog2()) - 1 };
        twin(
            &format!("{{0}} & {mask}"),
            &format!("at({{0}} & {mask}, {len})"),
            &[&self.expr("i64", depth)],
        )
    }

    /// A variable or a part of one, if one of this type comes up.
    fn place(&mut self, ty: &str, to_change: bool, depth: u32) -> Option<Twin> {
        let shared = [
            ("s.count", "i64", 0),
            ("s.v", "V", 0),
            ("s.cells", "i32", 8),
            ("s.bytes", "u8", 4),
            ("t.v", "V", 4),
            ("t.key", "u32", 4),
            ("words", "i64", 8),
            ("view", "i64", 4),
        ];
        for _ in 0..20 {
            let (mut place, mut found) =
                match (self.pick(&shared), self.pick(&self.variables.clone())) {
                    ((name, found, len), _) if self.rng.u8(..3) == 0 => match (len, depth) {
                        (0, _) => (alike(name, &[]), found),
                        (_, 0) => (alike(&format!("{name}[{}]", self.rng.i64(0..len)), &[]), found),
                        _ => (
                            alike(&format!("{name}[{{0}}]"), &[&self.index(len, depth - 1)]),
                            found,
                        ),
                    },
                    (_, variable) if variable.is_mutable || !to_change => {
                        (variable.name, variable.ty)
                    }
                    _ => continue,
                };
            while found != ty && matches!(found, "V" | "W") {
                let of_v = [(".a", "u8"), (".x", "f64"), (".n", "i32")];
                let of_w = [(".v", "V"), (".items[2]", "i64"), (".on", "bool")];
                let (path, inner) = self.pick(if found == "V" { &of_v } else { &of_w });
                (place, found) = (alike(&format!("{{0}}{path}"), &[&place]), inner);
            }
            if found == ty {
                return Some(place);
            }
        }
        None
    }

    fn expr(&mut self, ty: &'static str, depth: u32) -> Twin {
        let inner = depth.saturating_sub(1);
        if (depth == 0 || self.rng.u8(..3) == 0)
            && self.rng.u8(..5) > 0
            && let Some(place) = self.place(ty, false, depth)
        {
            return place;
        }
        let format = |this: &mut Self, nore: &str, c: &str, types: &[&'static str]| {
            let parts: Vec<_> = types.iter().map(|ty| this.expr(ty, inner)).collect();
            twin(nore, c, &parts.iter().collect::<Vec<_>>())
        };
        match (ty, self.rng.u8(..8)) {
            (_, 0) if depth > 0 => format(
                self,
                "(if ({0}) { {1} } else { {2} })",
                "({0} ? {1} : {2})",
                &["bool", ty, ty],
            ),
            ("V", _) => format(
                self,
                "V { n: {0}, a: {1}, x: {2} }",
                "(V){ {1}, {2}, {0} }",
                &["i32", "u8", "f64"],
            ),
            ("W", _) => format(
                self,
                "W { v: {0}, items: [1, 2, {1}], on: {2} }",
                "(W){ {0}, {1, 2, {1} }, {2} }",
                &["V", "i64", "bool"],
            ),
            ("U", 1..4) => format(self, "U.A({0})", "(U){0, {0} }", &["i64"]),
            ("U", 4..7) => format(self, "U.B({0})", "(U){1, 0, {0} }", &["V"]),
            ("U", _) => twin("U.C", "(U){ 2 }", &[]),
            ("bool", 1..3) if depth > 0 => {
                let logic = self.pick(&["({0} && {1})", "({0} || {1})", "(!{0} != {1})"]);
                format(self, logic, logic, &["bool"; 2])
            }
            ("bool", _) => {
                let (sides, sign) =
                    (self.pick(&TYPES[..6]), self.pick(&["<", "<=", "==", "!=", ">", ">="]));
                let comparison = format!("({{0}} {sign} {{1}})");
                format(self, &comparison, &comparison, &[sides; 2])
            }
            ("f64", _) if depth == 0 => {
                let constant = self.pick(&["0.0", "1.0", "0.1", "2.5", "1000.0"]);
                twin(&format!("f64({constant})"), constant, &[])
            }
            ("f64", 1) => {
                let source = self.pick(&INTEGERS);
                format(self, "f64({0})", "(f64){0}", &[source])
            }
            ("f64", _) => {
                let operation = self.pick(&[
                    "({0} + {1})",
                    "({0} - {1})",
                    "({0} * {1})",
                    "({0} / {1})",
                    "(-{0} + {1})",
                ]);
                format(self, operation, operation, &[ty; 2])
            }
            _ if depth == 0 => {
                let edge = self.pick(&EDGES);
                let constant = match ty {
                    "i64" => edge,
                    "i32" => (edge as i32).into(),
                    "u32" => (edge as u32).into(),
                    _ => (edge as u8).into(),
                };
                twin(&format!("{ty}({constant})"), &format!("(({ty}){}ull)", constant as u64), &[])
            }
            (_, 1) => {
                let source = self.pick(&INTEGERS);
                format(
                    self,
                    &format!("{ty}({{0}} & 127)"),
                    &format!("(({ty})({{0}} & 127))"),
                    &[source],
                )
            }
            _ => {
                let (sign, c) = self.operator(ty);
                format(self, &format!("({{0}} {sign})"), &c, &[ty; 2])
            }
        }
    }

    /// The operator with its right side `{1}`, and the whole operation in C.
    fn operator(&mut self, ty: &str) -> (String, String) {
        let mask = match ty {
            "i64" => 63,
            "u8" => 7,
            _ => 31,
        };
        let sign = self.pick(&["+", "+", "-", "*", "&", "|", "^", "<<", ">>", "/", "%"]);
        let (right, c) = match sign {
            "<<" => ("{1}", format!("(u64){{0}} << ({{1}} & {mask})")),
            ">>" => ("{1}", format!("(i64){{0}} >> ({{1}} & {mask})")),
            "/" => ("({1} | 1)", "quotient({0}, {1} | 1)".into()),
            "%" => ("({1} | 1)", "rest({0}, {1} | 1)".into()),
            _ => ("{1}", format!("(u64){{0}} {sign} (u64){{1}}")),
        };
        (format!("{sign} {right}"), format!("(({ty})({c}))"))
    }

    fn mix(&mut self, value: &Twin, ty: &str) -> Twin {
        let (nore, c) = match ty {
            "f64" => ("mix(whole({0}))", "mix(whole({0}));"),
            "bool" => ("if ({0}) { mix(1) }", "if ({0}) mix(1);"),
            "V" => ("mix(i64({0}.n) + whole({0}.x))", "mix({0}.n + whole({0}.x));"),
            "W" => ("mix({0}.items[2] ^ i64({0}.v.a))", "mix({0}.items[2] ^ {0}.v.a);"),
            "U" => (
                "match ({0}) { A(n) = { mix(n) } B(v) = { mix(i64(v.n)) } C = { } }",
                "if ({0}.tag < 2) mix({0}.tag ? {0}.b.n : {0}.a);",
            ),
            _ => ("mix(i64({0}))", "mix({0});"),
        };
        twin(nore, c, &[value])
    }

    /// Calls a function, and mixes its result and what it may have changed.
    fn call(&mut self, callee: usize, depth: &str) -> Twin {
        let Signature { parameters, result } = self.functions[callee].clone();
        let (before, mut lines, mut changed) = (self.variables.len(), Vec::new(), Vec::new());
        let mut arguments =
            vec![twin(&format!("mut ref s, mut ref t, mut ref view, {depth}"), depth, &[])];
        for (ty, is_reference) in parameters {
            let mut argument = self.expr(ty, 2);
            if is_reference {
                let name = self.declare(ty, true);
                lines.push(twin(
                    &format!("mut {{0}}: {ty} = {{1}}"),
                    &format!("{ty} {{0}} = {{1}};"),
                    &[&name, &argument],
                ));
                changed.push(self.mix(&name, ty));
                argument = twin("mut ref {0}", "&{0}", &[&name]);
            }
            arguments.push(argument);
        }
        let (name, arguments) = (self.declare(result, false), join(arguments, ", "));
        let nore = format!("val {{0}}: {result} = f{callee}({{1}})");
        lines.push(twin(
            &nore,
            &format!("{result} {{0}} = f{callee}({{1}});"),
            &[&name, &arguments],
        ));
        lines.push(self.mix(&name, result));
        self.variables.truncate(before);
        join([lines, changed].concat(), "\n")
    }

    fn block(&mut self, depth: u32) -> Twin {
        let before = self.variables.len();
        let statements = (0..self.rng.usize(2..5)).map(|_| self.statement(depth)).collect();
        self.variables.truncate(before);
        join(statements, "\n")
    }

    fn statement(&mut self, depth: u32) -> Twin {
        let ty = self.pick(&TYPES);
        match self.rng.u8(..14) {
            0..2 => {
                let (value, name) = (self.expr(ty, 3), self.declare(ty, true));
                twin(
                    &format!("mut {{0}}: {ty} = {{1}}"),
                    &format!("{ty} {{0}} = {{1}};"),
                    &[&name, &value],
                )
            }
            2..5 if let Some(place) = self.place(ty, true, 2) => twin(
                "{0} = {1}",
                &format!("{{ {ty} new = {{1}}; {{0}} = new; }}"),
                &[&place, &self.expr(ty, 3)],
            ),
            5 if INTEGERS.contains(&ty)
                && let Some(place) = self.place(ty, true, 2) =>
            {
                let (sign, c) = self.operator(ty);
                twin(
                    &format!("{{0}} {}", sign.replacen(' ', "= ", 1)),
                    &format!("{{0}} = {c};"),
                    &[&place, &self.expr(ty, 2)],
                )
            }
            6 if depth > 0 => {
                let parts = [&self.expr("bool", 2), &self.block(depth - 1), &self.block(depth - 1)];
                alike("if ({0}) {\n{1}\n} else {\n{2}\n}", &parts)
            }
            7..9 if depth > 0 => {
                let (end, counter) = (self.expr("i64", 1), self.declare("i64", false));
                let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
                let body = self.block(depth - 1);
                self.is_in_loop = was_in_loop;
                self.variables.pop();
                let c = "for (i64 {0} = 0, end = {1} & 3 | 12; {0} < end; {0}++) {\n{2}\n}";
                twin("for {0} in 0..{1} & 3 | 12 {\n{2}\n}", c, &[&counter, &end, &body])
            }
            9 if self.is_in_loop => {
                let exit = self.pick(&["break", "continue"]);
                twin(
                    &format!("if ({{0}}) {{ {exit} }}"),
                    &format!("if ({{0}}) {exit};"),
                    &[&self.expr("bool", 2)],
                )
            }
            10 => {
                let result = self.functions[self.functions.len() - 1].result;
                twin(
                    "if ({0}) { return {1} }",
                    "if ({0}) return {1};",
                    &[&self.expr("bool", 2), &self.expr(result, 2)],
                )
            }
            9 | 11 if !self.is_in_loop && self.calls_left > 0 => {
                self.calls_left -= 1;
                let callee = self.rng.usize(..=self.functions.len()).min(self.functions.len() - 1);
                alike("if (depth > 0) {\n{0}\n}", &[&self.call(callee, "depth - 1")])
            }
            _ => {
                let value = self.expr(ty, 2);
                self.mix(&alike("({0})", &[&value]), ty)
            }
        }
    }

    fn function(&mut self) -> Twin {
        let parameters =
            (0..self.rng.usize(..4)).map(|_| (self.pick(&TYPES), self.rng.u8(..3) == 0)).collect();
        let signature = Signature { parameters, result: self.pick(&TYPES) };
        let (index, result, before) =
            (self.functions.len(), signature.result, self.variables.len());
        self.functions.push(signature.clone());
        let mut declared = vec![twin(
            "mut ref s: S, mut ref t: T, mut ref view: [i64], depth: i64",
            "i64 depth",
            &[],
        )];
        for (ty, is_reference) in signature.parameters {
            let name = self.declare(ty, is_reference);
            let (mode, star) = if is_reference { ("mut ref ", "*") } else { ("", "") };
            declared.push(twin(
                &format!("{mode}{{0}}: {ty}"),
                &format!("{ty} {star}{{0}}"),
                &[&name],
            ));
            self.variables.last_mut().unwrap().name.c = format!("({star}{})", name.c);
        }
        self.calls_left = 2;
        let first = match self.rng.bool() {
            true => twin(
                "if (depth == 0) { return {0} }",
                "if (depth == 0) return {0};",
                &[&self.expr(result, 1)],
            ),
            false => Twin::default(),
        };
        let parts =
            [&join(declared, ", "), &first, &self.block(2), &self.block(2), &self.expr(result, 2)];
        self.variables.truncate(before);
        let nore =
            format!("func f{index}({{0}}): {result} = {{\n{{1}}\n{{2}}\n{{3}}\nreturn {{4}}\n}}\n");
        twin(
            &nore,
            &format!("{result} f{index}({{0}}) {{\n{{1}}\n{{2}}\n{{3}}\nreturn {{4}};\n}}\n"),
            &parts,
        )
    }
}
