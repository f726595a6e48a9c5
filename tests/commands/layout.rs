//! The source keeps to the layers that docs/architecture.md lists.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let below = |path: PathBuf| {
        if path.is_dir() {
            sources(&path)
        } else {
            vec![path]
        }
    };
    paths
        .flat_map(below)
        .filter(|path| path.extension().is_some_and(|it| it == "rs"))
        .collect()
}

/// The folders that the page's table of this number lists, from the top down.
fn layers(table: usize) -> Vec<String> {
    let page = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/architecture.md");
    let page = fs::read_to_string(page).unwrap();
    let rows = page.split("| Folder | Job |").nth(table).unwrap();
    let rows = rows.split("\n\n").next().unwrap().lines();
    rows.filter_map(|row| Some(row.strip_prefix("| `")?.split('`').next()?.to_owned()))
        .collect()
}

#[test]
fn a_folder_imports_only_those_below_it() {
    for (table, folder, module) in [(1, "src", "crate"), (2, "src/app", "crate::app")] {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        let layers = layers(table);
        let folders = fs::read_dir(&root).unwrap();
        let folders = folders.filter(|it| it.as_ref().unwrap().path().is_dir());
        assert_eq!(layers.len(), folders.count(), "in {folder}");

        for (depth, layer) in layers.iter().enumerate() {
            for path in sources(&root.join(layer)) {
                let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
                if name.contains("tests") {
                    continue;
                }
                let text = fs::read_to_string(&path).unwrap();
                let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
                for above in &layers[..depth] {
                    let import = format!("{module}::{above}::");
                    assert!(!code.contains(&import), "{name} imports {above}");
                }
            }
        }
    }
}
