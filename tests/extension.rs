//! A second language in an engine, and the guards of the interface that it uses.

#[path = "support/engines.rs"]
mod engines;
#[path = "support/runtime.rs"]
mod runtime;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::LazyLock;

use naux::{Engine, Error, ErrorKind, Function, Program};
use naux_ext::{Bank, Catch, Language, Object, Trace, Value};
use runtime::runtime_of;

#[derive(Default)]
struct Tally(Cell<i64>);

#[derive(Default)]
struct Holder(RefCell<Value>);

impl Object for Holder {
    fn type_name(&self) -> &'static str {
        "holder"
    }
}

#[allow(unsafe_code)]
// SAFETY: it owns its value, which nothing borrows during an allocation.
unsafe impl Trace for Holder {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&self.0.borrow());
    }

    fn clear(&self) {
        self.0.take();
    }
}

naux_ext::builtins! {
    "len" [1] Reads => |_, _| Ok(Value::from(-1_i64));
    "size" [1] Intrinsic => Len;
    "halve" [1] Float => |float| float / 2.0;
    "negate" [1] Reads, as_operator => |_, args| Ok((-naux_ext::ops::expect_whole(&args[0])?).into());
    "tally" [0] Reads => |runtime, _| {
        let Tally(count) = &*runtime.state_or_default();
        Ok(count.replace(count.get() + 1).into())
    };
}

#[allow(unsafe_code)]
// SAFETY: these builtins keep no value, and only read.
static TOY: LazyLock<Language> =
    LazyLock::new(|| unsafe { Language::new(BUILTINS, Catch::OnlyThrown) });

/// The instructions are separated by semicolons.
fn toy(listing: &str) -> Program {
    let listing = format!("nxir 1.0;fn main:;{listing};end").replace(';', "\n");
    Program::from_ir(naux_ir::listing::assemble("toy", &listing).unwrap(), &TOY).unwrap()
}

fn engines() -> [Engine; 3] {
    engines::each_engine(|builder| builder)
}

fn shown(result: Result<naux::Value, Error>) -> String {
    result.map_or_else(|error| error.message().into(), |value| value.to_string())
}

#[test]
fn each_language_has_its_own_builtins_functions_and_variables() {
    for engine in engines() {
        engine.eval("$x = 1\n~ fn f()\n^ $x\n~ end").unwrap();
        let own = toy("ConstNum 2;StoreVar x;CallFn f argc=0;Return;fn f():;LoadVar x;Return");
        assert_eq!(shown(engine.run(&own)), "2");
        assert_eq!(shown(engine.eval("[f(), $x, len([])]")), "List [1, 1, 0]");
        assert_eq!(shown(engine.run(&toy("MakeList 0;CallFn len argc=1;Return"))), "-1");
        assert_eq!(shown(engine.run(&toy("MakeList 0;CallFn size argc=1;Return"))), "0");
        assert_eq!(shown(engine.run(&toy("LoadFn sort;Return"))), "unknown function `sort`");
        assert_eq!(engine.eval("tally()").unwrap_err().kind(), ErrorKind::Name);
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn a_handler_catches_as_its_own_language_does() {
    for engine in engines() {
        let guarded =
            "Return;fn guarded(f):;TryBegin 5;LoadVar f;CallValue argc=0;TryEnd;Return;Return";
        let guarded = engine.run(&toy(&format!("LoadFn guarded;{guarded}"))).unwrap();
        engine.set("guarded", guarded).unwrap();
        engine.eval("~ fn throws()\n~ throw 7\n~ end").unwrap();
        let code = "$all = []\n~ loop 9\n~ try\npush($all, $guarded(throws))\n$guarded(|| 1 // 0)
            ~ catch $error\npush($all, $error.kind)\n~ end\n~ end\nslice($all, 16)";
        assert_eq!(shown(engine.eval(code)), "List [7, math]");
    }
}

#[test]
fn a_declaration_is_all_that_a_hot_builtin_needs() {
    for engine in engines() {
        let halve =
            engine.run(&toy("LoadFn f;Return;fn f(x):;LoadVar x;CallFn halve argc=1;Return"));
        engine.set("halve", halve.unwrap()).unwrap();
        assert_eq!(shown(engine.eval("sum(map(list_range(100), $halve))")), "2475");
        assert_eq!(shown(engine.eval("$halve([])")), "`halve`: expected a number, but got a list");
        let negated = engine.run(&toy("PushNull;CallFn negate argc=1;Return"));
        assert!(shown(negated).starts_with("expected a"));
    }
}

#[test]
fn states_are_kept_for_each_engine_and_type() {
    let (tally, [first, second]) =
        (toy("CallFn tally argc=0;Return"), [(); 2].map(|()| Engine::new()));
    first.eval("seed_random(1)").unwrap();
    assert_eq!([&first, &first, &second].map(|engine| shown(engine.run(&tally))), ["0", "1", "0"]);
    second.eval("seed_random(1)").unwrap();
    assert_eq!(shown(first.eval("random()")), shown(second.eval("random()")));
}

#[test]
fn a_cycle_through_an_object_is_collected_only_if_it_is_traced() {
    let engine = Engine::new();
    let heap = runtime_of(&engine).heap();
    let tie = |holder: &Value| holder.downcast::<Holder>().unwrap().0.replace(holder.clone());
    tie(&heap.traced_object(Holder::default()).unwrap());
    assert_eq!(engine.clear_and_count_leaks(), 0);
    tie(&heap.object(Holder::default()).unwrap());
    assert_eq!(engine.clear_and_count_leaks(), 1);
}

#[test]
fn a_shape_of_another_heap_is_refused() {
    let engines = [Engine::new(), Engine::new()];
    let [own, other] = engines.each_ref().map(|engine| runtime_of(engine).heap());
    let [own_shape, other_shape] =
        [own, other].map(|heap| heap.shape_of(&[heap.key("a").unwrap()]).unwrap());
    assert!(own.record(own_shape, []).is_ok());
    assert!(own.record(other_shape, []).is_err() && own.record(other.empty_shape(), []).is_err());
}

#[test]
fn no_code_runs_while_byte_memory_is_lent() {
    let engine = Engine::new();
    engine.eval("~ fn one()\n^ 1\n~ end").unwrap();
    let runtime = runtime_of(&engine);
    let _lease = runtime.lease_memory(vec![Bank::new(8).unwrap()]).unwrap();
    let result = runtime.memory().with_bytes(0, 0, 8, |_| engine.call::<i64>("one", ())).unwrap();
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Io);
}

/// Windows would refuse to commit so much, and does not commit for a system call.
#[cfg(windows)]
#[test]
fn a_bank_is_only_address_space_until_it_is_used() {
    const SIZE: i64 = 1 << 40;
    let (engine, mut file) = (Engine::new(), std::fs::File::open("Cargo.lock").unwrap());
    let runtime = runtime_of(&engine);
    let _lease = runtime.lease_memory(vec![Bank::new(SIZE as usize).unwrap()]).unwrap();
    for address in [0, SIZE / 2 - 1, SIZE - 4] {
        let read = |bytes: &mut [u8]| std::io::Read::read_exact(&mut file, bytes);
        runtime.memory().with_bytes(0, address, 4, read).unwrap().unwrap();
    }
    let bytes_at =
        |address| runtime.memory().with_bytes(0, address, 4, |own| own.to_vec()).unwrap();
    assert_eq!([bytes_at(0), bytes_at(SIZE / 4)], [b"# Th", &[0; 4]]);
}

/// Compiled code takes the release of a value to change no list.
#[test]
fn what_a_dropped_closure_holds_cannot_run_code_in_the_middle_of_a_run() {
    struct Guard(Function, Rc<Cell<Option<ErrorKind>>>);

    impl Drop for Guard {
        fn drop(&mut self) {
            self.1.set(self.0.call::<()>(()).err().map(|error| error.kind()));
        }
    }

    for engine in engines() {
        engine.eval("$list = [1]\n~ fn empty()\npop($list)\n~ end").unwrap();
        let refusal = Rc::new(Cell::new(None));
        let guard = Guard(engine.function("empty").unwrap(), refusal.clone());
        engine.register("guarded", move || guard.1.get().is_some()).unwrap();
        engine.eval("$last = guarded").unwrap();
        engine.register("guarded", || true).unwrap();
        assert_eq!(shown(engine.eval("$last = null\n$list")), "List [1]");
        assert_eq!(refusal.get(), Some(ErrorKind::Io));
    }
}
