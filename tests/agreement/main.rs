//! Generated programs must print and fail alike on every engine, and leave no object behind.
//!
//! `NAUX_PROGRAMS=FIRST..END cargo test --release --test agreement` runs other seeds than the usual few.

mod generator;

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use naux::{Engine, EngineKind, Host, Source};
use naux_vm::meter::DEFAULT_CALL_DEPTH;

const USUAL_SEEDS: std::ops::Range<u64> = 0..60;
/// The threshold of the run that compiles on another thread.
const IN_BACKGROUND: u32 = 2;

struct Recorder(Rc<RefCell<String>>);

impl Host for Recorder {
    fn write(&mut self, text: &str) -> io::Result<()> {
        self.0.borrow_mut().push_str(text);
        Ok(())
    }
}

/// All that the program printed and its error, and whether it entered compiled code.
fn run(seed: u64, text: &str, kind: EngineKind, threshold: u32) -> (String, bool) {
    let output = Rc::new(RefCell::new(String::new()));
    let engine = Engine::builder()
        .kind(kind)
        .jit_threshold(threshold)
        .jit_in_background(threshold == IN_BACKGROUND)
        .host(Recorder(output.clone()))
        .build();
    // Every engine must stop at the same point.
    engine
        .runtime()
        .meter
        .set_limits(DEFAULT_CALL_DEPTH, seed.is_multiple_of(5).then_some(20 + seed % 200));
    let is_private = (seed + u64::from(threshold / 7)).is_multiple_of(2);
    let program = engine
        .compile(Source::new("generated.naux", text))
        .unwrap_or_else(|errors| panic!("{errors}\n{text}"));
    let result = if is_private { engine.run_private(&program) } else { engine.run(&program) };
    let error = result.err().map(|error| error.to_string()).unwrap_or_default();
    let report = engine.jit_report();
    let report = report.details();
    assert!(
        !report.declined.iter().any(|declined| declined.reason.contains("Cranelift")),
        "{report}\n{text}"
    );
    assert_eq!(engine.clear_and_count_leaks(), 0, "{kind:?} at {threshold} leaks in\n{text}");
    (output.take() + &error, report.units.iter().any(|unit| unit.entries > 0))
}

#[test]
fn the_engines_agree() {
    let seeds = std::env::var("NAUX_PROGRAMS").map_or(USUAL_SEEDS, |range| {
        let (first, end) = range.split_once("..").expect("a range such as 0..1000");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let (count, mut compiled) = (seeds.end - seeds.start, 0);
    for seed in seeds {
        let text = generator::program(seed);
        let (expected, _) = run(seed, &text, EngineKind::Interp, 1);
        let mut has_entered = false;
        for (kind, threshold) in [
            (EngineKind::Vm, 1),
            (EngineKind::Jit, 1),
            (EngineKind::Jit, 7),
            (EngineKind::Jit, IN_BACKGROUND),
        ] {
            let (got, entered) = run(seed, &text, kind, threshold);
            let difference =
                got.lines().zip(expected.lines()).find(|(got, expected)| got != expected);
            assert!(
                got == expected,
                "seed {seed}, {kind:?} at {threshold}: {difference:?}\n{text}"
            );
            has_entered |= entered;
        }
        compiled += u64::from(has_entered);
    }
    println!("{count} programs, of which {compiled} entered compiled code");
    assert!(compiled * 2 > count, "too few programs get hot to test the JIT");
}
