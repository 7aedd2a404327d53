//! Statements and blocks.

use super::Generator;

impl Generator {
    pub(super) fn block(&mut self, depth: u32) {
        (0..self.rng.u32(1..3 + depth)).for_each(|_| self.statement(depth));
    }

    fn nested(&mut self, opening: &[&'static str], depth: u32) {
        let line = self.fill(opening, 3);
        self.line(line);
        self.block(depth - 1);
    }

    pub(super) fn statement(&mut self, depth: u32) {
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
