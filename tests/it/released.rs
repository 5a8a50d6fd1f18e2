//! Stores that a released version wrote.

use crate::harness::{Workdir, assert_contains, numbers, texts};

/// The model `default` is finished. Each of the others was killed in the middle of the stage that it is named for.
fn killed() -> Workdir {
    let dir = Workdir::new();
    dir.write(
        "portent.db",
        zstd::decode_all(&include_bytes!("../fixtures/store-0.1-killed.db.zst")[..]).unwrap(),
    );
    dir
}

#[test]
fn a_released_model_answers_as_it_did_until_it_is_trained() {
    let dir = killed();
    let released: Vec<serde_json::Value> =
        serde_json::from_str(include_str!("../fixtures/store-0.1-killed-next.json")).unwrap();
    let next = dir.rows(&["next", "--top", "0"]);
    assert_eq!(texts(&next, "type"), texts(&released, "type"));
    // Another instruction set rounds differently.
    let is_close = |(own, released): (f64, f64)| (own - released).abs() < 1e-4;
    assert!(numbers(&next, "probability").into_iter().zip(numbers(&released, "probability")).all(is_close));

    assert_contains(&dir.fails(1, &["outcome"]), "portent train");
    assert_contains(&dir.ok(&["train"]).stdout, "(survival)");
    assert!(!dir.rows(&["outcome", "--all"]).is_empty());
    assert_eq!(dir.rows(&["next", "--top", "0"]), next);
}

#[test]
fn a_released_run_that_was_killed_in_any_stage_goes_on() {
    let dir = killed();
    let before = dir.rows(&["models"]);
    let finished = numbers(&dir.rows(&["next", "--top", "1"]), "probability")[0];
    for stage in ["pairwise", "credit", "fitted"] {
        let model = before.iter().find(|model| model["model"] == stage).unwrap();
        assert!(model["training"] == stage && model["position"].as_u64() > Some(0), "{model}");
        assert_contains(&dir.ok(&["train", "--model", stage]).stdout, &format!("({stage}, "));
        let chance = numbers(&dir.rows(&["next", "--top", "1", "--model", stage]), "probability")[0];
        assert!((chance - finished).abs() < 0.02, "{stage}: {chance} against {finished}");
    }
}

/// Version 1 has no checksum but the last, and its header lacks the fields of many types and of exact contexts.
#[test]
fn a_model_file_of_the_first_version_answers_as_it_did() {
    let dir = killed();
    dir.ok(&["export", "-o", "new.portent"]);
    let new = std::fs::read(dir.path("new.portent")).unwrap();
    let (header, mut rest) = new[20..].split_at(u64::from_le_bytes(new[12..20].try_into().unwrap()) as usize);
    let mut header: serde_json::Value = serde_json::from_slice(header).unwrap();
    for field in ["context_rows", "repeated_gaps", "exact_counts", "episodes"] {
        header["fitted"].as_object_mut().unwrap().remove(field).unwrap();
    }
    header.as_object_mut().unwrap().remove("cooccurrence");
    header["vocabulary"].as_object_mut().unwrap().remove("first_rare");
    let text = header.to_string();
    let mut old =
        [&new[..8], &1u32.to_le_bytes(), &(text.len() as u64).to_le_bytes(), text.as_bytes()].concat();
    for tensor in header["tensors"].as_array().unwrap() {
        let floats: u64 =
            tensor["shape"].as_array().unwrap().iter().map(|side| side.as_u64().unwrap()).product();
        let (values, later) = rest[4..].split_at(4 * floats as usize);
        old.extend(values);
        rest = later;
    }
    old.extend(crc32fast::hash(&old).to_le_bytes());
    dir.write("old.portent", old);
    dir.ok(&["sql", "SELECT * FROM events LIMIT 30", "-o", "past.csv"]);
    let next = |flags: &[&str]| dir.rows(&[&["next", "--history", "past.csv", "--all"], flags].concat());
    assert_eq!(next(&["--model-file", "old.portent"]), next(&[]));
}
