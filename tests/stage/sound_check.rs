//! From a first `run --monitor` to a saved set-up, by way of the page in Chromium.

use std::fs;

use crate::browser::Browser;
use crate::jack::{Server, wait_until};
use crate::monitor::serve;
use crate::phrase::{self, RATE};
use crate::process::{Process, WINDPULSE, windpulse};
use crate::pulse::Pulse;

/// Lets a test read what the page's synthesiser sends to the loudspeaker.
const WIRETAP: &str = "{
    const connect = AudioNode.prototype.connect;
    AudioNode.prototype.connect = function (target) {
        if (target instanceof AudioDestinationNode) connect.call(this, window.tap = new AnalyserNode(this.context, { fftSize: 16384 }));
        return connect.call(this, target);
    };
    window.loudest = () => {
        const bins = new Float32Array(tap.frequencyBinCount);
        tap.getFloatFrequencyData(bins);
        const top = Math.max(...bins);
        return top > -60 ? bins.indexOf(top) * tap.context.sampleRate / tap.fftSize : 0;
    };
}";

/// The lower two thirds of the scale from the built-in clarinet, soft and then loud.
fn scale(server: &Pulse) -> Vec<f32> {
    let notes = ["p", "f"].map(|dynamic| {
        let notes = (50..72)
            .map(|note| format!("{{ note = {note}, beats = 0.32, blowing = '{dynamic}' }},"));
        notes.collect::<String>()
    });
    fs::write(
        server.path("scale.toml"),
        format!("tempo = 60\nnotes = [{}]", notes.concat()),
    )
    .unwrap();
    let (code, log) = windpulse(
        &server.path(""),
        "synth scale.wav --score scale.toml".split(' '),
    );
    assert_eq!(code, 0, "{log}");
    let mut file = hound::WavReader::open(server.path("scale.wav")).unwrap();
    assert_eq!(file.spec().sample_rate as usize, RATE);
    file.samples().map(Result::unwrap).collect()
}

#[test]
fn a_new_player_is_led_through_the_sound_check_and_finds_it_again_next_time() {
    let server = Pulse::start();
    let scale = scale(&server);
    let (run, url) = serve(
        server
            .command(WINDPULSE)
            .args(["run", "--instrument", "trombone"]),
    );
    let mut browser = Browser::open(&url);
    browser.await_text("#warning", "--device default");
    wait_until("the slide's lane", || {
        browser.evaluate(
            "[...document.querySelectorAll('.lane select')].some((it) => it.value === 'slide')",
        ) == true
    });

    browser.choose("#source-choice", "USB Clip Microphone");
    browser.await_text("#input", "clip, channel 1");
    browser.enter("#channel", "2");
    browser.await_text("#input", "clip, channel 2");
    browser.choose("#instrument-choice", "Clarinet in B♭");
    browser.await_text("#instrument", "clarinet");
    let loudest = server.play(&phrase::note(57, -18.0, 20.0), 2);
    browser.await_text("#gain-advice", "good");
    browser.evaluate(WIRETAP);
    browser.click("#listen");
    wait_until("the synthesiser's A3 or a harmonic", || {
        let harmonic = browser.evaluate("loudest()").as_f64().unwrap() / 220.0;
        harmonic > 0.5 && (harmonic - harmonic.round()).abs() < 0.02
    });
    drop(loudest);
    wait_until("the synthesiser's silence", || {
        browser.evaluate("loudest()") == 0
    });
    browser.click("#listen");

    browser.click("#check-start");
    browser.await_text("#check-text", "Play these notes");
    let playing = server.play(&scale, 2);
    // The first is written E3.
    browser.await_text("#notes", "E3✓✓");
    playing.await_end();
    browser.click("#check-finish");
    browser.await_text("#findings", "It is in use now");
    browser.await_text("#findings", "to D6.");
    browser.click("#save");
    browser.await_text("#file", "Saved in");

    browser.choose("#instrument-choice", "Bass trombone");
    browser.await_text("#warning", "made for another instrument");
    browser.choose("#instrument-choice", "Clarinet in B♭");
    wait_until("the calibration's return", || {
        !browser.text("#warning").contains("another instrument")
    });
    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
    drop(run);

    let check = |flags: &[&str]| {
        let mut check = server.command(WINDPULSE);
        let (code, report) = Process::start(check.arg("check").args(flags)).finish();
        assert_eq!(code, 0, "{report}");
        report
    };
    let calibration = "windpulse-clarinet-calibration.toml";
    let report = check(&[]);
    assert!(
        report.contains(calibration) && report.contains("clip"),
        "{report}"
    );
    assert!(!check(&["--config-only", "--instrument", "trombone"]).contains(calibration));
    fs::remove_file(server.path("windpulse/saved").join(calibration)).unwrap();
    assert!(check(&["--config-only"]).contains("going on without it"));
}

#[test]
fn settings_take_effect_while_playing_and_are_saved_among_the_comments() {
    let (server, folder) = (Server::start(), tempfile::tempdir().unwrap());
    let file = folder.path().join("stage.toml");
    fs::write(
        &file,
        "# Anna's clarinet\r\ninput = 'horn:out' # the clip\r\ngate = -60 # the hall\r\n",
    )
    .unwrap();
    let player = server.player(
        "horn",
        [phrase::note(57, -20.0, 2.0), phrase::rest(0.2)].concat(),
    );
    player.play_for_ever();
    let (_run, url) = serve(
        server
            .command(WINDPULSE)
            .args(["run", "--config"])
            .arg(&file),
    );
    let mut browser = Browser::open(&url);
    browser.resize(390, 844);
    browser.await_text("#note", "A3");
    browser.click("#open-settings");
    let is_voiced = |browser: &mut Browser| {
        browser.evaluate("document.body.classList.contains('voiced')") == true
    };

    browser.enter("#gate", "-5");
    wait_until("the gate to close", || !is_voiced(&mut browser));
    browser.enter("#gate", "7");
    browser.await_text("#refusal", "from -140 to 0");
    browser.enter("#gate", "-45");
    wait_until("the gate to open", || is_voiced(&mut browser));
    browser.enter("#smoothing", "25");

    // A tone at -20 dBFS lies a quarter of the way from -30 to 10.
    browser.choose("#shaped", "level");
    browser.enter("#range-zero", "-30");
    browser.enter("#range-one", "10");
    wait_until("the scaled level", || {
        browser.evaluate(
            "Math.abs(parseFloat(document.querySelector('#range-bar').style.width) - 25) < 1",
        ) == true
    });

    let receiver = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    receiver
        .set_read_timeout(Some(crate::jack::PATIENCE))
        .unwrap();
    let address = receiver.local_addr().unwrap().to_string();
    browser.enter("#new-destination", &address);
    browser.click("#destination-form button");
    assert!(receiver.recv(&mut [0; 2048]).unwrap() > 16);

    browser.click("#add-controller");
    browser.click("#controller-list li:nth-child(2) button");
    browser.await_text("#warning", "Only controller 74");
    let dump = Process::start(server.command("stdbuf").args(["-oL", "jack_midi_dump"]));
    wait_until("the dump's port", || {
        player
            .client()
            .connect_ports_by_name("windpulse:midi", "midi-monitor:input")
            .is_ok()
    });
    dump.await_log("b0 4a");
    assert!(
        dump.log().lines().all(|line| line.contains("b0 4a")),
        "{}",
        dump.log()
    );
    browser.click("#controller-list li:nth-child(2) button");
    dump.await_log("90 39");

    assert_eq!(
        browser.evaluate("document.documentElement.scrollWidth"),
        390
    );
    browser.click("#save");
    browser.await_text("#file", "Saved in");
    let text = fs::read_to_string(&file).unwrap();
    assert!(
        text.starts_with(
            "# Anna's clarinet\r\ninput = 'horn:out' # the clip\r\ngate = -45 # the hall\r\n"
        ),
        "{text}"
    );
    for line in [
        "default = 25",
        "level = [-30, 10]",
        "74 = \"blowing\"",
        &address,
    ] {
        assert!(text.contains(line), "{text}");
    }
    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
}
