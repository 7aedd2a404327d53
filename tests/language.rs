//! What scripts cannot show of types, modules and generators: several runs, the host, and limits.

#[path = "support/engines.rs"]
mod engines;

use std::fs;
use std::thread;

use engines::each_engine;
use naux::{Engine, ErrorKind, Source};

fn shown(engine: &Engine, code: &str) -> String {
    engine.eval(code).unwrap_or_else(|error| panic!("{error}")).to_string()
}

fn kind(engine: &Engine, code: &str) -> ErrorKind {
    engine.eval(code).expect_err(code).kind()
}

fn answering(name: &str, parent: &str, answer: i64) -> String {
    format!("~ type {name} {parent}\n~ fn answer($self)\n^ {answer}\n~ end\n~ end")
}

#[test]
fn values_get_the_methods_of_a_type_that_is_defined_again() {
    for engine in each_engine(|builder| builder.jit_in_background(false)) {
        engine.eval(answering("Base", "", 1)).unwrap();
        engine.eval("~ type Heir from Base\n~ end\n$heir = Heir({})").unwrap();
        engine
            .eval("~ fn total()\n^ sum(map(fill(500, $heir), |$x| $x->answer()))\n~ end")
            .unwrap();
        assert_eq!(shown(&engine, "[total(), Heir::answer(0)]"), "List [500, 1]");
        engine.eval(answering("Base", "", 2)).unwrap();
        assert_eq!(shown(&engine, "[total(), is_a($heir, Base)]"), "List [1000, true]");
        assert_eq!(kind(&engine, &answering("Base", "from Heir", 3)), ErrorKind::Name);
        engine.eval("~ type Base\n~ end").unwrap();
        assert_eq!(
            [kind(&engine, "total()"), kind(&engine, "Base::answer(0)")],
            [ErrorKind::Name; 2]
        );
        engine.eval("~ fn Base($x)\n^ 7\n~ end").unwrap();
        assert_eq!(shown(&engine, "Base({})"), "7");
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn a_module_runs_once_in_an_engine_and_its_names_last() {
    let folder = tempfile::tempdir().unwrap();
    let module =
        "$count = from_host()\n~ fn bump()\n~ outer $count\n$count += 1\n^ len([1])\n~ end";
    fs::write(folder.path().join("counter.naux"), module).unwrap();
    let source = |code: &str| {
        let path = folder.path().join("main.naux");
        fs::write(&path, code).unwrap();
        Source::from_file(path).unwrap()
    };
    for engine in each_engine(|builder| builder.file_imports(true)) {
        engine.register("from_host", || 10).unwrap();
        engine.eval("~ fn len($x)\n^ -1\n~ end").unwrap();
        engine.eval(source("import \"counter.naux\" as counter\ncounter::bump()")).unwrap();
        engine.eval(source("import \"counter.naux\" for bump, $count")).unwrap();
        assert_eq!(shown(&engine, "[bump(), $count, counter::$count]"), "List [1, 12, 12]");
        assert_eq!(kind(&engine, "$count = 0"), ErrorKind::Name);
        engine.eval("~ fn bump()\n^ 0\n~ end").unwrap();
        assert_eq!(shown(&engine, "[bump(), counter::bump(), $count]"), "List [0, 1, 13]");
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn rust_calls_a_function_with_optional_parameters() {
    for engine in each_engine(|builder| builder) {
        engine.eval("~ fn f($a, $b = 2, ...$rest)\n^ $a + $b + len($rest)\n~ end").unwrap();
        for _ in 0..50 {
            assert_eq!((engine.call("f", (1,)), engine.call("f", (1, 5, 0, 0))), (Ok(3), Ok(8)));
        }
        let error = engine.call::<i64>("f", ()).unwrap_err();
        assert_eq!(error.message(), "`f` takes at least 1 argument, but got 0");
    }
}

const GENERATORS: &str = "
~ fn endless()
    ~ while true
        ~ yield 1
    ~ end
~ end
~ fn wrapped($inner)
    ~ yield next($inner)
~ end
~ fn nested($depth)
    ~ each $x in $depth == 0 ? [1] : nested($depth - 1)
        ~ yield $x
    ~ end
~ end";

#[test]
fn generators_count_toward_the_limits() {
    for engine in each_engine(|builder| builder.max_work(100_000)) {
        engine.eval(GENERATORS).unwrap();
        for code in ["sum(endless())", "all(endless(), abs)", "~ each $x in endless()\n~ end"] {
            assert_eq!(kind(&engine, code), ErrorKind::Limit);
        }
    }
    for engine in each_engine(|builder| builder.max_memory(1 << 20)) {
        engine.eval(GENERATORS).unwrap();
        let chain = "$g = endless()\n~ while true\n$g = wrapped($g)\n~ end";
        for code in ["to_list(endless())", "max(...endless())", "join(endless(), \"\")", chain] {
            assert_eq!(kind(&engine, code), ErrorKind::Limit);
        }
    }
}

#[test]
fn generators_nest_without_the_native_stack() {
    let test = || {
        for engine in each_engine(|builder| builder) {
            engine.eval(GENERATORS).unwrap();
            let chain = "$g = endless()\n~ loop 100000\n$g = wrapped($g)\n~ end\nnext($g)";
            assert_eq!([shown(&engine, "next(nested(100000))"), shown(&engine, chain)], ["1", "1"]);
            assert_eq!(kind(&engine, "next(nested(1000000))"), ErrorKind::Limit);
            assert_eq!(engine.clear_and_count_leaks(), 0);
        }
    };
    thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn cycles_through_waiting_generators_and_kept_errors_are_collected() {
    let code = "
~ fn holder()
    ~ yield 0 -> $self
    $error = {$self, ballast: fill(1000, 0)}
    ~ try
        ~ throw $error
    ~ finally
        $error = null
        ~ yield 1
    ~ end
~ end
$sum = 0
~ loop 3000
    $g = holder()
    $sum += next($g) + next($g, $g)
~ end
$sum";
    for engine in each_engine(|builder| builder.max_memory(4 << 20)) {
        assert_eq!(shown(&engine, code), "3000");
    }
}

#[test]
fn a_limit_skips_finally() {
    for engine in each_engine(|builder| builder.max_work(1000)) {
        let code = "$ran = false\n~ try\n~ while true\n~ end\n~ finally\n$ran = true\n~ end";
        assert_eq!((kind(&engine, code), engine.get("ran")), (ErrorKind::Limit, Ok(false)));
    }
}
