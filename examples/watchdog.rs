//! Learns from events that a program holds, and watches the odds change as a job stays silent.
//!
//!     cargo run --release --example watchdog

use portent::{NextOptions, Store, Time, TrainOptions};

fn main() -> portent::Result<()> {
    // Times are minutes. Four jobs in five finish in 5 to 10, and the fifth times out at about 30.
    let events = (0..1000).flat_map(|job| {
        let start = f64::from(job);
        let jitter = 5.0 * (0.618 * f64::from(job)).fract();
        let end = if job % 5 == 0 { (28.0 + jitter, "timed out") } else { (5.0 + jitter, "finished") };
        [(0.0, "started"), end].map(|(age, kind)| (format!("job-{job}"), Time::plain(start + age), kind))
    });
    let mut store = Store::in_memory()?;
    store.ingest_events(events)?;
    let model = store.train("default", &TrainOptions::default())?;

    let history = [(Time::plain(0.0), "started")];
    for minutes in [0.0, 8.0, 15.0] {
        let prediction = model.next(&history, &NextOptions::default().at(Time::plain(minutes)))?;
        let timeout = prediction.candidates.iter().find(|candidate| candidate.name == "timed out");
        let chance = timeout.map_or(0.0, |candidate| candidate.probability);
        println!("After {minutes:2} silent minutes, the chance of a timeout is {:.0}%.", 100.0 * chance);
    }
    Ok(())
}
