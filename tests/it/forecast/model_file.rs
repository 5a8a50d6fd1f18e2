//! A model that stands alone.

use super::*;
use crate::harness::assert_contains;

fn exported() -> Workdir {
    let dir = shop();
    dir.ok(&["export", "-o", "shop.portent"]);
    dir
}

#[test]
fn a_model_file_answers_as_its_store_does_and_needs_none() {
    let dir = exported();
    dir.write("test.csv", csv(&orders("test", 40, 2)));
    let lines = [
        "next --history new.csv --if pay",
        "timeline --history new.csv --horizon 8",
        "explain --history new.csv --predictor credit",
        "value --history new.csv --reward ship=5",
        "simulate --history new.csv --horizon 8",
        "evaluate --test test.csv --predictor fitted",
        "evaluate --test test.csv --horizon 2",
    ];
    let of_store = lines.map(|line| ask(&dir, line));
    std::fs::remove_file(dir.path("portent.db")).unwrap();
    for (line, expected) in lines.into_iter().zip(of_store) {
        assert!(!expected.is_empty());
        assert_eq!(ask(&dir, &format!("{line} --model-file shop.portent")), expected, "{line}");
    }
    assert_contains(&dir.fails(2, &words("next --model-file shop.portent")), "--history");
    assert!(!dir.path("portent.db").exists());
}

#[test]
fn a_damaged_or_later_file_is_refused() {
    let dir = exported();
    let whole = std::fs::read(dir.path("shop.portent")).unwrap();
    let changed = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    for (bytes, message) in [
        (whole[..whole.len() / 2].to_vec(), "bad.portent is damaged"),
        (changed(5000, !whole[5000]), "bad.portent is damaged"),
        (changed(8, 99), "later version"),
        (b"sequence,time,type\n".to_vec(), "not a portent model"),
    ] {
        dir.write("bad.portent", bytes);
        assert_contains(&dir.fails(1, &words("explain --history new.csv --model-file bad.portent")), message);
    }
}
