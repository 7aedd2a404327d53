//! Expressions of each kind, of which a few turn into another kind midway.

use super::Generator;

const EDGE_NUMBERS: [&str; 10] = [
    "-0.0",
    "(1e308 * 10)",
    "(1e308 * 10 * 0)",
    "9223372036854775807",
    "(-9223372036854775807 - 1)",
    "9007199254740993",
    "4503599627370497",
    "3037000500",
    "9223372036854775808",
    "-1",
];
const TEXTS: [&str; 6] = ["\"\"", "\"a\"", "\"x\"", "\"é\"", "\"seven77\"", "\"a longer text\""];

impl Generator {
    fn is_surprise(&mut self) -> bool {
        self.rng.u32(..self.steadiness) == 0
    }

    /// Fills the holes of one of the forms: `N` a number, `I` an index, `C` a condition, `T` a
    /// text, `L` a list, `M` a map, `V` any value, `#` a variable's digit, `F` a function.
    pub(super) fn fill(&mut self, forms: &[&'static str], depth: u32) -> String {
        let depth = depth.saturating_sub(1);
        let mut text = String::new();
        for character in self.pick(forms).chars() {
            text += &match character {
                'N' | 'I' | 'T' | 'L' | 'M' if self.is_surprise() => {
                    let (usual, other) =
                        (self.expression(character, 0), self.expression('V', depth));
                    format!("($i < {} ? {usual} : {other})", self.rng.u8(3..22))
                }
                'N' | 'I' | 'C' | 'T' | 'L' | 'M' | 'V' => self.expression(character, depth),
                '#' => self.rng.u8(..2).to_string(),
                'F' if self.functions > 0 => format!("f{}", self.rng.usize(..self.functions)),
                'F' => "max".into(),
                _ => character.into(),
            };
        }
        text
    }

    fn expression(&mut self, kind: char, depth: u32) -> String {
        let is_leaf = depth == 0 || self.rng.u8(..4) == 0;
        let forms: &[&str] = match (kind, is_leaf) {
            ('N', true) if self.is_surprise() => &EDGE_NUMBERS,
            ('N', true) => {
                &["$n0", "$n1", "$n2", "$i", "$i", "0", "1", "2", "7", "-3", "0.5", "4.0"]
            }
            ('N', false) => &[
                "(N + N)",
                "(N - N)",
                "(N * N)",
                "(N / 2)",
                "(N / (N + 0.25))",
                "(N // 2)",
                "(N // N)",
                "(N % 8)",
                "(N % -7)",
                "(N % N)",
                "(-N)",
                "(C ? N : N)",
                "abs(N)",
                "min(N, N)",
                "max(N, N)",
                "floor(N)",
                "ceil(N)",
                "sqrt(abs(N))",
                "len(V)",
                "L[I]",
                "$l#[I]",
                "$m#.x",
                "M.y",
                "(I & 5)",
                "(I << I)",
                "($i >> I)",
                "(I ^ $i)",
                "wrap_mul($i, I)",
                "F(N, N)",
                "F(N, N)",
                "$g(N)",
                "popcount($i - I)",
                "to_float(N)",
                "floor(($i - I * 7) / 4)",
                "floor(N / 3)",
                "trunc((N - $i) / 5)",
                "round(N)",
                "pow(N, 2)",
                "pow(N, I)",
                "min(N, N, N)",
                "atan2(N, pi())",
                "__bit_xor($i, N)",
                "M[\"x\"]",
                "get($m#, I, 5)",
                "ord(chr(120 + $i))",
                "<bytes:01 ff 07>[I]",
            ],
            ('I', _) => &[
                "0",
                "1",
                "2",
                "($i % 3)",
                "($i % 3)",
                "($i // 8)",
                "(2 - $i % 2)",
                "($i % 2 * 2 / 2)",
                "($i // 6)",
                "(($i - $i % 12) / 12 + 1)",
            ],
            ('C', true) => &["$i % 2 == 0", "$i > 9", "$i % 3 != 1", "$i == 17", "$v#", "$n#"],
            ('C', false) => &[
                "N < N",
                "N <= N",
                "N > N",
                "N == N",
                "N != N",
                "T < T",
                "T == T",
                "T[I] >= \"b\"",
                "V == V",
                "V != null",
                "(C && C)",
                "(C || C)",
                "!(C)",
                "N in L",
                "T in M",
                "V",
                "I in $m#",
            ],
            ('T', true) if self.rng.bool() => &TEXTS,
            ('T', true) => &["$t#"],
            ('T', false) => &[
                "(\"é\" + N)",
                "(\"a longer one\" + I)",
                "to_text(I)",
                "(C ? T : T)",
                "type_of(V)",
            ],
            ('L', true) => &["$l#"],
            ('L', false) => &[
                "[N, N, N]",
                "[N, 1, V]",
                "queue_push(L, N)",
                "(C ? L : L)",
                "copy(L)",
                "[I, I, I]",
            ],
            ('M', true) => &["$m#"],
            ('M', false) => &["{x: N, y: N}", "{y: N, x: N}", "{x: N, y: 1, z: V}", "(C ? M : M)"],
            (_, true) => &["$v#", "null", "true", "$n#", "$t#", "$l#", "$m#", "$g"],
            (_, false) => &[
                "N",
                "T",
                "L",
                "M",
                "(C)",
                "M.z",
                "L[$i]",
                "T[I]",
                "M[T]",
                "(C ? V : V)",
                "$g(V)",
                "(|| $v#)",
            ],
        };
        self.fill(forms, depth)
    }
}
