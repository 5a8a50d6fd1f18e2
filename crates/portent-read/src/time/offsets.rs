//! A time zone as the core's table of offsets.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use portent_core::event::Zone;

/// The table stops in 2100, in seconds since 1970.
const END: i64 = 4_102_444_800;

/// The offsets from UTC that a zone has had and will have, from 1970 on.
pub fn offsets_of(zone: &TimeZone) -> Zone {
    let first = (0, zone.to_offset(Timestamp::UNIX_EPOCH).seconds());
    let changes = zone.following(Timestamp::UNIX_EPOCH);
    let changes = changes.map(|change| (change.timestamp().as_second(), change.offset().seconds()));
    let mut offsets: Vec<_> =
        [first].into_iter().chain(changes.take_while(|&(from, _)| from < END)).collect();
    offsets.dedup_by_key(|&mut (_, offset)| offset);
    Zone { offsets }
}
