//! Runs the commands of the manual's `console` blocks, in order.
//!
//! What a page shows must be what the command prints, to the last figure. `UPDATE_DOCS=1 cargo test manual` writes
//! the real output into the pages.
//!
//! Training is sensitive to the last bit of the C library's `exp` and `ln`. Where those round otherwise than on the
//! machine that wrote the pages, the figures differ too, so only the headings of the tables are compared.

use std::path::Path;

use crate::harness::Workdir;

/// The file that holds [`rounding`] of the machine that wrote the pages.
const ROUNDING: &str = "tests/fixtures/manual-rounding.txt";

fn in_checkout(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(in_checkout(name)).unwrap().replace('\r', "")
}

/// A checksum of the C library's rounding in the functions that training calls.
fn rounding() -> String {
    let mut hasher = crc32fast::Hasher::new();
    for x in (1..20_000).map(|step| f64::from(step) * 0.000_731) {
        let y = x as f32;
        let double = [x.exp(), x.ln(), x.ln_1p(), x.exp_m1(), x.powf(0.3), x.cbrt()];
        let single = [y.exp(), y.ln(), y.ln_1p(), y.exp_m1(), y.log2()].map(f64::from);
        for value in double.into_iter().chain(single) {
            hasher.update(&value.to_le_bytes());
        }
    }
    format!("{:08x}\n", hasher.finalize())
}

/// The words of each table's heading, but for those with figures in them.
fn shape(output: &str) -> Vec<Vec<&str>> {
    let lines: Vec<&str> = output.lines().collect();
    let headings = lines.windows(2).filter(|pair| pair[1].starts_with('─')).map(|pair| pair[0]);
    headings
        .map(|line| line.split_whitespace().filter(|word| !word.contains(char::is_numeric)).collect())
        .collect()
}

/// Runs one command and checks what the page shows of it, if anything. Returns what it should show.
fn check(dir: &Workdir, command: &str, shown: &str, is_update: bool) -> String {
    let words = shlex::split(command).unwrap();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let (["portent", args @ ..] | ["cargo", "run", "--release", "--", args @ ..]) = &words[..] else {
        panic!("a console block holds a command that is not portent's: {command}");
    };
    let output = dir.ok(args).stdout;
    if let Some(flag) = args.iter().position(|arg| *arg == "-o") {
        assert!(dir.path(args[flag + 1]).metadata().unwrap().len() > 0, "{command} wrote nothing");
    }
    if shown.is_empty() {
        return String::new();
    }
    assert!(!output.is_empty(), "{command} printed nothing");
    let is_same = if rounding() == read(ROUNDING) {
        shown.trim_end() == output.trim_end()
    } else {
        shape(shown) == shape(&output)
    };
    assert!(is_update || is_same, "{command} now prints:\n{output}\nbut the page shows:\n{shown}");
    output
}

/// Runs a page's commands, and returns how many they were.
fn walk(dir: &Workdir, name: &str) -> usize {
    let page = read(name);
    let is_update = std::env::var_os("UPDATE_DOCS").is_some();
    let mut parts = page.split("```console\n");
    let mut fresh = parts.next().unwrap().to_owned();
    let mut commands = 0;
    for part in parts {
        let (block, prose) = part.split_once("```").unwrap();
        fresh += "```console\n";
        for entry in block.strip_prefix("$ ").unwrap().split("\n$ ") {
            let (command, shown) = entry.split_once('\n').unwrap_or((entry, ""));
            fresh += &format!("$ {command}\n{}", check(dir, command, shown, is_update));
            commands += 1;
        }
        fresh += &format!("```{prose}");
    }
    if is_update {
        std::fs::write(in_checkout(name), fresh).unwrap();
        std::fs::write(in_checkout(ROUNDING), rounding()).unwrap();
    }
    commands
}

#[test]
fn the_commands_of_the_readme_run() {
    let dir = Workdir::new();
    let sample = "sample_data/tickets.parquet";
    dir.write(sample, std::fs::read(in_checkout(sample)).unwrap());
    let readme = read("README.md");
    check(&dir, readme.lines().find(|line| line.starts_with("cargo run")).unwrap(), "", false);
    assert!(walk(&dir, "README.md") >= 2);
}

#[test]
fn the_commands_of_the_tutorial_run() {
    assert!(walk(&Workdir::new(), "docs/tutorial.md") >= 10);
}

#[test]
fn the_readme_lists_every_page() {
    let readme = read("README.md");
    for entry in std::fs::read_dir(in_checkout("docs")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(readme.contains(&format!("(docs/{name})")), "the README has no link to docs/{name}");
    }
}
