//! The server, through its socket. `tests/stage/monitor.rs` tries the page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

use super::server::MOST_CONNECTIONS;
use super::*;
use crate::app::config::Config;
use crate::app::io::outputs::State;

struct Rig {
    monitor: Monitor,
    outputs: Outputs,
}

impl Rig {
    fn new() -> Self {
        Self {
            monitor: Monitor::start((Ipv4Addr::LOCALHOST, 0).into()).unwrap(),
            outputs: Outputs::new(&Config::default()).unwrap(),
        }
    }

    fn ask(&self, request: &str) -> BufReader<TcpStream> {
        let mut stream = TcpStream::connect(self.monitor.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        BufReader::new(stream)
    }

    fn fetch(&self, request: &str) -> String {
        let mut response = String::new();
        self.ask(request).read_to_string(&mut response).unwrap();
        response
    }

    /// A stream that has been greeted, and so gets every later event.
    fn watch(&self) -> BufReader<TcpStream> {
        let mut stream = self.ask("GET /events HTTP/1.1\r\n\r\n");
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
    for (request, status) in [
        ("GET / HTTP/1.1\r\nHost: localhost:8712", 200),
        ("GET /monitor.js?v=2 HTTP/1.1\r\nHost: [::1]:8712", 200),
        ("HEAD /events HTTP/1.1\r\nHost: 127.0.0.1", 200),
        ("GET /../Cargo.toml HTTP/1.1", 404),
        ("POST / HTTP/1.1", 405),
        ("GET /events HTTP/1.1\r\nHost: elsewhere.example", 403),
        ("\u{1}nonsense", 400),
    ] {
        let response = rig.fetch(&format!("{request}\r\n\r\n"));
        assert!(
            response.starts_with(&format!("HTTP/1.1 {status} ")),
            "{request}: {response}"
        );
    }
}

#[test]
fn a_request_without_an_end_is_cut_off() {
    let endless = format!("GET / HTTP/1.1\r\nCookie: {}", "a".repeat(20_000));
    assert!(routes::reply(&endless.as_bytes()[..2000], true).is_none());
    let reply = routes::reply(endless.as_bytes(), true);
    assert!(matches!(reply, Some(routes::Reply::Whole(text)) if text.starts_with("HTTP/1.1 431")));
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
    let mut early = rig.watch();
    rig.monitor.report(&status, &rig.outputs);
    assert_eq!(next(&mut early, "report")["input"], status.input);
    assert_eq!(next(&mut rig.watch(), "report")["input"], status.input);
}

#[test]
fn browsers_that_stall_shut_out_nobody() {
    let mut rig = Rig::new();
    let _stalled: Vec<_> = ["GET /events HTTP/1.1\r\n\r\n", "GET / HT"]
        .iter()
        .flat_map(|request| [request; MOST_CONNECTIONS])
        .map(|request| rig.ask(request))
        .collect();
    // Far more than the ring holds: this would never return if showing could wait.
    for _ in 0..20 * RING_SLOTS {
        rig.show(-50.0);
    }
    assert!(rig.fetch("GET / HTTP/1.1\r\n\r\n").contains("<title>"));
    let mut stream = rig.watch();
    rig.show(-7.0);
    while next(&mut stream, "frame")["values"][Feature::Peak as usize] != -7.0 {}
}

#[test]
fn a_port_in_use_is_explained() {
    let rig = Rig::new();
    let error = Monitor::start(rig.monitor.address)
        .err()
        .unwrap()
        .to_string();
    assert!(
        error.contains("address in use") && error.contains("--monitor"),
        "{error}"
    );
}
