use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use naux::{Async, Caller, Engine, Error, ErrorKind, Fallible, Function, HostFuture, HostType};
use naux::{Request, Response, Task, TypeBuilder, Value};

use crate::host_types::Point;
use crate::{builders, failure, shown};

fn with_wait(engine: Engine) -> Engine {
    engine.register("wait", |caller: &Caller| caller.pause()).unwrap();
    engine
}

fn engines() -> impl Iterator<Item = Engine> {
    crate::engines().map(with_wait)
}

/// The result, and the number of pauses before it.
fn finish<R>(mut task: Task<R>) -> (Result<R, Error>, usize) {
    (0..)
        .find_map(|pauses| match task.resume() {
            Poll::Ready(result) => Some((result, pauses)),
            Poll::Pending => None,
        })
        .unwrap()
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(future)
}

#[test]
fn tasks_take_turns_within_builtins_and_compiled_code() {
    for engine in engines() {
        engine.eval("$log = []\n$shared = 0\n~ fn turn($name)\n ~ outer $shared\n $shared += 1\n wait()\n push($log, $name + $shared)\n~ end
            ~ fn walk($name)\n ~ loop 10\n  map([$name, $name], turn)\n ~ end\n ^ $name\n~ end").unwrap();
        let mut tasks = ["a", "b"].map(|name| engine.start::<String>("walk", (name,)));
        for _ in 0..20 {
            assert_eq!(tasks.each_mut().map(Task::resume), [Poll::Pending, Poll::Pending]);
            engine.eval("$shared += 100").unwrap();
        }
        assert_eq!(tasks.map(|task| finish(task).0), [Ok("a".into()), Ok("b".into())]);
        assert_eq!(shown(&engine, "[len($log), $log[0], $log[37]]"), r#"[40, "a102", "b1939"]"#);
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn async_closures_and_hosts_wait_on_an_executor() {
    struct Slow;
    impl naux::Host for Slow {
        fn ask_async(&mut self, prompt: &str, _: &[String]) -> Option<HostFuture<Option<String>>> {
            let answer = prompt.to_uppercase();
            Some(Box::pin(async move {
                tokio::task::yield_now().await;
                Ok(Some(answer))
            }))
        }

        fn fetch_async(&mut self, request: &Request) -> Option<HostFuture<Response>> {
            Some(Box::pin(std::future::ready(Ok(Response::new(200, request.url.clone())))))
        }
    }
    for builder in builders() {
        let engine = builder.host(Slow).build();
        let parse = |text: String| async move {
            tokio::time::sleep(Duration::from_millis(1)).await;
            text.parse::<i64>()
        };
        engine.register("parse", Fallible(Async(parse))).unwrap();
        let source = "$all = map([\"1\", \"2\"], parse)\n~ loop 5\n !ask \"q\" -> $a\n !fetch \"u\" -> $r\n push($all, $a + $r.body)\n~ end
            ~ try\n parse(\"x\")\n~ catch $e\n ^ join($all, \"\") + $e.kind\n~ end";
        let task = engine.start_program(&engine.compile(source).unwrap());
        assert_eq!(block_on(task).unwrap().to_string(), "12QuQuQuQuQuvalue");
        let outside = failure(&engine, "parse(\"1\")");
        assert_eq!(
            outside,
            (ErrorKind::Io, "this run cannot wait, as it was not started as a task".into())
        );
    }
}

#[test]
fn every_engine_pauses_after_the_same_work_and_keeps_the_limit() {
    let source = "~ fn half($n)\n ^ $n / 2\n~ end\n~ fn work($turns)\n $sum = 0\n ~ each $n in 0..$turns\n  $sum += half($n)\n ~ end\n ^ $sum\n~ end";
    for builder in builders() {
        let engine = builder.pause_every(100).max_work(5000).build();
        engine.eval(source).unwrap();
        assert_eq!(finish(engine.start("work", (1000,))), (Ok(249_750), 20));
        assert_eq!((engine.work_used(), engine.call("work", (1000,))), (2000, Ok(249_750)));
        let (result, pauses) = finish(engine.start::<f64>("work", (3000,)));
        assert_eq!((result.unwrap_err().kind(), pauses), (ErrorKind::Limit, 50));
    }
}

#[test]
fn a_pause_renews_the_limits_and_a_wait_does_not() {
    for builder in builders() {
        let engine = with_wait(builder.max_work(100).build());
        engine.register("ready", Async(|| async {})).unwrap();
        engine.eval("~ fn repeat($step)\n ~ loop 300\n  $step()\n ~ end\n~ end").unwrap();
        let repeat =
            |name| finish(engine.start::<()>("repeat", (engine.function(name).unwrap(),))).0;
        assert_eq!(
            (repeat("wait"), repeat("ready").unwrap_err().kind()),
            (Ok(()), ErrorKind::Limit)
        );
    }
    let engine = Engine::builder().timeout(Duration::from_millis(30)).build();
    engine.register("never", Async(std::future::pending::<()>)).unwrap();
    let error = block_on(engine.start::<()>("never", ())).unwrap_err();
    assert_eq!(error.message(), "the run took more than 0.03 s");
    let mut task = engine.start::<()>("never", ());
    assert!(task.resume().is_pending());
    engine.interrupt_handle().interrupt();
    assert_eq!(finish(task).0.unwrap_err().message(), "interrupted");
}

#[test]
fn a_dropped_task_ends_and_frees_what_it_held() {
    struct Holder(#[expect(dead_code, reason = "it is only dropped")] Task<()>);
    impl HostType for Holder {
        const NAME: &'static str = "Holder";

        fn define(_: &mut TypeBuilder<Self>) {}
    }
    for engine in engines() {
        let kept: Rc<RefCell<Option<Task<()>>>> = Rc::default();
        let cancelled = kept.clone();
        engine.register("cancel", move || drop(cancelled.take())).unwrap();
        engine.register("stubborn", |then: Function| drop(then.call::<()>(()))).unwrap();
        engine.register_type::<Holder>().unwrap();
        engine.eval("~ fn forever()\n ~ while true\n  ~ try\n   stubborn(|| map([[1]], |$x| wait()))\n  ~ catch $e\n  ~ end\n ~ end\n~ end").unwrap();
        let paused = || {
            let mut task = engine.start::<()>("forever", ());
            assert!((0..20).all(|_| task.resume().is_pending()));
            task
        };
        kept.replace(Some(paused()));
        assert!(engine.reset().unwrap_err().message().contains("task"));
        assert_eq!(shown(&engine, "~ loop 5\n cancel()\n~ end\n1"), "1");
        engine.set("holder", Holder(paused())).unwrap();
        engine.eval("$holder = null").unwrap();
        drop(paused());
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn a_paused_task_calls_reloaded_code_and_outlives_its_engine() {
    let game = |step: &str| {
        format!("~ type Rule\n ~ fn gain($self)\n  ^ {step}\n ~ end\n~ end\n~ fn step()\n ^ {step}\n~ end
        $sum = 0\n~ fn frame($rule)\n ~ outer $sum\n wait()\n $sum += step() + $rule->gain()\n~ end
        ~ fn play()\n $rule = Rule({{}})\n ~ loop 30\n  map([$rule], frame)\n  frame($rule)\n ~ end\n ^ $sum\n~ end")
    };
    for engine in engines() {
        engine.set_module("game", game("1"));
        engine.import("game").unwrap();
        let mut task = engine.start::<i64>("game::play", ());
        for (frames, step) in [(21, "10"), (19, "100")] {
            assert!((0..frames).all(|_| task.resume().is_pending()));
            engine.set_module("game", game(step));
            engine.reload("game").unwrap();
        }
        assert_eq!(finish(task).0, Ok(2 * (20 + 19 * 10 + 21 * 100)));
        let mut task = engine.start::<i64>("game::play", ());
        assert!((0..20).all(|_| task.resume().is_pending()));
        drop(engine);
        assert!(finish(task).0.is_err());
    }
}

#[test]
fn a_task_waits_below_any_depth_of_callbacks() {
    for engine in engines().take(3) {
        engine
            .eval("~ fn down($n)\n ^ $n == 0 ? len([wait()]) : 1 + map([$n - 1], down)[0]\n~ end")
            .unwrap();
        assert_eq!(finish(engine.start("down", (3000,))), (Ok(3001), 1));
        assert_eq!(
            finish(engine.start::<i64>("down", (20_000,))).0.unwrap_err().kind(),
            ErrorKind::Limit
        );
    }
}

#[test]
fn a_task_does_not_pause_where_that_would_be_unsound() {
    for engine in engines() {
        engine.register_type::<Point>().unwrap();
        engine.register("holding", |_: &mut Point, caller: &Caller| caller.pause()).unwrap();
        let pause = |point: &Value| finish(engine.start::<()>("holding", (point,))).0;
        assert!(
            engine
                .lend(&mut Point(0.0, 0.0), pause)
                .unwrap_err()
                .message()
                .ends_with("a lent value is in use")
        );

        let (other, wait) = (Engine::new(), engine.function("wait").unwrap());
        other.register("back", move || wait.call::<()>(())).unwrap();
        engine.register("across", move || other.eval("back()").map(drop)).unwrap();
        assert!(
            finish(engine.start::<()>("across", ()))
                .0
                .unwrap_err()
                .message()
                .contains("another engine")
        );

        let mut top_level = engine.start_program(&engine.compile("wait()").unwrap());
        assert!(top_level.resume().is_pending());
        assert_eq!(failure(&engine, "1").0, ErrorKind::Value);
    }
}

#[test]
fn tasks_resume_tasks_and_a_panic_reaches_the_resumer() {
    for engine in engines() {
        engine.register("inner", |body: Function| finish(body.start::<Value>(())).0).unwrap();
        engine.register("broken", || -> i64 { panic!("broken") }).unwrap();
        engine
            .eval("~ fn nest($n)\n wait()\n ^ $n == 0 ? 0 : 1 + inner(|| nest($n - 1))\n~ end")
            .unwrap();
        assert_eq!(finish(engine.start("nest", (20,))), (Ok(20), 1));
        assert_eq!(
            finish(engine.start::<i64>("nest", (99,))).0.unwrap_err().kind(),
            ErrorKind::Limit
        );
        let mut task = engine.start::<()>("broken", ());
        assert!(catch_unwind(AssertUnwindSafe(|| task.resume())).is_err());
        assert_eq!(finish(task).0.unwrap_err().message(), "the task has ended already");
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}
