//! `naux lsp` with the guests, and in Neovim. `naux-lsp` has the tests of each feature.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, Run, feed};

const KERNEL: &str = "// square it\npub func square(n: i64): i64 = { n * n }\n";

/// Opens a file, asks at these places, and gives the file's diagnostics and then each result.
fn session(folder: &Folder, name: &str, text: &str, asked: &[(&str, u32, u32)]) -> Vec<Value> {
    let uri = format!("file://{}", folder.path(name).display());
    let document = json!({"uri": uri, "languageId": "", "version": 1, "text": text});
    let mut messages = vec![
        json!({"id": 0, "method": "initialize", "params": {"capabilities": {}}}),
        json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}),
    ];
    messages.extend(asked.iter().map(|(feature, line, character)| {
        let position = json!({"line": line, "character": character});
        let params = json!({"textDocument": {"uri": uri}, "position": position});
        json!({"id": 1, "method": format!("textDocument/{feature}"), "params": params})
    }));
    messages.extend([json!({"id": 2, "method": "shutdown"}), json!({"method": "exit"})]);
    let frame = |body: String| format!("Content-Length: {}\r\n\r\n{body}", body.len());
    let input: String = messages.iter().map(Value::to_string).map(frame).collect();
    let output = folder.feed(&["lsp", "--stdio"], input).output();
    let bodies = output.split("Content-Length: ").filter_map(|frame| frame.split_once("\r\n\r\n"));
    let mut sent = bodies.skip(1).map(|(_, body)| serde_json::from_str::<Value>(body).unwrap());
    let diagnostics = sent.next().unwrap()["params"]["diagnostics"].take();
    [diagnostics]
        .into_iter()
        .chain(sent.map(|own| own.get("error").unwrap_or(&own["result"]).clone()))
        .collect()
}

#[test]
fn the_files_of_guests_get_diagnostics() {
    let folder = Folder::new().with("broken.nore", "pub func f(): i64 = { nope }");
    let guard = "rule R {\n    out a = is_defined(input.a) && input.a.p > 1\n}";
    // The severity, line and character of each.
    for (name, text, expected) in [
        ("a.nore", KERNEL, json!([])),
        ("a.nore", "\r\npub func f(): i64 = { /* 😀 */ nope }", json!([[1, 1, 31]])),
        ("a.nore", "import b \"broken.nore\"", json!([[1, 0, 10]])),
        ("a.ruleset", include_str!("../../../examples/delivery/shop.ruleset"), json!([])),
        ("a.rule", "rule R {\n    out a = nope\n}", json!([[1, 1, 12]])),
        ("a.ruleset", guard, json!([[2, 1, 32]])),
        ("a.conc-ir", include_str!("../../../examples/greeter.conc-ir"), json!([])),
        ("a.conc-ir", "{\n  ]", json!([[1, 1, 2]])),
        ("a.naux", "\nimport \"broken.nore\" as b", json!([[1, 1, 7]])),
    ] {
        let found = session(&folder, name, text, &[]).remove(0);
        let summary = |own: &Value| {
            json!([
                own["severity"],
                own["range"]["start"]["line"],
                own["range"]["start"]["character"]
            ])
        };
        assert_eq!(
            found.as_array().unwrap().iter().map(summary).collect::<Value>(),
            expected,
            "{text}: {found}"
        );
    }
}

#[test]
fn the_exports_of_guests_are_known_in_naux() {
    let folder = Folder::new().with("k.nore", KERNEL);
    let asked = ["completion", "definition", "prepareRename"].map(|feature| (feature, 1, 9));
    let answers = session(&folder, "a.naux", "import \"k.nore\" as k\n!say k::square(2)", &asked);
    assert_eq!(answers[0], json!([]));
    assert_eq!(answers[1][0]["label"], "square");
    assert_eq!(answers[2][0]["range"]["start"], json!({"line": 1, "character": 9}));
    assert_eq!(answers[3]["message"], "`square` is defined in another language");
}

#[test]
fn other_input_is_an_error() {
    feed(&["lsp"], "hello\n").ends(1, "", &["not the Language Server Protocol"]);
}

/// Neovim's own commands do the work, so it is Neovim that counts the columns and makes the edits.
const NEOVIM_SESSION: &str = r#"
local function await(what, is_done) assert(vim.wait(60000, is_done, 10), "no " .. what) end
local function line(number) return vim.fn.getline(number) end
local function show(text) io.stdout:write(text, "\n") end
local function show_diagnostic()
  await("diagnostic", function() return #vim.diagnostic.get(0) > 0 end)
  local found = vim.diagnostic.get(0)[1]
  show(line(found.lnum + 1):sub(found.col + 1, found.end_col))
end

vim.cmd.edit("main.naux")
show_diagnostic()
vim.cmd("2substitute/$oops/1/")
await("repair", function() return #vim.diagnostic.get(0) == 0 end)

vim.fn.search("total")
local function ask(feature)
  local params = vim.lsp.util.make_position_params(0, "utf-16")
  return select(2, next(vim.lsp.buf_request_sync(0, "textDocument/" .. feature, params, 60000))).result
end
show(ask("hover").contents.value)
show(ask("completion")[1].label)

vim.lsp.buf.rename("whole")
await("rename", function() return line(2):find("whole") ~= nil end)
vim.lsp.buf.format({ timeout_ms = 60000 })
vim.fn.cursor(1, 1)
vim.fn.search("whole")
-- Neovim delays its report of the edit in the other buffer.
await("definition", function() return #ask("definition") > 0 end)
vim.lsp.buf.definition()
await("jump", function() return vim.fn.expand("%:t") == "cart.naux" end)
show(vim.fn.expand("<cword>"))
vim.cmd("silent wall")

vim.cmd.edit("kernel.nore")
show_diagnostic()
"#;

#[test]
#[ignore = "needs Neovim 0.11 or later"]
fn neovim_works_with_the_lines_of_the_manual() {
    let page = include_str!("../../../docs/editors.md");
    let (configuration, _) = page.split_once("```lua\n").unwrap().1.split_once("```").unwrap();
    let folder = Folder::new()
        .with("init.lua", configuration)
        .with("session.lua", NEOVIM_SESSION)
        .with("main.naux", "import \"cart.naux\" as cart\r\n!say \"😀\"+cart::total()+$oops\r\n")
        .with("cart.naux", "# Adds up.\n~ fn total()\n    ^ 0\n~ end\n")
        .with("sub folder/closed.naux", "import \"../cart.naux\" for total\n")
        .with("kernel.nore", "pub func f(): i64 = { nope }\n");
    let mut path = vec![Path::new(env!("CARGO_BIN_EXE_naux")).parent().unwrap().to_owned()];
    path.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap()));
    let mut neovim = Command::new("nvim");
    neovim.args(["--headless", "-n", "-i", "NONE", "-u", "init.lua", "-l", "session.lua"]);
    neovim.current_dir(folder.path("")).env_clear().env("HOME", folder.path(""));
    let run: Run = neovim.env("PATH", std::env::join_paths(path).unwrap()).output().unwrap().into();
    run.ends(0, "$oops\n```naux\ntotal()\n```\n\nAdds up.\ntotal\nwhole\nnope\n", &[]);
    let main = "import \"cart.naux\" as cart\r\n!say \"😀\" + cart::whole() + 1\r\n";
    assert_eq!(folder.read("main.naux"), main);
    assert_eq!(folder.read("sub folder/closed.naux"), "import \"../cart.naux\" for whole\n");
}
