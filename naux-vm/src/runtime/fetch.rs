//! `!fetch`: from a value to a [`Request`], and from a [`Response`] to a value.

use std::io;
use std::time::Duration;

use super::host::{Request, Response};
use crate::value::Map;
use crate::{Fault, Heap, Result, Runtime, Value, View, ops};

/// The builtin by which the engine's language writes JSON.
const JSON_WRITER: &str = "json_text";
const KEYS: &str = "`url`, `method`, `headers`, `query`, `body`, `json`, `timeout` and `bytes`";
/// What a header takes beyond its text.
const HEADER_BYTES: usize = 128;

pub(super) fn fetch(runtime: &Runtime, operand: &Value) -> Result<Value> {
    let request = Builder { runtime, request: Request::default(), bytes: 0 }.build(operand)?;
    let heap = runtime.heap();
    let fetched =
        runtime.call_host(|host| host.fetch_async(&request), |host| host.fetch(&request))?;
    let response = fetched.map_err(|cause| match cause.kind() {
        io::ErrorKind::OutOfMemory => heap.exhausted(),
        _ => cause.into(),
    })?;
    let wants_bytes = request.wants_bytes;
    drop(request);
    reply(heap, &response, wants_bytes)
}

struct Builder<'a> {
    runtime: &'a Runtime,
    request: Request,
    /// What the request takes, and a copy that its host may make.
    bytes: usize,
}

impl Builder<'_> {
    fn build(mut self, operand: &Value) -> Result<Request> {
        self.request.method = "GET".into();
        match operand.view() {
            View::Text(url) => self.request.url = self.copy(&url)?,
            View::Map(map) => self.fill(map)?,
            _ => return Err(Fault::wrong_type("a URL or a map to fetch", operand)),
        }
        if self.request.url.is_empty() {
            return Err(Fault::value("`!fetch` needs a `url`"));
        }
        let heap = self.runtime.heap();
        self.request.room = Some(heap.copy_room().saturating_sub(self.bytes).min(heap.limit()));
        Ok(self.request)
    }

    fn count(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.saturating_add(bytes.saturating_mul(2));
        self.runtime.heap().check_copy_room(self.bytes)
    }

    fn copy(&mut self, text: &str) -> Result<String> {
        self.count(text.len()).map(|()| text.to_owned())
    }

    fn display(&mut self, value: &Value) -> Result<String> {
        self.copy(&ops::display_borrowed(self.runtime.heap(), value)?)
    }

    fn fill(&mut self, map: &Map) -> Result<()> {
        let (mut query, mut json) = (String::new(), None);
        for (key, value) in map.each_entry() {
            match (key.as_str().unwrap_or_default(), value.view()) {
                ("method" | "headers" | "query" | "body" | "timeout" | "bytes", View::Null) => {}
                ("url", View::Text(url)) => self.request.url = self.copy(&url)?,
                ("method", View::Text(method)) => {
                    self.request.method = self.copy(&method)?;
                    self.request.method.make_ascii_uppercase();
                }
                ("headers", View::Map(headers)) => self.add_headers(headers)?,
                ("query", View::Map(fields)) => query = self.encode_query(fields)?,
                ("body", View::Text(body)) => self.request.body = Some(self.copy(&body)?.into()),
                ("body", View::Bytes(body)) => {
                    self.count(body.cells().len())?;
                    self.request.body = Some(body.to_vec());
                }
                ("json", _) => json = Some(value.clone()),
                ("timeout", View::Number(seconds)) => {
                    self.request.timeout = Some(timeout(seconds.to_float())?);
                }
                ("bytes", View::Bool(wants_bytes)) => self.request.wants_bytes = wants_bytes,
                (name, _) => return Err(misfit(name, &key, &value)),
            }
        }
        add_query(&mut self.request.url, &query);
        json.map_or(Ok(()), |json| self.add_json(json))
    }

    fn add_headers(&mut self, headers: &Map) -> Result<()> {
        for (name, value) in headers.each_entry() {
            self.count(HEADER_BYTES)?;
            let header = (self.display(&name)?, self.display(&value)?);
            self.request.headers.push(header);
        }
        Ok(())
    }

    fn encode_query(&mut self, fields: &Map) -> Result<String> {
        let mut query = String::new();
        for (name, value) in fields.each_entry() {
            match value.as_list() {
                Some(list) => {
                    list.iter().try_for_each(|item| self.add_field(&mut query, &name, &item))?;
                }
                None => self.add_field(&mut query, &name, &value)?,
            }
        }
        Ok(query)
    }

    fn add_field(&mut self, query: &mut String, name: &Value, value: &Value) -> Result<()> {
        self.runtime.meter.step()?;
        match value.view() {
            View::Null => return Ok(()),
            View::Text(_) | View::Number(_) | View::Bool(_) => {}
            _ => {
                let expected = "a text, number, bool, or list of these in `query`";
                return Err(Fault::wrong_type(expected, value));
            }
        }
        for (separator, part) in [(if query.is_empty() { "" } else { "&" }, name), ("=", value)] {
            let part = ops::display_borrowed(self.runtime.heap(), part)?;
            let pieces = || form_urlencoded::byte_serialize(part.as_bytes());
            self.count(separator.len() + pieces().map(str::len).sum::<usize>())?;
            query.push_str(separator);
            query.extend(pieces());
        }
        Ok(())
    }

    fn add_json(&mut self, value: Value) -> Result<()> {
        if self.request.body.is_some() {
            return Err(Fault::value("`!fetch` takes `body` or `json`, but not both"));
        }
        let writer = self.runtime.names().language.builtin(JSON_WRITER);
        let writer = writer.ok_or_else(|| Fault::value("this language cannot write `json`"))?;
        let text = writer.call(self.runtime, &mut [value])?;
        self.request.body = Some(self.display(&text)?.into());
        let headers = &mut self.request.headers;
        if !headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("content-type")) {
            headers.push(("content-type".into(), "application/json".into()));
        }
        Ok(())
    }
}

fn misfit(name: &str, key: &Value, value: &Value) -> Fault {
    let expected = match name {
        "url" | "method" | "body" => "a text",
        "headers" | "query" => "a map",
        "timeout" => "a number",
        "bytes" => "a bool",
        _ => return Fault::value(format!("`!fetch` knows {KEYS}, but not {}", ops::brief(key))),
    };
    Fault::wrong_type(&format!("{expected} as `{name}`"), value)
}

fn timeout(seconds: f64) -> Result<Duration> {
    if seconds.is_nan() || seconds <= 0.0 {
        return Err(Fault::value(format!("`timeout` must be above zero, but is {seconds}")));
    }
    // Over a century, yet a host can add it to the time of any clock.
    Ok(Duration::from_secs_f64(seconds.min(u32::MAX.into())))
}

/// Puts `query` after the one that `url` may have, and before its fragment.
fn add_query(url: &mut String, query: &str) {
    if url.is_empty() || query.is_empty() {
        return;
    }
    let start = url[..url.find('#').unwrap_or(url.len())].trim_end();
    let separator = match start.contains('?') {
        false => "?",
        true if start.ends_with(['?', '&']) => "",
        true => "&",
    };
    let end = start.len();
    url.insert_str(end, query);
    url.insert_str(end, separator);
}

fn reply(heap: &Heap, response: &Response, wants_bytes: bool) -> Result<Value> {
    let headers = heap.map()?;
    let map = ops::expect_map(&headers)?;
    for (name, value) in &response.headers {
        let key = heap.key(&name.to_ascii_lowercase())?;
        let earlier = map.get(&key).and_then(|earlier| earlier.as_str().map(str::to_owned));
        let joined = earlier.map_or_else(|| value.clone(), |earlier| format!("{earlier}, {value}"));
        map.insert(&key, heap.text(&joined)?)?;
    }
    let body = match wants_bytes {
        true => heap.bytes(response.bytes.as_deref().unwrap_or(response.body.as_bytes()))?,
        false => heap.text(&response.body)?,
    };
    let status = i64::from(response.status).into();
    heap.map_from([("status", status), ("headers", headers), ("body", body)])
}
