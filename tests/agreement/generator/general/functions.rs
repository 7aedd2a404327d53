//! Functions, with recursion and inner functions.

use super::Generator;

const SHARED: [&str; 6] = ["$n1", "$n2", "$t1", "$l1", "$m1", "$v1"];

impl Generator {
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

    pub(super) fn function(&mut self) {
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
}
