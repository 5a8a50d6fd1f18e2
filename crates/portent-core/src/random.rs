//! Random streams that do not depend on the order of work.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) type Random = Xoshiro256PlusPlus;

/// The stream for one piece of work, such as one path, on one sequence.
pub(crate) fn stream(seed: u64, sequence: &str, piece: u64) -> Random {
    let mix = |seed: u64, more: u64| Random::seed_from_u64(seed).next_u64() ^ more;
    Random::seed_from_u64(mix(mix(seed, crc32fast::hash(sequence.as_bytes()).into()), piece))
}

/// The fractional part of `index` times the golden ratio, starting at 0. Any run of these covers 0 to 1 evenly, and
/// does not align with any period in the log.
pub(crate) fn low_discrepancy(index: u64) -> f64 {
    (index.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 11) as f64 / (1u64 << 53) as f64
}

/// Hashes a number with the finaliser of SplitMix64, to pick items evenly without a pattern.
pub(crate) fn splitmix64(number: u64) -> u64 {
    let number = (number ^ (number >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let number = (number ^ (number >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    number ^ (number >> 31)
}

/// Whether the item with this key is in a sample that takes each with this chance.
pub(crate) fn is_drawn(key: u64, chance: f64) -> bool {
    (splitmix64(key) as f64) < chance * u64::MAX as f64
}

/// The stream for one piece of training, such as one member's shuffle in one pass.
pub(crate) fn substream(seed: u64, piece: [u64; 3]) -> Random {
    Random::seed_from_u64(
        piece.into_iter().fold(seed, |seed, part| splitmix64(seed ^ 0x9e37_79b9).wrapping_add(part)),
    )
}
