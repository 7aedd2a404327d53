//! A client of the Model Context Protocol over a child's stdin and stdout.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use naux_ext::{Result, Runtime};
use serde_json::{Value as Json, json};

use crate::grants::Grants;
use crate::module::{ServerEntry, ToolMethod};
use crate::values::Attempt;

const PROTOCOL: &str = "2024-11-05";
const PATIENCE: Duration = Duration::from_secs(60);
/// How often a wait looks for an interrupt.
const LOOK: Duration = Duration::from_millis(20);
/// How long a server has to end by itself once its input is closed.
const GRACE: Duration = Duration::from_millis(500);
const LONGEST_MESSAGE: u64 = 16 << 20;
const MOST_PAGES: usize = 100;
const METHOD_NOT_FOUND: i32 = -32601;

pub(crate) struct Server {
    pub tools: Vec<ToolMethod>,
    child: Child,
    /// Threads do the reading and writing, so that a stuck server cannot outlast a limit.
    outgoing: Option<Sender<Json>>,
    incoming: Receiver<Json>,
    last_id: u64,
}

impl Server {
    pub(crate) fn start(
        runtime: &Runtime,
        entry: &ServerEntry,
        grants: Grants,
    ) -> Result<Attempt<Self>> {
        if entry.transport != "stdio" {
            return Ok(Err(format!("its transport `{}` is not supported", entry.transport)));
        }
        if !grants.processes {
            return Ok(Err("starting a process needs `--allow-run`, and no `--sandbox`".into()));
        }
        let mut server = match Self::spawn(&entry.command) {
            Ok(server) => server,
            Err(cause) => return Ok(Err(format!("it cannot be started: {cause}"))),
        };
        let client = json!({"name": "naux", "version": env!("CARGO_PKG_VERSION")});
        let greeting =
            json!({"protocolVersion": PROTOCOL, "capabilities": {}, "clientInfo": client});
        if let Err(cause) = server.request(runtime, "initialize", greeting)? {
            return Ok(Err(cause));
        }
        server.send(json!({"method": "notifications/initialized"}));
        Ok(server.list_tools(runtime)?.map(|()| server))
    }

    fn spawn(command: &str) -> io::Result<Self> {
        let mut words = command.split_whitespace();
        let program = words.next().ok_or_else(|| io::Error::other("it has no command"))?;
        let mut child = Command::new(program)
            .args(words)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let ((outgoing, to_write), (read, incoming)) = (mpsc::channel(), mpsc::sync_channel(1));
        let server =
            Self { tools: Vec::new(), child, outgoing: Some(outgoing), incoming, last_id: 0 };
        let (mut input, output) = pipes.ok_or_else(|| io::Error::other("it has no pipes"))?;
        thread::Builder::new().spawn(move || {
            to_write
                .iter()
                .try_for_each(|message: Json| input.write_all(format!("{message}\n").as_bytes()))
        })?;
        thread::Builder::new().spawn(move || {
            let (mut output, mut line) = (BufReader::new(output), Vec::new());
            while output.by_ref().take(LONGEST_MESSAGE).read_until(b'\n', &mut line).is_ok()
                && line.ends_with(b"\n")
            {
                // A line that is no message, such as a banner, is passed over.
                if serde_json::from_slice(&line).is_ok_and(|message| read.send(message).is_err()) {
                    break;
                }
                line.clear();
            }
        })?;
        Ok(server)
    }

    fn list_tools(&mut self, runtime: &Runtime) -> Result<Attempt<()>> {
        let mut params = json!({});
        for _ in 0..MOST_PAGES {
            let page = match self.request(runtime, "tools/list", params)? {
                Ok(page) => page,
                Err(cause) => return Ok(Err(cause)),
            };
            self.tools.extend(page["tools"].as_array().into_iter().flatten().map(|tool| {
                ToolMethod {
                    name: tool["name"].as_str().unwrap_or_default().into(),
                    description: tool["description"].as_str().unwrap_or_default().into(),
                    parameters: tool
                        .get("inputSchema")
                        .cloned()
                        .unwrap_or(json!({"type": "object"})),
                    params: Vec::new(),
                }
            }));
            let Some(cursor) = page["nextCursor"].as_str() else { return Ok(Ok(())) };
            params = json!({ "cursor": cursor });
        }
        Ok(Err(format!("its list of tools has more than {MOST_PAGES} pages")))
    }

    pub(crate) fn call(
        &mut self,
        runtime: &Runtime,
        tool: &str,
        arguments: Json,
    ) -> Result<Attempt<String>> {
        Ok(self
            .request(runtime, "tools/call", json!({"name": tool, "arguments": arguments}))?
            .and_then(|outcome| {
                let parts = outcome["content"].as_array().into_iter().flatten();
                let parts: Vec<_> = parts
                    .map(|part| {
                        part["text"].as_str().map_or_else(|| part.to_string(), str::to_owned)
                    })
                    .collect();
                if outcome["isError"] == true {
                    Err(parts.join("\n"))
                } else {
                    Ok(parts.join("\n"))
                }
            }))
    }

    /// If the server has gone, the wait for its answer shows that.
    fn send(&self, mut message: Json) {
        message["jsonrpc"] = "2.0".into();
        self.outgoing.iter().for_each(|outgoing| drop(outgoing.send(message.take())));
    }

    fn request(&mut self, runtime: &Runtime, method: &str, params: Json) -> Result<Attempt<Json>> {
        self.last_id += 1;
        self.send(json!({"id": self.last_id, "method": method, "params": params}));
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            runtime.meter.check()?;
            let message = match self.incoming.recv_timeout(LOOK) {
                Ok(message) => message,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => {
                    return Ok(Err(format!(
                        "the server ended, or said too much, before it answered `{method}`"
                    )));
                }
            };
            match (message["method"].as_str(), &message["id"]) {
                (_, Json::Null) => {}
                (Some("ping"), id) => self.send(json!({"id": id, "result": {}})),
                (Some(_), id) => self.send(json!({"id": id, "error": {"code": METHOD_NOT_FOUND, "message": "not supported"}})),
                (None, id) if *id != self.last_id => {}
                (None, _) if message["error"].is_null() => return Ok(Ok(message["result"].clone())),
                (None, _) => return Ok(Err(format!("the server refused `{method}`: {}", message["error"]["message"]))),
            }
        }
        Ok(Err(format!("the server did not answer `{method}` in {} s", PATIENCE.as_secs())))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.outgoing = None;
        let start = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < GRACE {
            thread::sleep(LOOK);
        }
        // Both fail only if it has ended already.
        drop((self.child.kill(), self.child.wait()));
    }
}
