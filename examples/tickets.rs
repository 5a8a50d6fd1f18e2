//! Learns the sample log, and asks about a ticket that is not in it.
//!
//!     cargo run --release --example tickets

use portent::{IngestOptions, NextOptions, Store, TrainOptions};

const HOUR: f64 = 3600.0;

fn main() -> portent::Result<()> {
    // With `Store::open_or_create("tickets.db")`, a second run would have nothing left to learn.
    let mut store = Store::in_memory()?;
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/sample_data/tickets.parquet");
    let ingested = store.ingest(sample, &IngestOptions::default())?;
    println!("Loaded {} events. {}", ingested.added, ingested.notes.join(" "));
    let model = store.train("default", &TrainOptions::default())?;

    let history = [
        ("2025-06-19T09:00:00Z".parse()?, "opened"),
        ("2025-06-19T09:02:00Z".parse()?, "acknowledged"),
        ("2025-06-19T09:40:00Z".parse()?, "triaged"),
    ];
    let question = NextOptions::default().at("2025-06-19T10:00:00Z".parse()?).within(4.0 * HOUR);
    let question = question.attribute("priority", "high").attribute("team", "billing");
    let prediction = model.next(&history, &question)?;

    for name in &prediction.missing_attributes {
        println!("Warning: the model reads {name}, which was not given.");
    }
    println!("Within four hours:");
    for candidate in prediction.candidates.iter().take(3) {
        let when =
            candidate.wait.map_or(String::new(), |wait| format!(", in about {:.1} h", wait.median / HOUR));
        println!("{:5.1}%  {}{when}", 100.0 * candidate.probability, candidate.name);
    }
    println!("{:5.1}%  nothing", 100.0 * prediction.nothing);
    Ok(())
}
