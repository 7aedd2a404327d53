use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use naux::{Engine, EngineKind, Host, Request, Response};
use naux_concerto::{Grants, Program};
use serde_json::{Value as Json, json};

use crate::assembly::file;

/// A world whose clock moves only by sleeping, and whose network is a list of replies.
#[derive(Default)]
pub struct World {
    pub screen: String,
    pub log: String,
    pub answers: Vec<String>,
    pub replies: VecDeque<Response>,
    pub requests: Vec<Request>,
    pub sleeps: Duration,
    pub grants: Grants,
    /// The test that runs in place of `main`.
    pub test: Option<usize>,
    /// What happens during a sleep.
    pub meanwhile: Option<Box<dyn Fn()>>,
}

struct Shared(Rc<RefCell<World>>);

impl Host for Shared {
    fn write(&mut self, text: &str) -> io::Result<()> {
        self.0.borrow_mut().screen += text;
        Ok(())
    }

    fn log(&mut self, text: &str) -> io::Result<()> {
        self.0.borrow_mut().log += text;
        Ok(())
    }

    fn ask(&mut self, _prompt: &str, _choices: &[String]) -> io::Result<Option<String>> {
        Ok(self.0.borrow_mut().answers.pop())
    }

    fn fetch(&mut self, request: &Request) -> io::Result<Response> {
        let mut world = self.0.borrow_mut();
        world.requests.push(request.clone());
        world.replies.pop_front().ok_or_else(|| io::Error::other("no server"))
    }

    fn clock(&mut self) -> io::Result<Duration> {
        Ok(self.0.borrow().sleeps)
    }

    fn now(&mut self) -> io::Result<SystemTime> {
        Ok(SystemTime::UNIX_EPOCH + self.0.borrow().sleeps)
    }

    fn sleep(&mut self, duration: Duration) -> io::Result<()> {
        self.0.borrow().meanwhile.iter().for_each(|action| action());
        self.0.borrow_mut().sleeps += duration;
        Ok(())
    }
}

/// The world after a run, with any error at the end of its screen. All engines must agree.
#[track_caller]
pub fn run_in(file: &Json, world: impl Fn() -> World) -> World {
    let program = Program::load(file.to_string()).unwrap_or_else(|error| panic!("{error}"));
    let [interp, vm, jit] = [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit].map(|kind| {
        let world = Rc::new(RefCell::new(world()));
        let builder = Engine::builder().kind(kind).jit_threshold(1).max_work(100_000);
        let engine = Program::with_default_limits(builder).host(Shared(world.clone())).build();
        let (grants, test) = (world.borrow().grants, world.borrow().test);
        let outcome = match test {
            Some(index) => program.run_test(&engine, grants, index),
            None => program.run(&engine, grants),
        };
        if let Err(error) = outcome {
            let line = error.place().map_or(0, naux::Place::line);
            world.borrow_mut().screen +=
                &format!("{} at line {line}: {}", error.kind(), error.message());
        }
        assert_eq!(engine.clear_and_count_leaks(), 0);
        world.take()
    });
    assert_eq!([&vm.screen, &jit.screen], [&interp.screen; 2]);
    jit
}

/// The body of each request.
pub fn bodies(world: &World) -> Vec<Json> {
    let bodies = world.requests.iter().flat_map(|request| &request.body);
    bodies.map(|body| serde_json::from_slice(body).unwrap()).collect()
}

#[track_caller]
pub fn screen(functions: &[(&str, &str)], sections: Json) -> String {
    run_in(&file(functions, sections), World::default).screen.trim_end().replace('\n', " | ")
}

/// Each row is code that leaves a value, and the start of how that or its error is shown. The code
/// runs three times, so that it is compiled.
#[track_caller]
pub fn check(helpers: &[(&str, &str)], rows: &[(&str, &str)]) {
    let shown = |code| {
        let code = format!("{code} RETURN");
        let own = [("row", &*code), ("main", "row(0) row(0) row(0) println(1)")];
        screen(&[helpers, &own].concat(), json!({}))
    };
    let got = rows.iter().map(|&(code, wanted)| (code, wanted, shown(code)));
    let is_right = |wanted: &str, got: &str| {
        got == wanted || wanted.contains(" at line ") && got.starts_with(wanted)
    };
    let wrong: Vec<_> = got.filter(|(_, wanted, got)| !is_right(wanted, got)).collect();
    assert!(wrong.is_empty(), "code, wanted and got: {wrong:#?}");
}
