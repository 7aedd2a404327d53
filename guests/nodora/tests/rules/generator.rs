//! Random well-typed rules, and inputs that often have other types than the rules expect.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Number,
    Text,
    Bool,
    Numbers,
}

const TYPES: [Type; 4] = [Type::Number, Type::Text, Type::Bool, Type::Numbers];
/// In a template, these stand for an expression of each type, and `@` for one of the template's own.
const HOLES: [char; 4] = ['#', '$', '~', '^'];

const LEAVES: [&[&str]; 4] = [
    &[
        "0",
        "1",
        "2",
        "2.5",
        "0.1",
        "9007199254740993",
        "input.n",
        "input.m",
        "input.o.n",
        "input.a[0]",
    ],
    &["\"\"", "\"a\"", "\"12\"", "\"more than seven\"", "input.s", "input.o.s"],
    &["true", "false", "input.b", "input.o.b"],
    &["[1, 2, 3]", "[0.5]", "input.a"],
];

/// A template with `x` binds it for the expressions that follow in it.
const TEMPLATES: [&[&str]; 4] = [
    &[
        "(# + #)",
        "(# - #)",
        "(# * #)",
        "(# / #)",
        "(# % #)",
        "(-#)",
        "len($)",
        "sum(^)",
        "math::round(#)",
        "math::sqrt(#)",
        "conv::atoi(input.s)",
        "input.a[input.m]",
        "arrays::reduce(^, |y, x| y + #, 0)",
    ],
    &["($ + $)", "strings::upper($)", "conv::to_string(#)", "json::marshal({k: #, l: ^})"],
    &[
        "(# < #)",
        "(# <= #)",
        "(# > #)",
        "(# >= #)",
        "(# == #)",
        "(# != #)",
        "($ == $)",
        "($ != $)",
        "($ < $)",
        "(^ == ^)",
        "(~ == ~)",
        "(input.n == input.s)",
        "(input.m == null)",
        "(~ && ~)",
        "(~ || ~)",
        "(!~)",
        "(# in ^)",
        "($ in [\"a\", \"12\"])",
        "is_defined(#)",
        "(is_defined(input.n) && input.n > #)",
        "(len(input.a) < 3 || input.a[2] > #)",
        "some(^, |x| ~)",
    ],
    &["[0, # * 1]", "arrays::filter(^, |x| ~)", "arrays::map(^, |x| # * 1)", "arrays::unique(^)"],
];

const CHOICES: [&str; 4] = [
    "(~ ? @ : @)",
    "(if ~ then @ else @)",
    "fallback(@, @)",
    "(match # { 1 => @, 2 when ~ => @, x when ~ => @, _ => @ })",
];

struct Generator {
    rng: Rng,
    names: Vec<(String, Type)>,
}

impl Generator {
    fn expression(&mut self, wanted: Type, depth: u32) -> String {
        let names = self.names.iter().filter(|(_, known)| *known == wanted);
        let names: Vec<_> = names.map(|(name, _)| name.clone()).collect();
        let template = match self.rng.u8(if depth == 0 { 0..2 } else { 0..8 }) {
            0 if !names.is_empty() => return self.rng.choice(names).unwrap(),
            0 | 1 => return (*self.rng.choice(LEAVES[wanted as usize]).unwrap()).into(),
            2 => self.rng.choice(CHOICES).unwrap(),
            _ => self.rng.choice(TEMPLATES[wanted as usize]).unwrap(),
        };
        let (mut text, name_count) = (String::new(), self.names.len());
        for character in template.chars() {
            if text.ends_with("x|") {
                self.names.push(("x".into(), Type::Number));
            }
            let hole = HOLES.iter().position(|&hole| hole == character).map(|index| TYPES[index]);
            match hole.or((character == '@').then_some(wanted)) {
                Some(inner) => text += &self.expression(inner, depth - 1),
                None => text.push(character),
            }
        }
        self.names.truncate(name_count);
        text
    }
}

pub fn ruleset(seed: u64) -> String {
    let mut generator = Generator { rng: Rng::with_seed(seed), names: Vec::new() };
    let mut text = String::from("signal S(a, b)\nrule R {\n");
    for index in 0..generator.rng.u8(1..7) {
        let (kind, is_out) = (generator.rng.choice(TYPES).unwrap(), generator.rng.bool());
        let out = if is_out { "out " } else { "" };
        text += &format!("{out}v{index} = {}\n", generator.expression(kind, 3));
        generator.names.push((format!("v{index}"), kind));
    }
    let [first, second, when] =
        [Type::Number, Type::Text, Type::Bool].map(|kind| generator.expression(kind, 2));
    text + &format!("emit S({first}, {second}) when {when}\n}}")
}

/// The first inputs are regular, so that the JIT makes guesses that the later ones break.
pub fn inputs(seed: u64) -> Vec<String> {
    const VALUES: [&[&str]; 4] = [
        &["0", "1", "2", "-0.0", "-3", "0.30000000000000004", "1e300"],
        &["\"\"", "\"a\"", "\"12\"", "\"more than seven\""],
        &["true", "false"],
        &["[1]", "[2,0.5,2]", "[3,1,0]"],
    ];
    const ODD: [&str; 7] = ["null", "0", "\"a\"", "true", "[]", "[null,\"a\"]", "{}"];
    let mut rng = Rng::with_seed(!seed);
    let input = |index| {
        let mut fields = |fields: &[(&str, Type)]| {
            let field =
                |&(name, kind): &(&str, Type)| match if index < 6 { 9 } else { rng.u8(..10) } {
                    0 => None,
                    1 => Some(format!("\"{name}\":{}", rng.choice(ODD)?)),
                    _ => Some(format!("\"{name}\":{}", rng.choice(VALUES[kind as usize])?)),
                };
            fields.iter().filter_map(field).map(|field| field + ",").collect::<String>()
        };
        let common = [("n", Type::Number), ("s", Type::Text), ("b", Type::Bool)];
        let (inner, outer) = (fields(&common), fields(&common));
        let more = fields(&[("m", Type::Number), ("a", Type::Numbers)]);
        format!("{{{outer}{more}\"o\":{{{inner}\"last\":0}}}}")
    };
    (0..24).map(input).collect()
}
