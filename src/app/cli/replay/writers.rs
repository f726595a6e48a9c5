//! The files and tables that take one recording's frames.

use super::places::{Places, Text, Texts};
use super::{Job, note_list};
use crate::analysis::Frame;
use crate::analysis::hindsight::Hindsight;
use crate::app::evaluate::{DescribedNote, NoteDescriber};
use crate::app::io::audio::WavWriter;
use crate::app::io::csv;
use crate::app::io::guard::Kind;
use crate::app::io::midi_file::MidiFile;
use crate::app::io::plot::RecordingPlot;
use crate::app::io::text_output::TextOutput;
use crate::error::Result;
use crate::instruments::Instrument;

/// A table, and the recording's cell if other recordings share it.
type Table<'a> = (&'a mut TextOutput, Option<String>);

pub struct Writers<'a> {
    frames: Option<Table<'a>>,
    row: Vec<u8>,
    pulse: Option<WavWriter>,
    plot: Option<RecordingPlot>,
    hindsight: Option<Hindsight>,
    notes: NoteWriters<'a>,
}

/// Those that take the frames with hindsight.
struct NoteWriters<'a> {
    instrument: Instrument,
    describer: NoteDescriber,
    table: Option<Table<'a>>,
    list: Option<&'a mut TextOutput>,
    midi: Option<MidiFile>,
}

impl<'a> Writers<'a> {
    pub fn new(
        job: &Job,
        places: &Places,
        rate: u32,
        own: &'a mut Texts<TextOutput>,
        joint: &'a mut Texts<TextOutput>,
    ) -> Result<Self> {
        let (path, instrument) = (&places.recording, job.settings.instrument);
        let own = own.0.each_mut().map(|it| it.as_mut().map(|it| (it, None)));
        let mut tables = own;
        for (table, joint) in tables.iter_mut().zip(&mut joint.0) {
            if let Some(joint) = joint {
                *table = Some((joint, Some(csv::file_cell(path))));
            }
        }
        let mut take = |text: Text| tables[text as usize].take();
        let mut list = take(Text::List).map(|(list, _)| list);
        let heading = note_list::heading(job.is_of_several.then_some(path), instrument);
        list.iter_mut()
            .try_for_each(|it| it.write(heading.as_bytes()))?;
        let title = path.file_name().unwrap_or_default().to_string_lossy();
        let midi = places
            .midi
            .as_deref()
            .map(|it| MidiFile::create(it, &job.config));
        let pulse = places
            .pulse
            .as_deref()
            .map(|it| WavWriter::create(it, rate, 1, Kind::Pulse));
        let plot = places
            .plot
            .as_deref()
            .map(|it| RecordingPlot::new(it, &title, &job.settings));
        let notes = NoteWriters {
            instrument,
            describer: NoteDescriber::default(),
            table: take(Text::Notes),
            list,
            midi: midi.transpose()?,
        };
        let bend_range = f32::from(job.config.midi.bend_range.0);
        Ok(Self {
            frames: take(Text::Frames),
            row: Vec::new(),
            pulse: pulse.transpose()?,
            plot: plot.transpose()?,
            hindsight: notes.is_wanted().then(|| Hindsight::new(bend_range)),
            notes,
        })
    }

    /// False when all that is left is a pipe that nobody reads.
    pub fn is_wanted(&self) -> bool {
        self.frames
            .as_ref()
            .is_some_and(|(table, _)| table.is_open())
            || self.notes.is_wanted()
            || self.pulse.is_some()
            || self.plot.is_some()
    }

    pub fn takes_pulse(&self) -> bool {
        self.pulse.is_some()
    }

    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        self.plot.iter_mut().for_each(|plot| plot.add(frame));
        if let Some(hindsight) = &mut self.hindsight {
            self.notes.add(hindsight.add(frame))?;
        }
        let Some((table, file)) = &mut self.frames else {
            return Ok(());
        };
        csv::frame_row(&mut self.row, file.as_deref(), frame);
        table.write(&self.row)
    }

    pub fn add_pulse(&mut self, samples: &[f32]) -> Result<()> {
        self.pulse.iter_mut().try_for_each(|wav| wav.write(samples))
    }

    /// Hands the frames so far to whoever reads them at playing speed.
    pub fn flush(&mut self) -> Result<()> {
        self.frames
            .iter_mut()
            .try_for_each(|(table, _)| table.flush())
    }

    pub fn finish(mut self) -> Result<()> {
        if let Some(mut hindsight) = self.hindsight {
            self.notes.add(hindsight.finish())?;
        }
        self.notes.finish()?;
        self.plot.map_or(Ok(()), RecordingPlot::finish)?;
        self.pulse.map_or(Ok(()), WavWriter::finish)
    }
}

impl NoteWriters<'_> {
    fn is_wanted(&self) -> bool {
        self.table
            .as_ref()
            .is_some_and(|(table, _)| table.is_open())
            || self.list.as_deref().is_some_and(TextOutput::is_open)
            || self.midi.is_some()
    }

    fn add(&mut self, frames: &[Frame]) -> Result<()> {
        for frame in frames {
            self.midi.iter_mut().try_for_each(|midi| midi.add(frame))?;
            let ended = self.describer.add(frame);
            ended.map_or(Ok(()), |note| self.write(&note))?;
        }
        Ok(())
    }

    fn write(&mut self, note: &DescribedNote) -> Result<()> {
        if let Some((table, file)) = &mut self.table {
            let transposition = self.instrument.profile().transposition;
            table.write(&csv::note_row(file.as_deref(), note, transposition))?;
            table.flush()?;
        }
        if let Some(list) = &mut self.list {
            list.write(note_list::line(note, self.instrument).as_bytes())?;
            list.flush()?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        let last = self.describer.finish();
        last.map_or(Ok(()), |note| self.write(&note))?;
        self.midi.map_or(Ok(()), MidiFile::finish)
    }
}
