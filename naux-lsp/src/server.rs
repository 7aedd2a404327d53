//! A session: its life cycle, and which feature answers which message.

use std::io::{self, BufRead, Write};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as notifications, Notification as _};
use lsp_types::request::{self as requests, Request as _};
use lsp_types::{
    CompletionResponse, DocumentSymbolResponse, GotoDefinitionResponse, InitializeParams,
    LogMessageParams, MessageType, PublishDiagnosticsParams, TextDocumentPositionParams,
    WorkspaceSymbolResponse,
};
use serde_json::{Value, from_value, json};

use crate::features::diagnostics::Publisher;
use crate::features::symbols::Outlines;
use crate::features::{completion, definition, formatting, hover, references, rename, signature};
use crate::workspace::Workspace;
use crate::{Languages, transport, uri};

type Answer = Result<Value, (ErrorCode, String)>;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Running,
    ShutDown,
}

struct Server<W> {
    output: W,
    phase: Phase,
    workspace: Workspace,
    publisher: Publisher,
    outlines: Outlines,
    /// Whether something has changed since diagnostics were last published.
    is_stale: bool,
    can_nest_symbols: bool,
    can_watch_files: bool,
}

/// Serves one editor until it says `exit`.
///
/// # Errors
///
/// If a stream fails, if the input is not in frames, or if it ends without a `shutdown`.
pub fn serve(
    input: impl BufRead + Send + 'static,
    output: impl Write,
    languages: impl Languages + 'static,
) -> io::Result<()> {
    let mut server = Server {
        output,
        phase: Phase::Starting,
        workspace: Workspace::new(Box::new(languages)),
        publisher: Publisher::default(),
        outlines: Outlines::default(),
        is_stale: false,
        can_nest_symbols: false,
        can_watch_files: false,
    };
    let frames = transport::read_ahead(input)?;
    loop {
        let mut frame = frames.try_recv().ok();
        if frame.is_none() {
            server.publish()?;
            frame = frames.recv().ok();
        }
        let Some(body) = frame.transpose()? else { break };
        match serde_json::from_slice(&body) {
            Ok(Message::Request(request)) => server.respond(request)?,
            Ok(Message::Notification(own)) if own.method == notifications::Exit::METHOD => break,
            Ok(Message::Notification(notification)) => server.take_note(notification)?,
            Ok(Message::Response(_)) => {}
            Err(cause) => server.reject(&cause)?,
        }
    }
    match server.phase {
        Phase::ShutDown => Ok(()),
        _ => Err(io::Error::other("the editor left without a `shutdown`")),
    }
}

fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        // With whole texts, a lost message cannot leave the two sides apart for good.
        "textDocumentSync": {"openClose": true, "change": lsp_types::TextDocumentSyncKind::FULL, "save": true},
        "completionProvider": {"triggerCharacters": ["$", ">", ":", ".", "~", "!", "\"", "/"]},
        "signatureHelpProvider": {"triggerCharacters": ["(", ","]},
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": {"prepareProvider": true},
        "documentSymbolProvider": true,
        "workspaceSymbolProvider": true,
        "documentFormattingProvider": true,
        "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
    })
}

/// Gives the typed parameters of `R` to a handler, which may refuse with a message for the user.
fn handle<R: requests::Request>(
    params: Value,
    handler: impl FnOnce(R::Params) -> Result<R::Result, String>,
) -> Answer {
    let params =
        from_value(params).map_err(|cause| (ErrorCode::InvalidParams, cause.to_string()))?;
    handler(params)
        .map(|result| json!(result))
        .map_err(|refusal| (ErrorCode::RequestFailed, refusal))
}

impl<W: Write> Server<W> {
    fn notify<N: notifications::Notification>(&mut self, params: N::Params) -> io::Result<()> {
        Message::from(Notification::new(N::METHOD.into(), params)).write(&mut self.output)
    }

    fn publish(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_stale) {
            for update in self.publisher.update(&self.workspace) {
                self.notify::<notifications::PublishDiagnostics>(update)?;
            }
        }
        self.workspace.trim();
        Ok(())
    }

    /// Answers what is no message. `lsp-server` has no response with the null id that this takes.
    fn reject(&mut self, cause: &serde_json::Error) -> io::Result<()> {
        let code = if cause.is_data() { ErrorCode::InvalidRequest } else { ErrorCode::ParseError };
        let error = json!({"code": code as i32, "message": cause.to_string()});
        let body = json!({"jsonrpc": "2.0", "id": null, "error": error}).to_string();
        write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        self.output.flush()
    }

    fn respond(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        // An editor that never stops asking still gets its diagnostics.
        self.publish()?;
        let refuse = |code, message: &str| Err((code, message.to_owned()));
        let answer = match (self.phase, &*method) {
            (Phase::Starting, requests::Initialize::METHOD) => self.initialize(params),
            (Phase::Starting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "`initialize` comes first")
            }
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
            (_, requests::Initialize::METHOD) => {
                refuse(ErrorCode::InvalidRequest, "`initialize` comes once")
            }
            (_, requests::Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            _ => self.answer(&method, params),
        };
        let response = match answer {
            Ok(result) => Response { id, response_result: Ok(result) },
            Err((code, message)) => Response::new_err(id, code as i32, message),
        };
        Message::from(response).write(&mut self.output)
    }

    #[expect(deprecated, reason = "an editor without workspace folders sends `rootUri`")]
    fn initialize(&mut self, params: Value) -> Answer {
        let InitializeParams { capabilities: client, workspace_folders, root_uri, .. } =
            from_value(params).map_err(|cause| (ErrorCode::InvalidParams, cause.to_string()))?;
        let folders = workspace_folders.map(|all| all.into_iter().map(|own| own.uri).collect());
        let folders: Vec<_> = folders.unwrap_or_else(|| root_uri.into_iter().collect());
        self.workspace.files.folders = folders.iter().filter_map(uri::to_path).collect();
        let symbols = client.text_document.and_then(|own| own.document_symbol);
        self.can_nest_symbols =
            symbols.and_then(|own| own.hierarchical_document_symbol_support) == Some(true);
        let watching = client.workspace.and_then(|own| own.did_change_watched_files);
        self.can_watch_files = watching.and_then(|own| own.dynamic_registration) == Some(true);
        self.phase = Phase::Running;
        let info = json!({"name": "naux", "version": env!("CARGO_PKG_VERSION")});
        Ok(json!({"capabilities": capabilities(), "serverInfo": info}))
    }

    fn answer(&self, method: &str, params: Value) -> Answer {
        use requests::*;
        let (workspace, files) = (&self.workspace, &self.workspace.files);
        let at = |position: &TextDocumentPositionParams| workspace.cursor(position);
        let in_naux = |position| at(&position).ok_or("only the names of NAUX files can be renamed");
        match method {
            Completion::METHOD => handle::<Completion>(params, |own| {
                let items = at(&own.text_document_position)
                    .map(|at| completion::completion(workspace, &at));
                Ok(items.map(CompletionResponse::Array))
            }),
            HoverRequest::METHOD => handle::<HoverRequest>(params, |own| {
                Ok(at(&own.text_document_position_params).and_then(|at| hover::hover(&at)))
            }),
            SignatureHelpRequest::METHOD => handle::<SignatureHelpRequest>(params, |own| {
                Ok(at(&own.text_document_position_params)
                    .and_then(|at| signature::signature_help(&at)))
            }),
            GotoDefinition::METHOD => handle::<GotoDefinition>(params, |own| {
                let found = at(&own.text_document_position_params)
                    .map(|at| definition::definition(files, &at));
                Ok(found.map(GotoDefinitionResponse::Array))
            }),
            References::METHOD => handle::<References>(params, |own| {
                let cursor = at(&own.text_document_position);
                Ok(cursor.map(|at| {
                    references::references(workspace, &at, own.context.include_declaration)
                }))
            }),
            DocumentHighlightRequest::METHOD => handle::<DocumentHighlightRequest>(params, |own| {
                Ok(at(&own.text_document_position_params).map(|at| references::highlights(&at)))
            }),
            PrepareRenameRequest::METHOD => handle::<PrepareRenameRequest>(params, |own| {
                rename::prepare(&in_naux(own)?).map(Some)
            }),
            Rename::METHOD => handle::<Rename>(params, |own| {
                rename::rename(workspace, &in_naux(own.text_document_position)?, &own.new_name)
                    .map(Some)
            }),
            DocumentSymbolRequest::METHOD => handle::<DocumentSymbolRequest>(params, |own| {
                let path = files.path(&own.text_document.uri);
                Ok(Some(match self.can_nest_symbols {
                    true => DocumentSymbolResponse::Nested(self.outlines.nested(workspace, &path)),
                    false => DocumentSymbolResponse::Flat(self.outlines.flat(workspace, &path)),
                }))
            }),
            WorkspaceSymbolRequest::METHOD => handle::<WorkspaceSymbolRequest>(params, |own| {
                Ok(Some(WorkspaceSymbolResponse::Flat(self.outlines.search(workspace, &own.query))))
            }),
            Formatting::METHOD => handle::<Formatting>(params, |own| {
                Ok(formatting::formatting(workspace, &files.path(&own.text_document.uri)))
            }),
            _ => Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
        }
    }

    fn take_note(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        if self.phase != Phase::Running {
            return Ok(());
        }
        match self.apply(&method, params) {
            Ok(reply) => reply.map_or(Ok(()), |reply| reply.write(&mut self.output)),
            Err(cause) => self.notify::<notifications::LogMessage>(LogMessageParams {
                typ: MessageType::ERROR,
                message: format!("`{method}` is malformed: {cause}"),
            }),
        }
    }

    /// Gives what the server has to say to that.
    fn apply(&mut self, method: &str, params: Value) -> serde_json::Result<Option<Message>> {
        use notifications::*;
        let (files, mut reply) = (&mut self.workspace.files, None);
        match method {
            Initialized::METHOD => return Ok(self.can_watch_files.then(watch_files)),
            DidOpenTextDocument::METHOD => {
                let opened =
                    from_value::<lsp_types::DidOpenTextDocumentParams>(params)?.text_document;
                files.set(opened.uri, opened.version, &opened.text);
                self.workspace.forget_listing();
            }
            DidChangeTextDocument::METHOD => {
                let lsp_types::DidChangeTextDocumentParams { text_document: own, content_changes } =
                    from_value(params)?;
                content_changes
                    .iter()
                    .for_each(|change| files.change(&own.uri, own.version, change));
            }
            DidCloseTextDocument::METHOD => {
                let uri =
                    from_value::<lsp_types::DidCloseTextDocumentParams>(params)?.text_document.uri;
                files.open.remove(&files.path(&uri));
                let cleared = PublishDiagnosticsParams::new(uri, Vec::new(), None);
                reply = Some(
                    lsp_server::Notification::new(PublishDiagnostics::METHOD.into(), cleared)
                        .into(),
                );
            }
            DidChangeWorkspaceFolders::METHOD => {
                let event = from_value::<lsp_types::DidChangeWorkspaceFoldersParams>(params)?.event;
                let [added, removed] = [event.added, event.removed].map(|all| {
                    all.iter().filter_map(|own| uri::to_path(&own.uri)).collect::<Vec<_>>()
                });
                files.folders.retain(|folder| !removed.contains(folder));
                files.folders.extend(added);
                self.workspace.forget_listing();
            }
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {
                self.workspace.forget_disk();
                self.publisher = Publisher::default();
            }
            _ => return Ok(None),
        }
        self.is_stale = true;
        Ok(reply)
    }
}

/// Asks to hear of changes on the disk, such as a checkout makes.
fn watch_files() -> Message {
    let options = json!({"watchers": [{"globPattern": "**/*.{naux,nx}"}]});
    let method = notifications::DidChangeWatchedFiles::METHOD;
    let params =
        json!({"registrations": [{"id": method, "method": method, "registerOptions": options}]});
    Request::new(0.into(), requests::RegisterCapability::METHOD.into(), params).into()
}
