//! Headless Chromium, driven through WebDriver on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::support::has_program;

pub struct Browser {
    driver: Child,
    port: u16,
    /// The path of the session's commands.
    session: String,
}

impl Browser {
    pub fn start(width: u32, height: u32) -> Option<Self> {
        if !has_program("chromedriver", &["--version"]) {
            return None;
        }
        let mut driver = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(driver.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let port =
            lines.find_map(|line| line.split_once("successfully on port ")?.1.trim_end_matches('.').parse().ok());
        let mut browser = Self { driver, port: port.unwrap(), session: "/session".into() };

        let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --no-proxy-server --disable-dev-shm-usage";
        let mut flags: Vec<&str> = quiet.split(' ').collect();
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        // Chromium's sandbox does not start as root.
        if Command::new("id").arg("-u").output().is_ok_and(|user| user.stdout == b"0\n") {
            flags.push("--no-sandbox");
        }
        let screen = json!({ "deviceMetrics": { "width": width, "height": height, "pixelRatio": 1, "touch": false, "mobile": false } });
        let options = json!({ "goog:chromeOptions": { "args": flags, "mobileEmulation": screen } });
        let session = browser.send("POST", "", &json!({ "capabilities": { "alwaysMatch": options } }));
        browser.session = format!("/session/{}", session["sessionId"].as_str().unwrap_or_else(|| panic!("{session}")));
        Some(browser)
    }

    pub fn open(&self, page: &Path) {
        self.send("POST", "/url", &json!({ "url": format!("file://{}", page.display()) }));
    }

    /// The value of a JavaScript expression, once the page has painted.
    #[track_caller]
    pub fn value(&self, expression: &str) -> Value {
        let script = format!(
            "return new Promise(requestAnimationFrame).then(() => new Promise(requestAnimationFrame)).then(() => {expression})"
        );
        let value = self.send("POST", "/execute/sync", &json!({ "script": script, "args": [] }));
        assert!(value.get("error").is_none(), "{expression}: {}", value["message"]);
        value
    }

    /// Clicks at the pixel that an expression gives as `[left, top]`.
    pub fn click(&self, place: &str) {
        let place = self.value(&format!("{place}.map(Math.round)"));
        let steps = json!([
            { "type": "pointerMove", "x": place[0], "y": place[1] },
            { "type": "pointerDown", "button": 0 },
            { "type": "pointerUp", "button": 0 },
        ]);
        self.send("POST", "/actions", &json!({ "actions": [{ "type": "pointer", "id": "mouse", "actions": steps }] }));
    }

    fn send(&self, method: &str, path: &str, body: &Value) -> Value {
        let (mut stream, body) = (TcpStream::connect(("127.0.0.1", self.port)).unwrap(), body.to_string());
        let head = format!(
            "{method} {}{path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {}\r\n\r\n",
            self.session,
            body.len()
        );
        stream.write_all((head + &body).as_bytes()).unwrap();
        let mut reply = BufReader::new(stream);
        let head: Vec<String> =
            reply.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let length =
            head.iter().find_map(|line| line.to_lowercase().strip_prefix("content-length:")?.trim().parse().ok());
        serde_json::from_reader::<_, Value>(reply.take(length.unwrap())).unwrap()["value"].take()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.send("DELETE", "", &json!({}));
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
