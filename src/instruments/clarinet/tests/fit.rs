//! The fit of one note, against its own finite differences and the model's true flow.

use fastrand::Rng;

use super::stand::median;
use crate::instruments::clarinet::fit::{Evidence, Fitter};
use crate::instruments::clarinet::model::Bore;
use crate::instruments::clarinet::networks::Networks;
use crate::instruments::clarinet::training::population::{play, without_reed};
use crate::training::waveform_error;

#[test]
fn the_slopes_are_those_of_the_residuals() {
    let (bore, mut fitter) = (Bore::built_in(), Fitter::new());
    for note in play(&bore, &bore, 12, &mut Rng::with_seed(4)) {
        let guess = Networks::built_in().guess(&note.response, &note.harmonics);
        let evidence = Evidence::new(&note.rig, &note.response, &note.harmonics, 1.0, &guess);
        let (x, table) = (evidence.start(0.65), &mut fitter.table);
        table.fill(&evidence, &x, true);
        let slopes = table.slopes.clone();
        for column in 0..evidence.unknowns() {
            let [down, up] = [-2e-5, 2e-5].map(|nudge| {
                let mut moved = x;
                moved[column] += nudge;
                table.fill(&evidence, &moved, false);
                table.residuals().to_vec()
            });
            let (mut miss, mut size) = (0.0, 1e4);
            let mut unit = vec![0.0; evidence.unknowns()];
            unit[column] = 1.0;
            for (row, slope) in slopes.times(&unit).enumerate() {
                miss += ((up[row] - down[row]) / 4e-5 - slope).powi(2);
                size += slope.powi(2);
            }
            assert!(miss < 0.01 * size, "column {column}: {miss} of {size}");
        }
    }
}

#[test]
fn the_fit_halves_the_error_of_the_models_own_filter_and_knows_a_sound_without_a_reed() {
    let (bore, mut fitter, mut networks) = (Bore::built_in(), Fitter::new(), Networks::built_in());
    let random = &mut Rng::with_seed(5);
    let mut found = Vec::new();
    let notes = play(&bore, &bore, 240, random).into_iter();
    for note in notes.filter(|note| note.response.partial == 1) {
        let (response, count) = (&note.response, (4000.0 / note.response.hz) as usize);
        let [(gains, fit), (_, no_reed)] = [&note, &without_reed(note.clone(), random)].map(|it| {
            let guess = networks.guess(response, &it.harmonics);
            let evidence = Evidence::new(&note.rig, response, &it.harmonics, 1.0, &guess);
            fitter.search(&evidence);
            let fit = networks.fit(&fitter.leftovers(&evidence));
            (fitter.gains(&evidence), fit)
        });
        let plain = std::array::from_fn(|k| response.flow[k] * response.outgoing[k]);
        let [plain, fitted] = [plain, gains].map(|gains| {
            let pulse: Vec<_> = (0..count).map(|k| gains[k] * note.harmonics[k]).collect();
            waveform_error(&pulse, &note.flow[..count])
        });
        found.push([plain, fitted, (1.0 - fitted - fit).abs(), no_reed]);
    }
    let [plain, fitted, miss, no_reed] = [0, 1, 2, 3].map(|n| median(found.iter().map(|it| it[n])));
    println!(
        "error {plain:.3} unfitted, {fitted:.3} fitted; fit misses by {miss:.3}; no reed {no_reed:.2}"
    );
    assert!(fitted < 0.5 * plain && miss < 0.07 && no_reed < 0.35);
}
