//! Compiles a script once, and runs it in an engine on each thread.

use naux::{Engine, Error, Program};

const SCRIPT: &str = "
~ fn count_primes($from: I64, $to: I64) -> I64
    $count = 0
    ~ each $n in $from..$to
        $count += is_prime($n) ? 1 : 0
    ~ end
    ^ $count
~ end
";
const SHARE: i64 = 25_000;

fn count(program: &Program, part: i64) -> Result<i64, Error> {
    let engine = Engine::new();
    engine.run(program)?;
    engine.call("count_primes", (part * SHARE, (part + 1) * SHARE))
}

fn main() -> Result<(), Error> {
    let program = &Engine::new().compile(SCRIPT)?;
    let total: i64 = std::thread::scope(|scope| {
        let workers = [0, 1, 2, 3].map(|part| scope.spawn(move || count(program, part)));
        workers
            .into_iter()
            .map(|worker| worker.join().expect("no worker panics"))
            .sum::<Result<_, _>>()
    })?;
    println!("{total} primes below {}", 4 * SHARE);
    assert_eq!(total, 9592);
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
