//! docs/commands.md is the program's own help. `UPDATE_DOCS=1 cargo test reference` writes it again.

use std::collections::HashMap;
use std::path::Path;

use crate::harness::Workdir;

/// The verbs that the program's help lists.
fn verbs(help: &str) -> Vec<&str> {
    let list = help.lines().take_while(|line| *line != "Options:");
    list.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect()
}

/// The help, cut before each heading.
fn sections(help: &str) -> Vec<String> {
    let mut sections = vec![String::new()];
    for line in help.lines().map(str::trim_end) {
        if line.ends_with(':') && !line.starts_with(' ') {
            sections.push(String::new());
        }
        *sections.last_mut().unwrap() += &format!("{line}\n");
    }
    sections
}

#[test]
fn the_command_reference_is_the_help() {
    let dir = Workdir::new();
    let overview = dir.ok(&["--help"]).stdout;
    let mut page =
        "# Commands\n\nGenerated from `--help` by `UPDATE_DOCS=1 cargo test reference`.\n".to_owned();
    let mut first_seen = HashMap::new();
    for verb in std::iter::once("portent").chain(verbs(&overview)) {
        let help = if verb == "portent" { overview.clone() } else { dir.ok(&[verb, "--help"]).stdout };
        let mut text = String::new();
        for section in sections(&help) {
            let heading = section.lines().next().unwrap();
            let owner = *first_seen.entry(section.clone()).or_insert(verb);
            let is_repeat = owner != verb && heading != "Options:";
            text += &if is_repeat { format!("{heading} as for `{owner}`\n\n") } else { section };
        }
        page += &format!("\n## {verb}\n\n```text\n{}\n```\n", text.trim_end());
    }
    assert!(page.contains("\n## next\n"));
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/commands.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    let written = std::fs::read_to_string(path).unwrap().replace('\r', "");
    assert!(written == page, "docs/commands.md is stale: run `UPDATE_DOCS=1 cargo test reference`");
}

/// Marks are read only in a literal that becomes a message. In a `String` they would reach the user as they are.
#[test]
fn no_mark_of_an_option_or_a_call_is_put_into_a_string() {
    let marked = r#""(?:[^"\\]|\\.)*[‹«](?:[^"\\]|\\.)*""#;
    let stray = format!(
        r#"(?s)(?:format|write|writeln)!\((?:\w+,)?\s*{marked}|[‹«][^"]*"\s*\.to_(?:owned|string)\("#
    );
    let stray = regex::Regex::new(&stray).unwrap();
    assert!(
        stray.is_match("format!(\n\"give \\\"{x}\\\" to ‹at›\")")
            && stray.is_match("\"run «train»\".to_owned()")
    );
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pattern = |folder| format!("{}/{folder}/**/*.rs", glob::Pattern::escape(&root.to_string_lossy()));
    for path in ["src", "crates/*/src", "python/src"]
        .into_iter()
        .flat_map(|folder| glob::glob(&pattern(folder)).unwrap())
    {
        let path = path.unwrap();
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        assert_eq!(
            stray.find(code).map(|found| found.as_str()),
            None,
            "use `message!` in {}",
            path.display()
        );
    }
}
