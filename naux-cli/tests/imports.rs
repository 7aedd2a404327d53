//! NAUX programs that import Nore and Nodora.

#[path = "../../tests/support/engines.rs"]
mod engines;

use std::task::Poll;

use naux::{Engine, EngineBuilder, ErrorKind};

const KERNEL: &str = r#"
import io "std/io.nore"
pub value Vec2 { x: f64, y: f64 }
pub value Body { at: Vec2, tags: [u8; 2], is_fixed: bool }
pub struct Text { bytes: [u8], cursor: i64 }
pub enum Colour { Red, Green }
pub enum Found { At(Vec2), Nobody }
pub table Rows { id: i64 }
mut calls: i64 = 0
mut kept: Arena = arena(64)

pub func mix(a: i64, b: f64, c: u8, negates: bool): f64 = {
    if (negates) { -(f64(a) + b) } else { f64(a) + b + f64(c) }
}
pub func count(): i64 = { calls += 1 calls }
pub func keep(n: i64): i64 = { val room: [u8] = arena_alloc(mut ref kept, n) room.len }
pub func total(ref xs: [i64]): i64 = { mut sum: i64 = 0 for i in 0..xs.len { sum += xs[i] } sum }
pub func smear(ref from: [f64], mut ref to: [f64]): void = {
    for i in 1..to.len { to[i] += from[i - 1] }
}
pub func shout(mut ref text: [u8]): void = { for i in 0..text.len { text[i] -= 32 } }
pub func tail(ref text: str): str = { text[1..] }
pub func squares(mut ref mem: Arena, n: i64): [i64] = {
    mut all: [i64] = arena_alloc(mut ref mem, n)
    for i in 0..n { all[i] = i * i }
    all
}
pub func flip(v: Vec2): Vec2 = { Vec2 { x: v.y, y: v.x } }
pub func drift(mut ref v: Vec2, ref by: f64): void = { v.x += by }
pub func fall(mut ref bodies: [Body]): void = {
    for i in 0..bodies.len { if (!bodies[i].is_fixed) { bodies[i].at.y -= f64(bodies[i].tags[1]) } }
}
pub func next(mut ref text: Text): u8 = { text.cursor += 1 text.bytes[text.cursor - 1] }
pub func other(c: Colour): Colour = { if (c == Colour.Red) { Colour.Green } else { Colour.Red } }
pub func mirror(found: Found): Found = {
    match (found) { At(v) = { Found.At(flip(v)) } Nobody = { Found.Nobody } }
}
pub func depth(n: i64): i64 = { val own: [i64; 2] = [n, 1] if (n == 0) { 0 } else { own[1] + depth(n - 1) } }
pub func spoil(mut ref xs: [i64], at: i64): void = { val mem: Arena = arena(100000) xs[0] = 9 xs[at] = 1 / xs[1] }
pub func spin(): void = { while (true) { } }
pub func greet(): void = { io.println(ref "hi") }
pub func bump(mut ref n: i64): void = { n += 1 }
pub func rows(ref all: Rows): i64 = { 0 }
func hidden(): i64 = { 1 }
"#;

const RULES: &str = "signal Review(order, note)
const LIST = [1, 2]
rule Shipping {
    total = sum(arrays::map(input.items, |item| item.price * item.count))
    out fee = if total >= 50 then 0 else 4.5
    out note = input.note
    out list = LIST
    emit Review(input.id, input.missing) when total > 1000
}
rule Second { out item = input.items[1] }";

fn with_guests(builder: EngineBuilder) -> EngineBuilder {
    let builder = builder.importer(naux_nore::importer()).importer(naux_nodora::importer());
    builder.module("k.nore", KERNEL).module("twin.nore", KERNEL).module("shop.ruleset", RULES)
}

fn engines_with(settings: fn(EngineBuilder) -> EngineBuilder) -> impl Iterator<Item = Engine> {
    let imports =
        "import \"twin.nore\" as twin\nimport \"k.nore\" as k\nimport \"shop.ruleset\" as shop";
    let all = engines::each_engine(move |builder| settings(with_guests(builder)));
    all.into_iter().inspect(move |engine| drop(engine.eval(imports).unwrap()))
}

fn engines() -> impl Iterator<Item = Engine> {
    engines_with(|builder| builder)
}

/// The last line is an expression, and all run often enough to be compiled.
fn json(engine: &Engine, code: &str) -> String {
    let (before, last) = code.rsplit_once('\n').unwrap_or(("", code));
    let run = format!("~ loop 40\n{before}\n$result = {last}\n~ end\njson_text($result)");
    engine.eval(run).unwrap().to_string()
}

fn failure(engine: &Engine, code: &str) -> (ErrorKind, String) {
    let error = engine.eval(code).unwrap_err();
    (error.kind(), error.message().into())
}

#[test]
fn values_pass_to_nore_and_back() {
    for engine in engines() {
        for (code, expected) in [
            ("[k::mix(1, 0.5, 2, false), k::mix(3.0, 2, 255, true)]", "[3.5,-5.0]"),
            ("[k::total([1, 2, 3]), k::total([]), k::depth(50)]", "[6,0,50]"),
            ("$to = [1, 1, 1]\nk::smear([1, 2.5, 3], $to)\n$to", "[1.0,2.0,3.5]"),
            ("$both = [1, 1, 1]\nk::smear($both, $both)\n$both", "[1.0,2.0,3.0]"),
            ("$list = [97, 98]\nk::shout($list)\n$list", "[65,66]"),
            ("$raw = encode(\"ab\")\nk::shout($raw)\nto_list($raw)", "[65,66]"),
            ("[k::tail(\"aé\"), type_of(k::tail(\"éa\"))]", r#"["é","bytes"]"#),
            ("k::squares(64, 4)", "[0,1,4,9]"),
            ("k::flip({y: 2, x: 1, more: 3})", r#"{"x":2.0,"y":1.0}"#),
            ("$v = {id: 7, x: 1, y: 2}\nk::drift($v, 0.5)\n$v", r#"{"id":7,"x":1.5,"y":2.0}"#),
            (
                "$at = {x: 0, y: 9}\nk::fall([{at: $at, tags: [1, 2], is_fixed: false}])\n$at.y",
                "7.0",
            ),
            (
                "$t = {bytes: \"ab\", cursor: 1}\n[k::next($t), $t]",
                r#"[98,{"bytes":"ab","cursor":2}]"#,
            ),
            ("map([\"Red\", \"Green\"], k::other)", r#"["Green","Red"]"#),
            (
                "map([\"Nobody\", {At: {x: 1, y: 2}}], k::mirror)",
                r#"["Nobody",{"At":{"x":2.0,"y":1.0}}]"#,
            ),
        ] {
            assert_eq!(json(&engine, code), expected, "{code}");
        }
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn each_module_keeps_its_own_globals_and_a_whole_program_leaves_them_alone() {
    for engine in engines() {
        assert_eq!(json(&engine, "k::count()\n[k::count(), twin::count()]"), "[80,40]");
        let whole = "func main(): void = { mut a: [i64; 2] = [1, 2] a[0] = 5 assert a[0] == 5 }";
        naux_nore::Program::compile(&engine, whole).unwrap().run(&engine).unwrap();
        assert_eq!(
            engine.eval("[k::keep(40), twin::keep(40), k::count()]").unwrap().to(),
            Ok([40, 40, 81])
        );
        assert!(failure(&engine, "k::keep(40)").1.contains("has 24 of 64 left"));
    }
}

#[test]
fn a_misfit_is_a_type_error_that_names_its_place() {
    for engine in engines() {
        for (code, message) in [
            (
                "k::mix(1.5, 0, 0, true)",
                "expected a whole number that fits `i64`, but got 1.5, in argument `a` of `mix`",
            ),
            (
                "k::mix(1, 0, 256, true)",
                "expected a whole number that fits `u8`, but got 256, in argument `c` of `mix`",
            ),
            ("k::mix(1, 0, 0, 1)", "expected a bool, but got 1, in argument `negates` of `mix`"),
            (
                "k::fall([{at: {x: 1}}])",
                "expected a number, but got null, in field `y` of field `at` of item 0 of argument `bodies` of `fall`",
            ),
            (
                "k::shout(\"ab\")",
                "expected something that can be changed, but got a text, in argument `text` of `shout`",
            ),
            (
                "k::other(\"Blue\")",
                "expected a variant of `Colour`, but got \"Blue\", in argument `c` of `other`",
            ),
            (
                "k::bump(1)",
                "`bump` cannot be called from NAUX: `n` is a `mut ref`, and only lists and maps can be changed",
            ),
            (
                "k::rows({})",
                "`rows` cannot be called from NAUX: NAUX has no value for `all`, of type `Rows`",
            ),
            ("shop::Second(1)", "expected a map, but got a number, in the input of `Second`"),
            (
                "shop::Second({items: [len]})",
                "expected a value that JSON has, but got a function, in item 0 of field `items` of the input of `Second`",
            ),
        ] {
            let error = engine.eval(format!("\n{code}")).unwrap_err();
            assert_eq!((error.kind(), error.message()), (ErrorKind::Type, message));
            assert_eq!(
                error.place().map(|place| (place.file(), place.line())),
                Some(("<code>", 2))
            );
        }
        assert_eq!(failure(&engine, "$m = {}\n$m.own = $m\nshop::Second($m)").0, ErrorKind::Type);
    }
}

#[test]
fn mistakes_in_names_and_in_the_guest_are_found_before_the_run() {
    let engine = engines().next().unwrap();
    engine.set_module("bad.nore", "pub func f(): i64 = { true }");
    engine.set_module("old.rule", "$still_naux = 1");
    assert_eq!(failure(&engine, "k::hidden()").0, ErrorKind::Name);
    assert_eq!(failure(&engine, "k::count(1)").0, ErrorKind::Call);
    assert_eq!(
        failure(&engine, "import \"k.nore\"").1,
        "`k.nore` is not NAUX, so it needs `as` or `for`"
    );
    let errors = engine.compile("import \"bad.nore\" as bad\nbad::f()").unwrap_err();
    assert_eq!(
        errors.errors().iter().map(|error| error.place().unwrap().file()).collect::<Vec<_>>(),
        ["bad.nore"]
    );
    let misspelt = engine.compile("import \"k.nore\" as k\nk::totl([])").unwrap_err();
    assert_eq!(misspelt.errors()[0].help(), Some("did you mean `total`?"));
    assert_eq!(engine.eval("import \"old.rule\"\n$still_naux").unwrap().to(), Ok(1));
    let sandboxed =
        with_guests(Engine::builder()).module("nosy.nore", "import m \"other.nore\"").build();
    assert_eq!(failure(&sandboxed, "import \"nosy.nore\" as n").0, ErrorKind::Import);
}

#[test]
fn a_panic_is_caught_changes_no_argument_and_frees_its_arenas() {
    for engine in engines() {
        let before = engine.memory_used();
        let caught = |call| {
            json(
                &engine,
                &format!(
                    "$xs = [1, 0]\n~ try\n{call}\n~ catch $e\n$kind = $e.kind\n~ end\n[$kind, $xs]"
                ),
            )
        };
        assert_eq!(caught("k::spoil($xs, 1)"), r#"["math",[1,0]]"#);
        assert_eq!(caught("k::spoil($xs, 2)"), r#"["index",[1,0]]"#);
        assert_eq!(caught("k::squares(8, 2)"), r#"["value",[1,0]]"#);
        assert_eq!(caught("k::greet()"), r#"["io",[1,0]]"#);
        assert_eq!(caught("shop::Second({items: [1]})"), r#"["index",[1,0]]"#);
        assert!(engine.memory_used() < before + 100_000);
        let trace = engine.eval("k::spoil([1, 0], 1)").unwrap_err();
        let calls: Vec<_> =
            trace.trace().iter().map(|entry| entry.place.as_ref().unwrap().file()).collect();
        assert_eq!(calls, ["k.nore", "<code>"]);
    }
}

#[test]
fn the_limits_hold_within_a_guest() {
    for engine in engines_with(|builder| builder.max_work(100_000).max_memory(16 << 20)) {
        for call in [
            "k::spin()",
            "k::squares(1 << 30, 1)",
            "k::depth(90000)",
            "k::fall(fill(900000, $body))",
        ] {
            let body = "$body = {at: {x: 0, y: 0}, tags: [0, 0], is_fixed: true}";
            let run = format!("{body}\n~ try\n{call}\n~ catch $e\n~ end");
            assert_eq!(failure(&engine, &run).0, ErrorKind::Limit, "{call}");
        }
        assert_eq!(json(&engine, "k::squares(64, 2)"), "[0,1]");
    }
}

#[test]
fn tasks_that_take_turns_do_not_share_a_stack() {
    for engine in engines_with(|builder| builder.pause_every(3)) {
        engine.eval("~ fn job($n)\n^ sum(map(list_range(5), |$i| k::depth($n) + k::total(fill($n, 1))))\n~ end").unwrap();
        let (mut tasks, mut results) = ([10, 20].map(|n| engine.start::<i64>("job", (n,))), [0; 2]);
        let mut turns = 0;
        while results.contains(&0) {
            for (task, result) in
                tasks.iter_mut().zip(&mut results).filter(|(_, result)| **result == 0)
            {
                if let Poll::Ready(sum) = task.resume() {
                    *result = sum.unwrap();
                }
            }
            turns += 1;
        }
        assert_eq!((results, turns > 2), ([100, 200], true));
    }
}

#[test]
fn a_rule_gives_what_its_json_would() {
    let nir = naux_nodora::Ruleset::compile(RULES).unwrap().to_nir();
    for engine in engines() {
        engine.set_module("shop.json", &*nir);
        engine.eval("import \"shop.json\" for Shipping").unwrap();
        for rule in ["Shipping", "shop::Shipping"] {
            let call = format!(
                "$d = {rule}({{id: 7, note: null, items: [{{price: 600, count: 2}}]}})\npush($d.outputs.list, 3)\n$d"
            );
            let expected = r#"{"outputs":{"fee":0,"list":[1,2,3],"note":null},"emitted_signals":[{"name":"Review","args":[7,null]}]}"#;
            assert_eq!(json(&engine, &call), expected);
        }
        assert_eq!(
            json(&engine, "Shipping({})"),
            r#"{"outputs":{"list":[1,2]},"emitted_signals":[]}"#
        );
    }
}

#[test]
fn a_reload_takes_an_edited_guest_and_keeps_an_unedited_one() {
    let version = |n| {
        format!(
            "val all: [i64; 1] = [{n}]\npub func version(): i64 = {{ all[0] }}\npub func v{n}(): void = {{}}"
        )
    };
    for engine in engines() {
        let main = "import \"k.nore\" as k\nimport \"v.nore\" as v\n$kept = v::version\n~ fn both()\n^ [$kept(), v::version(), k::count()]\n~ end";
        engine.set_module("main", main);
        engine.set_module("v.nore", version(0));
        engine.import("main").unwrap();
        for n in 1..60 {
            engine.set_module("v.nore", version(n));
            engine.reload("main").unwrap();
            assert_eq!(engine.call("main::both", ()), Ok([n; 3]));
        }
        assert!(engine.call::<()>("v.nore::v58", ()).is_err());
        engine.set_module("v.nore", version(99));
        engine.set_module("main", format!("{main}\n$new = 1 / (v::version() - 99)"));
        assert_eq!(engine.reload("main").unwrap_err().kind(), ErrorKind::Math);
        assert_eq!(engine.call("main::both", ()), Ok([59, 59, 60]));
        engine.reset().unwrap();
        assert!(engine.memory_used() < 1 << 20);
    }
}

#[test]
fn a_call_on_numbers_is_inlined() {
    let engine = with_guests(Engine::builder()).jit_in_background(false).build();
    let hot = "import \"k.nore\" as k\n$sum = 0.0\n~ each $i in 0..300000\n$sum += k::mix($i, 1, 2, false)\n~ end\n$sum";
    assert_eq!(engine.eval(hot).unwrap().to(), Ok(45_000_750_000.0));
    let report = engine.jit_report();
    let mut inlined = report
        .details()
        .units
        .iter()
        .filter(|unit| &*unit.subject.function == "main")
        .flat_map(|unit| &unit.inlined);
    assert!(inlined.any(|callee| &*callee.function == "mix"));
}
