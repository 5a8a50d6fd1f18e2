//! Each crate's folders import only from those that docs/architecture.md lists before them, so none forms a cycle.

use regex::Regex;

#[test]
fn a_folder_imports_only_from_those_above_it() {
    let root = env!("CARGO_MANIFEST_DIR");
    let page = std::fs::read_to_string(format!("{root}/docs/architecture.md")).unwrap();
    let [listed, imported] =
        [r"`(\w+)(?:/|\.rs)`", r"\bcrate::(\w+)"].map(|pattern| Regex::new(pattern).unwrap());
    for sources in ["crates/portent-core/src/", "crates/portent-read/src/", "src/"] {
        let table = page.split_once(&format!("| In `{sources}` |")).unwrap().1.split("\n\n").next().unwrap();
        let first_cells = table.lines().filter_map(|row| row.split('|').nth(1));
        let order: Vec<&str> = first_cells
            .flat_map(|cell| listed.captures_iter(cell))
            .map(|name| name.extract::<1>().1[0])
            .collect();
        let mut files = 0;
        for (place, folder) in order.iter().enumerate() {
            for path in glob::glob(&format!("{root}/{sources}{folder}/**/*.rs")).unwrap().flatten() {
                let text = std::fs::read_to_string(&path).unwrap();
                let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
                let code = code.filter(|line| !line.trim().starts_with("//") && !path.ends_with("tests.rs"));
                for name in code.flat_map(|line| imported.captures_iter(line)) {
                    assert!(
                        !order[place + 1..].contains(&&name[1]),
                        "{} imports {}",
                        path.display(),
                        &name[0]
                    );
                }
                files += 1;
            }
        }
        assert!(files > 50, "{sources}: {order:?}");
    }
}
