//! JSON-RPC over a pair of pipes, a message a line. Threads do the reading and writing, so that a
//! stuck server cannot outlast a limit, and a ping is answered whatever the program is doing.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{ChildStdin, ChildStdout};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender, TrySendError};
use std::thread;
use std::time::{Duration, Instant};

use naux_ext::{Result, Runtime};
use serde_json::{Value as Json, json};

use crate::values::Attempt;
use crate::values::json::{footprint, parse_lossy};

const PATIENCE: Duration = Duration::from_secs(60);
/// How often a wait looks for an interrupt.
const LOOK: Duration = Duration::from_millis(20);
const LONGEST_MESSAGE: u64 = 16 << 20;
/// A server that asks and never reads must not fill the memory with answers.
const MOST_UNWRITTEN: usize = 16;
const METHOD_NOT_FOUND: i32 = -32601;
/// No request has this id.
const NONE: u64 = 0;

pub(super) struct Transport {
    /// `None` closes the server's input.
    outgoing: SyncSender<Option<Json>>,
    /// Each with the id of its request.
    responses: Receiver<(u64, Attempt<Json>)>,
    shared: Arc<Shared>,
    last_id: u64,
}

#[derive(Default)]
struct Shared {
    /// The id of the request that waits for its response.
    awaited: AtomicU64,
    have_tools_changed: AtomicBool,
}

impl Transport {
    /// No message is read that would take more than `room` bytes of memory.
    pub fn open(mut input: ChildStdin, output: ChildStdout, room: usize) -> io::Result<Self> {
        let (outgoing, unwritten) = mpsc::sync_channel(MOST_UNWRITTEN);
        let (respond, responses) = mpsc::channel();
        let transport = Self { outgoing, responses, shared: Arc::default(), last_id: NONE };
        thread::Builder::new().spawn(move || {
            unwritten.iter().map_while(|message| message).try_for_each(|mut message| {
                message["jsonrpc"] = "2.0".into();
                input.write_all(format!("{message}\n").as_bytes())
            })
        })?;
        let (outgoing, shared) = (transport.outgoing.clone(), transport.shared.clone());
        thread::Builder::new()
            .spawn(move || Reader { outgoing, respond, shared, room }.run(output))?;
        Ok(transport)
    }

    /// If the server has gone or does not read, the next request shows that.
    pub fn notify(&self, method: &str, params: Json) {
        drop(self.outgoing.try_send(Some(json!({"method": method, "params": params}))));
    }

    pub fn close(&self) {
        drop(self.outgoing.try_send(None));
    }

    /// Whether the server has said so since the last time that this was asked.
    pub fn have_tools_changed(&self) -> bool {
        self.shared.have_tools_changed.swap(false, SeqCst)
    }

    pub fn request(
        &mut self,
        runtime: &Runtime,
        method: &str,
        params: Json,
    ) -> Result<Attempt<Json>> {
        self.last_id += 1;
        let (id, start) = (self.last_id, Instant::now());
        self.shared.awaited.store(id, SeqCst);
        let mut unsent = Some(json!({"id": id, "method": method, "params": params}));
        while start.elapsed() < PATIENCE {
            runtime.meter.check()?;
            if unsent.is_some()
                && let Err(TrySendError::Full(message)) = self.outgoing.try_send(unsent.take())
            {
                unsent = message;
            }
            match self.responses.recv_timeout(LOOK) {
                Ok((answered, response)) if answered == id => {
                    return Ok(response.map_err(|cause| format!("`{method}` failed: {cause}")));
                }
                Ok(_) | Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Ok(Err(format!("the server ended before it answered `{method}`")));
                }
            }
        }
        // MCP forbids cancelling the greeting.
        if method != "initialize" {
            self.notify("notifications/cancelled", json!({"requestId": id, "reason": "timeout"}));
        }
        Ok(Err(format!("the server did not answer `{method}` in {} s", PATIENCE.as_secs())))
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        self.close();
    }
}

struct Reader {
    outgoing: SyncSender<Option<Json>>,
    respond: Sender<(u64, Attempt<Json>)>,
    shared: Arc<Shared>,
    room: usize,
}

impl Reader {
    fn run(&self, output: ChildStdout) -> io::Result<()> {
        let (mut output, most) = (BufReader::new(output), LONGEST_MESSAGE.min(self.room as u64));
        loop {
            let mut line = Vec::new();
            match output.by_ref().take(most).read_until(b'\n', &mut line)? as u64 {
                0 => return Ok(()),
                length if length == most && !line.ends_with(b"\n") => {
                    self.resolve(None, Err(format!("the answer has more than {most} bytes")));
                    output.skip_until(b'\n')?;
                }
                _ => self.line(&String::from_utf8_lossy(&line)),
            }
        }
    }

    fn line(&self, line: &str) {
        if footprint(line) > self.room {
            return self.resolve(None, Err("the answer is too large for the memory limit".into()));
        }
        let has = |key: &str| line.contains(&format!("\"{key}\""));
        match parse_lossy(line.trim_start_matches('\u{feff}')) {
            Ok(Json::Array(batch)) => batch.into_iter().for_each(|message| self.message(message)),
            Ok(message) => self.message(message),
            Err(cause) if has("jsonrpc") && (has("result") || has("error")) => {
                self.resolve(None, Err(format!("the answer is no JSON: {cause}")))
            }
            // A line that is no message, such as a banner, is passed over.
            Err(_) => {}
        }
    }

    fn message(&self, mut message: Json) {
        let answer = |answer| drop(self.outgoing.send(Some(answer)));
        let result = message.get_mut("result").map(Json::take);
        let error = &message["error"];
        let refusal = || format!("the server refused it: {}", error["message"]);
        match (message["method"].as_str(), &message["id"]) {
            (Some("notifications/tools/list_changed"), Json::Null) => {
                self.shared.have_tools_changed.store(true, SeqCst)
            }
            (Some(_), Json::Null) => {}
            (Some("ping"), id) => answer(json!({"id": id, "result": {}})),
            (Some(_), id) => answer(
                json!({"id": id, "error": {"code": METHOD_NOT_FOUND, "message": "not supported"}}),
            ),
            // The server could not read the request's id.
            (None, Json::Null) if error["code"].is_i64() => self.resolve(None, Err(refusal())),
            (None, id) => {
                let response =
                    if error.is_null() { Ok(result.unwrap_or_default()) } else { Err(refusal()) };
                self.resolve(Some(id.as_u64().unwrap_or(NONE)), response)
            }
        }
    }

    /// Ends the wait of the request `id`, or of any. A response that nothing waits for is dropped.
    fn resolve(&self, id: Option<u64>, response: Attempt<Json>) {
        let awaited = &self.shared.awaited;
        let id = id.unwrap_or_else(|| awaited.load(SeqCst));
        if id != NONE && awaited.compare_exchange(id, NONE, SeqCst, SeqCst).is_ok() {
            drop(self.respond.send((id, response)));
        }
    }
}
