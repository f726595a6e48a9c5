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

#[test]
fn a_folder_imports_only_those_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let table = page.split("\n## ").nth(1).unwrap().lines();
    let layers: Vec<&str> = table
        .filter_map(|row| row.strip_prefix("| `")?.split('`').next())
        .collect();
    let folders = fs::read_dir(root.join("src"))
        .unwrap()
        .filter(|it| it.as_ref().unwrap().path().is_dir());
    assert_eq!(layers.len(), folders.count());

    for (depth, layer) in layers.iter().enumerate() {
        let is_test = |path: &PathBuf| {
            path.strip_prefix(root)
                .unwrap()
                .to_str()
                .unwrap()
                .contains("tests")
        };
        for path in sources(&root.join("src").join(layer))
            .iter()
            .filter(|path| !is_test(path))
        {
            let text = fs::read_to_string(path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for above in &layers[..depth] {
                assert!(
                    !code.contains(&format!("crate::{above}::")),
                    "{} imports {above}",
                    path.display()
                );
            }
        }
    }
}
