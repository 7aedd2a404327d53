use std::thread;

use super::{Engine, errors, functions};
use crate::ErrorKind;
use crate::frontend::{MAX_NESTING, MAX_SOURCE_BYTES};

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[track_caller]
fn is_refused(engine: &Engine, text: &str) {
    let kinds: Vec<_> = engine.compile(text).unwrap_err().iter().map(|it| it.kind()).collect();
    assert_eq!(kinds, [ErrorKind::Limit]);
}

#[test]
fn nesting_is_capped() {
    on_small_stack(|| {
        for (open, close) in [
            ("(", ")"),
            ("[", "]"),
            ("{k: ", "}"),
            ("len(", ")"),
            ("$a[", "]"),
            ("|| ", ""),
            ("1 ? ", " : 2"),
            ("1 ? 2 : 3 || 4 && 5 + -$a(", ")"),
            ("1 ? 2 : 3 || 4 && 5 + -{k: ", "}.k ? 6 : 7"),
            ("~ if 1\n", "\n~ end"),
            ("~ each $k, $v in 0..1\n", "\n~ end"),
            ("~ try\n", "\n~ catch\n~ end"),
            ("~ fn f()\n", "\n~ end"),
            ("$\"{", "}\""),
            ("[...", "]"),
            ("1 ?? 2->len()->max(", ")"),
            ("|$x = ", "| 1"),
            ("~ match 1\n~ case _\n", "\n~ end"),
            ("~ try\n~ finally\n", "\n~ end"),
        ] {
            let nested = |depth| format!("{}1{}", open.repeat(depth), close.repeat(depth));
            functions(&nested(MAX_NESTING));
            is_refused(&Engine::default(), &nested(MAX_NESTING + 1));
            is_refused(&Engine::default(), &nested(10_000));
            for unclosed in [open.repeat(MAX_NESTING) + "*", open.repeat(10_000)] {
                assert!(!Engine::default().analyze(&unclosed).diagnostics.is_empty());
            }
        }
    });
}

#[test]
fn function_values_generators_and_patterns_count_as_nesting() {
    on_small_stack(|| {
        for (start, open, middle, close, end) in [
            ("", "$f = ~ fn ()\n~ yield 1\n", "", "\n~ end", ""),
            ("~ fn f()\n", "~ each $v in $a\n", "~ yield 1", "\n~ end", "\n~ end"),
            ("", "[", "$x", "]", " = 1"),
            ("~ match 1\n~ case ", "{k: ", "$x", "}", "\n~ end"),
        ] {
            let nested = |depth| {
                format!("{start}{}{middle}{}{end}", open.repeat(depth), close.repeat(depth))
            };
            functions(&nested(if start.is_empty() && middle.is_empty() {
                MAX_NESTING / 2 - 1
            } else {
                MAX_NESTING - 2
            }));
            is_refused(&Engine::default(), &nested(10_000));
        }
    });
}

#[test]
fn imports_count_as_nesting() {
    on_small_stack(|| {
        let chain = |length: usize, last: &str| {
            let link = |index| (format!("{index}"), format!("import \"{}\"", index + 1).into());
            let last = (format!("{length}"), last.into());
            Engine { files: (1..length).map(link).chain([last]).collect() }
        };
        let imported = chain(MAX_NESTING, "1").compile("import \"1\"").unwrap().imported.files;
        assert_eq!(imported.len(), MAX_NESTING);
        is_refused(&chain(MAX_NESTING, "(1)"), "import \"1\"");
        is_refused(&chain(MAX_NESTING + 1, "1"), "import \"1\"");
    });
}

#[test]
fn long_flat_things_are_no_nesting() {
    on_small_stack(|| {
        for (start, part, count, end) in [
            ("", "1 + ", 50_000, "1"),
            ("", "$a && ", 50_000, "1"),
            ("", "$a || $b && ", 25_000, "1"),
            ("", "$a ? 1 : ", 25_000, "1"),
            ("", "-!", 25_000, "1"),
            ("$a", ".f[0]()", 20_000, ".g = 1"),
            ("$a", "->len()?.f", 20_000, ""),
            ("", "$a ?? ", 25_000, "1"),
            ("$\"", "{1} ", 25_000, "\""),
            ("~ match 1\n", "~ case [$x], 2\n", 2_000, "~ end"),
            ("~ if 1\n", "~ else if 2\n", 5_000, "~ end"),
            ("[", "1,\n", 100_000, "]"),
            ("{", "k: 1, ", 100_000, "}"),
            ("", "|| 1\n", 5_000, ""),
        ] {
            let program = functions(&format!("{start}{}{end}", part.repeat(count)));
            assert!(program[0].code.len() > count, "{part}");
        }
        let definition = |n| format!("~ fn f{n}()\n^ $v{n}\n~ end\n$v{n} = f{n}()\n");
        assert_eq!(functions(&(0..5_000).map(definition).collect::<String>()).len(), 5_001);
    });
}

#[test]
fn the_source_size_is_capped() {
    let comment = "#".repeat(MAX_SOURCE_BYTES + 1);
    assert_eq!(errors(&comment)[0].message(), "the source is larger than 64 MiB");
    assert_eq!(functions(&comment[1..]).len(), 1);
}
