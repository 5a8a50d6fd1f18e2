//! Time zones: their offsets, and the names that written times give them.

use std::sync::LazyLock;

use foldhash::HashMap;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use portent_core::event::Zone;

use super::civil::{SECOND, civil_from_micros};

/// The core's table of offsets stops in 2100, in seconds since 1970.
const END: i64 = 4_102_444_800;

/// Abbreviations by their hours ahead of UTC: those of the tz database, and the commonest others. One that
/// stands in several rows, as CST does, can be read only with the log's own zone.
const ABBREVIATIONS: [(f64, &str); 31] = [
    (-11.0, "SST"),
    (-10.0, "HST"),
    (-9.0, "AKST HDT"),
    (-8.0, "PST AKDT"),
    (-7.0, "PDT MST"),
    (-6.0, "MDT CST"),
    (-5.0, "EST CDT COT PET"),
    (-4.0, "EDT AST CLT VET"),
    (-3.5, "NST"),
    (-3.0, "ADT BRT ART CLST UYT"),
    (-2.5, "NDT"),
    (-2.0, "BRST"),
    (0.0, "WET"),
    (1.0, "CET WEST MEZ MET WAT BST IST"),
    (2.0, "CEST EET MESZ MEST SAST CAT IST"),
    (3.0, "EEST MSK EAT IDT TRT AST"),
    (3.5, "IRST"),
    (4.0, "GST"),
    (5.0, "PKT"),
    (5.5, "IST"),
    (5.75, "NPT"),
    (6.0, "BST"),
    (7.0, "WIB ICT"),
    (8.0, "HKT SGT AWST WITA MYT PHT CST SST"),
    (9.0, "JST KST WIT"),
    (9.5, "ACST"),
    (10.0, "AEST ChST"),
    (10.5, "ACDT"),
    (11.0, "AEDT"),
    (12.0, "NZST"),
    (13.0, "NZDT"),
];

/// Names of zones that a log may also use as words or tags.
const WORDS: [&str; 16] = [
    "Z", "UT", "ART", "AST", "CAT", "COT", "EAT", "GST", "ICT", "MET", "PET", "SST", "VET", "WEST", "WET",
    "WIT",
];

/// The offsets that an abbreviation may stand for, in microseconds.
fn meanings(abbreviation: &str) -> &'static [i64] {
    static BY_NAME: LazyLock<HashMap<&str, Vec<i64>>> = LazyLock::new(|| {
        let mut by_name: HashMap<&str, Vec<i64>> = HashMap::default();
        for (hours, names) in ABBREVIATIONS {
            for name in names.split(' ') {
                by_name.entry(name).or_default().push((hours * 3600.0) as i64 * SECOND);
            }
        }
        by_name
    });
    BY_NAME.get(abbreviation).map_or(&[], Vec::as_slice)
}

pub(super) fn is_utc(name: &str) -> bool {
    ["Z", "UTC", "GMT", "UT"].iter().any(|utc| utc.eq_ignore_ascii_case(name))
}

pub(super) fn is_known(name: &str) -> bool {
    is_utc(name) || !meanings(name).is_empty() || (name.contains('/') && TimeZone::get(name).is_ok())
}

/// Whether a known name may just as well be the first word after a time that has no zone.
pub(super) fn may_be_word(name: &str) -> bool {
    WORDS.contains(&name) || name.starts_with(char::is_lowercase)
}

/// An offset from UTC in microseconds.
pub(crate) fn offset_micros(offset: Offset) -> i64 {
    i64::from(offset.seconds()) * SECOND
}

/// The instant at which a zone's clocks show `civil`.
pub(crate) fn instant_in(zone: &TimeZone, civil: i64) -> Option<i64> {
    Some(zone.to_timestamp(civil_from_micros(civil)?).ok()?.as_microsecond())
}

/// The offsets from UTC that a zone has had and will have, from 1970 on.
pub fn offsets_of(zone: &TimeZone) -> Zone {
    let mut offsets = vec![(0, zone.to_offset(Timestamp::UNIX_EPOCH).seconds())];
    let changes = zone.following(Timestamp::UNIX_EPOCH);
    let changes = changes.map(|change| (change.timestamp().as_second(), change.offset().seconds()));
    offsets.extend(changes.take_while(|&(from, _)| from < END));
    offsets.dedup_by_key(|&mut (_, offset)| offset);
    Zone { offsets }
}

/// The offset of `Europe/Rome` or `CET` when its clocks show `civil`. An abbreviation is looked up in the
/// log's own zone, `local`, first.
pub(super) fn named_offset(name: &str, civil: i64, local: &TimeZone) -> Option<i64> {
    if name.contains('/') {
        return Some(civil - instant_in(&TimeZone::get(name).ok()?, civil)?);
    }
    let civil = civil_from_micros(civil)?;
    let offsets = match local.to_ambiguous_timestamp(civil).offset() {
        AmbiguousOffset::Unambiguous { offset } => [offset, offset],
        AmbiguousOffset::Gap { before, after } | AmbiguousOffset::Fold { before, after } => [before, after],
    };
    let meanings = meanings(name);
    for offset in offsets {
        let info = local.to_offset_info(offset.to_timestamp(civil).ok()?);
        // Many zones have only a number, such as +03, for their abbreviation.
        let is_unnamed = info.abbreviation().starts_with(['+', '-']);
        if info.abbreviation() == name || (is_unnamed && meanings.contains(&offset_micros(offset))) {
            return Some(offset_micros(offset));
        }
    }
    if let [only] = meanings { Some(*only) } else { None }
}
