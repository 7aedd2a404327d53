use naux::{Engine, ErrorKind, Function, Source};

use crate::host_types::Point;
use crate::{builders, engines, failure, message, shown};

const COUNTER: &str = "import \"./step\" for step\n$count = 0\nstarted()
~ fn bump()\n ~ outer $count\n $count += step()\n ^ $count\n~ end\n~ fn extra()\n ^ 0\n~ end";

fn step(size: i64) -> String {
    format!("~ fn step()\n ^ {size}\n~ end")
}

fn with_counter(engine: Engine) -> Engine {
    let mut starts = 0;
    let started = move || {
        starts += 1;
        assert_eq!(starts, 1);
    };
    engine.register("started", naux::Mutable(started)).unwrap();
    engine.set_module("app/counter", COUNTER);
    engine.set_module("app/step", step(1));
    engine.eval("import \"app/counter\" as counter\n$kept = {bump: counter::bump}\n~ fn many()\n ~ loop 50\n  counter::bump()\n ~ end\n ^ $kept.bump()\n~ end").unwrap();
    engine
}

#[test]
fn imports_find_modules_in_memory_by_resolver_and_in_rust() {
    for builder in builders() {
        let resolve = |name: &str| match name {
            "lib/b" => Ok(Some(
                "import \"math\" as math\n$value = math::double(Point::origin().x + 2)".into(),
            )),
            "locked" => Err(std::io::Error::other("not for this tenant")),
            _ => Ok(None),
        };
        let engine = builder
            .module("lib/deep/a", "import \"../b\" for $value\n$own = $value + 1")
            .resolver(resolve)
            .build();
        engine.register("math::double", |n: i64| 2 * n).unwrap();
        engine.register_type::<Point>().unwrap();
        assert_eq!(shown(&engine, "import \"lib/deep/a\" as a\na::$own"), "5");
        assert_eq!(engine.get("lib/b::value"), Ok(4));
        assert_eq!(
            message(&engine, "import \"locked\""),
            "cannot import `locked`: not for this tenant"
        );
        assert!(message(&engine, "import \"other\" as o").contains("no such module"));
        assert_eq!(failure(&engine, "double(1)").0, ErrorKind::Name);
    }
}

#[test]
fn a_plugin_replaces_nothing_of_another_or_of_the_host() {
    for engine in engines() {
        engine.register("price", || 3).unwrap();
        engine.register("guarded::price", || 4).unwrap();
        engine.set("secret", 1).unwrap();
        engine.set_module(
            "greedy",
            "$secret = 9\n~ fn price()\n ^ 0\n~ end\n~ fn run()\n ^ price()\n~ end",
        );
        engine.set_module("odd \"{name}\" \\", "~ fn run()\n ^ price()\n~ end");
        engine.set_module("nosy", "$copy = $secret");
        engine.set_module("guarded", "~ fn price()\n~ end");
        for (name, price) in [("greedy", 0), ("odd \"{name}\" \\", 3)] {
            engine.import(name).unwrap();
            assert_eq!(engine.call(&format!("{name}::run"), ()), Ok(price));
        }
        assert_eq!(shown(&engine, "[price(), $secret]"), "[3, 1]");
        assert_eq!(
            ["nosy", "guarded"].map(|name| engine.import(name).unwrap_err().kind()),
            [ErrorKind::Name; 2]
        );
    }
}

#[test]
fn a_reload_reads_edited_imports_and_keeps_state_and_callbacks() {
    for engine in engines().map(with_counter) {
        let kept: Function = engine.function("app/step::step").unwrap();
        assert_eq!(engine.call("many", ()), Ok(51));
        engine.set_module("app/step", format!("$size = 10\n{}", step(0).replace('0', "$size")));
        engine.reload("app/counter").unwrap();
        assert_eq!((engine.call("many", ()), kept.call(())), (Ok(561), Ok(10)));
        engine.set_module("app/counter", COUNTER.replace("^ $count", "^ -$count"));
        engine.reload("app/counter").unwrap();
        assert_eq!(engine.call("many", ()), Ok(-1071));
        drop(kept);
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn a_deleted_function_goes_and_may_come_back() {
    for engine in engines().map(with_counter) {
        engine.eval("~ fn user()\n ~ loop 9\n  counter::extra()\n ~ end\n~ end\nuser()").unwrap();
        let without = COUNTER.replace("fn extra", "fn other");
        engine.set_module("app/counter", format!("{without}\n~ fn late()\n ^ extra()\n~ end"));
        assert_eq!(engine.reload("app/counter").unwrap_err().message(), "unknown function `extra`");
        engine.set_module("app/counter", without);
        engine.reload("app/counter").unwrap();
        assert_eq!(message(&engine, "user()"), "the function `extra` has been deleted by a reload");
        assert!(message(&engine, "counter::extra()").contains("has no function"));
        engine.set_module("app/counter", COUNTER);
        engine.reload("app/counter").unwrap();
        assert_eq!(shown(&engine, "[user(), counter::extra()]"), "[null, 0]");
    }
}

#[test]
fn a_reload_that_fails_changes_nothing() {
    let shape = |area| {
        format!("~ type Shape\n ~ fn area($self)\n  ^ {area}\n ~ end\n~ end\n$one = Shape({{}})\n")
    };
    for engine in engines().map(with_counter) {
        engine.set_module("app/step", shape(1) + &step(1));
        engine.reload("app/counter").unwrap();
        let state =
            "import \"app/step\" as s\n[many() - counter::$count, s::step(), s::$one->area()]";
        assert_eq!(shown(&engine, state), "[0, 1, 1]");
        for ending in ["\n(", "\n$fresh = 1\n$broken = 1 / (step() - 7)"] {
            engine.set_module("app/step", shape(2) + &step(7) + ending);
            engine.reload("app/counter").unwrap_err();
            assert_eq!(shown(&engine, state), "[0, 1, 1]");
            assert_eq!(engine.get::<i64>("app/step::fresh").unwrap_err().kind(), ErrorKind::Name);
        }
        engine.set_module("app/step", shape(2) + &step(7));
        engine.reload("app/counter").unwrap();
        assert_eq!(shown(&engine, state), "[0, 7, 2]");
    }
}

#[test]
fn unrelated_compiled_code_stays() {
    let engine = with_counter(Engine::builder().jit_threshold(1).build());
    engine
        .eval("~ fn other()\n $sum = 0\n ~ loop 50\n  $sum += 1\n ~ end\n ^ $sum\n~ end")
        .unwrap();
    let compilations = |name| {
        let before = engine.jit_report().compiled();
        (0..2000).for_each(|_| engine.call::<()>(name, ()).unwrap());
        engine.jit_report().compiled() - before
    };
    let is_compiled = [compilations("other") > 0, compilations("many") > 0];
    engine.set_module("app/step", step(2));
    engine.reload("app/counter").unwrap();
    assert_eq!(is_compiled, [cfg!(feature = "jit"); 2]);
    assert_eq!((compilations("other"), compilations("many") > 0), (0, cfg!(feature = "jit")));
}

#[test]
fn a_main_file_is_reloaded_with_the_files_that_it_imports() {
    for builder in builders() {
        let (folder, engine) = (tempfile::tempdir().unwrap(), builder.file_imports(true).build());
        let write = |name, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        let main = || Source::from_file(folder.path().join("main.naux")).unwrap();
        write("step.naux", &step(1));
        write("main.naux", "import \"step.naux\"\n$n = 0\n~ fn gone()\n~ end\n$n += step()");
        engine.eval(main()).unwrap();
        engine.eval("~ fn typed()\n ^ step()\n~ end").unwrap();
        write("step.naux", &step(5));
        write("main.naux", "import \"step.naux\"\n$n = 0\n$n += step()");
        engine.reload_source(main()).unwrap();
        assert_eq!(shown(&engine, "[$n, typed()]"), "[1, 5]");
        assert_eq!(failure(&engine, "gone()").0, ErrorKind::Name);
    }
}
