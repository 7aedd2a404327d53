//! A service on tokio's multi-threaded runtime, with a script for each tenant and limits on each.

use std::time::Duration;

use naux::{Async, Engine, Error, ErrorKind, Program};
use tokio_util::task::LocalPoolHandle;

const TENANTS: [(&str, &str); 4] = [
    ("shop", "^ sum(map($items, price))"),
    ("outlet", "^ sum(map($items, price)) / 2"),
    ("spinner", "~ while true\n~ end"),
    ("sleeper", r#"price("something rare")"#),
];

/// Stands for a query to a database.
async fn price(item: String) -> usize {
    let delay = if item == "something rare" { 60_000 } else { 5 };
    tokio::time::sleep(Duration::from_millis(delay)).await;
    100 * item.len()
}

fn new_engine(items: &[&str]) -> Result<Engine, Error> {
    let engine = Engine::builder()
        .timeout(Duration::from_secs(2))
        .max_work(200_000)
        .max_memory(16 << 20)
        // A busy script lets the other tasks of its thread have their turns.
        .pause_every(10_000)
        .build();
    engine.register("price", Async(price))?;
    engine.set("items", items)?;
    Ok(engine)
}

/// An engine stays on its thread, so the request goes to one of the pool's. This future is `Send`.
async fn serve(
    pool: LocalPoolHandle,
    script: Program,
    items: Vec<&'static str>,
) -> Result<f64, Error> {
    let run = move || async move {
        let engine = new_engine(&items)?;
        engine.start_program(&script).await?.to()
    };
    pool.spawn_pinned(run).await.map_err(|cause| Error::new(ErrorKind::Io, cause.to_string()))?
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool = LocalPoolHandle::new(2);
    let mut requests = Vec::new();
    for (tenant, source) in TENANTS {
        let script = new_engine(&[])?.compile(source)?;
        requests.push((tenant, tokio::spawn(serve(pool.clone(), script, vec!["tea", "cake"]))));
    }

    let mut answers = Vec::new();
    for (tenant, request) in requests {
        let answer = request.await?;
        println!("{tenant}: {:?}", answer.as_ref().map_err(Error::message));
        answers.push(answer.map_err(|error| error.kind()));
    }
    assert_eq!(answers, [Ok(700.0), Ok(350.0), Err(ErrorKind::Limit), Err(ErrorKind::Limit)]);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
