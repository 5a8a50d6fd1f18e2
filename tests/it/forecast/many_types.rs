//! A shop with more products than can each have weights of their own.

use std::collections::BTreeSet;

use super::*;
use crate::harness::{assert_contains, numbers, texts};

const PRODUCTS: u32 = 900;
const CUSTOMERS: u32 = 300;

fn favourites(customer: u32) -> [u32; 3] {
    [0, 1, 2].map(|place| 2 * ((7 * customer + 151 * place) % (PRODUCTS / 2)))
}

/// About every ten days a customer buys a basket: each favourite with a chance of 0.7, and any one product. An even
/// product is always followed by the odd one after it, which is its accessory.
fn purchases(days: std::ops::Range<f64>) -> String {
    let mut random = random(days.start as u64);
    let mut text = "sequence,time,type\n".to_owned();
    for customer in 0..CUSTOMERS {
        let mut day = days.start + random.random_range(0.0..10.0);
        while day < days.end {
            let any = 2 * random.random_range(0..PRODUCTS / 2);
            for product in favourites(customer).into_iter().filter(|_| random.random_bool(0.7)).chain([any]) {
                text += &format!("c{customer},{day},p{product}\nc{customer},{day},p{}\n", product + 1);
            }
            day += random.random_range(5.0..15.0);
        }
    }
    text
}

fn large_shop() -> Workdir {
    static STORE: LazyLock<Vec<u8>> = LazyLock::new(|| {
        std::fs::read(trained(&purchases(0.0..100.0), "--tail open").path("portent.db")).unwrap()
    });
    let dir = Workdir::new();
    dir.write("portent.db", &*STORE);
    dir.write("new.csv", "sequence,time,type\nnew,100,p588\n");
    dir
}

#[test]
fn no_type_is_pooled_and_each_ones_follower_is_known() {
    let dir = large_shop();
    for predictor in PREDICTORS {
        let next = ask(&dir, &format!("next --history new.csv --top 0 --predictor {predictor}"));
        assert_eq!(
            texts(&next, "type").iter().filter(|name| name.starts_with('p')).count(),
            PRODUCTS as usize
        );
        assert_near(numbers(&next, "probability").iter().sum(), 1.0, 1e-4);
    }
    assert!(of_type(&ask(&dir, "next --history new.csv"), "p589", "probability") > 0.6);
}

#[test]
fn a_customers_likeliest_products_are_their_favourites_at_about_the_true_chance() {
    let dir = large_shop();
    let rows = ask(&dir, "outcome --top 6 --within 20 --all");
    let is_favourite = |row: &&Value| {
        let number = |column: &str| row[column].as_str().unwrap()[1..].parse::<u32>().unwrap();
        favourites(number("sequence")).contains(&(number("type") & !1))
    };
    let found: Vec<Value> = rows.iter().filter(is_favourite).cloned().collect();
    assert!(found.len() > 6 * CUSTOMERS as usize * 95 / 100, "{}", found.len());
    // Twenty days hold about two baskets.
    assert_near(numbers(&found, "chance").iter().sum::<f64>() / found.len() as f64, 0.88, 0.1);
}

#[test]
fn a_short_list_is_the_top_of_the_whole_one() {
    let dir = large_shop();
    for line in ["outcome --within 20 --sequence c7", "timeline --horizon 20 --every 20 --sequence c7"] {
        let column = if line.starts_with("outcome") { "chance" } else { "expected" };
        let whole = numbers(&ask(&dir, &format!("{line} --top {PRODUCTS}")), column);
        assert_eq!(numbers(&ask(&dir, &format!("{line} --top 40")), column), whole[..40], "{line}");
    }
}

#[test]
fn the_totals_are_those_that_come() {
    let expected: f64 = numbers(&ask(&large_shop(), "totals --horizon 10"), "expected").iter().sum();
    // A basket every ten days, of 3.1 products and their accessories.
    assert_near(expected / (f64::from(CUSTOMERS) * 6.2), 1.0, 0.15);
}

#[test]
fn a_question_reads_only_the_part_of_a_model_that_it_needs() {
    let dir = large_shop();
    let lines = ["next --history new.csv", "outcome --history new.csv --top 3 --within 20 --all"];
    let of_store = lines.map(|line| ask(&dir, line));
    dir.ok(&words("export -o shop.portent"));
    let mut bytes = std::fs::read(dir.path("shop.portent")).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    dir.write("shop.portent", bytes);
    for (line, expected) in lines.into_iter().zip(of_store) {
        assert_eq!(ask(&dir, &format!("{line} --model-file shop.portent")), expected);
    }
    let whole = "next --history new.csv --model-file shop.portent --predictor credit";
    assert_contains(&dir.fails(1, &words(whole)), "shop.portent is damaged");
}

#[test]
fn new_products_are_learned_in_an_update_whatever_the_threads() {
    let novel = (0..60).map(|customer| format!("c{customer},104,tent\nc{customer},104,pegs\n"));
    let more = purchases(100.0..104.0) + &novel.collect::<String>();
    let answers = ["1", "3"].map(|threads| {
        let dir = large_shop();
        dir.write("more.csv", &more);
        dir.ok(&words("ingest more.csv"));
        assert!(!dir.ok(&["train", "--threads", threads]).stderr.contains("starts again"));
        dir.write("new.csv", "sequence,time,type\nnew,104,tent\n");
        ask(&dir, "next --history new.csv --top 0")
    });
    assert_eq!(answers[0], answers[1]);
    assert_eq!(texts(&answers[0], "type")[0], "pegs");
}

#[test]
fn every_other_question_finds_the_favourites_and_their_accessories() {
    let dir = large_shop();
    let explained = ask(&dir, "explain --history new.csv");
    assert_eq!((texts(&explained, "outcome")[0], texts(&explained, "cue")[0]), ("p589", "p588"));
    assert!(numbers(&explained, "factor")[0] > 100.0, "{explained:?}");
    for link in ask(&dir, "associations --top 20") {
        let [cue, outcome] =
            ["cue", "outcome"].map(|column| link[column].as_str().unwrap()[1..].parse::<u32>().unwrap());
        assert!(
            cue / 2 == outcome / 2
                || (0..CUSTOMERS)
                    .map(favourites)
                    .any(|own| own.contains(&(cue & !1)) && own.contains(&(outcome & !1))),
            "{link}"
        );
    }
    // Twenty days hold about two baskets, each with a favourite seven times in ten.
    let value = |product: u32| {
        numbers(&ask(&dir, &format!("value --sequence c7 --reward p{product}=5 --horizon 20")), "value")[0]
    };
    assert_near(value(favourites(7)[0]), 5.0 * 2.0 * 0.7, 2.5);
    assert!(value(0) < 0.25, "{}", value(0));
    // Half of all events are accessories, which are certain.
    dir.write("test.csv", purchases(100.0..101.0));
    assert!(numbers(&ask(&dir, "evaluate --test test.csv --predictor fitted"), "accuracy")[0] > 0.5);
    let drawn: BTreeSet<String> = texts(&ask(&dir, "simulate --sequence c7 --horizon 20 --paths 20"), "type")
        .into_iter()
        .map(Into::into)
        .collect();
    assert!(favourites(7).iter().all(|product| drawn.contains(&format!("p{product}"))), "{drawn:?}");
}
