//! `demo --listen` while a JACK server runs.

use std::process::Stdio;

use crate::daemon::{BINARY, Listener};
use crate::jack::{Server, terminate, wait_for, wait_until};
use crate::tap::Tap;

#[test]
fn the_demo_plays_its_note_to_the_servers_loudspeakers() {
    /// Of A3 at 48 kHz.
    const PERIOD: usize = 218;
    let (server, folder) = (Server::start(), tempfile::tempdir().unwrap());
    let (tap, osc) = (Tap::new(&server), Listener::on(0));
    let score = folder.path().join("score.toml");
    std::fs::write(&score, "notes = [{ note = 'A3', beats = 2 }]").unwrap();
    let mut command = server.command(BINARY);
    command.args(["demo", "--listen", "--loop", "--osc", &osc.address()]);
    command.arg("--score").arg(score).stdout(Stdio::null());
    let mut demo = command.spawn().unwrap();

    let (client, out) = (tap.client(), "windpulse-demo:out");
    let port = wait_for("the demo's port", || client.port_by_name(out));
    wait_until("both loudspeakers", || port.connected_count() == Ok(2));
    client.connect_ports_by_name(out, "tap:source").unwrap();
    wait_until("an A3", || {
        let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let repeats = |sound: &[f32]| {
            let (earlier, later) = sound.split_at(PERIOD);
            dot(later, later) > 0.01 && dot(earlier, later) > 0.95 * dot(later, later)
        };
        tap.heard()
            .source
            .rchunks_exact(2 * PERIOD)
            .take(20)
            .any(repeats)
    });
    terminate(&mut demo);
}
