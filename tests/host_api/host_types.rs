use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use naux::{Engine, Error, ErrorKind, Function, HostType, Operator, TypeBuilder, Value};

use crate::{builders, failure, message, shown};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Point(pub f64, pub f64);

impl fmt::Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "({}, {})", self.0, self.1)
    }
}

impl HostType for Point {
    const NAME: &'static str = "Point";

    fn define(builder: &mut TypeBuilder<Self>) {
        builder
            .constructor(Self)
            .function("origin", || Self(0.0, 0.0))
            .field("x", |point| point.0, |point, x| point.0 = x)
            .getter("y", |point| point.1)
            .method("length", |point: &Self| point.0.hypot(point.1))
            .method("take_from", |point: &mut Self, other: &Self| *point = *other)
            .operator(Operator::Add, |a: &Self, b: &Self| Self(a.0 + b.0, a.1 + b.1))
            .operator(Operator::Multiply, |a: &Self, by: f64| Self(a.0 * by, a.1 * by))
            .operator(Operator::Multiply, |by: f64, a: Self| Self(a.0 * by, a.1 * by))
            .operator(Operator::Multiply, |a: &Self, b: &Self| a.0 * b.0 + a.1 * b.1)
            .operator(Operator::Negate, |a: &Self| Self(-a.0, -a.1))
            .ordering()
            .display()
            .copying();
    }
}

#[derive(Default)]
struct Bag {
    items: Vec<i64>,
    callback: Option<Function>,
    _alive: Rc<()>,
}

impl HostType for Bag {
    const NAME: &'static str = "Bag";

    fn define(builder: &mut TypeBuilder<Self>) {
        builder
            .slot("owner")
            .method("push", |bag: &mut Self, item: i64| bag.items.push(item))
            .method("length", |bag: &Self| bag.items.len())
            .method("during", |_: &mut Self, then: Function| then.call::<Value>(()))
            .setter("callback", |bag, callback| bag.callback = Some(callback))
            .getter("called", |bag| bag.callback.as_ref().map(|own| own.call::<Value>(())))
            .getter("broken", |_| -> i64 { panic!("broken") })
            .operator(Operator::Index, |bag: &Self, at: usize| bag.items.get(at).copied())
            .operator(Operator::SetIndex, |bag: &mut Self, at: usize, item: i64| {
                let place = bag
                    .items
                    .get_mut(at)
                    .ok_or_else(|| Error::new(ErrorKind::Index, "no such place"));
                place.map(|place| *place = item)
            })
            .operator(Operator::Contains, |bag: &Self, item: i64| bag.items.contains(&item))
            .items(|bag| bag.items.clone());
    }

    fn held_bytes(&self) -> usize {
        self.items.capacity() * size_of::<i64>()
    }
}

fn with_types(engine: Engine) -> Engine {
    engine.register_type::<Point>().unwrap();
    engine.register_type::<Bag>().unwrap();
    engine
}

fn engines() -> impl Iterator<Item = Engine> {
    crate::engines().map(with_types)
}

/// What `expression` gives each time in a loop that gets hot.
#[track_caller]
fn when_hot(engine: &Engine, expression: &str) -> String {
    let source = format!(
        "~ fn probe($a, $b)\n ^ {expression}\n~ end\n$all = []\n~ loop 40\n push($all, \"\" + probe(Point(3, 4), Point(1, 2)))\n~ end\n$all"
    );
    let mut all: Vec<String> =
        engine.eval(source).unwrap_or_else(|error| panic!("{error}")).to().unwrap();
    all.dedup();
    all.join(" then ")
}

#[test]
fn fields_methods_and_operators_work_in_hot_code() {
    for engine in engines() {
        for (expression, expected) in [
            ("$a.x + $a.y + $a->length() + Point::length($a) + $a[\"y\"]", "21"),
            ("$a + $b * 2 + 2 * -$b + Point::origin()", "(3, 4)"),
            ("$a * $b + 1", "12"),
            (
                "[$a < $b, $a >= $b, $a == Point(3, 4), $a != $b, $a == 3, [$b] == [Point(1, 2)]]",
                "List [false, true, true, true, false, true]",
            ),
            (
                "[sort([$a, $b]), $b in [$a, Point(1, 2)], sort([[$a], [$b]])[0]]",
                "List [List [(1, 2), (3, 4)], true, List [(1, 2)]]",
            ),
            (
                "[type_of($a), type_name($a), is_a($a, Point), is_a($a, Bag), $a->type_of()]",
                "List [Point, Point, true, false, Point]",
            ),
        ] {
            assert_eq!(when_hot(&engine, expression), expected, "{expression}");
        }
        let changes = "$p = Point(0, 0)\n$same = $p\n$other = copy($p)\n$sum = 0\n~ loop 100\n $p.x += 1\n $sum += $same->length()\n~ end\n[$sum, $other.x]";
        assert_eq!(shown(&engine, changes), "[5050.0, 0.0]");
        assert_eq!(engine.get("p"), Ok(Point(100.0, 0.0)));
        let matched = "~ match $p\n~ case Bag({})\n ^ 0\n~ case Point({x: $x})\n ^ $x\n~ end";
        assert_eq!(shown(&engine, matched), "100.0");
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn one_call_site_meets_many_types() {
    for engine in engines() {
        engine.set("bag", Bag { items: vec![1, 2], ..Bag::default() }).unwrap();
        let source = "~ type Own\n ~ fn length($self)\n  ^ 7\n ~ end\n~ end\n~ fn total($all)\n $sum = 0\n ~ each $one in $all\n  $sum += $one->length()\n ~ end\n ^ $sum\n~ end
            [total(fill(50, Point(3, 4))), total(fill(50, $bag)), total([$bag, Own({}), Point(0, 1)])]";
        assert_eq!(shown(&engine, source), "[250.0, 100, 10.0]");
    }
}

#[test]
fn a_collection_of_the_host_is_indexed_and_walked() {
    for engine in engines() {
        engine.set("bag", Bag::default()).unwrap();
        let source = "$sum = 0\n~ each $n in 0..30\n $bag->push(0)\n $bag[$n] = $n\n ~ each $at, $item in $bag\n  $sum += $item - $at + 1\n ~ end\n~ end\n[$sum, $bag[29], $bag[30], 3 in $bag, 99 in $bag, \"\" + $bag]";
        assert_eq!(shown(&engine, source), r#"[465, 29, null, true, false, "<Bag>"]"#);
        assert_eq!(failure(&engine, "$bag[99] = 1"), (ErrorKind::Index, "no such place".into()));
    }
}

#[test]
fn each_mistake_is_named() {
    for engine in engines() {
        engine.set("bag", Bag::default()).unwrap();
        engine.eval("$p = Point(1, 2)").unwrap();
        for (source, expected) in [
            ("$p.y = 1", "the field `y` of Point cannot be assigned"),
            ("$bag.ownr", "Bag has no field `ownr`; did you mean `.owner`?"),
            ("$p.x = []", "expected a number, but got a list, in field `x`"),
            ("$p - $p", "cannot apply `-` to a Point and a Point"),
            ("$p * []", "cannot apply `*` to a Point and a list"),
            ("sort([$bag, $bag])", "`sort`: cannot order a Bag and a Bag"),
            (
                "$p->take_from($bag)",
                "`Point::take_from`: expected a Point, but got a Bag, in argument 1",
            ),
            ("Bag()", "`Bag`: only the host makes values of this type"),
            ("Point(1)", "`Point` takes 2 arguments, but got 1"),
            (
                "~ type Point\n~ end",
                "`Point` is a type of the host, which a script cannot define or extend",
            ),
            (
                "~ type Heir from Point\n~ end",
                "`Point` is a type of the host, which a script cannot define or extend",
            ),
        ] {
            assert_eq!(message(&engine, source), expected);
        }
        assert!(message(&engine, "$p->lenght()").starts_with("Point has no method `lenght`"));
        assert!(engine.register_type::<Point>().unwrap_err().message().contains("already"));
    }
    let unknown = Engine::new().set("p", Point(0.0, 0.0)).unwrap_err();
    assert_eq!(unknown.message(), "the type `Point` is not registered with this engine");
}

#[test]
fn borrowing_twice_is_an_error() {
    for engine in engines() {
        engine.set("bag", Bag::default()).unwrap();
        for source in ["$p = Point(1, 2)\n$p->take_from($p)", "$bag->during(|| $bag[0])"] {
            assert!(message(&engine, source).contains("is in use"), "{source}");
        }
        assert_eq!(failure(&engine, "$bag.callback = || 1\n$bag.called").0, ErrorKind::Io);
        assert!(catch_unwind(AssertUnwindSafe(|| engine.eval("$bag.broken"))).is_err());
        assert_eq!(shown(&engine, "$bag->push(1)\n$bag[0]"), "1");
    }
}

#[test]
fn a_loan_ends_with_its_call() {
    for engine in engines() {
        engine.eval("$kept = null\n~ fn load($bag)\n ~ outer $kept\n $kept = $bag\n $bag->push(5)\n~ end").unwrap();
        let mut bag = Bag::default();
        engine.lend(&mut bag, |bag| engine.call::<()>("load", (bag,))).unwrap();
        assert_eq!(bag.items, [5]);
        assert_eq!(
            message(&engine, "$kept[0]"),
            "this Bag cannot be used: it was lent, and the loan has ended"
        );
        let panicking =
            |bag: &Value| engine.call::<()>("load", (bag,)).map(|()| panic!("in the loan"));
        assert!(
            catch_unwind(AssertUnwindSafe(|| engine.lend::<_, ()>(&mut bag, panicking))).is_err()
        );
        assert!(engine.get::<Value>("kept").unwrap().with(|bag: &Bag| bag.items.len()).is_err());
    }
}

#[test]
fn a_value_is_dropped_when_let_go_in_a_cycle_or_with_the_engine() {
    for engine in engines() {
        let alive = Rc::new(());
        let count = || Rc::strong_count(&alive) - 1;
        let add = || engine.set("bag", Bag { _alive: alive.clone(), ..Bag::default() }).unwrap();
        add();
        engine.eval("$bag = null").unwrap();
        assert_eq!(count(), 0);
        add();
        engine.eval("$bag.owner = {bag: $bag}").unwrap();
        engine.collect_garbage();
        assert_eq!(count(), 1);
        engine.eval("$bag = null").unwrap();
        while !engine.step_collector() {}
        while !engine.step_collector() {}
        assert_eq!(count(), 0);
        add();
        engine.eval("$bag.callback = || $bag").unwrap();
        drop(engine);
        assert_eq!(count(), 0);
    }
}

#[test]
fn what_a_value_holds_counts_toward_the_memory_limit() {
    for builder in builders() {
        let engine = with_types(builder.max_memory(4 << 20).build());
        engine.register("large", || Bag { items: vec![0; 100_000], ..Bag::default() }).unwrap();
        engine.eval("~ loop 20\n large()\n~ end").unwrap();
        assert_eq!(
            failure(&engine, "$all = []\n~ loop 20\n push($all, large())\n~ end").0,
            ErrorKind::Limit
        );
    }
}
