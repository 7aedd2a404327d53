//! A client of the Model Context Protocol over a child's stdin and stdout.

mod process;
mod transport;

use std::io;

use naux_ext::{Result, Runtime};
use naux_ir::suggest::excerpt;
use serde_json::{Value as Json, json};

use crate::grants::Grants;
use crate::module::{ServerEntry, ToolMethod};
use crate::values::Attempt;
use crate::values::json::footprint;
use process::Process;
use transport::Transport;

const PROTOCOL: &str = "2025-06-18";
/// A server may choose any of these, whose tools over stdio differ only by additions.
const KNOWN_PROTOCOLS: [&str; 4] = ["2024-11-05", "2025-03-26", PROTOCOL, "2025-11-25"];
const MOST_PAGES: usize = 100;

pub(crate) struct Server {
    tools: Vec<ToolMethod>,
    /// It is dropped first, which closes the input of the process.
    transport: Transport,
    process: Process,
}

impl Server {
    pub fn start(runtime: &Runtime, entry: &ServerEntry, grants: Grants) -> Result<Attempt<Self>> {
        if entry.transport != "stdio" {
            return Ok(Err(format!("its transport `{}` is not supported", entry.transport)));
        }
        if !grants.processes {
            return Ok(Err("starting a process needs `--allow-run`, and no `--sandbox`".into()));
        }
        let mut server = match Self::spawn(&entry.command, runtime.heap().limit()) {
            Ok(server) => server,
            Err(cause) => return Ok(Err(format!("it cannot be started: {cause}"))),
        };
        let client = json!({"name": "naux", "version": env!("CARGO_PKG_VERSION")});
        let greeting =
            json!({"protocolVersion": PROTOCOL, "capabilities": {}, "clientInfo": client});
        let chosen = match server.transport.request(runtime, "initialize", greeting)? {
            Ok(answer) => answer["protocolVersion"].as_str().unwrap_or(PROTOCOL).to_owned(),
            Err(cause) => return Ok(Err(cause)),
        };
        if !KNOWN_PROTOCOLS.contains(&&*chosen) {
            return Ok(Err(format!("its protocol version `{}` is unknown", excerpt(&chosen))));
        }
        server.transport.notify("notifications/initialized", json!({}));
        Ok(server.list_tools(runtime)?.map(|()| server))
    }

    fn spawn(command: &str, room: usize) -> io::Result<Self> {
        let (process, input, output) = Process::spawn(command)?;
        Ok(Self { tools: Vec::new(), transport: Transport::open(input, output, room)?, process })
    }

    /// Ends the servers together, which dropping them would do one by one.
    pub fn end_all<'a>(servers: impl Iterator<Item = &'a mut Self>) {
        let closed = servers.map(|server| {
            server.transport.close();
            &mut server.process
        });
        process::end_all(&mut closed.collect::<Vec<_>>());
    }

    /// If a changed list cannot be had, the old one stays.
    pub fn tools(&mut self, runtime: &Runtime) -> Result<&[ToolMethod]> {
        if self.transport.have_tools_changed() {
            _ = self.list_tools(runtime)?;
        }
        Ok(&self.tools)
    }

    fn list_tools(&mut self, runtime: &Runtime) -> Result<Attempt<()>> {
        let (mut params, mut tools, mut bytes) = (json!({}), Vec::new(), 0);
        for _ in 0..MOST_PAGES {
            let page = match self.transport.request(runtime, "tools/list", params)? {
                Ok(page) => page,
                Err(cause) => return Ok(Err(cause)),
            };
            bytes += footprint(&page.to_string());
            runtime.heap().check_room(bytes)?;
            tools.extend(page["tools"].as_array().into_iter().flatten().filter_map(|tool| {
                Some(ToolMethod {
                    name: tool["name"].as_str()?.into(),
                    description: tool["description"].as_str().unwrap_or_default().into(),
                    parameters: tool["inputSchema"].clone(),
                    params: Vec::new(),
                })
            }));
            let Some(cursor) = page["nextCursor"].as_str() else {
                self.tools = tools;
                return Ok(Ok(()));
            };
            params = json!({ "cursor": cursor });
        }
        Ok(Err(format!("its list of tools has more than {MOST_PAGES} pages")))
    }

    pub fn call(
        &mut self,
        runtime: &Runtime,
        tool: &str,
        arguments: Json,
    ) -> Result<Attempt<String>> {
        let params = json!({"name": tool, "arguments": arguments});
        Ok(self.transport.request(runtime, "tools/call", params)?.and_then(|result| {
            let text = result_text(&result);
            if result["isError"] == true { Err(text) } else { Ok(text) }
        }))
    }
}

/// The parts of a result, a line each. Structured content is the first, if no text stands for it.
fn result_text(result: &Json) -> String {
    let parts = || result["content"].as_array().into_iter().flatten();
    let has_text = parts().any(|part| part["text"].as_str().is_some_and(|text| !text.is_empty()));
    let structured = Some(&result["structuredContent"]).filter(|it| !it.is_null() && !has_text);
    let lines =
        parts().map(|part| match part["text"].as_str().or(part["resource"]["text"].as_str()) {
            Some(text) => text.to_owned(),
            None => part.to_string(),
        });
    let lines = lines.filter(|line| structured.is_none() || !line.is_empty());
    Vec::from_iter(structured.map(Json::to_string).into_iter().chain(lines)).join("\n")
}
