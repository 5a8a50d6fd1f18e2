//! Random questions of random logs, through every verb that answers them. The answers must agree with each other
//! and obey the laws of probability, whatever the model has learned.

use rand::seq::{IndexedRandom, SliceRandom};

use super::*;
use crate::harness::{numbers, texts};

/// The rounding of single precision, and the tail of the next event that a forecast leaves out.
const SLACK: f64 = 2e-5;
const ENDS: [&str; 3] = ["won", "lost", "void"];
const STEPS: [&str; 5] = ["start", "a", "b", "c", "d"];
const SPAN: f64 = 60.0;

/// What sets one random log apart from another.
#[derive(Debug, Clone, Copy)]
struct Shape {
    seed: u64,
    has_declared_ends: bool,
    /// Times are rounded to this many in a unit, which also makes ties.
    ticks: f64,
    /// A sequence also has one of this many kinds of alarm, which is often followed by its own fix.
    alarms: u32,
}

/// Sequences that walk a random graph of steps, at a pace that depends on their team, until they reach an end.
fn random_log(shape: Shape) -> String {
    let mut random = random(shape.seed);
    let types = [&STEPS[1..], &ENDS].concat();
    let mut state = |_| -> (f64, Vec<f64>) {
        (
            random.random_range(-1.0..1.5_f64).exp(),
            types.iter().map(|_| random.random::<f64>().powi(2)).collect(),
        )
    };
    let states: Vec<_> = STEPS.iter().map(&mut state).collect();
    let mut log = "sequence,time,type,team\n".to_owned();
    for sequence in 0..500 + 4 * shape.alarms {
        let (team, pace) = [("quick", 0.4), ("slow", 1.6)][random.random_range(0..2)];
        let mut time = random.random_range(0.0..SPAN);
        let mut write = |time: f64, kind: &str| {
            if time <= SPAN {
                log += &format!("s{sequence},{},{kind},{team}\n", (time * shape.ticks).round() / shape.ticks);
            }
        };
        write(time, "start");
        if shape.alarms > 0 {
            let alarm = random.random_range(0..shape.alarms);
            for kind in ["alarm", "fix"].into_iter().take(random.random_range(1..5)) {
                time -= pace * random.random::<f64>().ln();
                write(time, &format!("{kind}{alarm}"));
            }
        }
        let mut at = 0;
        while let Some((mean, weights)) = states.get(at) {
            time -= pace * mean * random.random::<f64>().ln();
            let places: Vec<usize> = (0..types.len()).collect();
            at = 1 + places.choose_weighted(&mut random, |&place| weights[place]).unwrap();
            write(time, types[at - 1]);
        }
    }
    log
}

/// A trained store, asked about its open sequences at one time.
struct Asker {
    dir: Workdir,
    shape: Shape,
    at: f64,
}

impl Asker {
    fn rows(&self, line: &str) -> Vec<Value> {
        ask(&self.dir, &format!("{line} --at {}", self.at))
    }

    /// The chance of an outcome for each open sequence, in the order of their names.
    fn chances(&self, question: &str) -> Vec<f64> {
        self.sums(&self.rows(&format!("outcome {question}")), "chance", |_| true)
    }

    /// A column's sum for each sequence over the rows of some types, in the order of the sequences' names.
    fn sums(&self, rows: &[Value], column: &str, is_summed: impl Fn(&str) -> bool) -> Vec<f64> {
        let mut sums = std::collections::BTreeMap::new();
        for row in rows {
            let value = if is_summed(row["type"].as_str().unwrap_or("")) {
                row[column].as_f64().unwrap()
            } else {
                0.0
            };
            *sums.entry(row["sequence"].as_str().unwrap()).or_insert(0.0) += value;
        }
        assert!(sums.len() >= 3, "too few sequences are open in {:?}", self.shape);
        sums.into_values().collect()
    }

    #[track_caller]
    fn at_most(&self, law: &str, lower: &[f64], upper: &[f64]) {
        assert_eq!(lower.len(), upper.len(), "{law}: other sequences are open in {:?}", self.shape);
        for (lower, upper) in lower.iter().zip(upper) {
            assert!(
                *lower <= upper + SLACK,
                "{law}: {lower} exceeds {upper}, at {} in {:?}",
                self.at,
                self.shape
            );
        }
    }

    #[track_caller]
    fn equal(&self, law: &str, one: &[f64], other: &[f64]) {
        self.at_most(law, one, other);
        self.at_most(law, other, one);
    }

    /// One type, two types, and which of the two comes first. `within` is a flag with its value, or empty.
    fn check_types(&self, a: &str, b: &str, within: &str) {
        let next = self.rows(&format!("next --open --top 0 {within}"));
        let next_of = |kind: &str| self.sums(&next, "probability", |own| own == kind);
        let any_event = self.sums(&next, "probability", |own| own != "(nothing)");
        let [of_a, of_b, either, a_first, b_first] = [
            a.to_owned(),
            b.to_owned(),
            format!("{a} {b}"),
            format!("{a} --before {b}"),
            format!("{b} --before {a}"),
        ]
        .map(|target| self.chances(&format!("--type {target} {within}")));
        for (kind, alone, first) in [(a, &of_a, &a_first), (b, &of_b, &b_first)] {
            self.at_most(&format!("{kind} next is {kind} first, {within}"), &next_of(kind), first);
            self.at_most(&format!("{kind} first is {kind}, {within}"), first, alone);
            self.at_most(&format!("{kind} is {a} or {b}, {within}"), alone, &either);
        }
        self.at_most(&format!("{a} or {b} is some event, {within}"), &either, &any_event);
        self.at_most(&format!("{a} or {b} is one of them, {within}"), &either, &plus(&of_a, &of_b));
        self.at_most(
            &format!("only one of {a} and {b} is first, {within}"),
            &plus(&a_first, &b_first),
            &either,
        );
        if within.is_empty() {
            self.equal(&format!("one of {a} and {b} is first"), &plus(&a_first, &b_first), &either);
        } else {
            self.at_most(&format!("{a} {within} is {a}"), &of_a, &self.chances(&format!("--type {a}")));
        }
    }

    /// The ends exclude each other, and `--top` lists the likeliest types.
    fn check_lists(&self, limit: &str) {
        let all = self.rows(&format!("outcome --top 0 {limit}"));
        let ends = self.sums(&all, "chance", |kind| ENDS.contains(&kind));
        self.at_most(&format!("the ends exclude each other, {limit}"), &ends, &vec![1.0; ends.len()]);
        self.equal(
            &format!("any end, {limit}"),
            &ends,
            &self.chances(&format!("--type {} {limit}", ENDS.join(" "))),
        );
        if self.shape.has_declared_ends {
            self.equal(
                &format!("any end is the end, {limit}"),
                &ends,
                &self.chances(&format!("--end {limit}")),
            );
        }
        let by_sequence = all.chunk_by(|a, b| a["sequence"] == b["sequence"]);
        let likeliest: Vec<Value> = by_sequence.flat_map(|rows| rows[..4].to_vec()).collect();
        let top = self.rows(&format!("outcome --top 4 {limit}"));
        self.equal(
            &format!("the top four, {limit}"),
            &numbers(&top, "chance"),
            &numbers(&likeliest, "chance"),
        );
    }

    /// `timeline`, `value` and SQL give the chance that `outcome` does.
    fn check_counts(&self, kind: &str, horizon: f64) {
        let chances = self.chances(&format!("--type {kind} --within {horizon}"));
        let timeline =
            self.rows(&format!("timeline --open --type {kind} --horizon {horizon} --every {horizon}"));
        self.equal("timeline", &self.sums(&timeline, "chance", |_| true), &chances);
        let expected = self.sums(&timeline, "expected", |_| true);
        self.at_most("a count is at least its chance", &chances, &expected);
        let value = self.rows(&format!("value --open --reward {kind}=1 --horizon {horizon}"));
        self.equal("value", &self.sums(&value, "value", |_| true), &expected);
        let query = format!("SELECT * FROM outcome('{kind}', {horizon}, NULL, NULL, NULL, {})", self.at);
        self.equal("SQL", &self.sums(&self.dir.rows(&["sql", &query]), "chance", |_| true), &chances);
    }

    /// `explain` and `drivers` give the chance that `outcome` does, whatever the status.
    fn check_reasons(&self, question: &str) {
        let rows = self.rows(&format!("outcome {question}"));
        let explained = self.rows(&format!("explain {question} --open --top 1 --last 1"));
        self.equal(
            &format!("explain {question}"),
            &self.sums(&explained, "prediction", |_| true),
            &self.sums(&rows, "chance", |_| true),
        );
        for same_status in rows.chunk_by(|a, b| a["status"] == b["status"]).take(4) {
            let sequence = texts(same_status, "sequence")[0];
            let drivers = self.rows(&format!("drivers {question} --sequence {sequence}"));
            assert_eq!(numbers(&drivers, "sequences"), vec![1.0; drivers.len().max(1)]);
            self.equal(
                &format!("drivers {question}"),
                &numbers(&drivers, "chance"),
                &numbers(&same_status[..1], "chance").repeat(drivers.len()),
            );
        }
    }

    /// The sequences that are left out as over are those that `next` gives up on, and that have met their end.
    fn check_open(&self) {
        let ends = self.rows("outcome --end --all");
        let is_open = |status: &str| f64::from(status != "met");
        let mut open: Vec<(&str, f64)> = texts(&ends, "sequence")
            .into_iter()
            .zip(texts(&ends, "status").into_iter().map(is_open))
            .collect();
        open.sort_by_key(|&(sequence, _)| sequence);
        let over = self.sums(&self.rows("next --all --top 0"), "probability", |kind| kind == "(nothing)");
        self.at_most("a sequence that is over has ended", &over, &self.sums(&ends, "chance", |_| true));
        assert!(open.iter().zip(over).all(|(&(_, is_open), over)| is_open == f64::from(over < 0.5)));
        let listed = self.rows("outcome --end");
        assert_eq!(listed.len() as f64, open.iter().map(|own| own.1).sum::<f64>());
        assert!(!texts(&listed, "status").contains(&"met"));
    }
}

fn plus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

fn check(shape: Shape, rounds: usize) {
    let ends = if shape.has_declared_ends { format!("--end {}", ENDS.join(" ")) } else { String::new() };
    let mut asker =
        Asker { dir: trained(&random_log(shape), &format!("--use team {ends}")), shape, at: SPAN };
    let mut random = random(1000 + shape.seed);
    let known = asker.dir.rows(&["sql", "SELECT type FROM types ORDER BY events DESC, type LIMIT 12"]);
    let mut types = texts(&known, "type");
    for round in 0..rounds {
        asker.at = random.random_range(SPAN / 2.0..SPAN);
        types.shuffle(&mut random);
        let duration = random.random_range(-2.5..3.0_f64).exp();
        let within = if round == 0 { String::new() } else { format!("--within {duration}") };
        let deadline = format!("--deadline {}", random.random_range(1.0..6.0));
        asker.check_types(types[0], types[1], &within);
        asker.check_lists(if round % 2 == 0 { &within } else { &deadline });
        asker.check_counts(types[2], duration);
        let targets = [
            format!("--type {}", types[3]),
            format!("--type {} --before {}", types[3], types[4]),
            "--end".to_owned(),
        ];
        asker.check_reasons(&format!(
            "{} {}",
            targets[round % 3],
            [&deadline, &deadline, &within].choose(&mut random).unwrap()
        ));
    }
    if shape.alarms == 0 {
        asker.check_open();
    }
}

#[test]
fn verbs_agree_where_ends_are_declared() {
    check(Shape { seed: 1, has_declared_ends: true, ticks: 1e6, alarms: 0 }, 4);
}

#[test]
fn verbs_agree_where_ends_are_inferred() {
    check(Shape { seed: 2, has_declared_ends: false, ticks: 1e6, alarms: 0 }, 4);
}

#[test]
fn verbs_agree_on_a_coarse_clock_with_ties() {
    check(Shape { seed: 3, has_declared_ends: true, ticks: 2.0, alarms: 0 }, 4);
}

#[test]
fn verbs_agree_where_types_are_many() {
    check(Shape { seed: 4, has_declared_ends: true, ticks: 1e6, alarms: 160 }, 2);
}

#[test]
fn drivers_counts_one_sequence_of_very_many_as_one() {
    let dir = trained(
        &random_log(Shape { seed: 1, has_declared_ends: false, ticks: 1e6, alarms: 0 }),
        "--use team",
    );
    let starts: String = (0..31_000).map(|sequence| format!("{sequence},1,start,slow\n")).collect();
    dir.write("many.csv", format!("sequence,time,type,team\n{starts}"));
    assert_eq!(numbers(&ask(&dir, "drivers --type won --history many.csv --sequence 7"), "sequences"), [1.0]);
}

#[test]
#[ignore = "slow"]
fn verbs_agree_on_many_more_logs() {
    for seed in 5..29 {
        let (ticks, alarms) = ([1e6, 1.0, 8.0][seed as usize % 3], if seed % 8 < 2 { 200 } else { 0 });
        check(Shape { seed, has_declared_ends: seed % 2 == 0, ticks, alarms }, 3);
    }
}
