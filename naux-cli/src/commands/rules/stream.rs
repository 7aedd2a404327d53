//! `naux rules eval --jsonl`: one result for each line, in order and in flat memory.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::{io, thread};

use naux::{Error, ErrorKind};
use naux_nodora::Evaluator;

use super::batches::{Batch, MAX_LINE_BYTES};
use super::eval::Rule;
use super::input::{advice_on_layout, advice_on_line, is_suspect};
use crate::failure::{Failure, Outcome, remark};
use crate::host::Output;

/// What a batch has given.
#[derive(Default)]
struct Answers {
    results: String,
    trace: String,
    failure_count: u64,
    /// The first that a failed line has given on the layout of the stream.
    advice: Option<&'static str>,
}

pub fn run(
    rule: Rule,
    mut evaluator: Evaluator,
    batches: impl Iterator<Item = io::Result<Batch>> + Send + 'static,
    jobs: usize,
    file: Option<&Path>,
) -> Outcome {
    if jobs == 1 {
        let outcome = write(file, batches.map(|batch| Ok(answer(&mut evaluator, &batch?))));
        rule.engine.show_stats(evaluator.engine());
        return outcome;
    }
    // Batches are dealt out in turn and collected in the same turn, which keeps their order. The
    // threads are not waited for after a failure, as the reader may be waiting for input.
    let rule = Arc::new(rule);
    let (mut inboxes, mut outboxes, mut workers) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..jobs {
        let ((inbox, dealt), (answered, outbox)) = (sync_channel(1), sync_channel(1));
        let rule = rule.clone();
        workers.push(thread::Builder::new().spawn(move || work(&rule, &dealt, &answered))?);
        inboxes.push(inbox);
        outboxes.push(outbox);
    }
    thread::Builder::new().spawn(move || {
        batches.zip(inboxes.iter().cycle()).all(|(batch, inbox)| {
            let is_read = batch.is_ok();
            inbox.send(batch).is_ok() && is_read
        })
    })?;
    let outcome = write(file, outboxes.iter().cycle().map_while(|outbox| outbox.recv().ok()));
    if outcome.as_ref().err().is_none_or(Failure::is_shown) {
        drop(outboxes);
        for worker in workers {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    }
    outcome
}

fn work(rule: &Rule, dealt: &Receiver<io::Result<Batch>>, answered: &SyncSender<Outcome<Answers>>) {
    let mut evaluator = match rule.evaluator() {
        Ok(evaluator) => evaluator,
        Err(error) => return drop(answered.send(Err(error.into()))),
    };
    for batch in dealt {
        let answers = batch.map(|batch| answer(&mut evaluator, &batch));
        if answered.send(answers.map_err(Failure::from)).is_err() {
            return;
        }
    }
    rule.engine.show_stats(evaluator.engine());
}

fn write(file: Option<&Path>, batches: impl Iterator<Item = Outcome<Answers>>) -> Outcome {
    let (output, mut failure_count, mut advice) = (Output::new(), 0, None);
    for answers in batches {
        let answers = answers?;
        output.write_aside(&answers.trace)?;
        output.print(&answers.results)?;
        failure_count += answers.failure_count;
        advice = advice.or(answers.advice);
    }
    let of_file = file.map(|file| format!(" of `{}`", file.display())).unwrap_or_default();
    match failure_count {
        0 => return Ok(()),
        1 => remark(format_args!("note: 1 line{of_file} failed")),
        count => remark(format_args!("note: {count} lines{of_file} failed")),
    }
    if let Some(advice) = advice {
        remark(format_args!("help: {advice}"));
    }
    Err(Failure::already_shown())
}

fn answer(evaluator: &mut Evaluator, batch: &Batch) -> Answers {
    let mut answers = Answers::default();
    for (number, line) in batch.lines() {
        let decided = as_text(line).and_then(|text| {
            let decided = evaluator.evaluate_json(text, &mut answers.results);
            for binding in evaluator.bindings() {
                let _ = writeln!(answers.trace, "line {number}: {binding}");
            }
            decided
        });
        if let Err(error) = decided {
            let place = error.place().map(|place| format!(" (at {place})")).unwrap_or_default();
            let advice = as_text(line).ok().filter(|_| is_suspect(&error)).and_then(advice_on_line);
            let advice = advice.map(|advice| format!("; {advice}")).unwrap_or_default();
            let message = format!("line {number}: {}{place}{advice}", error.message());
            answers.results += &serde_json::json!({ "error": message }).to_string();
            answers.failure_count += 1;
            answers.advice = answers.advice.or(advice_on_layout(line));
        }
        answers.results.push('\n');
    }
    answers
}

fn as_text(line: &[u8]) -> Result<&str, Error> {
    if line.len() > MAX_LINE_BYTES {
        let message = format!("it is longer than {} MiB", MAX_LINE_BYTES >> 20);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    // Files that were joined have a byte-order mark at the start of each.
    let line = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line);
    naux_ir::source::input_as_text(line).map_err(|cause| Error::new(ErrorKind::Value, cause))
}
