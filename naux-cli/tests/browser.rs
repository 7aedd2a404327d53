//! The web mode in a real browser: `cargo test -p naux-cli --test browser -- --ignored`.
//!
//! It needs `chromium` on the `PATH`, and leaves screenshots in `target/tmp`.
#![cfg(unix)]

#[path = "cli/served.rs"]
mod served;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use served::Served;
use tempfile::TempDir;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --no-proxy-server \
    --disable-background-networking --disable-component-update --disable-sync \
    --window-size=820,900 --remote-debugging-pipe";

/// One tab, driven by the DevTools protocol.
struct Browser {
    child: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    _profile: TempDir,
}

impl Browser {
    fn start() -> Self {
        let profile = TempDir::new().unwrap();
        // The protocol runs on descriptors 3 and 4.
        let mut command = Command::new("sh");
        command.args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null"#, "sh"]);
        command.args(FLAGS.split(' ')).arg(format!("--user-data-dir={}", profile.path().display()));
        // As root, Chromium does not start with its sandbox.
        command.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        command.arg("about:blank").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut browser = Self { child, replies, session: None, _profile: profile };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        browser
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut message = json!({"id": 1, "method": method, "params": params});
        if let Some(session) = &self.session {
            message["sessionId"] = session.clone();
        }
        let pipe = self.child.stdin.as_mut().unwrap();
        pipe.write_all(format!("{message}\0").as_bytes()).expect("is `chromium` on the PATH?");
        let mut replies = (&mut self.replies).split(0);
        loop {
            let bytes = replies.next().expect("`chromium` has ended, or is not on the PATH");
            let mut reply: Value = serde_json::from_slice(&bytes.unwrap()).unwrap();
            if reply["id"] == 1 {
                assert!(reply["error"].is_null(), "{method}: {reply}");
                return reply["result"].take();
            }
        }
    }

    /// Waits until a JavaScript expression has a true value, and gives that.
    fn wait_for(&mut self, expression: &str) -> Value {
        for _ in 0..1200 {
            let params =
                json!({"expression": format!("({expression}) || null"), "returnByValue": true});
            match self.call("Runtime.evaluate", params)["result"]["value"].take() {
                Value::Null => std::thread::sleep(std::time::Duration::from_millis(50)),
                value => return value,
            }
        }
        panic!("never true: {expression}");
    }

    fn see(&mut self, text: &str) {
        self.wait_for(&format!("document.body.innerText.includes({})", json!(text)));
    }

    fn click(&mut self, label: &str) {
        let place = self.wait_for(&format!(
            "[...document.querySelectorAll('button:enabled')].find(it => it.textContent == {})\
             ?.getBoundingClientRect().toJSON()",
            json!(label)
        ));
        let [x, y] = ["x", "y"].map(|axis| place[axis].as_f64().unwrap() + 10.0);
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    fn type_answer(&mut self, text: &str) {
        self.wait_for("document.activeElement.tagName == 'INPUT'");
        self.call("Input.insertText", json!({"text": text}));
    }

    /// Takes a light and a dark screenshot, which must differ.
    fn photograph(&mut self, name: &str) {
        let [light, dark] = ["light", "dark"].map(|scheme| {
            let features = json!([{"name": "prefers-color-scheme", "value": scheme}]);
            self.call("Emulation.setEmulatedMedia", json!({"features": features}));
            let shot = self.call("Page.captureScreenshot", json!({}));
            let path = format!("{}/{name}-{scheme}.png", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(path, BASE64_STANDARD.decode(shot["data"].as_str().unwrap()).unwrap())
                .unwrap();
            self.wait_for("getComputedStyle(document.body).backgroundColor")
        });
        assert_ne!(light, dark);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Waiting closes the pipe, at which Chromium shuts down.
        let _ = self.child.wait();
    }
}

#[test]
#[ignore = "needs Chromium"]
fn panels_questions_and_errors_work_in_a_browser() {
    let mut browser = Browser::start();
    let mut todo = Served::start(&["../examples/panels/todo.naux"]);
    browser.call("Page.navigate", json!({"url": todo.url}));
    browser.click("Add");
    browser.type_answer("<b>Tea</b> & café");
    browser.photograph("question");
    browser.click("Send");
    browser.see("• <b>Tea</b> & café");
    browser.photograph("panel");
    // A page that is opened anew catches up.
    browser.call("Page.navigate", json!({"url": format!("{}&again", todo.url)}));
    browser.click("Quit");
    browser.see("0 of 1 done.");
    browser.see("The run has ended.");
    assert_eq!(todo.end().0, Some(0));

    let code = "!say \"<i>said</i>\"\n!log \"logged\"\n!text \"a panel\"\n!button \"Go\"\n1 / 0";
    let mut failing = Served::start(&["-e", code]);
    browser.call("Page.navigate", json!({"url": failing.url}));
    for text in ["<i>said</i>", "error[math]: division by zero", "ended with status 1"] {
        browser.see(text);
    }
    browser.photograph("error");
    assert_eq!(failing.end().0, Some(1));
}

#[test]
#[ignore = "needs Chromium"]
fn a_board_is_aligned_in_the_web_mode_and_the_html_mode() {
    // Each row has a `|` in the same column of a terminal, beyond the page's width.
    let code = r#"~ each $cells in ["iiii", "W  W", "日本", "♜ ●✓", "\t", "👩\u{200D}🔬e\u{301}ж", "שלום", "┌──┐"]
        !text $cells + repeat(" .", 50) + "|"
    ~ end
    !text repeat("Long prose is wrapped. ", 9)
    !ask "Well?""#;
    let (folder, mut browser) = (TempDir::new().unwrap(), Browser::start());
    let mut command = Command::new(env!("CARGO_BIN_EXE_naux"));
    let html = command.args(["run", "--mode", "html", "-e", code]).output().unwrap().stdout;
    let (file, served) = (folder.path().join("run.html"), Served::start(&["-e", code]));
    std::fs::write(&file, html).unwrap();
    for url in [format!("file://{}", file.display()), served.url.clone()] {
        browser.call("Page.navigate", json!({"url": url}));
        browser.wait_for(&format!("location.href == {}", json!(url)));
        browser.see("Well?");
        let ends = browser.wait_for(
            "[...document.querySelectorAll('.text:not(.prose)')].map(row => {
                const range = new Range();
                range.setStart(row.lastChild, row.lastChild.length - 1);
                range.setEndAfter(row.lastChild);
                return range.getBoundingClientRect().x;
            })",
        );
        let ends: Vec<f64> = serde_json::from_value(ends).unwrap();
        let is_aligned = ends.iter().all(|end| (end - ends[0]).abs() < 1.0);
        assert!(ends.len() == 8 && ends[0] > 820.0 && is_aligned, "{url}: {ends:?}");
    }
    browser.photograph("board");
}
