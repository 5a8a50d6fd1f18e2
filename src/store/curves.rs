//! The paper's two tables as rows, for the sqlite3 shell.

use portent_core::model::Model;
use rusqlite::Transaction;

use crate::error::Result;

/// Only this many pairs are listed: those that exceed chance the most.
const LISTED_PAIRS: usize = 4096;

pub(super) fn replace(transaction: &Transaction, model_id: i64, model: &Model) -> Result<()> {
    let Some(pairwise) = &model.pairwise else { return Ok(()) };
    transaction.execute("DELETE FROM model_node WHERE model_id = ?1", [model_id])?;
    transaction.execute("DELETE FROM model_pair WHERE model_id = ?1", [model_id])?;
    let mut insert = transaction.prepare("INSERT INTO model_node VALUES (?1, ?2, ?3)")?;
    for (node, lag) in (0i64..).zip(model.grid.lags()) {
        insert.execute((model_id, node, lag))?;
    }
    let names = model.vocabulary.names();
    let mut pairs: Vec<_> = pairwise.pairs.iter().collect();
    if pairs.len() > LISTED_PAIRS {
        pairs.sort_by_cached_key(|&(cue, outcome)| {
            std::cmp::Reverse(pairwise.evidence(cue, outcome).to_bits())
        });
        pairs.truncate(LISTED_PAIRS);
    }
    let mut insert = transaction.prepare("INSERT INTO model_pair VALUES (?1, ?2, ?3, ?4, ?5)")?;
    for (cue, outcome) in pairs {
        let credits = model.credit.as_ref().map(|credit| credit.curve(cue, outcome));
        let credits = credits.map(|logs| json(logs.iter().map(|&log| f64::from(log).exp())));
        insert.execute((
            model_id,
            &names[cue],
            &names[outcome],
            json(pairwise.lifts(cue, outcome)),
            credits,
        ))?;
    }
    Ok(())
}

fn json(values: impl Iterator<Item = f64>) -> String {
    let values: Vec<f32> = values.map(|value| value.min(f32::MAX.into()) as f32).collect();
    serde_json::to_string(&values).unwrap_or_default()
}
