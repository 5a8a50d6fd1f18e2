use proptest::prelude::*;

use super::*;
use crate::event::Clock;

/// Central Europe in 2024, whose clocks changed on 31 March and 27 October.
fn calendar(hours: &str, holidays: &[&str]) -> Calendar {
    Calendar {
        zone: Zone { offsets: vec![(0, 3600), (1_711_846_800, 7200), (1_729_990_800, 3600)] },
        hours: hours.parse().ok(),
        holidays: holidays.iter().map(|date| date.parse().unwrap()).collect(),
    }
}

/// A local time, written as `2024-03-01 09:30`.
fn at(text: &str) -> Time {
    let number = |from: usize| text[from..from + 2].parse::<u32>().unwrap();
    calendar("", &[]).instant(text[..10].parse().unwrap(), 3600 * number(11) + 60 * number(14))
}

#[test]
fn durations_end_where_a_person_with_a_calendar_would_put_them() {
    use Duration::{Months, WorkingDays, WorkingHours};
    let office = calendar("Mon-Fri 09:00-17:00", &["2024-04-01"]);
    let short_friday = calendar("Mon-Thu 08:00-12:00 13:00-17:00; Fri 08:00-12:00", &[]);
    let nights = calendar("Sat 22:00-06:00", &[]);
    let unstated = calendar("", &[]);
    for (calendar, from, duration, to) in [
        (&office, "2024-03-29 15:00", WorkingHours(16.0), "2024-04-03 15:00"),
        (&office, "2024-03-04 09:00", WorkingHours(8.0), "2024-03-04 17:00"),
        (&office, "2024-03-04 09:00", WorkingDays(1.0), "2024-03-05 09:00"),
        (&office, "2024-03-04 09:00", WorkingDays(0.5), "2024-03-04 13:00"),
        (&office, "2024-03-02 11:00", WorkingDays(1.0), "2024-03-04 17:00"),
        (&office, "2024-04-02 10:00", WorkingHours(-2.0), "2024-03-29 16:00"),
        (&office, "2024-04-02 10:00", WorkingDays(-1.0), "2024-03-29 10:00"),
        (&short_friday, "2024-03-07 11:00", WorkingHours(2.0), "2024-03-07 14:00"),
        (&short_friday, "2024-03-07 11:00", WorkingDays(2.0), "2024-03-11 11:00"),
        // The night on which the clocks go forward has seven hours, and the one on which they go back has nine.
        (&nights, "2024-03-30 12:00", WorkingHours(8.0), "2024-04-06 23:00"),
        (&nights, "2024-10-27 01:00", WorkingHours(6.0), "2024-10-27 06:00"),
        (&unstated, "2024-03-29 00:00", WorkingDays(1.0), "2024-04-01 00:00"),
        (&office, "2024-01-31 09:30", Months(1), "2024-02-29 09:30"),
        (&office, "2024-01-31 09:30", Months(3), "2024-04-30 09:30"),
        (&office, "2024-11-30 00:00", Months(-12), "2023-11-30 00:00"),
    ] {
        let expected = Clock::Calendar.between(at(from), at(to));
        assert_eq!(calendar.length(at(from), duration).round(), expected, "{duration:?} from {from}");
    }
}

#[test]
fn a_time_that_the_clock_skips_or_repeats_has_one_instant() {
    let hours = |from, to| Clock::Calendar.between(at(from), at(to)) / HOUR;
    assert_eq!(hours("2024-03-31 01:30", "2024-03-31 02:30"), 1.0);
    assert_eq!(hours("2024-03-31 01:30", "2024-03-31 03:30"), 1.0);
    assert_eq!(hours("2024-10-27 01:30", "2024-10-27 02:30"), 1.0);
    assert_eq!(hours("2024-10-27 01:30", "2024-10-27 03:00"), 2.5);
}

#[test]
fn hours_are_written_in_one_way_and_doubtful_ones_are_refused() {
    for (typed, written) in [
        ("monday - FRIDAY 9:00 – 17:30", "Mon-Fri 09:00-17:30"),
        ("Sun-Thu 08:00-12:00,13:00-16:00", "Mon-Thu 08:00-12:00 13:00-16:00, Sun 08:00-12:00 13:00-16:00"),
        ("Mo,We 22:00-06:00; Sat 00:00-24:00", "Mon 22:00-06:00, Wed 22:00-06:00, Sat 00:00-24:00"),
    ] {
        let hours: WorkingHours = typed.parse().unwrap();
        assert_eq!((hours.to_string().as_str(), written.parse()), (written, Ok(hours)));
    }
    let overlapping = "Mon 22:00-10:00, Tue 09:00-17:00";
    for typed in [
        "",
        "Mon-Fri",
        "09:00-17:00",
        "Mon 9-5",
        "Mon 9:00-5:00",
        "Mon 09:00-25:00",
        "T 09:00-17:00",
        overlapping,
    ] {
        assert!(typed.parse::<WorkingHours>().is_err(), "{typed}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_date_is_read_as_it_is_written(day in -700_000..2_900_000) {
        prop_assert_eq!(Date(day).to_string().parse(), Ok(Date(day)));
        prop_assert_eq!(Date(day).months_after(4800), Date(day + 146_097));
    }

    #[test]
    fn working_hours_hold_as_much_working_time(start in 0.0..300.0, hours in 0.0..500.0) {
        let calendar = calendar("Mon-Fri 09:00-12:00 13:00-17:00, Sat 22:00-06:00", &["2024-04-01", "2024-10-26"]);
        let from = Clock::Calendar.after(at("2024-01-01 00:00"), start * DAY);
        let to = Clock::Calendar.after(from, calendar.length(from, Duration::WorkingHours(hours)));
        prop_assert!((calendar.working_time(from, to) - hours * HOUR).abs() < 1e-3);
    }

    #[test]
    fn operational_time_sums_the_factors_of_the_hours_and_can_be_inverted(start in 0..800, hours in 0..500) {
        let calendar = calendar("", &["2024-03-29", "2024-03-30", "2024-04-01", "2024-04-10"]);
        let week = std::array::from_fn(|hour| 1.0 + (hour * 7 % 23) as f64);
        let own = Seasonality::of_factors(&calendar, week, [&[1.0; 24], &[2.0; 24]], 2.0);
        let hour = |hour: i32| Clock::Calendar.after(at("2024-03-15 00:00"), f64::from(start + hour) * HOUR);
        let summed: f64 = (0..hours).map(|index| HOUR * own.factor(calendar.slot(hour(index)))).sum();
        let (from, wait) = (calendar.local(hour(0)), f64::from(hours) * HOUR);
        prop_assert!((own.within(from, wait) - summed).abs() < 1e-3);
        let phase = own.seen_from(from);
        prop_assert!((phase.wait_at(phase.operational_time(wait + 100.0)) - wait - 100.0).abs() < 1e-3);
        prop_assert_eq!(phase.factor(wait + 100.0), own.factor(calendar.slot(hour(hours))));
    }
}
