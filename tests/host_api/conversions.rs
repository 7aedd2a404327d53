use std::collections::{BTreeMap, HashMap};

use naux::{Bytes, Caller, Engine, Error, ErrorKind, Fallible, FromValue, Function, HostFunction};
use naux::{Mutable, Rest, Serde, Value};

use crate::{engines, failure, message, shown};

#[test]
fn collections_go_both_ways() {
    let engine = Engine::new();
    engine.set("map", BTreeMap::from([("a", (1, "x")), ("b", (2, "y"))])).unwrap();
    engine.set("slice", &[1.5, 2.5][..]).unwrap();
    engine.set("raw", Bytes(b"hi")).unwrap();
    assert_eq!(
        shown(&engine, "[$map.b, $slice, type_of($raw)]"),
        r#"[[2, "y"], [1.5, 2.5], "bytes"]"#
    );
    let map: HashMap<String, (u8, char)> = engine.get("map").unwrap();
    assert_eq!(map, HashMap::from([("a".into(), (1, 'x')), ("b".into(), (2, 'y'))]));
    assert_eq!(engine.get("slice"), Ok([1.5, 2.5]));
    assert_eq!(engine.get("raw"), Ok(b"hi".to_vec()));
    assert_eq!(engine.get("raw"), Ok(Bytes(b"hi".to_vec())));
    let too_short = engine.get::<(f64, f64, f64)>("slice").unwrap_err();
    assert_eq!(too_short.message(), "expected a list of length 3, but it has length 2");
}

#[test]
fn parameters_may_be_borrowed_optional_or_many() {
    for engine in engines() {
        engine
            .register("greet", |name: &str, title: Option<&str>, times: Option<usize>| {
                format!("{}{name}", title.unwrap_or("")).repeat(times.unwrap_or(1))
            })
            .unwrap();
        engine
            .register("total", |_: &Caller, first: f64, Rest(rest): Rest<f64>| {
                first + rest.iter().sum::<f64>()
            })
            .unwrap();
        engine.register("size", |bytes: &[u8]| bytes.len()).unwrap();
        let calls = r#"[greet("a"), greet("a", "b"), greet("a", null, 2), total(1), total(1, 2, 3), size([1, 2])]"#;
        assert_eq!(shown(&engine, calls), r#"["a", "ba", "aa", 1.0, 6.0, 2]"#);
        assert_eq!(failure(&engine, "greet()").0, ErrorKind::Call);
        assert_eq!(failure(&engine, "$f = greet\n$f(1, 2, 3, 4)").0, ErrorKind::Call);
        assert_eq!(
            message(&engine, "total(1, 2, [])"),
            "`total`: expected a number, but got a list, in argument 3"
        );
    }
}

#[test]
fn released_signatures_can_still_be_named_and_inferred() {
    fn add(engine: &Engine, body: impl HostFunction<fn(i64) -> i64>) {
        engine.register("next", body).unwrap();
    }
    fn add_generic<A: FromValue, R: naux::IntoValue>(
        engine: &Engine,
        body: impl Fn(A) -> R + 'static,
    ) {
        engine.register("generic", body).unwrap();
    }
    fn add_plain(engine: &Engine, body: impl Fn(&Caller, i64) -> i64 + 'static) {
        engine.register("plain", body).unwrap();
    }
    let engine = Engine::new();
    let boxed: Box<dyn Fn(i64) -> i64> = Box::new(|n| n + 10);
    engine.register("boxed", boxed).unwrap();
    add_plain(&engine, |_, n| -n);
    add(&engine, |n: i64| n + 1);
    add_generic(&engine, |n: i64| n * 2);
    engine.register("fine", |n: i64| Ok(n)).unwrap();
    assert_eq!(shown(&engine, "plain(boxed(fine(generic(next(1)))))"), "-14");
}

#[test]
fn an_error_names_the_part_and_the_argument() {
    #[derive(serde::Deserialize)]
    struct Order {
        sizes: Vec<u8>,
    }
    let engine = Engine::new();
    engine.register("plain", |_: u8, orders: Vec<HashMap<String, u8>>| orders.len()).unwrap();
    engine.register("typed", |Serde(order): Serde<Order>| order.sizes).unwrap();
    assert_eq!(
        message(&engine, "plain(1, [{a: 1}, {b: 300}])"),
        "300 does not fit in u8, in field `b` of item 1 of argument 2"
    );
    assert_eq!(
        message(&engine, r#"typed({sizes: [1, "x"]})"#),
        r#"`typed`: expected u8, but got string "x", in item 1 of field `sizes` of argument 1"#
    );
}

#[test]
fn a_conversion_of_ones_own_cannot_follow_a_cycle_forever() {
    #[derive(Debug)]
    struct Tree(Vec<Tree>);
    impl FromValue for Tree {
        fn from_value(value: &Value) -> Result<Self, Error> {
            value.get("children").map(Self)
        }
    }
    let engine = Engine::new();
    let tree = engine.eval("$t = {children: [{children: []}]}\n$t").unwrap();
    assert_eq!(tree.to::<Tree>().unwrap().0.len(), 1);
    engine.eval("push($t.children, $t)").unwrap();
    assert_eq!(tree.to::<Tree>().unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn closures_may_change_their_state_and_have_their_own_errors() {
    let (engine, mut calls) = (Engine::new(), 0);
    let counted = move |then: Function| {
        calls += 1;
        then.call::<()>(()).map(|()| calls)
    };
    engine.register("counted", Mutable(counted)).unwrap();
    assert_eq!(shown(&engine, "[counted(|| 0), counted(|| 0)]"), "[1, 2]");
    assert!(message(&engine, "counted(|| counted(|| 0))").contains("while it is running"));
    engine.register("refuse", Fallible(|| Err::<(), _>(std::io::Error::other("closed")))).unwrap();
    assert_eq!(failure(&engine, "refuse()"), (ErrorKind::Io, "closed".into()));
    let boxed = |then: Function| -> Result<(), Box<dyn std::error::Error>> { Ok(then.call(())?) };
    engine.register("boxed", Fallible(boxed)).unwrap();
    assert_eq!(
        failure(&engine, "~ try\n boxed(|| exit(1))\n~ catch $e\n~ end").0,
        ErrorKind::Limit
    );
}

#[test]
fn a_value_can_be_read_and_changed_in_parts() {
    let engine = Engine::new();
    let plugin = engine.eval(r#"{name: "p", run: |$n| $n + 1, tags: ["a", "b"]}"#).unwrap();
    assert_eq!(plugin.get::<Function>("run").unwrap().call((1,)), Ok(2));
    assert_eq!(plugin.get("missing"), Ok(None::<i64>));
    assert_eq!(
        plugin.get::<i64>("name").unwrap_err().message(),
        "expected a number, but got a text, in field `name`"
    );
    assert_eq!(
        (plugin.len(), plugin.keys::<String>().unwrap().join(" ")),
        (3, "name run tags".into())
    );
    let tags: Value = plugin.get("tags").unwrap();
    tags.set(1, "c").unwrap();
    assert_eq!(tags.items().unwrap().map(|tag| tag.to_string()).collect::<String>(), "ac");
    assert_eq!(
        plugin.entries().unwrap().next().map(|(key, item)| format!("{key}={item}")).unwrap(),
        "name=p"
    );
    assert_eq!(tags.set(5, 0).unwrap_err().kind(), ErrorKind::Index);
}

#[test]
fn a_thrown_value_passes_through_rust_whole() {
    for engine in engines() {
        engine.register("relay", |then: Function| then.call::<Value>(())).unwrap();
        engine
            .register("deny", |caller: &Caller| {
                Err::<(), _>(caller.throw(BTreeMap::from([("code", 403)])))
            })
            .unwrap();
        engine.eval("$problem = {code: 7}\n~ fn fail()\n ~ throw $problem\n~ end").unwrap();
        let caught = |call| {
            shown(&engine, &format!("~ try\n {call}\n~ catch $e\n $e.code += 1\n ^ $e.code\n~ end"))
        };
        assert_eq!([caught("relay(|| relay(fail))"), caught("deny()")], ["8", "404"]);
        let error = engine.eval("relay(fail)").unwrap_err();
        assert_eq!(engine.thrown(&error).unwrap().get("code"), Ok(8));
        assert!(engine.thrown(&Error::new(ErrorKind::Thrown, "another")).is_none());
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}
