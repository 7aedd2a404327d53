use naux::{Engine, ErrorKind};

use crate::host_types::Point;
use crate::{builders, engines, failure, shown};

#[test]
fn a_reset_engine_has_only_what_rust_registered() {
    for engine in engines() {
        engine.register("price", || 3).unwrap();
        engine.register_type::<Point>().unwrap();
        for _ in 0..3 {
            assert_eq!(shown(&engine, "price() + Point(3, 4)->length()"), "8.0");
            engine
                .eval(
                    "~ fn price()\n ^ 0\n~ end\n~ type Own\n~ end\n$secret = fill(20000, price())",
                )
                .unwrap();
            let before = engine.memory_used();
            engine.reset().unwrap();
            assert!(engine.memory_used() + 100_000 < before);
            assert_eq!(
                [failure(&engine, "$secret").0, failure(&engine, "Own({})").0],
                [ErrorKind::Name; 2]
            );
        }
    }
}

#[test]
fn every_engine_reports_the_same_work() {
    for builder in builders() {
        let engine = builder.max_work(u64::MAX).build();
        engine.eval("~ loop 500\n~ end").unwrap();
        assert_eq!(engine.work_used(), 500);
        engine.eval("1").unwrap();
        assert_eq!(engine.work_used(), 0);
    }
}

#[test]
#[cfg_attr(not(feature = "jit"), ignore = "there is nothing to count")]
fn the_count_of_compilations_has_no_cap() {
    let engine = Engine::builder().jit_threshold(1).build();
    let program = engine.compile("~ loop 5\n~ end").unwrap();
    (0..1100).for_each(|_| drop(engine.run(&program).unwrap()));
    assert!(engine.jit_report().compiled() >= 1100);
}
