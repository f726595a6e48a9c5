//! The server, through its socket. `tests/stage/monitor.rs` tries the page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

use super::server::MOST_CONNECTIONS;
use super::*;
use crate::app::config::Config;
use crate::app::io::outputs::State;

const WATCH: &str = "GET /events HTTP/1.0\r\nHost: localhost\r\n\r\n";

struct Rig {
    monitor: Monitor,
    address: SocketAddr,
    outputs: Outputs,
}

impl Rig {
    fn new() -> Self {
        let (monitor, address) = Monitor::listen((Ipv4Addr::LOCALHOST, 0).into(), None).unwrap();
        Self {
            monitor,
            address,
            outputs: Outputs::new(&Config::default()).unwrap(),
        }
    }

    fn ask(&self, request: &str) -> BufReader<TcpStream> {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        BufReader::new(stream)
    }

    fn fetch(&self, request: &str) -> String {
        let mut response = String::new();
        // A refusal of a request that is still being sent ends with a reset.
        self.ask(request).read_to_string(&mut response).ok();
        response
    }

    /// A stream that has been greeted, and so gets every later event.
    fn watch(&self) -> BufReader<TcpStream> {
        let mut stream = self.ask(WATCH);
        assert_eq!(next(&mut stream, "features")[2]["name"], "f0");
        stream
    }

    /// Shows one snapshot's worth of frames, of which the first has this peak.
    fn show(&mut self, peak: f32) {
        let mut frame = Frame::new();
        for n in 0..FRAMES_PER_SNAPSHOT {
            frame.set(Feature::Peak, if n == 0 { peak } else { -90.0 });
            self.outputs.send(&frame);
            self.monitor.show(&frame, &self.outputs);
        }
    }
}

/// The data of the next event of this name.
fn next(stream: &mut BufReader<TcpStream>, name: &str) -> Value {
    let heading = format!("event: {name}");
    let lines = stream.lines().map(|line| line.unwrap());
    let data = lines.skip_while(|line| *line != heading).nth(1).unwrap();
    serde_json::from_str(data.strip_prefix("data: ").unwrap()).unwrap()
}

#[test]
fn requests_get_the_status_that_they_deserve() {
    let rig = Rig::new();
    let post = |kind: &str, body: &str| {
        let length = body.len();
        format!(
            "POST /command HTTP/1.1|Host: localhost|Content-Type: {kind}|Content-Length: {length}||{body}"
        )
    };
    let json = |body: &str| post("application/json", body);
    for (request, status) in [
        ("GET / HTTP/1.1|Host: localhost:8712", 200),
        ("GET /monitor.js?v=2 HTTP/1.1|Host: [::1]:8712", 200),
        ("HEAD /events HTTP/1.1|Host: 127.0.0.1", 200),
        (
            "GET /setup HTTP/1.1|Host: localhost:1|Origin: http://localhost:1",
            200,
        ),
        (
            "GET / HTTP/1.1|Host: localhost|Sec-Fetch-Site: cross-site|Sec-Fetch-Mode: navigate",
            200,
        ),
        ("GET /../Cargo.toml HTTP/1.1|Host: localhost", 404),
        ("POST / HTTP/1.1|Host: localhost", 405),
        ("OPTIONS /command HTTP/1.1|Host: localhost", 405),
        ("GET /events HTTP/1.1", 403),
        ("GET /events HTTP/1.1|Host: elsewhere.example", 403),
        ("GET /events HTTP/1.1|Host: localhost.example", 403),
        ("GET /events HTTP/1.1|Host: 192.0.2.1", 403),
        (
            "GET /setup HTTP/1.1|Host: localhost:1|Origin: http://localhost:2",
            403,
        ),
        ("POST /command HTTP/1.1|Host: localhost|Origin: null", 403),
        (
            "GET /devices HTTP/1.1|Host: localhost|Sec-Fetch-Site: same-site",
            403,
        ),
        ("\u{1}nonsense", 400),
        (
            &format!("GET / HTTP/1.1|Cookie: {}", "a".repeat(40_000)),
            431,
        ),
        (&post("text/plain", "\"save\""), 415),
        (&json(&" ".repeat(20_000)), 413),
        (&json(&"[".repeat(10_000)), 422),
        (&json(r#"{"change": {"calibration": "mine.toml"}}"#), 422),
        (&json(r#"{"save": "mine.toml"}"#), 422),
        // This monitor only shows.
        (&json("\"save\""), 404),
    ] {
        let response = rig.fetch(&format!("{request}||").replace('|', "\r\n"));
        assert!(
            response.starts_with(&format!("HTTP/1.1 {status} ")),
            "{request}: {response}"
        );
    }
}

#[test]
fn beyond_loopback_everything_but_the_scripts_needs_the_token() {
    let guard = Guard {
        token: Some("abcdefgh23456789"),
    };
    let admits = |host: &str, target: &str, is_public| {
        let request = hyper::Request::get(target).header("host", host).body(());
        guard
            .refusal(&request.unwrap().into_parts().0, is_public)
            .is_none()
    };
    for host in ["192.0.2.1:8712", "stage.local:8712", "stage", "localhost"] {
        assert!(admits(host, "/events?a=b&token=abcdefgh23456789", false));
        assert!(admits(host, "/monitor.js", true));
        for query in ["", "?token=", "?token=abcdefgh", "?token=abcdefgh23456780"] {
            assert!(!admits(host, &format!("/events{query}"), false));
        }
    }
    assert!(!admits(
        "elsewhere.example",
        "/?token=abcdefgh23456789",
        false
    ));
}

#[test]
fn a_clipped_sample_between_snapshots_is_shown() {
    let mut rig = Rig::new();
    let mut stream = rig.watch();
    for peak in [0.0, -20.0] {
        rig.show(peak);
        assert_eq!(
            next(&mut stream, "frame")["values"][Feature::Peak as usize],
            peak
        );
    }
}

#[test]
fn a_late_browser_gets_the_last_report_with_its_names_intact() {
    let mut rig = Rig::new();
    let status = Status {
        state: State::Running,
        input: "a\n\nevent: frame\ndata: \"<b>\"".into(),
        rate: 48_000,
        level: -20.0,
        clipping: false,
        xruns: 0,
        gaps: 0,
        load: 0.01,
    };
    assert!(!rig.monitor.has_viewer());
    let mut early = rig.watch();
    assert!(rig.monitor.has_viewer());
    rig.monitor.report(&status, &rig.outputs);
    assert_eq!(next(&mut early, "report")["input"], status.input);
    assert_eq!(next(&mut rig.watch(), "report")["input"], status.input);
}

#[test]
fn browsers_that_stall_shut_out_nobody() {
    let mut rig = Rig::new();
    let _stalled: Vec<_> = [WATCH, "GET / HT"]
        .iter()
        .flat_map(|request| [request; MOST_CONNECTIONS])
        .map(|request| rig.ask(request))
        .collect();
    // Far more than the queue holds: this would never return if showing could wait.
    for _ in 0..20 * QUEUE_SLOTS {
        rig.show(-50.0);
    }
    assert!(
        rig.fetch("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            .contains("<title>")
    );
    let mut stream = rig.watch();
    rig.show(-7.0);
    while next(&mut stream, "frame")["values"][Feature::Peak as usize] != -7.0 {}
}

#[test]
fn a_port_in_use_is_explained() {
    let rig = Rig::new();
    let error = Monitor::start(rig.address).err().unwrap().to_string();
    assert!(
        error.contains("address in use") && error.contains("--monitor"),
        "{error}"
    );
}
