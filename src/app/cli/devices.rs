//! `windpulse devices`: the names that `--device`, `--input` and `--midi-to` take.

use crate::app::service::audio::{Entry, Inventory};
use crate::error::Result;

pub fn run() -> Result<()> {
    let inventory = Inventory::take();
    let sections = [
        ("System inputs, for --device", Ok(inventory.devices)),
        ("JACK inputs, for --input", inventory.jack_inputs),
        ("System MIDI outputs, for --midi-to", inventory.midi_outputs),
        (
            "JACK MIDI outputs, for --midi-to",
            inventory.jack_midi_outputs,
        ),
    ];
    let mut text = String::new();
    for (title, listing) in sections {
        let lines = match listing {
            Ok(entries) if entries.is_empty() => "  (none)\n".into(),
            Ok(entries) => table(&entries),
            Err(cause) => format!("  (none: {cause})\n"),
        };
        text += &format!("{title}\n{lines}\n");
    }
    super::print(&(text + "Part of a name is enough.\n"))
}

fn table(entries: &[Entry]) -> String {
    let width = entries.iter().map(|it| it.name.chars().count()).max();
    let width = width.unwrap_or(0);
    let row = |Entry { name, description }: &Entry| format!("  {name:width$}  {description}");
    entries
        .iter()
        .map(|it| row(it).trim_end().to_owned() + "\n")
        .collect()
}
