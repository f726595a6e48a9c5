//! `replay --plot`.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::phrase::{self, NOTES, hertz};
use crate::process::windpulse;

fn plot(folder: &Path, samples: &[f32], picture: &str) -> (i32, String) {
    phrase::write(&folder.join("a<b>.wav"), samples);
    windpulse(
        folder,
        ["replay", "a<b>.wav", "--method", "paper", "--plot", picture],
    )
}

fn svg(samples: &[f32]) -> String {
    let folder = TempDir::new().unwrap();
    let (code, log) = plot(folder.path(), samples, "figure.svg");
    assert_eq!(code, 0, "{log}");
    fs::read_to_string(folder.path().join("figure.svg")).unwrap()
}

#[test]
fn the_svg_has_every_panel_and_shows_each_note() {
    let svg = svg(&phrase::phrase(0.5));
    for text in [
        "178mm",
        "a&lt;b&gt;.wav",
        "level (dBFS)",
        "time (s)",
        "pulse",
        "after eq. 26",
        "|η|",
    ] {
        assert!(svg.contains(text), "{text}");
    }
    for (note, _) in NOTES {
        assert!(
            svg.contains(&format!("s, {:.1} Hz", hertz(note.into()))),
            "{note}"
        );
    }
}

#[test]
fn a_long_file_makes_no_larger_figure() {
    let size = |phrases: usize| svg(&phrase::phrase(3.0).repeat(phrases)).len();
    assert!(size(8) < size(1) * 5 / 4);
}

#[test]
fn silence_and_a_file_of_one_frame_still_give_a_figure() {
    for samples in [&[0.0; 4800][..], &[0.0; 130]] {
        assert!(svg(samples).contains("No note was heard"));
    }
}

#[test]
fn the_png_is_for_print_and_has_curves_in_both_halves() {
    let folder = TempDir::new().unwrap();
    assert_eq!(plot(folder.path(), &phrase::phrase(0.3), "figure.PNG").0, 0);
    let file = fs::File::open(folder.path().join("figure.PNG")).unwrap();
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    assert_eq!(
        (0.0254 * reader.info().pixel_dims.unwrap().xppu as f32).round(),
        300.0
    );
    let mut pixels = vec![0; reader.output_buffer_size()];
    reader.next_frame(&mut pixels).unwrap();
    for half in pixels.chunks(pixels.len() / 2) {
        assert!(
            half.chunks(3)
                .filter(|pixel| pixel[0] < 50 && pixel[2] > 120)
                .count()
                > 5000
        );
    }
}

#[test]
fn another_kind_of_picture_is_refused() {
    let folder = TempDir::new().unwrap();
    let (code, log) = plot(folder.path(), &phrase::rest(0.1), "figure.pdf");
    assert!(
        code == 2 && log.contains("figure.pdf") && log.contains(".png or .svg"),
        "{log}"
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

/// The rows of pixels of a recording's PNG.
fn png_rows(name: &str, samples: &[f32]) -> Vec<Vec<[u8; 3]>> {
    let folder = TempDir::new().unwrap();
    phrase::write(&folder.path().join(name), samples);
    let (code, log) = windpulse(folder.path(), ["replay", name, "--plot", "new/p.png"]);
    assert_eq!(code, 0, "{log}");
    let file = fs::File::open(folder.path().join("new/p.png")).unwrap();
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size()];
    let width = reader.next_frame(&mut pixels).unwrap().line_size;
    pixels
        .chunks(width)
        .map(|row| row.as_chunks().0.to_vec())
        .collect()
}

#[test]
fn no_curve_of_a_png_leaves_its_panel() {
    let mut noise = fastrand::Rng::with_seed(1);
    let rough = |sample: &f32| sample + 0.01 * (noise.f32() - 0.5);
    let samples: Vec<f32> = phrase::phrase(2.0).iter().map(rough).collect();
    let rows = png_rows("rough.wav", &samples);
    // In the upper half, a row that crosses a panel also crosses its left edge.
    let is_edge = |pixel: &[u8; 3]| pixel.iter().all(|it| *it < 60);
    let crosses_panel = |row: &Vec<[u8; 3]>| {
        row[162..167].iter().any(is_edge) && row[2046..2054].iter().any(is_edge)
    };
    for (n, row) in rows.iter().enumerate().take(1300).skip(4) {
        let has_curve = row.contains(&[0, 90, 160]);
        assert!(
            !has_curve || rows[n - 4..n + 4].iter().any(crosses_panel),
            "row {n}"
        );
    }
}

#[test]
fn a_png_has_the_letters_of_a_japanese_name() {
    // A font that lacks them draws the same box for each.
    let [a, b] = ["練習.wav", "本番.wav"].map(|name| png_rows(name, &[0.0; 480]));
    assert!(a[..100] != b[..100]);
}
