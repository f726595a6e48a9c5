//! `windpulse features`: what each number means.

use crate::analysis::{Feature, Group};
use crate::error::Result;

#[derive(clap::Args)]
pub struct Args {
    /// Print a Markdown table
    #[arg(long)]
    markdown: bool,
}

pub fn run(args: Args) -> Result<()> {
    super::print(&if args.markdown { table() } else { list() })
}

fn groups() -> impl Iterator<Item = (Group, &'static [Feature])> {
    let runs = Feature::ALL.chunk_by(|a, b| a.group() == b.group());
    runs.map(|features| (features[0].group(), features))
}

pub fn names_by_group() -> String {
    let line = |(group, features): (Group, &[Feature])| {
        let names: Vec<&str> = features.iter().map(|feature| feature.name()).collect();
        format!("  {group:?}: {}\n", names.join(", "))
    };
    groups().map(line).collect()
}

fn list() -> String {
    let mut text = String::new();
    for (group, features) in groups() {
        text += &format!("{group:?}\n");
        for feature in features {
            let unit = match feature.unit() {
                "" => String::new(),
                unit => format!(" ({unit})"),
            };
            text += &format!("  {:<16} {}{unit}\n", feature.name(), feature.meaning());
        }
    }
    text
}

fn table() -> String {
    let row = |it: &Feature| {
        format!(
            "| {:?} | `{}` | {} | {} |\n",
            it.group(),
            it.name(),
            it.unit(),
            it.meaning()
        )
    };
    let rows: String = Feature::ALL.iter().map(row).collect();
    format!("| Group | Name | Unit | Meaning |\n|---|---|---|---|\n{rows}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_has_the_table_of_today() {
        assert!(
            include_str!("../../../docs/reference/features.md").contains(&super::table()),
            "paste `windpulse features --markdown` into docs/reference/features.md"
        );
    }
}
