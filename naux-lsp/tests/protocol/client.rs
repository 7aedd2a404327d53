//! An editor's side of a session, over pipes, with a folder of its own.

use std::collections::HashMap;
use std::io::{self, BufReader, PipeReader, PipeWriter};
use std::path::Path;
use std::{fs, thread};

use lsp_server::{Message, Notification, Request, ResponseError};
use naux::{Engine, EngineBuilder, EngineKind, Error, Source};
use serde_json::{Value, json};
use tempfile::TempDir;

/// Marks the cursor in a text.
pub const CURSOR: char = '‸';

pub struct NauxAlone;

impl naux_lsp::Languages for NauxAlone {
    fn engine(&self) -> EngineBuilder {
        Engine::builder().kind(EngineKind::Vm)
    }

    fn is_guest(&self, _: &Path) -> bool {
        false
    }

    fn check_guest(&self, _: &Path, _: Source) -> Vec<Error> {
        Vec::new()
    }
}

pub struct Client {
    folder: TempDir,
    input: PipeWriter,
    output: BufReader<PipeReader>,
    /// The last ones, by URI.
    diagnostics: HashMap<String, Value>,
    /// The file and the position of the last cursor.
    pub cursor: Value,
}

impl Client {
    /// With these files on the disk, and none open.
    pub fn new(files: &[(&str, &str)]) -> Self {
        let symbols = json!({"hierarchicalDocumentSymbolSupport": true});
        Self::with_capabilities(files, json!({"textDocument": {"documentSymbol": symbols}}))
    }

    pub fn with_capabilities(files: &[(&str, &str)], capabilities: Value) -> Self {
        let ((requests, input), (output, answers)) = (io::pipe().unwrap(), io::pipe().unwrap());
        let server = thread::Builder::new().stack_size(8 << 20);
        server.spawn(|| naux_lsp::serve(BufReader::new(requests), answers, NauxAlone)).unwrap();
        let (folder, output) = (TempDir::new().unwrap(), BufReader::new(output));
        let mut client =
            Self { folder, input, output, diagnostics: HashMap::new(), cursor: Value::Null };
        files.iter().for_each(|(name, text)| client.save(name, text));
        client
            .request("initialize", json!({"capabilities": capabilities, "rootUri": client.uri("")}))
            .unwrap();
        client.notify("initialized", json!({}));
        client
    }

    /// With this text open as `main.nx`.
    pub fn editing(text: &str) -> Self {
        let mut client = Self::new(&[]);
        client.open("main.nx", text);
        client
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path().display())
    }

    pub fn name(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).unwrap().into()
    }

    pub fn save(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.input).unwrap();
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        Message::from(Request::new(1.into(), method.into(), params))
            .write(&mut self.input)
            .unwrap();
        loop {
            match Message::read(&mut self.output).unwrap().expect("the server has gone") {
                Message::Response(response) => return response.response_result,
                Message::Notification(Notification { mut params, .. }) => {
                    if let Some(uri) = params["uri"].as_str() {
                        self.diagnostics.insert(uri.into(), params["diagnostics"].take());
                    }
                }
                Message::Request(_) => {}
            }
        }
    }

    fn place_cursor(&mut self, name: &str, text: &str) -> String {
        let before = text.split(CURSOR).next().unwrap();
        let (line, last) = before.split('\n').enumerate().last().unwrap();
        let position = json!({"line": line, "character": last.encode_utf16().count()});
        self.cursor = json!({"textDocument": {"uri": self.uri(name)}, "position": position});
        text.replace(CURSOR, "")
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let text = self.place_cursor(name, text);
        let document =
            json!({"uri": self.uri(name), "languageId": "naux", "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn change(&mut self, name: &str, text: &str) {
        let text = self.place_cursor(name, text);
        self.change_by(name, json!([{"text": text}]));
    }

    pub fn change_by(&mut self, name: &str, changes: Value) {
        let document = json!({"uri": self.uri(name), "version": 2});
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": changes}),
        );
    }

    /// Makes a request of `textDocument/` at the cursor, with what any of them needs beside it.
    pub fn try_ask(&mut self, feature: &str, new_name: &str) -> Result<Value, ResponseError> {
        let mut params = self.cursor.clone();
        params["newName"] = new_name.into();
        params["options"] = json!({"tabSize": 4, "insertSpaces": true});
        if feature == "references" {
            params["context"] = json!({"includeDeclaration": true});
        }
        self.request(&format!("textDocument/{feature}"), params)
    }

    pub fn ask(&mut self, feature: &str) -> Value {
        self.try_ask(feature, "").unwrap()
    }

    pub fn diagnostics(&mut self, name: &str) -> Value {
        // Diagnostics that are due come before any answer.
        self.request("$/nothing", Value::Null).unwrap_err();
        self.diagnostics[&self.uri(name)].clone()
    }
}
