use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use crate::*;

fn engines() -> [Engine; 3] {
    [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit].map(|k| Engine::builder().kind(k).build())
}

#[test]
fn a_value_outlives_its_engine() {
    for engine in engines() {
        let value = engine.eval("$x = [\"a\", 2.0, || $x]\n$x").unwrap();
        drop(engine);
        assert_eq!(value.to_string(), "List [a, 2, <fn>]");
        assert_eq!(value.repr().unwrap(), "[\"a\", 2.0, <fn>]");
    }
}

#[test]
fn only_a_held_value_counts_as_a_leak() {
    for engine in engines() {
        let held = engine.eval("$cycle = [0]\n$cycle[0] = $cycle\n[]").unwrap();
        assert_eq!(engine.clear_and_count_leaks(), 1);
        drop(held);
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn one_program_runs_on_many_threads() {
    let engine = Engine::new();
    engine.eval("$n = 0").unwrap();
    let program = &engine.compile("$n * 2").unwrap();
    std::thread::scope(|threads| {
        for n in 1..3 {
            threads.spawn(move || {
                let engine = Engine::new();
                engine.eval(format!("$n = {n}")).unwrap();
                assert_eq!(engine.run(program).unwrap().to_string(), (n * 2).to_string());
            });
        }
    });
    assert_eq!(Engine::new().run(program).unwrap_err().kind(), ErrorKind::Name);
}

#[test]
fn a_new_engine_denies_effects_and_imports() {
    let engine = Engine::new();
    assert_eq!(engine.eval("!say 1").unwrap_err().kind(), ErrorKind::Io);
    let error = engine.eval("import \"Cargo.toml\"").unwrap_err();
    assert!(error.kind() == ErrorKind::Import && error.message().contains("does not allow"));
}

#[test]
fn a_host_gets_the_output_and_may_end_the_run() {
    struct FirstLine(Rc<RefCell<String>>);
    impl Host for FirstLine {
        fn say(&mut self, text: &str) -> io::Result<()> {
            self.0.borrow_mut().push_str(text);
            Err(io::Error::other(Error::new(ErrorKind::Limit, "enough")))
        }
    }
    let said = Rc::new(RefCell::default());
    let engine = Engine::builder().host(FirstLine(said.clone())).build();
    let error = engine.eval("~ try\n!say 1\n~ catch\n!say 2\n~ end").unwrap_err();
    assert_eq!((error.kind(), error.message(), &*said.take()), (ErrorKind::Limit, "enough", "1"));
}

#[test]
fn an_interrupt_ends_one_run() {
    for engine in engines() {
        let handle = &engine.interrupt_handle();
        std::thread::scope(|threads| {
            threads.spawn(|| handle.interrupt());
            assert_eq!(engine.eval("~ while true\n~ end").unwrap_err().kind(), ErrorKind::Limit);
        });
        assert!(engine.eval("~ loop 3\n~ end").unwrap().is_null());
        handle.interrupt();
        handle.reset();
        assert!(engine.eval("~ loop 3\n~ end").unwrap().is_null());
    }
}

#[test]
fn compile_gives_all_errors_and_eval_the_first() {
    let (engine, source) = (Engine::new(), Source::new("a.nx", "$a\n$b"));
    let all = engine.compile(source.clone()).unwrap_err();
    let places = all.errors().iter().map(|error| error.place().unwrap().to_string());
    assert_eq!(places.collect::<Vec<_>>(), ["a.nx:1:1", "a.nx:2:1"]);
    assert_eq!(engine.eval(source).unwrap_err(), all.errors()[0]);
}

#[test]
fn a_listing_compiles_back() {
    let engine = Engine::new();
    let listing = engine.compile("6 * 7").unwrap().to_listing();
    assert_eq!(engine.eval(Source::listing("a.nxir", listing)).unwrap().to_string(), "42");
}
