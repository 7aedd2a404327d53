//! The host builtins, as an embedder sees them.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use naux::{Engine, EngineKind, ErrorKind, Host};

#[derive(Default)]
struct Pretend(Rc<Cell<Duration>>);

impl Host for Pretend {
    fn read_file(&mut self, path: &str) -> io::Result<Box<dyn Read>> {
        Ok(match path {
            "utf16" => Box::new(&b"\xFF\xFE\xE9\0\r\0\n\0"[..]),
            "latin1" => Box::new(&b"a\ncaf\xE9 au lait"[..]),
            "long" => Box::new(io::repeat(b'a').take(600_000)),
            _ => Box::new(io::repeat(b'a')),
        })
    }

    fn clock(&mut self) -> io::Result<Duration> {
        Ok(self.0.get())
    }

    fn now(&mut self) -> io::Result<SystemTime> {
        Ok(SystemTime::UNIX_EPOCH - Duration::from_millis(1500))
    }

    fn sleep(&mut self, duration: Duration) -> io::Result<()> {
        self.0.set(self.0.get() + duration);
        Ok(())
    }

    fn random_seed(&mut self) -> io::Result<u64> {
        Ok(7)
    }
}

fn pretending() -> Engine {
    Engine::builder().host(Pretend::default()).build()
}

fn shown(engine: &Engine, code: &str) -> String {
    engine.eval(code).unwrap().to_string()
}

#[test]
fn the_default_host_denies_them() {
    let calls = r#"write(1) read_file("a") write_file("a","") args() env("A") clock() now()
        sleep(0) random() random_int(0,2)"#;
    for call in calls.split_whitespace() {
        let error = Engine::new().eval(call).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io, "{call}");
        assert!(error.message().contains("does not allow"), "{error}");
    }
}

#[test]
fn time_is_the_hosts() {
    assert_eq!(shown(&pretending(), "sleep(1.25)\n[clock(), now()]"), "List [1.25, -1.5]");
    for code in ["sleep(-1)", "sleep(sqrt(-1))", "sleep(1e300)"] {
        assert_eq!(pretending().eval(code).unwrap_err().kind(), ErrorKind::Value);
    }
}

#[test]
fn an_interrupt_ends_a_sleep() {
    let engine = pretending();
    let handle = engine.interrupt_handle();
    std::thread::spawn(move || handle.interrupt());
    assert_eq!(engine.eval("sleep(1e15)").unwrap_err().message(), "interrupted");
}

#[test]
fn files_are_decoded_and_count_as_memory() {
    let engine = Engine::builder().host(Pretend::default()).max_memory(2 << 20).build();
    assert_eq!(shown(&engine, r#"read_file("utf16")"#), "é\n");
    assert_eq!(shown(&engine, r#"len(read_file("long"))"#), "600000");
    let error = engine.eval(r#"read_file("latin1")"#).unwrap_err();
    assert!(error.kind() == ErrorKind::Io && error.message().contains("(line 2)"), "{error}");
    assert_eq!(engine.eval(r#"read_file("endless")"#).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_seed_fixes_the_numbers_and_needs_no_host() {
    let draws = "[random(), random_int(-9223372036854775807, 9223372036854775807)]";
    let seeded = shown(&Engine::new(), &format!("seed_random(7)\n{draws}"));
    assert_eq!(seeded, shown(&pretending(), draws));
    // The top 32 bits of SplitMix64's first output for the seed 0, which is 0xE220A8397B1DCDAF.
    assert_eq!(
        shown(&Engine::new(), "seed_random(0)\nrandom_int(0, 1 << 32) == 0xE220A839"),
        "true"
    );
    let tally = "$seen = {}\n~ loop 500\n$seen[random_int(-2, 2)] = 0\n~ end\n$seen";
    assert_eq!(shown(&pretending(), tally), "Map {-1:0, -2:0, 0:0, 1:0}");
}

#[test]
fn exit_passes_every_catch_and_carries_its_status() {
    let code = "~ each $i in 0..9000\n~ try\n$i == 8000 && exit(3)\n~ catch\n~ end\n~ end";
    for kind in [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit] {
        let engine = Engine::builder().kind(kind).build();
        assert_eq!(engine.eval(code).unwrap_err().exit_code(), Some(3));
        let error = engine.eval("exit(256)").unwrap_err();
        assert_eq!((error.kind(), error.exit_code()), (ErrorKind::Value, None));
    }
}

#[test]
fn a_host_that_knows_only_texts_still_gives_bytes() {
    struct Echo;

    impl naux::Host for Echo {
        fn fetch(&mut self, request: &naux::Request) -> std::io::Result<naux::Response> {
            assert!(request.wants_bytes);
            Ok(naux::Response::new(200, &request.url))
        }
    }

    let engine = naux::Engine::builder().host(Echo).build();
    let body = engine.eval("!fetch {url: \"u\", query: {a: 1}, bytes: true} -> $r\n$r.body");
    assert_eq!(body.unwrap().to_string(), "Bytes [75 3f 61 3d 31]");
}
