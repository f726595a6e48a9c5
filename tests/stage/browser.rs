//! Headless Chromium, driven through its debugging protocol on a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::jack::{PATIENCE, wait_until};
use crate::process::require;

/// With no sandbox, since CI is root, and no name service, so that it reaches only loopback.
const LAUNCH: &str = "exec chromium --headless --no-sandbox --disable-gpu --disable-background-networking \
    --disable-component-update --disable-audio-output --no-first-run --no-proxy-server \
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' \
    --user-data-dir=\"$0\" --remote-debugging-pipe 3<&0 4>&1 </dev/null >/dev/null 2>&1";

const CHANGE: &str = "it.dispatchEvent(new Event('change', { bubbles: true }))";

pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    session: Option<Value>,
    /// The address of everything that the page has asked for.
    pub requests: Vec<String>,
    /// The exceptions that the page has thrown, and what its security policy has refused.
    pub faults: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    pub fn open(url: &str) -> Self {
        require(&["chromium"]);
        let profile = TempDir::new().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", LAUNCH]).arg(profile.path());
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let pipe = BufReader::new(child.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            let mut texts = pipe.split(0).map_while(Result::ok);
            texts
                .try_for_each(|text| sender.send(serde_json::from_slice(&text).unwrap_or_default()))
        });

        let mut browser = Self {
            child,
            messages,
            session: None,
            requests: Vec::new(),
            faults: Vec::new(),
            _profile: profile,
        };
        let page = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attached = browser.call(
            "Target.attachToTarget",
            json!({ "targetId": page["targetId"], "flatten": true }),
        );
        browser.session = Some(attached["sessionId"].clone());
        for domain in ["Runtime", "Network", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call("Page.navigate", json!({ "url": url }));
        browser
    }

    pub fn resize(&mut self, width: u32, height: u32) {
        let screen =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": true });
        self.call("Emulation.setDeviceMetricsOverride", screen);
    }

    /// The value of a JavaScript expression, or null if it throws.
    pub fn evaluate(&mut self, expression: &str) -> Value {
        let request = json!({ "expression": expression, "returnByValue": true, "awaitPromise": true, "userGesture": true });
        self.call("Runtime.evaluate", request)["result"]["value"].take()
    }

    pub fn text(&mut self, selector: &str) -> String {
        let text = self.evaluate(&format!("document.querySelector('{selector}').textContent"));
        text.as_str().unwrap_or_default().into()
    }

    pub fn click(&mut self, selector: &str) {
        self.operate(selector, "it.click()");
    }

    /// Types into a field, and leaves it.
    pub fn enter(&mut self, selector: &str, text: &str) {
        self.operate(selector, &format!("it.value = {}; {CHANGE}", json!(text)));
    }

    /// Picks the option whose label starts with `label`, once there is one.
    pub fn choose(&mut self, selector: &str, label: &str) {
        let option = format!(
            "[...it.options].find(({{ text }}) => text.startsWith({}))",
            json!(label)
        );
        self.operate(selector, &format!("{option}.selected = true; {CHANGE}"));
    }

    /// Waits until a user could see the element, and `action` on `it` succeeds.
    fn operate(&mut self, selector: &str, action: &str) {
        let script = format!(
            "{{ const it = document.querySelector('{selector}'); if (it.checkVisibility()) {{ {action}; true }} }}"
        );
        wait_until(&script, || self.evaluate(&script) == true);
    }

    /// Waits until an element's text contains `text`.
    pub fn await_text(&mut self, selector: &str, text: &str) {
        let start = Instant::now();
        loop {
            let found = self.text(selector);
            if found.contains(text) {
                return;
            }
            assert!(
                start.elapsed() < PATIENCE,
                "{selector} says {found}, not `{text}`; {:?}",
                self.faults
            );
            std::thread::sleep(Duration::from_millis(30));
        }
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({ "id": 1, "method": method, "params": params });
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        let pipe = self.child.stdin.as_mut().unwrap();
        pipe.write_all(format!("{request}\0").as_bytes()).unwrap();
        loop {
            let mut message = self
                .messages
                .recv_timeout(PATIENCE)
                .expect("Chromium does not answer");
            let params = message["params"].take();
            match message["method"].as_str() {
                None => return message["result"].take(),
                Some("Network.requestWillBeSent") => self
                    .requests
                    .extend(params["request"]["url"].as_str().map(String::from)),
                Some("Runtime.exceptionThrown") => self.faults.push(params),
                Some("Log.entryAdded") if params["entry"]["source"] == "security" => {
                    self.faults.push(params)
                }
                Some(_) => {}
            }
        }
    }
}

/// Chromium and its helpers end when the pipe closes, which `wait` sees to.
impl Drop for Browser {
    fn drop(&mut self) {
        self.child.wait().ok();
    }
}
