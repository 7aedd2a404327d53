//! One call in each direction between Rust and a script, beside Rhai and Lua 5.4 through mlua.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};

/// How many calls a script's loop makes, so that starting the script hardly counts.
const CALLS: i64 = 1000;

fn add(left: i64, right: i64) -> i64 {
    left + right
}

fn rust_calls_script(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("rust_calls_script");
    let args = || black_box((20_i64, 22_i64));

    let engine = naux::Engine::new();
    engine.eval("~ fn add($a: I64, $b: I64)\n^ $a + $b\n~ end").unwrap();
    let function = engine.function("add").unwrap();
    group.bench_function("naux", |b| {
        b.iter(|| assert_eq!(function.call::<i64>(args()).unwrap(), 42))
    });

    let lua = mlua::Lua::new();
    let function: mlua::Function =
        lua.load("return function(a, b) return a + b end").eval().unwrap();
    group.bench_function("mlua", |b| {
        b.iter(|| assert_eq!(function.call::<i64>(args()).unwrap(), 42))
    });

    let (rhai, mut scope) = (rhai::Engine::new(), rhai::Scope::new());
    let ast = rhai.compile("fn add(a, b) { a + b }").unwrap();
    let options = || rhai::CallFnOptions::new().eval_ast(false);
    let mut call = || rhai.call_fn_with_options::<i64>(options(), &mut scope, &ast, "add", args());
    group.bench_function("rhai", |b| b.iter(|| assert_eq!(call().unwrap(), 42)));
}

fn script_calls_rust(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("script_calls_rust");
    group.throughput(Throughput::Elements(CALLS as u64));
    let check = |sum: i64| assert_eq!(sum, CALLS * (CALLS - 1) / 2);

    let engine = naux::Engine::new();
    engine.register("add", add).unwrap();
    engine
        .eval("~ fn run($n: I64)\n$s = 0\n~ each $i in 0..$n\n$s = add($s, $i)\n~ end\n^ $s\n~ end")
        .unwrap();
    let function = engine.function("run").unwrap();
    group.bench_function("naux", |b| b.iter(|| check(function.call((CALLS,)).unwrap())));

    let lua = mlua::Lua::new();
    let source = "local add = ... return function(n) local s = 0 for i = 0, n - 1 do s = add(s, i) end return s end";
    let host = lua.create_function(|_, (left, right)| Ok(add(left, right))).unwrap();
    let function: mlua::Function = lua.load(source).call(host).unwrap();
    group.bench_function("mlua", |b| b.iter(|| check(function.call(CALLS).unwrap())));

    let (mut rhai, mut scope) = (rhai::Engine::new(), rhai::Scope::new());
    rhai.register_fn("add", add);
    let ast = rhai.compile("fn run(n) { let s = 0; for i in 0..n { s = add(s, i); } s }").unwrap();
    group.bench_function("rhai", |b| {
        b.iter(|| check(rhai.call_fn(&mut scope, &ast, "run", (CALLS,)).unwrap()))
    });
}

criterion_group!(benches, rust_calls_script, script_calls_rust);
criterion_main!(benches);
