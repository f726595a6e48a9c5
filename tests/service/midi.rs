//! What a synthesiser on JACK's `midi` port is sent, and when.

use crate::daemon::{BINARY, Daemon};
use crate::jack::{Server, wait_until};
use crate::sound::{NOTE, drone, tone};
use crate::tap::Tap;

#[test]
fn a_note_comes_a_steady_time_after_its_sound_wherever_in_the_cycle_that_starts() {
    const PERIOD: usize = 2048;
    // In whole hops of the analysis, and no whole number of periods.
    const SPACING: usize = 160 * 120;
    let mut server = Server::stopped();
    server.launch(48_000, PERIOD as u32);
    let mut note = tone(48_000)[..SPACING / 2].to_vec();
    note.resize(SPACING, 0.0);
    let (player, tap) = (server.player("horn", note), Tap::new(&server));
    let daemon = Daemon::start(&server, &["--input", "horn", "--midi-to", "TAP"]);
    daemon.osc.state("running");
    tap.await_greeting();
    player.play_for_ever();
    let starts = || -> Vec<usize> {
        let heard = tap.heard();
        let timed = heard.midi.iter().zip(&heard.midi_times);
        timed
            .filter(|(message, _)| message[0] == 0x90)
            .map(|(_, &time)| time)
            .collect()
    };
    // A busy machine makes some late. Stamped at the cycle's start, no two would be this far apart.
    wait_until("four intervals as they were played", || {
        let starts = starts();
        assert!(starts.len() < 40, "{starts:?}");
        let is_even = |pair: &&[usize]| (pair[1] - pair[0]).abs_diff(SPACING) <= 120;
        starts.windows(2).filter(is_even).count() >= 4
    });
}

#[test]
fn a_synthesiser_gets_the_bend_range_first_and_is_left_audible_and_in_tune() {
    let server = Server::start();
    let (_source, tap) = (drone(&server, "horn", 47_500), Tap::new(&server));
    let lines = |channel| {
        format!(
            "input = 'horn:out'\nmidi_to = ['tap:midi']\n[midi]\nchannel = {channel}\ncontrollers = {{ 7 = 'level' }}"
        )
    };
    let mut daemon = Daemon::with(server.command(BINARY), &lines(1), &[]);
    // The volume and the bend that a channel, from 0, was last sent.
    let state = |channel: u8| {
        let midi = tap.heard().midi.clone();
        let volume = midi.iter().rfind(|it| it[..2] == [0xB0 | channel, 7]);
        let bend = midi.iter().rfind(|it| it[0] == 0xE0 | channel);
        (volume.map(|it| it[2]), bend.map(|it| [it[1], it[2]]))
    };
    let is_neutral = |channel| matches!(state(channel), (Some(100..), Some([0, 64])));
    let is_bent = |channel| state(channel).1.is_some_and(|bend| bend != [0, 64]);

    wait_until("a bend", || is_bent(0));
    daemon.reload(&lines(2));
    wait_until("the old channel's rest", || is_neutral(0) && is_bent(1));
    wait_until("the note on the new channel", || {
        tap.heard().midi.iter().any(|it| it[..2] == [0x91, NOTE])
    });
    daemon.stop(libc::SIGTERM);
    wait_until("the new channel's rest", || is_neutral(1));

    let midi = tap.heard().midi.clone();
    for channel in [0, 1] {
        let range = midi
            .iter()
            .position(|it| *it == [0xB0 | channel, 6, 12])
            .unwrap();
        assert!(
            midi[..range].iter().all(|it| it[0] != 0x90 | channel),
            "{midi:?}"
        );
    }
}
