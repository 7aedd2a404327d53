//! What scripts cannot show of the builtins: limits, raw input, `Effects` and the reference page.

#[path = "support/host.rs"]
mod host;
#[path = "support/runtime.rs"]
mod runtime;

use std::io::{self, BufRead, BufReader, Cursor, Read};

use host::MemoryHost;
use naux::{Engine, ErrorKind};
use naux_vm::runtime::builtins::Effects;
use naux_vm::{Value, ops};
use runtime::runtime_of;

/// Each family has a section, in their order. It starts with their table, and has an example.
#[test]
fn the_reference_page_is_current() {
    let path = "docs/builtins.md";
    let stored = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    let mut sections = stored.split("\n## ");
    let mut page = sections.next().unwrap().to_owned();
    for family in naux_std::FAMILIES {
        let section = sections.next().unwrap_or_default();
        let rest = section.strip_prefix(&format!("{}\n\n", family.title));
        let (_, prose) = rest.and_then(|rest| rest.split_once("\n\n")).expect(family.title);
        assert!(prose.contains("```naux"), "{} has no example", family.title);
        page += &format!("\n## {}\n\n| call | result |\n|---|---|\n", family.title);
        for builtin in family.builtins {
            let doc = builtin.doc.replace('|', "\\|");
            page += &format!("| `{}({})` | {doc} |\n", builtin.name, builtin.params);
        }
        page += &format!("\n{prose}");
    }
    match std::env::var_os("UPDATE_DOCS") {
        Some(_) => std::fs::write(path, &page).unwrap(),
        None => assert!(
            stored == page,
            "{path} is stale: run `UPDATE_DOCS=1 cargo test --test builtins`"
        ),
    }
}

#[test]
fn no_name_is_declared_twice() {
    for builtin in naux_std::all() {
        assert!(std::ptr::eq(naux_std::find(builtin.name).unwrap(), builtin), "{builtin:?}");
    }
}

/// Calls every builtin on every combination of a few values. None may panic or leak, and one that
/// claims only to read must leave their contents and storage as they were, and call none.
#[test]
fn any_arguments_are_safe_and_effects_are_truthful() {
    let engine = engine_reading(io::empty());
    let setup = r#"[null, 0, 1, -1, 1.5, "{}", "a rather long text", "a", <bytes:01 02>, [], [2, 1.5],
        list_range(40), {a: [1]}, len, || 0, set_from([1]), pq_push(pq_new(), 1), graph_new(),
        dsu_new(2), segtree_new([1]), segtree_dynamic_new(-1, 2), lichao_new(0, 0), failing()]"#;
    let runtime = runtime_of(&engine);
    engine.eval("~ fn failing()\n~ yield (|| 0)(1)\n~ end").unwrap();
    engine.eval(format!("$samples = {setup}")).unwrap();
    let originals: Vec<_> =
        runtime.names().variable("samples").unwrap().as_list().unwrap().iter().collect();
    let is_generator = |value: &Value| value.type_name() == "generator";
    let fresh = |value: &Value| match is_generator(value) {
        true => runtime.call(&runtime.names().function("failing").unwrap(), &mut []).unwrap(),
        false => naux_std::find("copy").unwrap().call(runtime, &mut [value.clone()]).unwrap(),
    };
    let state = |value: &Value| {
        let storage = value.as_list().map(|list| (list.kind(), list.is_shared()));
        let shape = value.as_map().map(|map| map.shape_address());
        (ops::repr(runtime.heap(), value).unwrap(), storage, shape)
    };
    for builtin in naux_std::all() {
        let mut seen = Vec::new();
        for count in (0..=3).filter(|&count| builtin.arity.accepts(count as usize)) {
            for combination in 0..originals.len().pow(count) {
                let pick = |place| combination / originals.len().pow(place) % originals.len();
                let args: Vec<_> = (0..count).map(|place| fresh(&originals[pick(place)])).collect();
                let before: Vec<_> = args.iter().map(state).collect();
                let result = builtin.call(runtime, &mut args.clone());
                // Only `|| 0`, called with an argument, raises this kind.
                if result.is_err_and(|fault| fault.kind() == ErrorKind::Call) {
                    seen.push(if is_generator(&args[0]) { Effects::Walks } else { Effects::Calls });
                }
                if !args.iter().map(state).eq(before) {
                    seen.push(Effects::Changes);
                }
            }
        }
        // These two run no statement of a generator that has not started.
        seen.extend(matches!(builtin.name, "is_done" | "close").then_some(Effects::Walks));
        let by_strength = [Effects::Calls, Effects::Changes, Effects::Walks];
        let strongest = by_strength.into_iter().find(|effects| seen.contains(effects));
        assert_eq!(builtin.effects, strongest.unwrap_or(Effects::Reads), "{}", builtin.name);
    }
    drop(originals);
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

fn engine_reading(input: impl BufRead + 'static) -> Engine {
    Engine::builder().host(MemoryHost::new(input).0).build()
}

#[test]
fn sizes_beyond_the_memory_limit_are_refused() {
    let (host, _) = MemoryHost::new(BufReader::new(io::repeat(b'7')));
    let engine = Engine::builder().host(host).max_memory(1 << 20).build();
    for code in [
        "fill(200000, 0)",
        "fill(200000, [])",
        "fill(9223372036854775807, 0)",
        "fill(9223372036854775807, 1)",
        "list_range(200000)",
        "list_range(9e18)",
        r#"format("{:2000000}", "a")"#,
        r#"format("{:02000000}", 1)"#,
        r#"format("{:.2000000}", 1)"#,
        r#"format("{:>99999999999999999999999.99999999999999999999999}", 1)"#,
        "repr(fill(10000, fill(10000, 0)))",
        r#"repeat("ab", 9e18)"#,
        r#"join(fill(2000, repeat("a", 1000)), "")"#,
        r#"replace(repeat("a", 2000), "a", repeat("b", 1000))"#,
        r#"chars(repeat("a", 200000))"#,
        r#"suffix_array(repeat("a", 40000))"#,
        "json_text(fill(10000, fill(10000, 0)))",
        "sort(fill(60000, 0.5))",
        "sieve(9e18)",
        "knapsack_01([9e18], [1], 9e18)",
        "fft_convolve(fill(9000, 1), fill(9000, 1))",
        "dsu_new(9e18)",
        "sparse_table_new(fill(20000, 1))",
        "map(list_range(100), |$i| dsu_new(10000))",
        "reduce(list_range(30000), set_new(), set_add)",
        "read_int()",
        "read_token()",
        "read_line()",
        "read_all()",
    ] {
        let error = engine.eval(code).unwrap_err();
        assert_eq!(error.message(), "out of memory: values may take 1 MiB", "{code}");
        assert_eq!(error.kind(), ErrorKind::Limit, "{code}");
    }
    let within = r#"len(fill(50000, 0)) + len(list_range(50000)) + len(format("{:400000}", 1))"#;
    assert_eq!(engine.eval(within).unwrap().to_string(), "500000");
}

#[test]
fn builtins_that_may_take_long_answer_an_interrupt() {
    let engine = engine_reading(BufReader::new(io::repeat(b' ')));
    let runtime = runtime_of(&engine);
    let number = |int: i64| Value::from(int);
    let numbers = || runtime.heap().list_from((0..1000).map(number)).unwrap();
    let calls = [
        ("fill", vec![number(1000), number(1)]),
        ("list_range", vec![number(1000)]),
        ("max", vec![numbers()]),
        ("format", vec![runtime.heap().text("{:1000}").unwrap(), number(1)]),
        ("sieve", vec![number(1000)]),
        ("sum", vec![numbers()]),
        ("sort", vec![numbers()]),
        ("json_text", vec![numbers()]),
        ("fft_convolve", vec![numbers(), numbers()]),
        ("knapsack_01", vec![numbers(), numbers(), number(1000)]),
        ("read_token", vec![]),
    ];
    engine.interrupt_handle().interrupt();
    for (name, mut args) in calls {
        let fault = naux_std::find(name).unwrap().call(runtime, &mut args).unwrap_err();
        assert_eq!(fault.into_error(runtime.heap()).message(), "interrupted", "{name}");
    }
}

#[test]
fn input_may_arrive_in_pieces_of_any_size() {
    let input = " \r\n-12\t3.5e1 wörd😀 rest\r\n\r\nlone\rreturn\nlast\r";
    let code = "[read_int(), read_number(), read_token(), read_line(), read_line(), read_line(),
        read_all(), read_token()]";
    for size in 1..=input.len() {
        let engine = engine_reading(BufReader::with_capacity(size, input.as_bytes()));
        assert_eq!(
            engine.eval(code).unwrap().repr().unwrap(),
            r#"[-12, 35.0, "wörd😀", " rest", "", "lone\rreturn", "last\r", null]"#,
        );
    }
}

#[test]
fn a_read_that_a_signal_cuts_short_is_tried_again() {
    struct CutShortOnce(bool);
    impl Read for CutShortOnce {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            if std::mem::take(&mut self.0) { Err(io::ErrorKind::Interrupted.into()) } else { Ok(0) }
        }
    }
    let input = b"12".chain(CutShortOnce(true)).chain(&b"34"[..]);
    let engine = engine_reading(BufReader::new(input));
    assert_eq!(engine.eval("read_int()").unwrap().to_string(), "1234");
}

#[test]
fn input_that_is_not_utf8_is_refused_and_passed() {
    for (code, kind, next) in [
        ("read_int()", ErrorKind::Value, "next"),
        ("read_number()", ErrorKind::Value, "next"),
        ("read_token()", ErrorKind::Io, "next"),
        ("read_line()", ErrorKind::Io, "next"),
        ("read_all()", ErrorKind::Io, "null"),
    ] {
        let engine = engine_reading(Cursor::new(b"caf\xE9\nnext"));
        let error = engine.eval(code).unwrap_err();
        assert!(
            error.message().contains("\u{FFFD}") && error.message().contains("0xE9"),
            "{error}"
        );
        assert_eq!(error.kind(), kind, "{code}");
        assert_eq!(engine.eval("read_token()").unwrap().to_string(), next, "{code}");
    }
}

#[test]
fn a_false_assert_equal_fails_only_a_test() {
    let (engine, code) = (Engine::new(), r#"assert_equal(1, 2, "one is two")"#);
    assert_eq!(engine.eval(code).unwrap().to_string(), "false");
    engine.set_testing();
    let error = engine.eval(code).unwrap_err();
    assert_eq!(
        (error.kind(), error.message()),
        (ErrorKind::Value, "one is two: 1 is not equal to 2")
    );
    assert_eq!(engine.eval(r#"assert_equal(1, 1.0, "")"#).unwrap().to_string(), "true");
}

#[test]
fn the_default_host_denies_input() {
    let error = Engine::new().eval("read_line()").unwrap_err();
    assert_eq!((error.kind(), error.message()), (ErrorKind::Io, "the host does not allow input"));
}
