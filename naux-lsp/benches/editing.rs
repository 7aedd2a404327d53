//! The time from an edit of a 10,000-line file to its diagnostics, and to an answer after those.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/protocol/client.rs"]
mod client;

use client::{CURSOR, Client};
use criterion::{Criterion, criterion_group, criterion_main};

const LINES: usize = 10_000;

/// Functions of ten lines, each calling the one before, with `typed` as the last line but one.
fn program(typed: &str) -> String {
    let function = |index: usize| {
        let earlier = index.saturating_sub(1);
        format!(
            "# Step {index}.\n~ fn step_{index}($items, $limit = {index})\n    $total = 0\n    \
             ~ each $item in $items\n        $total += $item.price * max($item.count, 1)\n    ~ end\n    \
             !log $\"total: {{$total:.2}}\"\n    ^ $total > $limit ? step_{earlier}([]) : $total\n~ end\n\n"
        )
    };
    (0..LINES / 10).map(function).collect::<String>() + typed + "\n"
}

fn editing(criterion: &mut Criterion) {
    let mut client = Client::editing("");
    for (name, typed, errors) in [("valid", "!say step_7([])", 0), ("broken", "!say step_7([", 1)] {
        let text = program(&format!("{typed}{CURSOR}"));
        criterion.bench_function(&format!("edit/{name}/diagnostics"), |bencher| {
            bencher.iter(|| {
                client.change("main.nx", &text);
                assert_eq!(client.diagnostics("main.nx").as_array().unwrap().len(), errors);
            })
        });
    }
    let text = program(&format!("!say step_{CURSOR}"));
    criterion.bench_function("edit/broken/completion", |bencher| {
        bencher.iter(|| {
            client.change("main.nx", &text);
            assert!(client.ask("completion").as_array().unwrap().len() > LINES / 10);
        })
    });
}

criterion_group!(benches, editing);
criterion_main!(benches);
