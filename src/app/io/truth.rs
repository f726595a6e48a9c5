//! Adds a synthesised take, with its truth, to a folder that `score` reads.

use std::fs;
use std::path::{Path, PathBuf};

use super::audio::Recording;
use super::table::Table;
use super::{bell, whole_file};
use crate::acoustics::VOICE_RATE;
use crate::acoustics::duct::Air;
use crate::app::measure::modelled_responses;
use crate::app::synth::{Simulation, TruePitch};
use crate::error::{Error, Result};
use crate::instruments::Settings;

const MICROPHONE: &str = "microphone.txt";
const NOTES_HEADER: &str = "file,instrument,room,register,f0,blowing,embouchure,mode,fingering";
const PHRASES_HEADER: &str = "file,instrument,room,technique";

/// Writes `take` under `root` as `name`, in place of any other of that name, and gives the path of
/// its sound. A steady note is listed in `notes.csv`, and all else in `phrases.csv`.
pub fn add(root: &Path, name: &str, take: &Simulation, settings: &Settings) -> Result<PathBuf> {
    create_folder(root)?;
    let _turn = await_turn(root);
    let instrument = instrument_folder(root, settings)?;
    let (kind, header, facts) = match take.steady_note() {
        Some((f0, grip)) => {
            let facts = format!(
                "{},{f0:.3},{:.4},{:.4},{},{:.2}",
                grip.register, grip.blowing, grip.embouchure, grip.partial, grip.fingering
            );
            ("notes", NOTES_HEADER, facts)
        }
        None => ("phrases", PHRASES_HEADER, take.score.technique()),
    };
    create_folder(&root.join(&instrument).join(kind))?;
    // A table's cell can hold no comma, quote or line end.
    let name = name.replace(
        |letter: char| ",\"".contains(letter) || letter.is_control(),
        "-",
    );
    let file = |ending: &str| format!("{instrument}/{kind}/{name}.{ending}");

    let sound = root.join(file("flac"));
    recording(&[&take.microphone]).write(&sound)?;
    let [flow, pressure] = &take.mouthpiece;
    recording(&[flow, pressure]).write(&root.join(file("truth.flac")))?;
    whole_file::write(&root.join(file("truth.csv")), moments(take).as_bytes())?;
    let table = root.join(format!("{kind}.csv"));
    list(
        &table,
        header,
        &file("flac"),
        &format!("{instrument},dry,{facts}"),
    )?;
    Ok(sound)
}

/// Channels at the voices' rate.
pub fn recording(channels: &[&[f32]]) -> Recording {
    Recording {
        rate: VOICE_RATE,
        channels: channels.iter().map(|channel| channel.to_vec()).collect(),
    }
}

/// The name of the folder that has this bell and microphone, made if there is none: `clarinet-a`,
/// `clarinet-b` and so on.
fn instrument_folder(root: &Path, settings: &Settings) -> Result<String> {
    let (profile, place) = (settings.instrument.profile(), settings.microphone_place());
    let air = Air::at(settings.temperature);
    let [reflection, transmission] =
        modelled_responses(&(profile.bell)(settings)?, &air, place, VOICE_RATE);
    for name in ('a'..='z').map(|letter| format!("{}-{letter}", profile.name)) {
        let folder = root.join(&name);
        if !folder.exists() {
            create_folder(&folder)?;
            whole_file::write(&folder.join(MICROPHONE), format!("{place}\n").as_bytes())?;
            recording(&[&reflection]).write(&folder.join(bell::REFLECTION))?;
            recording(&[&transmission]).write(&folder.join(bell::TRANSMISSION))?;
            return Ok(name);
        }
        let stood = fs::read_to_string(folder.join(MICROPHONE)).unwrap_or_default();
        let stored = Recording::read(&folder.join(bell::TRANSMISSION), 1.0);
        if stood.trim().parse() == Ok(place)
            && stored.is_ok_and(|it| it.channels[0] == transmission)
        {
            return Ok(name);
        }
    }
    let cause = format!(
        "has 26 {}s already; give --truth another folder",
        profile.name
    );
    Err(Error::file(root, cause))
}

/// Keeps other runs out of `root` until the handle is dropped, where the file system has locks.
#[cfg(unix)]
fn await_turn(root: &Path) -> Option<fs::File> {
    use std::os::fd::AsRawFd;

    let folder = fs::File::open(root).ok()?;
    // SAFETY: the descriptor is open.
    (unsafe { libc::flock(folder.as_raw_fd(), libc::LOCK_EX) } == 0).then_some(folder)
}

#[cfg(not(unix))]
fn await_turn(_: &Path) -> Option<fs::File> {
    None
}

fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path)
        .map_err(|cause| Error::file(path, format!("cannot be made: {}", cause.kind())))
}

fn moments(take: &Simulation) -> String {
    let mut text = String::from("time,f0,blowing,embouchure\n");
    for moment in &take.moments {
        let f0 = match moment.pitch {
            TruePitch::Silent => 0.0,
            TruePitch::Unsettled => -1.0,
            TruePitch::Hz(hz) => hz,
        };
        let (time, grip) = (moment.time, moment.grip);
        text += &format!(
            "{time:.3},{f0:.2},{:.4},{:.4}\n",
            grip.blowing, grip.embouchure
        );
    }
    text
}

/// Gives `file` one row in the table, which keeps any rows and columns that a user has added.
fn list(path: &Path, header: &str, file: &str, facts: &str) -> Result<()> {
    let ours: Vec<&str> = header.split(',').collect();
    let old = path
        .exists()
        .then(|| Table::read(path, &ours))
        .transpose()?;
    let headings = old.as_ref().map_or(ours.clone(), |old| {
        old.headings.iter().map(String::as_str).collect()
    });
    let others = old
        .iter()
        .flat_map(Table::rows)
        .filter(|row| row.text("file") != file);
    let others = others.map(|row| row.cells.iter().collect());
    let new = ours
        .iter()
        .zip(std::iter::once(file).chain(facts.split(',')));
    let cell = |heading: &&str| new.clone().find(|it| it.0 == heading).map_or("", |it| it.1);
    let rows = [headings.clone()].into_iter().chain(others);
    let mut text = Vec::new();
    let mut writer = csv::WriterBuilder::new()
        .flexible(true)
        .from_writer(&mut text);
    rows.chain([headings.iter().map(cell).collect()])
        .try_for_each(|row| writer.write_record(row))
        .map_err(|cause| Error::file(path, cause))?;
    drop(writer);
    whole_file::write(path, &text)
}
