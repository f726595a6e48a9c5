//! The monitor page in Chromium, served by the binary.

use std::process::Command;

use crate::browser::Browser;
use crate::jack::Server;
use crate::phrase::{self, RATE};
use crate::process::{Process, WINDPULSE, free_port, require};

/// Whether every panel lies within the screen, and every canvas has room and something drawn on it.
const IS_LAID_OUT: &str = "
    [...document.querySelectorAll('section, footer')].map((panel) => panel.getBoundingClientRect())
        .every(({ right, bottom }) => right <= innerWidth && bottom <= innerHeight)
    && [...document.querySelectorAll('section > canvas')].every((canvas) =>
        canvas.clientWidth > 150 && canvas.clientHeight > 100
        && canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data
            .some((red, n, pixels) => n % 4 === 0 && red > 100 && pixels[n + 3] > 200))";

/// The warnings after four seconds of a note with this fit, in which this many gaps came.
fn warning_for(fit: f32, gaps: u32) -> String {
    format!(
        "Promise.all([import('./playing.js'), import('./warnings.js')]).then(([{{ Playing }}, {{ warnings }}]) => {{
            const playing = new Playing();
            playing.introduce(['voiced', 'level', 'peak', 'fit'].map((name) => ({{ name }})));
            for (let n = 1; n < 160; n++) playing.add({{ time: n / 40, values: [1, -20, -10, {fit}] }});
            [0, {gaps}].forEach((gaps) => playing.update({{ gaps }}));
            return warnings(playing, true, null).map(([what]) => what).join(' ');
        }})"
    )
}

/// Starts a command with the monitor and a destination that nobody listens at, and gives the page's address.
pub fn serve(command: &mut Command) -> (Process, String) {
    let port = free_port().to_string();
    let process =
        Process::start(command.args(["--monitor", &port, "--osc", &free_port().to_string()]));
    let url = format!("http://127.0.0.1:{port}/");
    process.await_log(&url);
    (process, url)
}

#[test]
fn the_demo_fills_a_tablet_either_way_up_and_loads_nothing_from_outside() {
    let (demo, url) = serve(Command::new(WINDPULSE).args(["demo", "--loop"]));
    let mut browser = Browser::open(&url);
    browser.await_text("#hertz", "Hz");
    for (width, height) in [(1024, 768), (768, 1024)] {
        browser.resize(width, height);
        crate::jack::wait_until("the page to fit the screen", || {
            browser.evaluate(IS_LAID_OUT) == true
        });
    }
    assert_eq!(browser.evaluate(&warning_for(0.1, 0)), "Poor fit.");
    assert_eq!(browser.evaluate(&warning_for(0.8, 0)), "");
    assert_eq!(
        browser.evaluate(&warning_for(0.1, 2)),
        "Dropouts. Poor fit."
    );

    drop(demo);
    browser.await_text("#warning", "No connection");
    assert!(
        browser.requests.len() > 5
            && browser
                .requests
                .iter()
                .all(|request| request.starts_with(&url)),
        "{:?}",
        browser.requests
    );
    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
}

#[test]
fn the_page_follows_a_sound_check_and_shows_a_port_name_as_text() {
    require(&["jackd"]);
    let name = "<img src=x><b>&amp;";
    let mut server = Server::stopped();
    let (_run, url) =
        serve(
            server
                .command(WINDPULSE)
                .args(["run", "--input", &format!("{name}:out")]),
        );
    let mut browser = Browser::open(&url);
    browser.await_text("#warning", "reach a JACK server");
    server.launch(RATE as u32, 1024);
    browser.await_text("#warning", "No input");

    let too_loud = phrase::note(69, 0.0, 2.0)
        .into_iter()
        .map(|sample| sample.clamp(-1.0, 1.0));
    let player = server.player(name, too_loud.collect());
    browser.await_text("#warning", "Silence");
    browser.await_text("#input", name);
    assert_eq!(
        browser.evaluate("document.querySelectorAll('img, b').length"),
        0
    );

    player.play_for_ever();
    browser.await_text("#warning", "Clipping");
    browser.await_text("#note", "A4");
    browser.await_text("#written", "B4");
    browser.await_text("#hertz", "440.0");
    browser.await_text("#destinations", "nothing is listening");
    assert!(browser.faults.is_empty(), "{:?}", browser.faults);
}
