//! Kills, damage, rivals and a full disk.

use std::process::Child;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Row, ingested, log, model, newest, store, unbroken, write};
use crate::harness::{Workdir, assert_contains};

fn assert_sound(dir: &Workdir) {
    let verdict: String = store(dir).query_row("PRAGMA integrity_check", [], |row| row.get(0)).unwrap();
    assert_eq!(verdict, "ok");
}

/// Starts a command, and returns once it has written a checkpoint in the middle of a stage.
fn under_way(dir: &Workdir, args: &[&str]) -> Child {
    let before = newest::<i64>(dir, "id");
    let mut child = dir.command(args).spawn().unwrap();
    while newest(dir, "id") == before || newest(dir, "position") == Some(0) {
        if child.try_wait().unwrap().is_some() {
            break;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
#[ignore = "slow"]
fn a_hundred_kills_change_no_bit_of_the_model() {
    let dir = Workdir::new();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(100);
    let mut rows = log(5000);
    // Long silences give the survival stage enough moments for several rounds, between which it can be stopped.
    for case in 0..150 {
        let step = |time, kind: &str| (1000 + case, time, kind.to_owned());
        rows.extend([step(20 * case, "step 0"), step(10_000 + 90 * case, "step 1")]);
    }
    write(&dir, "log.csv", &rows);
    let stage = |name, every| ["train", "--until", name, "--checkpoint-every", every];
    let phases: [&[&str]; 5] = [
        &["ingest", "log.csv"],
        &stage("pairwise", "500"),
        &stage("credit", "500"),
        &stage("fitted", "2500"),
        &stage("survival", "3000"),
    ];
    let holds = |dir: &Workdir| {
        (dir.ok(&["sql", "SELECT * FROM events", "--format", "csv"]).stdout, newest::<Vec<u8>>(dir, "model"))
    };
    for args in phases {
        // Each round starts from the store that the phase before left, after its own kills.
        let before = std::fs::read(dir.path("portent.db")).ok();
        let started = Instant::now();
        dir.ok(args);
        let length = started.elapsed();
        let expected = holds(&dir);
        // Kills that hit a running process, and whether one left a stage half done.
        let mut kills = 0;
        let mut halfway = args[0] == "ingest";
        for round in 0.. {
            assert!(round < 100, "too few kills landed in {args:?}");
            std::fs::remove_file(dir.path("portent.db")).unwrap();
            before.iter().for_each(|bytes| dir.write("portent.db", bytes));
            while kills < 20 || !halfway {
                let mut child = dir.command(args).spawn().unwrap();
                std::thread::sleep(length.mul_f64(random.random_range(0.0..1.0f64).powi(2)));
                child.kill().unwrap();
                if child.wait().unwrap().success() {
                    break;
                }
                kills += 1;
                assert_sound(&dir);
                halfway = halfway || newest::<i64>(&dir, "position") > Some(0);
            }
            dir.ok(args);
            assert!(holds(&dir) == expected, "round {round} of {args:?} ended differently");
            if kills >= 20 && halfway {
                break;
            }
        }
    }
    assert!(model(&dir) == unbroken(&rows));
}

#[test]
fn a_killed_update_ends_as_an_unbroken_one() {
    let rows = log(3000);
    let update = |kill: bool| {
        let dir = ingested(rows.iter().filter(|row| row.1 % 5 != 0));
        dir.ok(&["train"]);
        write(&dir, "all.csv", &rows);
        dir.ok(&["ingest", "all.csv"]);
        // The stages that a kill left half done.
        let mut interrupted = Vec::new();
        for _ in 0..if kill { 100 } else { 0 } {
            let mut child = under_way(&dir, &["train", "--checkpoint-every", "200"]);
            child.kill().unwrap();
            if child.wait().unwrap().success() {
                break;
            }
            interrupted.extend(newest::<Option<String>>(&dir, "training").flatten());
        }
        assert_eq!(interrupted.iter().any(|stage| stage == "fitted"), kill, "{interrupted:?}");
        dir.ok(&["train"]);
        model(&dir)
    };
    assert!(update(true) == update(false));
}

#[test]
fn the_last_whole_model_answers_until_a_new_one_is_whole() {
    let dir = ingested(&log(3000));
    dir.ok(&["train"]);
    let before = dir.rows(&["next"]);
    let mut child = under_way(&dir, &["train", "--fresh", "--seed", "1", "--checkpoint-every", "200"]);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success(), "the kill came too late");
    assert_eq!(dir.rows(&["next"]), before);
    dir.ok(&["train"]);
    assert_ne!(dir.rows(&["next"]), before);
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_one_before() {
    let dir = ingested(&log(1500));
    dir.ok(&["train", "--checkpoint-every", "1000"]);
    let expected = model(&dir);
    let count = "SELECT count(*) FROM checkpoints";
    assert_eq!(
        store(&dir).query_row(count, [], |row| row.get::<_, i64>(0)).unwrap(),
        2,
        "the rest are pruned"
    );
    let damage = "UPDATE checkpoints SET model = zeroblob(length(model))";
    store(&dir).execute(&format!("{damage} WHERE id = (SELECT max(id) FROM checkpoints)"), []).unwrap();
    assert_contains(&dir.ok(&["next"]).stderr, "damaged");
    assert_contains(&dir.ok(&["train"]).stderr, "the one before");
    assert!(model(&dir) == expected);

    store(&dir).execute(damage, []).unwrap();
    assert_contains(&dir.fails(1, &["next"]), "portent train");
    assert_contains(&dir.ok(&["train"]).stderr, "starts again");
    assert!(model(&dir) == expected);
}

#[test]
fn of_two_trainers_one_finishes_while_queries_go_on() {
    let rows = log(3000);
    let dir = ingested(&rows);
    let args = ["train", "--checkpoint-every", "2000"];
    dir.ok(&["train", "--until", "credit"]);
    let trainers = [under_way(&dir, &args), dir.command(&args).spawn().unwrap()];
    assert!(!dir.rows(&["next"]).is_empty());
    let outcomes = trainers.map(|trainer| trainer.wait_with_output().unwrap());
    assert!(outcomes.iter().any(|outcome| outcome.status.success()));
    for outcome in outcomes.iter().filter(|outcome| !outcome.status.success()) {
        assert_contains(&String::from_utf8_lossy(&outcome.stderr), "another program is training");
    }
    assert_sound(&dir);
    assert!(model(&dir) == unbroken(&rows));
}

#[test]
fn a_trainer_starts_again_when_events_are_forgotten_under_it() {
    let rows = log(6000);
    // A model that reads an attribute takes its events from the store in each pass, and not from memory.
    let line = |(sequence, time, kind): &Row| format!("s{sequence},{time},{kind},t{}\n", sequence % 3);
    let dir = Workdir::new();
    dir.write("log.csv", format!("sequence,time,type,team\n{}", rows.iter().map(line).collect::<String>()));
    dir.ok(&["ingest", "log.csv"]);
    let trainer = under_way(&dir, &["train", "--use", "team", "--checkpoint-every", "500"]);
    dir.ok(&["forget", "--sequence", "s7"]);
    let outcome = trainer.wait_with_output().unwrap();
    assert!(outcome.status.success(), "{outcome:?}");
    // On a busy machine the trainer may have finished first, and this run then replaces its model.
    if !String::from_utf8_lossy(&outcome.stderr).contains("starts again") {
        assert_contains(&dir.ok(&["train"]).stderr, "starts again");
    }
    let events = dir.rows(&["status"]).remove(0);
    assert_eq!(events["model_events"], rows.iter().filter(|row| row.0 != 7).count());
    assert!(!dir.ok(&["next"]).stderr.contains("forgotten"));
}

/// A limit on the size of files stands in for the disk.
#[cfg(unix)]
#[test]
fn a_full_disk_loses_nothing_that_was_committed() {
    let rows = log(1500);
    let dir = ingested(&rows);
    dir.ok(&["train", "--until", "credit"]);
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 400; exec \"$0\" train", env!("CARGO_BIN_EXE_portent")]);
    let outcome = limited.current_dir(dir.path("")).env_remove("PORTENT_DB").output().unwrap();
    assert_eq!(outcome.status.code(), Some(1));
    assert_contains(&String::from_utf8_lossy(&outcome.stderr), "disk");
    assert_sound(&dir);
    assert_eq!(newest::<String>(&dir, "trained").unwrap(), "credit");
    dir.ok(&["train"]);
    assert!(model(&dir) == unbroken(&rows));
}
