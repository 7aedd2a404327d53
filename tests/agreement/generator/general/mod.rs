//! Valid programs that end, whose variables mostly keep one type and now and then change it.

mod expressions;
mod functions;
mod statements;

use fastrand::Rng;

const START: &str = "$n0 = 1\n$n1 = 0\n$n2 = 2.5\n$t0 = \"ab\"\n$t1 = \"some more text\"\n$l0 = [1, 2, 3]\n\
    $l1 = fill(20, 0)\n$m0 = {x: 1, y: 2.0}\n$m1 = {y: 0, x: 3, z: [1]}\n$v0 = null\n$v1 = [\"some long text\"]\n$i = 0\n$fuel = 300\n";
const ALL: &str = "[$n0, $n1, $n2, $t0, $t1, $l0, $l1, $m0, $m1]";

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
}
