//! Valid programs that end, whose variables mostly keep one type and now and then change it.

use fastrand::Rng;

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
const START: &str = "$n0 = 1\n$n1 = 0\n$n2 = 2.5\n$t0 = \"ab\"\n$t1 = \"some more text\"\n$l0 = [1, 2, 3]\n\
    $l1 = fill(20, 0)\n$m0 = {x: 1, y: 2.0}\n$m1 = {y: 0, x: 3, z: [1]}\n$v0 = null\n$v1 = [\"some long text\"]\n$i = 0\n$fuel = 300\n";
const ALL: &str = "[$n0, $n1, $n2, $t0, $t1, $l0, $l1, $m0, $m1]";
const SHARED: [&str; 6] = ["$n1", "$n2", "$t1", "$l1", "$m1", "$v1"];

struct Generator {
    rng: Rng,
    out: String,
    /// The functions that may be called: only earlier ones, so that every program ends.
    functions: usize,
    loops: usize,
    /// How seldom, as one in so many, an expression is of an unexpected kind.
    steadiness: u32,
}

pub fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let steadiness = [12, 40, 400][rng.usize(..3)];
    let mut generator = Generator {
        rng,
        out: format!("{START}$g = |$x| $x\n"),
        functions: 0,
        loops: 0,
        steadiness,
    };
    // Small programs compile far sooner, and a fault in them shows as well.
    let size = [0, 0, 1, 1, 1, 1, 2, 3][generator.rng.usize(..8)];
    (0..generator.rng.u32(..=size)).for_each(|_| generator.function());
    let in_function = generator.rng.bool();
    if in_function {
        generator.line(format!("~ fn work()\n{START}"));
    }
    generator.line("~ each $turn in 0..24\n$i = $turn\n~ try".into());
    generator.loops = 1;
    generator.block(size);
    generator
        .line("~ catch $e\n!say type_of($e) == \"map\" ? [$e.kind, $e.line] : $e\n~ end".into());
    // Lists and texts that double would soon take all the time.
    generator.line("~ if len($t0) + len($t1) + len($l0) + len($l1) > 300\n~ break\n~ end\n!say repr([$n0, $n1, $n2])\n~ end".into());
    generator.line(format!("!say repr({ALL})\n!say [type_of($v0), type_of($v1)]"));
    if in_function {
        generator.line("~ end\nwork()".into());
    }
    generator.out
}

impl Generator {
    fn line(&mut self, text: String) {
        self.out += &(text + "\n");
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    fn is_surprise(&mut self) -> bool {
        self.rng.u32(..self.steadiness) == 0
    }

    /// Fills the holes of one of the forms: `N` a number, `I` an index, `C` a condition, `T` a
    /// text, `L` a list, `M` a map, `V` any value, `#` a variable's digit, `F` a function.
    fn fill(&mut self, forms: &[&'static str], depth: u32) -> String {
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

    fn head(&mut self, name: &str, parameters: &str) {
        let shared: Vec<_> = SHARED.into_iter().filter(|_| self.rng.u8(..3) == 0).collect();
        self.line(format!("~ fn {name}{}({parameters})", self.functions));
        if !shared.is_empty() {
            self.line(format!("~ outer {}", shared.join(", ")));
        }
    }

    /// A function that calls itself, with any values and with effects on either way.
    fn recursion(&mut self) {
        self.head("r", "$d, $n0, $v0");
        self.line("~ if $d <= 0".into());
        if self.rng.u8(..3) == 0 {
            self.statement(0);
        }
        let base = self.fill(&["^ $n0\n~ end", "^ $v0\n~ end", "^ N\n~ end", "^ V\n~ end"], 2);
        self.line(base);
        if self.rng.bool() {
            self.statement(0);
        }
        let steps = [
            "^ @($d - 1, N, $v0)",
            "^ @($d - 1, $n0, V)",
            "^ [@($d - 1, $n0 + 1, [$v0]), N][#]",
            "$v0 = @($d - 2, $n0, $v0)\n^ C ? $v0 : @($d - 2, N, $v0)",
            "^ len([@($d - 2, $n0, L)]) + len(map([$d - 3], |$x| @($x, 1, $v0)))",
        ];
        let step = self.fill(&steps, 2).replace('@', &format!("r{}", self.functions));
        self.line(step + "\n~ end");
    }

    fn function(&mut self) {
        let has_helper = self.rng.u8(..3) == 0;
        if has_helper {
            self.recursion();
        }
        self.head("f", "$n0, $v0");
        if has_helper {
            let (own, depth) = (self.functions, self.rng.u8(2..9));
            self.line(format!("!say type_of(r{own}({depth}, $n0, $v0))"));
        }
        if self.rng.u8(..4) == 0 {
            let own = self.functions;
            self.line(format!(
                "~ if $v0 in [1, 2, 3]\n^ f{own}($n0, $v0 - 1) + f{own}(1, 0)\n~ end"
            ));
        }
        if self.rng.u8(..3) == 0 {
            let step =
                self.fill(&["$n0 = N", "$n0 += $x", "$v0 = V", "$v0 = queue_push(L, $x)"], 2);
            self.line(format!("~ fn inner($x)\n~ outer $n0, $v0\n{step}\n^ $x\n~ end"));
            self.line("~ loop 3\n$n0 = inner($i) + $n0\n~ end".into());
        }
        if self.rng.bool() {
            self.block(1);
        }
        let result = self.fill(&["^ N\n~ end", "^ C ? N : $n0\n~ end"], 3);
        self.line(result);
        self.functions += 1;
    }

    fn block(&mut self, depth: u32) {
        (0..self.rng.u32(1..3 + depth)).for_each(|_| self.statement(depth));
    }

    fn nested(&mut self, opening: &[&'static str], depth: u32) {
        let line = self.fill(opening, 3);
        self.line(line);
        self.block(depth - 1);
    }

    fn statement(&mut self, depth: u32) {
        let forms: &[&str] = match self.rng.u8(..if depth == 0 { 12 } else { 19 }) {
            0..=3 => &[
                "$n# = N",
                "$n2 = N",
                "$n# += N",
                "$n# -= N",
                "$n2 *= N",
                "$n2 = -$n2",
                "$n# //= I + 1",
                "$l#[I] /= 2",
                "$m#.y %= N",
                "$n2 = $n2 * 0.5 + N",
                "$n# = N % 1000",
            ],
            4..=5 => &[
                "L[I] = N",
                "$l#[I] += N",
                "$n0 = $l#[$i // 12 + 1]\n$l#[$i // 12] = N\n$n1 = $l#[$i // 12 + 1] + $l#[$i // 12]",
                "$m#.x = N",
                "M.y += N",
                "$m#[T] = N",
                "$m#[I] = V",
                "$m#.z = V",
                "M[\"y\"] = N",
                "$v1 = [V]",
            ],
            6 => &[
                "$t# += I",
                "$t# = $t# + \"é\" + I",
                "$t# = T",
                "$m#.s = T\n$m0.s += \"more text\"",
            ],
            7 => &[
                "push($l#, N)",
                "$l# = queue_push($l#, N)",
                "$l# = L",
                "$v# = $l#\n$l# = stack_push($l#, N)",
                "$v0 = queue_pop(queue_push($l0, N))\n$n0 = $v0[0]\n$l0 = $v0[1]",
                "$l1 = queue_push($l1, N)\n$v# = stack_pop($l1)\n$n0 = $v0 == $v1 ? 1 : len($l1)",
                "$n0 = pop($l0)\npush($l0, N)",
                "$l0 = []\npush($l0, N)\npush($l0, N)\npush($l0, I)",
                "$l0 = [I, I, I]\n$l0[I] = $i\npush($l0, V)\n$n0 = $l0[I]",
                "$m0 = {x: N, y: N}\n$v0 = $m0\n$v0[T] = N\n$n0 = $m0.x",
                "push($l#, V)\npop($l#)",
                "$m# = M",
                "remove($m#, \"z\")",
            ],
            8..=9 => &[
                "$v# = V",
                "$v# = V",
                "F(N, V)",
                "$g = C ? (|$x| $x + $n#) : |$x| $i > 5 ? $x : $n2",
                "$g = |$x| [$x][0]",
            ],
            10 => &[
                "!say repr(N)",
                "!say T",
                "~ if $i == 19\n~ throw N\n~ end",
                "~ if $i % 3 == 1\n~ throw {kind: N, line: I}\n~ end",
                "~ if $i > 20 && C\n^ N\n~ end",
            ],
            11 if self.loops > 1 => &["~ if C\n~ break\n~ end", "~ if C\n~ continue\n~ end"],
            11 => &["!say C ? 1 : 0", "!say len(map(L, $g))", "!say reduce(slice(L, 0, 4), N, F)"],
            12..=14 => {
                self.nested(&["~ if C"], depth);
                if self.rng.bool() {
                    self.nested(&["~ else", "~ else if C"], depth);
                }
                &["~ end"]
            }
            15 if self.rng.u8(..3) == 0 => {
                self.nested(&["~ rite", "~ unsafe"], depth);
                &["~ end"]
            }
            15 => {
                self.nested(&["~ try"], depth);
                self.nested(&["~ catch", "~ catch $v#"], 1);
                &["~ end"]
            }
            _ => {
                self.loops += 1;
                let loops = [
                    "~ loop I + 1",
                    "$w = I\n~ while $w < 4 && $fuel > 0\n$w += 1\n$fuel -= 1",
                    "~ each $i in I..18 + I\n$n2 += $l1[$i + I]",
                    "~ each $i in 19..-I by -1\n$l1[$i] = $i * $n0",
                    "~ each $n# in 0..4",
                    "~ each $n1, $n2 in 5..I by -2",
                    "~ each $n# in I..4 by I + 1",
                    "~ each $n# in [N, N, N]",
                    "~ each $n1, $v# in {x: N, 2: V}",
                    "~ each $t0 in C ? \"abc\" : \"aéb\"",
                    "~ each $v# in C ? [1, V] : \"xy\"",
                ];
                self.nested(&loops, depth);
                self.loops -= 1;
                &["~ end"]
            }
        };
        let text = self.fill(forms, 4);
        self.line(text);
    }
}
