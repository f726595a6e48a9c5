//! Receivers that come and go, the control port and the monitor.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};

use rosc::{OscMessage, OscPacket, OscType};

use crate::daemon::{BINARY, Daemon, Listener};
use crate::jack::{Server, wait_until};
use crate::sound::{HZ, drone, tone};

/// A name that cannot resolve. Its label is too long for a query, so no name server is asked.
pub fn unresolvable() -> String {
    format!("{}.invalid:9000", "x".repeat(70))
}

/// A socket that reaches the daemon's control port.
pub fn remote(daemon: &Daemon) -> UdpSocket {
    let address = daemon.logs("the control port is at ");
    assert!(address.starts_with("127.0.0.1:"));
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(address).unwrap();
    socket
}

pub fn set(remote: &UdpSocket, key: &str, args: Vec<OscType>) {
    let addr = format!("/windpulse/set/{key}");
    let packet = rosc::encoder::encode(&OscPacket::Message(OscMessage { addr, args }));
    remote.send(&packet.unwrap()).unwrap();
}

#[test]
fn a_receiver_that_restarts_or_has_no_address_troubles_no_other() {
    let server = Server::start();
    let _source = drone(&server, "horn", 48_000);
    let fickle = Listener::on(0);
    let port = fickle.port;
    let lines = format!(
        "[[destination]]\naddress = '{}'\n[[destination]]\naddress = 'localhost:{port}'",
        unresolvable()
    );
    let daemon = Daemon::with(server.command(BINARY), &lines, &["--input", "horn:out"]);
    fickle.hears(HZ);
    drop(fickle);
    daemon.logs("nothing is listening");
    daemon.logs("the host's name has not been found");
    daemon.osc.rest();
    daemon.osc.hears(HZ);
    Listener::on(port).hears(HZ);
}

#[test]
fn the_control_port_changes_gate_and_instrument_and_shrugs_off_rubbish() {
    let server = Server::start();
    // At half speed, the tone is below the clarinet's compass.
    let _source = drone(&server, "horn", 96_000);
    let daemon = Daemon::start(&server, &["--input", "horn:out", "--control", "0"]);
    let socket = remote(&daemon);
    set(&socket, "instrument", vec!["trombone".into()]);
    daemon.osc.hears(HZ / 2.0);
    set(&socket, "gate", vec![(-3).into()]);
    daemon.osc.hears_the_end();

    set(&socket, "instrument", vec!["clarinet".into()]);
    wait_until("the clarinet", || {
        daemon.log().matches("analysing a clarinet").count() == 2
    });
    set(&socket, "instrument", vec!["trombone".into()]);
    let seen = [(); 2]
        .map(|()| daemon.osc.until("status", |_| true))
        .concat();
    assert!(
        seen.iter().all(|message| message.name != "play"),
        "the gate was forgotten"
    );

    let mut random = fastrand::Rng::with_seed(5);
    for length in [0, 1, 16, 1472, 1473, 60_000] {
        socket
            .send(&(0..length).map(|_| random.u8(..)).collect::<Vec<_>>())
            .unwrap();
    }
    daemon.logs("refused a control packet");
    set(&socket, "gate", vec!["auto".into()]);
    daemon.osc.hears(HZ / 2.0);
}

#[test]
fn the_control_port_changes_the_smoothing() {
    let server = Server::start();
    // The level steps by 1 dB each half second.
    let mut samples = tone(48_000);
    samples[24_000..]
        .iter_mut()
        .for_each(|sample| *sample *= 0.89);
    let source = server.player("horn", samples);
    source.play_for_ever();
    let daemon = Daemon::start(&server, &["--input", "horn:out", "--control", "0"]);
    daemon.osc.hears(HZ);
    let swing_in_a_second = || {
        let levels = (0..400).map(|_| daemon.osc.until("level", |_| true).pop().unwrap().number(0));
        let (low, high) = levels.fold((0f32, -140f32), |(low, high), it| {
            (low.min(it), high.max(it))
        });
        high - low
    };
    assert!(swing_in_a_second() > 0.9);
    set(
        &remote(&daemon),
        "smoothing",
        vec!["level".into(), 5000.into()],
    );
    assert!((0..10).any(|_| swing_in_a_second() < 0.3));
}

#[test]
fn the_monitor_serves_its_page_until_a_reload_turns_it_off() {
    let server = Server::stopped();
    let daemon = Daemon::with(server.command(BINARY), "monitor = 0", &[]);
    let address = daemon.logs("the monitor is at http://").replace('/', "");
    let mut browser = TcpStream::connect(&address).unwrap();
    write!(browser, "GET / HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
    let mut answer = [0; 12];
    browser.read_exact(&mut answer).unwrap();
    assert_eq!(&answer, b"HTTP/1.1 200");
    daemon.reload("");
    wait_until("the monitor's end", || {
        TcpStream::connect(&address).is_err()
    });
}

#[test]
fn a_monitor_beyond_loopback_needs_its_token_which_outlasts_a_crash() {
    let server = Server::stopped();
    let daemon = Daemon::with(server.command(BINARY), "monitor = '0.0.0.0:0'", &[]);
    let printed = |count: usize| {
        let log = crate::jack::wait_for("the address", || {
            Some(daemon.log()).filter(|log| log.matches("from a tablet").count() == count)
        });
        let url = log
            .rsplit("http://")
            .next()
            .unwrap()
            .split(' ')
            .next()
            .unwrap();
        let (host, query) = url.split_once('/').unwrap();
        (host.to_owned(), query.to_owned())
    };
    let status = |host: &str, target: &str| {
        let mut browser = TcpStream::connect(host).unwrap();
        let request = format!("GET {target} HTTP/1.1\r\nHost: {host}\r\n\r\n");
        browser.write_all(request.as_bytes()).unwrap();
        let mut answer = [0; 12];
        browser.read_exact(&mut answer).unwrap();
        String::from_utf8_lossy(&answer[9..]).into_owned()
    };
    let (host, query) = printed(1);
    for path in ["/", "/events", "/setup", "/devices"] {
        assert_eq!(status(&host, path), "403");
        assert_eq!(status(&host, &format!("{path}{query}")), "200");
    }
    daemon.signal(libc::SIGBUS);
    assert_eq!(status(&printed(2).0, &format!("/setup{query}")), "200");
}

#[test]
fn the_control_port_skips_the_calibration_of_another_instrument() {
    let (server, calibration) = (
        Server::stopped(),
        crate::sound::data("config/0.1-calibration.toml"),
    );
    let lines = format!(
        "instrument = 'trombone'\ncalibration = '{}'",
        calibration.display()
    );
    let daemon = Daemon::with(server.command(BINARY), &lines, &["--control", "0"]);
    set(&remote(&daemon), "instrument", vec!["clarinet-a".into()]);
    daemon.logs("analysing a clarinet-a");
    daemon.logs("made for another instrument, so it is skipped");
}
