//! Running other programs, through the host.

use std::time::Duration;

use naux_ext::ops::{self, expect_map, expect_number};
use naux_ext::{Command, Fault, Result, Runtime, Value, View};

use crate::arguments::{optional, text};
use crate::host::file_fault;
use crate::options::options;
use crate::output::Output;
use crate::scratch::Scratch;

naux_ext::builtins! {
    /// Runs `[program, arguments…]` without a shell, and gives `{status, out, err}`. Options: `input`, `folder`, `env` and `timeout`.
    run_command("command, options?") Reads => run_command;
}

fn run_command(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, mut scratch) = (runtime.heap(), Scratch::new(runtime));
    let mut command = command(args, &mut scratch)?;
    command.max_output = heap.limit().saturating_sub(heap.used());
    let output = runtime
        .host()?
        .run_command(&command)
        .map_err(|cause| file_fault("run", &command.program, cause))?;
    let (size, room) = (output.out.len() + output.err.len(), command.max_output);
    drop((command, scratch));
    if size > room {
        // The host may have cut it short, so it must fail even if there is room by now.
        heap.check_room(usize::MAX / 2)?;
    }
    let as_text = |bytes: Vec<u8>| {
        let mut text = Output::new(runtime);
        text.push_lossy(&bytes)?;
        drop(bytes);
        text.finish()
    };
    heap.map_from([
        ("status", i64::from(output.status).into()),
        ("out", as_text(output.out)?),
        ("err", as_text(output.err)?),
    ])
}

fn command(args: &[Value], scratch: &mut Scratch) -> Result<Command> {
    let words = args[0]
        .as_list()
        .ok_or_else(|| Fault::wrong_type("a list of a program and its arguments", &args[0]))?;
    let [input, folder, env, timeout] =
        options(optional(args, 1), ["input", "folder", "env", "timeout"])?;
    let mut command = Command::default();
    if let Some(input) = input {
        command.input = match input.view() {
            View::Bytes(bytes) => bytes.to_vec(),
            _ => text(&input)?.into(),
        };
        scratch.reserve::<u8>(command.input.len())?;
    }
    let mut word = |value: &Value| {
        let word = value
            .as_number()
            .map_or_else(|| text(value).map(String::from), |number| Ok(number.to_string()))?;
        scratch.reserve::<u8>(size_of::<String>() + word.len()).map(|()| word)
    };
    command.program =
        word(&words.get(0).ok_or_else(|| Fault::value("the list names no program"))?)?;
    command.args = words.iter().skip(1).map(|argument| word(&argument)).collect::<Result<_>>()?;
    command.folder = folder.as_ref().map(&mut word).transpose()?;
    for (name, value) in
        env.as_ref().map(expect_map).transpose()?.map(|env| env.entries()).unwrap_or_default()
    {
        if text(name.value())?.is_empty() || text(name.value())?.contains('=') {
            return Err(Fault::value(format!(
                "{} cannot name a variable",
                ops::brief(name.value())
            )));
        }
        command.env.push((word(name.value())?, word(&value)?));
    }
    if let Some(seconds) = timeout.as_ref().map(expect_number).transpose()? {
        let timeout = Duration::try_from_secs_f64(seconds.to_float());
        command.timeout = Some(
            timeout.map_err(|_| Fault::value(format!("a timeout cannot be {seconds} seconds")))?,
        );
    }
    Ok(command)
}
