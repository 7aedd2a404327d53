//! The embedding API, on every engine.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use naux::{Caller, Engine, EngineKind, Error, ErrorKind, Function, Serde, Value};
use serde::{Deserialize, Serialize};

fn on_each_engine(test: impl Fn(&Engine)) {
    for kind in [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit] {
        let engine = Engine::builder().kind(kind).jit_threshold(1).build();
        test(&engine);
        assert_eq!(engine.clear_and_count_leaks(), 0, "{kind:?}");
    }
}

fn kind<T: std::fmt::Debug>(result: Result<T, Error>) -> ErrorKind {
    result.unwrap_err().kind()
}

#[test]
fn rust_values_go_in_and_out() {
    on_each_engine(|engine| {
        engine.eval("~ fn same($x)\n^ $x\n~ end").unwrap();
        let texts = vec![Some("a rather long text".to_owned()), None];
        assert_eq!(engine.call::<Vec<Option<String>>>("same", (texts.clone(),)), Ok(texts));
        assert_eq!(engine.call("same", (4.0,)), Ok(4_u8));
        assert_eq!(engine.call("same", ('é',)), Ok('é'));
        assert_eq!(kind(engine.call::<u8>("same", (256,))), ErrorKind::Value);
        assert_eq!(kind(engine.call::<i64>("same", (u64::MAX,))), ErrorKind::Value);
        assert_eq!(kind(engine.call::<bool>("same", (1,))), ErrorKind::Type);
        assert_eq!(kind(engine.call::<()>("same", ())), ErrorKind::Call);
        assert_eq!(kind(engine.call::<()>("other", ())), ErrorKind::Name);
        engine.set("n", 20).unwrap();
        engine.eval("$n += 1").unwrap();
        assert_eq!((engine.get("n"), kind(engine.get::<i64>("m"))), (Ok(21), ErrorKind::Name));
    });
}

#[test]
fn closures_check_their_arguments() {
    on_each_engine(|engine| {
        engine.register("scale", |n: i64, by: f64| n as f64 * by).unwrap();
        assert_eq!(
            engine
                .eval("$s = 0\n~ each $i in 0..100\n$s += scale($i, 0.5)\n~ end\n$s")
                .unwrap()
                .to(),
            Ok(2475.0)
        );
        assert_eq!(kind(engine.compile("scale(1)").map_err(Error::from)), ErrorKind::Call);
        assert_eq!(kind(engine.eval("$f = scale\n$f(1)")), ErrorKind::Call);
        let error = engine.eval("\nscale(\"1\", 2)").unwrap_err();
        assert_eq!(error.message(), "`scale`: expected a number, but got a text, in argument 1");
        assert_eq!(error.place().unwrap().line(), 2);
    });
}

#[test]
fn errors_pass_through_closures_with_their_trace() {
    on_each_engine(|engine| {
        engine.register("apply", |f: Function, x: Value| f.call::<Value>((x,))).unwrap();
        engine
            .register("invert", |caller: &Caller, x: i64| caller.call::<f64>("inverse", (x,)))
            .unwrap();
        engine.eval("~ fn inverse($x)\n^ 1 / $x\n~ end").unwrap();
        assert_eq!(engine.eval("apply(invert, 4)").unwrap().to(), Ok(0.25));
        let error = engine
            .eval("~ each $i in 9..-1 by -1\n\napply(|$x| invert($x), $i)\n~ end")
            .unwrap_err();
        let trace: Vec<_> = error
            .trace()
            .iter()
            .map(|entry| (&*entry.function, entry.place.as_ref().unwrap().line()))
            .collect();
        assert_eq!((error.kind(), error.place().unwrap().line()), (ErrorKind::Math, 2));
        assert_eq!(trace, [("inverse", 2), ("main.<fn>", 3), ("main", 3)]);
        let caught =
            engine.eval("\n\n~ try\ninvert(0)\n~ catch $e\n~ end\n[$e.kind, $e.line]").unwrap();
        assert_eq!(caught.to_string(), "List [math, 2]");
    });
}

#[test]
fn endless_callbacks_and_panics_leave_the_engine_usable() {
    on_each_engine(|engine| {
        engine.register("again", |f: Function| f.call::<()>((&f,))).unwrap();
        assert_eq!(kind(engine.eval("again(|$f| again($f))")), ErrorKind::Limit);
        engine.register("check", |n: i64| assert!(n < 50)).unwrap();
        assert!(
            catch_unwind(AssertUnwindSafe(|| engine.eval("~ each $i in 0..99\ncheck($i)\n~ end")))
                .is_err()
        );
        assert_eq!(engine.eval("$i").unwrap().to(), Ok(50));
    });
}

#[test]
fn a_closure_fails_or_panics_deep_under_compiled_code() {
    let code = "~ fn down($n, $how)\n$held = [$n, \"a text to leak\"]\n\
                ^ $n == 0 ? trouble($how) : map([$n - 1], |$m| down($m, $how))[0] + len($held)\n~ end";
    on_each_engine(|engine| {
        let trouble = |how: i64| match how {
            0 => Ok(0),
            1 => Err(Error::new(ErrorKind::Value, "refused")),
            _ => panic!("the host's own fault"),
        };
        engine.register("trouble", trouble).unwrap();
        engine.eval(code).unwrap();
        let is_usable = || (0..5).all(|_| engine.call("down", (20, 0)) == Ok(40));
        assert!(is_usable());
        let error = engine.call::<i64>("down", (20, 1)).unwrap_err();
        assert_eq!((error.message(), error.trace().len()), ("refused", 41));
        assert!(is_usable());
        let panic = catch_unwind(AssertUnwindSafe(|| engine.call::<i64>("down", (20, 2))));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"the host's own fault"));
        assert!(is_usable());
        assert_eq!(engine.clear_and_count_leaks(), 0);
    });
}

#[test]
fn values_stay_with_their_engine() {
    let (first, second) = (Engine::new(), Engine::new());
    let list = first.eval("[1]").unwrap();
    assert_eq!(kind(second.set("list", &list)), ErrorKind::Value);
    let held = Rc::new(());
    let in_closure = (held.clone(), list.clone());
    first.register("kept", move || in_closure.clone().1).unwrap();
    drop(first);
    assert_eq!((Rc::strong_count(&held), list.to()), (1, Ok(vec![1])));
}

#[test]
fn serde_types_round_trip() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    enum Shape {
        Dot,
        Circle(f64),
        Line(i32, i32),
        Box { sides: BTreeMap<u8, Option<String>> },
    }
    on_each_engine(|engine| {
        let shapes = vec![
            Shape::Dot,
            Shape::Circle(2.0),
            Shape::Line(1, 2),
            Shape::Box { sides: [(1, None)].into() },
        ];
        engine.set("shapes", Serde(&shapes)).unwrap();
        let value = engine.eval("$shapes").unwrap();
        assert_eq!(
            value.repr().unwrap(),
            r#"["Dot", {Circle: 2.0}, {Line: [1, 2]}, {Box: {sides: {1: null}}}]"#
        );
        assert_eq!(value.to(), Ok(Serde(shapes)));
        assert_eq!(engine.eval("{Line: [4 / 2, 3]}").unwrap().to(), Ok(Serde(Shape::Line(2, 3))));
        assert_eq!(
            kind(engine.eval("{Circle: \"big\"}").unwrap().to::<Serde<Shape>>()),
            ErrorKind::Type
        );

        #[derive(Debug, Deserialize)]
        struct Nested(#[allow(dead_code)] Vec<Nested>);
        let cycle = engine.eval("$l = []\npush($l, $l)\n$l").unwrap();
        assert_eq!(kind(cycle.to::<Serde<Nested>>()), ErrorKind::Value);
    });
}

#[cfg(feature = "jit")]
#[test]
fn code_compiled_in_the_background_takes_over_a_running_loop() {
    let engine = Engine::new();
    engine
        .eval("~ fn count($n)\n$s = 0\n~ each $i in 0..$n\n$s += $i\n~ end\n^ $s\n~ end")
        .unwrap();
    let has_entered = || engine.jit_report().details().units.iter().any(|unit| unit.entries > 0);
    let entered = (0..10_000).any(|_| {
        assert_eq!(engine.call("count", (100_000,)), Ok(4_999_950_000_i64));
        has_entered()
    });
    assert!(entered, "{}", engine.jit_report());
}

#[test]
fn a_host_method_cannot_call_back() {
    struct Meddler(Rc<std::cell::OnceCell<Function>>);
    impl naux::Host for Meddler {
        fn say(&mut self, _: &str) -> std::io::Result<()> {
            self.0.get().unwrap().call(()).map_err(std::io::Error::other)
        }
    }
    let callback = Rc::default();
    let engine = Engine::builder().host(Meddler(Rc::clone(&callback))).build();
    callback.set(engine.eval("$l = [1]\n|| pop($l)").unwrap().to().unwrap()).unwrap();
    assert_eq!(kind(engine.eval("!say 1")), ErrorKind::Io);
    assert_eq!(engine.get("l"), Ok(vec![1]));
}
