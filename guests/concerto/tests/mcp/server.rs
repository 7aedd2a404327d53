//! A mock MCP server, which is this program started with a role and a folder for its traces.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde_json::{Value as Json, json};

/// Bounds what a failing test leaves running.
const LINGERING: Duration = Duration::from_secs(20);

pub fn play(role: &str, folder: &Path) {
    match role {
        "launcher" => {
            let mut server = Command::new(std::env::current_exe().unwrap());
            server.args(["--serve", "lingering"]).arg(folder).status().unwrap();
        }
        "lingering" => {
            // The lock is released only when the process ends.
            let alive = File::create(folder.join("alive")).unwrap();
            alive.lock().unwrap();
            #[cfg(unix)]
            {
                use signal_hook::{consts::SIGTERM, low_level::pipe};
                // A datagram for each signal, which the process survives.
                let terminated = std::os::unix::net::UnixDatagram::unbound().unwrap();
                terminated.connect(folder.join("terminated")).unwrap();
                pipe::register(SIGTERM, terminated).unwrap();
            }
            serve("2024-11-05", folder);
            std::thread::sleep(LINGERING);
        }
        version => serve(version, folder),
    }
}

fn serve(version: &str, folder: &Path) {
    let mut tools = vec![json!({"name": "echo", "inputSchema": {"type": "object"}})];
    println!("a banner");
    for line in io::stdin().lines() {
        let message: Json = serde_json::from_str(&line.unwrap()).unwrap();
        let (id, kind) = (&message["id"], &message["params"]["arguments"]["kind"]);
        let answer = |result: &[u8]| {
            let start = format!(r#"{{"jsonrpc":"2.0","id":{id},"result":"#);
            io::stdout().write_all(&[start.as_bytes(), result, b"}\n"].concat()).unwrap();
        };
        let answer_json = |result: Json| answer(result.to_string().as_bytes());
        match (message["method"].as_str(), kind.as_str()) {
            (Some("initialize"), _) => answer_json(json!({ "protocolVersion": version })),
            (Some("tools/list"), _) => {
                answer_json(json!({ "tools": tools }));
                println!("{}", json!([{"jsonrpc": "2.0", "id": "p", "method": "ping"}]));
            }
            (None, _) if id == "p" => drop(File::create(folder.join("pong"))),
            (_, Some("structured")) => answer(br#"{"content":[],"structuredContent":{"n":21}}"#),
            (_, Some("both")) => {
                answer(br#"{"content":[{"text":"21"}],"structuredContent":{"n":21}}"#)
            }
            (_, Some("bad")) => answer(b"{\"content\":[{\"text\":\"\xff \\ud83d\"}]}"),
            (_, Some("broken")) => answer(b"NaN"),
            (_, Some("long")) => answer(&vec![b' '; 17 << 20]),
            (_, Some("grow")) => {
                tools.push(json!({"name": "new"}));
                println!("{}", json!({"method": "notifications/tools/list_changed"}));
                answer(b"{}");
            }
            (Some("tools/call"), _) => answer_json(
                json!({"content": [{"text": message["params"]["arguments"].to_string()}]}),
            ),
            _ => {}
        }
    }
    drop(File::create(folder.join("closed")));
}
