//! One pass over the log, which counts every series of every group by time and by the age of its sequences.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::grid::{CELLS, Grid, add, cumulative, interpolate, just_before};
use super::groups::{Groups, append_all};
use super::open::importance;
use crate::error::Result;
use crate::event::{Clock, HOUR, LoggedEvent, Position, Range, Scope, Time};
use crate::forecast::amounts::Amounts;
use crate::model::survival::PowerTail;
use crate::question::{Change, EndTable, Query, Spells};

/// The hours of the day are counted over this many dates.
pub(super) const HOURLY_DATES: usize = 84;
/// Each hour has two slots: its first instant, where a log of dates and a timer put their events, and the rest.
pub(super) const SLOTS: usize = 48;
/// In the counts by age, a sequence that began this many steps ago has half weight.
const COHORT_HALF_LIFE: f64 = 28.0;
/// Too few sequences are older than this share of the log to show what comes at such an age.
const SHOWN_AGES: f64 = 0.75;

/// What is counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Key {
    Arrivals,
    Ends,
    /// The events of all classes, whose calendar a sparse series can borrow.
    All,
    /// A class's events or positive amounts, or with a sign of one its negative amounts.
    Class(usize, usize),
}

/// The stretch of time that ends at an edge. It lies within one step, one date, one cell and one slot.
struct Stretch {
    step: usize,
    date: usize,
    /// The cell's index from the first fine step on.
    cell: Option<usize>,
    slot: Option<usize>,
}

/// The sums of one series, before they are put in order.
#[derive(Clone, Default)]
struct Sums {
    by_stretch: HashMap<u32, f64>,
    by_age: Vec<f64>,
    squares: f64,
}

/// One series' past. Amounts are divided by `unit`, so that they vary about as counts do.
pub(super) struct Series {
    pub unit: f64,
    pub steps: Vec<f64>,
    pub dates: Vec<f64>,
    /// The sums up to each step, and from the first fine step up to each cell.
    by_step: Vec<f64>,
    by_cell: Vec<f64>,
    /// The latest events by their date and their slot.
    pub slots: Vec<(usize, usize, f64)>,
    /// The mean count of a sequence in each bin of its age.
    pub by_age: Vec<f64>,
}

/// What the pass found of one group.
#[derive(Clone)]
pub(super) struct Counted {
    series: HashMap<Key, Sums>,
    /// By bin of age, the weight of the sequences that have lived through just so many bins.
    lived: Vec<f64>,
    /// By bin of age, the weight of the spells that are old enough to have lived through it, but ended before it.
    ended: Vec<f64>,
    /// By origin, how many sequences had begun, each counted by its importance in a sample.
    importance: Vec<f64>,
}

pub(super) struct Tally<'g> {
    grid: &'g Grid<'g>,
    edges: Vec<Time>,
    stretches: Vec<Stretch>,
    /// By group. If there are several, the last holds them all.
    pub groups: Vec<Counted>,
}

/// What a pass counts.
pub(super) enum Counting<'a> {
    /// The sequences that begin, and these rising classes or their amounts.
    Classes(&'a [usize], Option<&'a Amounts>),
    /// The sequences that open, again or for the first time, and those that end.
    Spells(&'a EndTable<'a>),
}

/// A sequence, or one of its spells, as a member of the cohort that began when it did.
struct Member {
    group: usize,
    first: Time,
    weight: f64,
    /// The number of bins of age that it has lived through.
    lived: usize,
}

impl<'g> Tally<'g> {
    pub fn read(query: &Query, grid: &'g Grid, groups: &Groups, counting: &Counting) -> Result<Self> {
        let empty = Counted {
            series: HashMap::default(),
            lived: vec![0.0; grid.ages.len() + 1],
            ended: vec![0.0; grid.ages.len()],
            importance: vec![0.0; grid.origins.len()],
        };
        let edges = edges(grid);
        let stretches = edges.iter().map(|&edge| Stretch::until(grid, edge)).collect();
        let mut own = Self { grid, edges, stretches, groups: vec![empty; groups.count()] };
        let (attributes, mut spells) = match *counting {
            Counting::Classes(_, amounts) => {
                (amounts.iter().map(|own| own.attribute.clone()).collect(), None)
            }
            Counting::Spells(table) => (Vec::new(), Some(Spells::new(table, grid.now))),
        };
        let dates: Vec<Time> = grid.origins.iter().map(|&origin| grid.time(origin as f64)).collect();
        // The current sequence's group, its first time and its latest event.
        let mut current: Option<(usize, Time, LoggedEvent)> = None;
        let mut member: Option<Member> = None;
        let scope = Scope { cutoff: Some(grid.now), since: Some(query.summary.start), ..Scope::ALL };
        query.log().read_attributes(Range::All, scope, &attributes, &mut |logged, values| {
            let Position { sequence, time, .. } = logged.position;
            let Some(group) = groups.of(sequence) else { return ControlFlow::Continue(()) };
            own.add_importance(&dates, current.take_if(|own| own.2.position.sequence != sequence));
            let is_first = current.is_none();
            current.get_or_insert((group, time, logged)).2 = logged;
            for change in spells.iter_mut().flat_map(|own| own.observe(logged)) {
                own.change(&mut member, group, change);
            }
            if let Counting::Classes(classes, amounts) = *counting {
                if is_first {
                    member = Some(own.begin(group, time));
                }
                if let Some((member, class)) = member.as_ref().zip(query.model.vocabulary.class(logged.kind))
                {
                    let parts = match (classes.binary_search(&class), amounts) {
                        (Err(_), _) => [0.0; 2],
                        (Ok(_), None) => [1.0, 0.0],
                        (Ok(_), Some(amounts)) => amounts.parts(sequence, class, values[0]),
                    };
                    own.add(
                        member,
                        time,
                        &[
                            (Key::All, 1.0),
                            (Key::Class(class, 0), parts[0]),
                            (Key::Class(class, 1), parts[1]),
                        ],
                    );
                }
            }
            ControlFlow::Continue(())
        })?;
        own.add_importance(&dates, current);
        if let Some(end) = spells.and_then(|mut own| own.finish()) {
            own.change(&mut member, 0, end);
        }
        append_all(&mut own.groups, Counted::add);
        Ok(own)
    }

    /// Counts a sequence's importance in a sample on each of the origins' dates.
    fn add_importance(&mut self, dates: &[Time], sequence: Option<(usize, Time, LoggedEvent)>) {
        let Some((group, first, last)) = sequence else { return };
        for (sum, &date) in self.groups[group].importance.iter_mut().zip(dates).filter(|own| *own.1 >= first)
        {
            *sum +=
                if date < last.position.time { 1.0 } else { importance(self.grid.model, last.event(), date) };
        }
    }

    /// Begins a spell of a sequence of this group, or ends the current one.
    fn change(&mut self, member: &mut Option<Member>, group: usize, change: Change) {
        match member {
            Some(member) if !change.opens => {
                self.add(member, change.time, &[(Key::Ends, 1.0)]);
                for bin in self.age_bin(member, change.time) + 1..member.lived {
                    self.groups[member.group].ended[bin] += member.weight;
                }
            }
            _ => *member = Some(self.begin(group, change.time)),
        }
    }

    fn begin(&mut self, group: usize, first: Time) -> Member {
        let Grid { model, now, step, ref ages, .. } = *self.grid;
        let age = model.clock.between(first, now) / step;
        let weight = (-age / COHORT_HALF_LIFE).max(-500.0).exp2();
        let member = Member { group, first, weight, lived: ages.partition_point(|&end| end <= age) };
        self.groups[group].lived[member.lived] += weight;
        self.add(&member, first, &[(Key::Arrivals, 1.0)]);
        member
    }

    fn age_bin(&self, member: &Member, time: Time) -> usize {
        let age = self.grid.model.clock.between(member.first, time) / self.grid.step;
        self.grid.ages.partition_point(|&end| end < age)
    }

    /// Adds values to some series at a time in a member's life.
    fn add(&mut self, member: &Member, time: Time, values: &[(Key, f64)]) {
        let (grid, group) = (self.grid, member.group);
        let stretch = self.edges.partition_point(|&edge| edge < time);
        let age = self.age_bin(member, time);
        for &(key, value) in values.iter().filter(|own| own.1 > 0.0) {
            let sums = self.groups[group].series.entry(key).or_default();
            // The stretch up to the first edge is older than the grid.
            if stretch > 0 {
                *sums.by_stretch.entry(stretch as u32).or_default() += value;
                sums.squares += value * value;
            }
            // Only a bin that the sequence has lived through whole is counted.
            if age < member.lived {
                sums.by_age.resize(grid.ages.len(), 0.0);
                sums.by_age[age] += member.weight * value;
            }
        }
    }

    /// By group and origin, the summed importance of the sequences in a sample.
    pub fn importance(&self) -> Vec<&[f64]> {
        self.groups.iter().map(|own| &own.importance[..]).collect()
    }

    pub fn has(&self, group: usize, key: Key) -> bool {
        self.groups[group].series.contains_key(&key)
    }

    pub fn series(&self, group: usize, key: Key) -> Series {
        let (grid, counted) = (self.grid, &self.groups[group]);
        let empty = Sums::default();
        let sums = counted.series.get(&key).unwrap_or(&empty);
        let mut values: Vec<(u32, f64)> =
            sums.by_stretch.iter().map(|(&stretch, &sum)| (stretch, sum)).collect();
        values.sort_unstable_by_key(|own| own.0);
        let unit = sums.squares / values.iter().map(|own| own.1).sum::<f64>();
        let unit = if unit.is_normal() { unit } else { 1.0 };
        let (mut steps, mut dates) = (vec![0.0; grid.past], vec![0.0; grid.dates.len()]);
        let mut cells = vec![0.0; CELLS * (grid.past - grid.fine)];
        let mut slots: Vec<(usize, usize, f64)> = Vec::new();
        for (stretch, sum) in values {
            let (Stretch { step, date, cell, slot }, sum) = (&self.stretches[stretch as usize], sum / unit);
            steps[*step] += sum;
            if let Some(own) = dates.get_mut(*date) {
                *own += sum;
            }
            if let Some(cell) = cell {
                cells[*cell] += sum;
            }
            match (slots.last_mut(), *slot) {
                (Some(last), Some(slot)) if (last.0, last.1) == (*date, slot) => last.2 += sum,
                (_, slot) => slots.extend(slot.map(|slot| (*date, slot, sum))),
            }
        }
        let by_age = counted.by_age(grid, sums, key == Key::Ends).into_iter().map(|sum| sum / unit).collect();
        Series {
            unit,
            by_step: cumulative(steps.iter().copied()),
            by_cell: cumulative(cells),
            steps,
            dates,
            slots,
            by_age,
        }
    }
}

impl Counted {
    fn add(&mut self, other: &Self) {
        add(&mut self.lived, &other.lived, 1.0);
        add(&mut self.ended, &other.ended, 1.0);
        add(&mut self.importance, &other.importance, 1.0);
        for (key, more) in &other.series {
            let sums = self.series.entry(*key).or_default();
            add(&mut sums.by_age, &more.by_age, 1.0);
            sums.squares += more.squares;
            for (stretch, more) in &more.by_stretch {
                *sums.by_stretch.entry(*stretch).or_default() += more;
            }
        }
    }

    /// The mean of a sequence in each bin of age. Past the ages that the log shows, the rule for tails goes on.
    ///
    /// What comes only `once` gets Kaplan and Meier's estimate, since its means must not sum to more than one.
    fn by_age(&self, grid: &Grid, sums: &Sums, once: bool) -> Vec<f64> {
        let at_risk = |bin: usize| self.lived[bin + 1..].iter().sum::<f64>();
        let is_shown = |&bin: &usize| grid.ages[bin] <= SHOWN_AGES * grid.past as f64 && at_risk(bin) > 0.0;
        let mut left = 1.0;
        let mean = |bin: usize| {
            let sum = sums.by_age.get(bin).copied().unwrap_or_default();
            let mean = left * sum
                / (at_risk(bin) - self.ended[bin]).max(if once { sum } else { 0.0 }).max(f64::MIN_POSITIVE);
            left -= if once { mean } else { 0.0 };
            mean
        };
        let mut means: Vec<f64> = (0..grid.ages.len()).take_while(is_shown).map(mean).collect();
        if let Some(last) = means.len().checked_sub(1).filter(|&last| last > 8) {
            let by_end = &cumulative(means.iter().copied())[1..];
            let tail = PowerTail::of(|share| interpolate(&grid.ages, by_end, share * grid.ages[last]));
            let after = |bin: usize| {
                tail.after((grid.ages[bin] / grid.ages[last]).log2()).min(if once { left } else { f64::MAX })
            };
            means.extend((last + 1..grid.ages.len()).map(|bin| after(bin) - after(bin - 1)));
        }
        means
    }
}

impl Series {
    /// The count up to a past position, which is exact at the end of a step, and of a cell where there are cells.
    pub fn by(&self, grid: &Grid, position: f64) -> f64 {
        let within = |sums: &[f64], place: f64| {
            let whole = ((place + 1e-6) as usize).min(sums.len() - 1);
            sums[whole]
                + (place - whole as f64).max(0.0) * sums.get(whole + 1).map_or(0.0, |next| next - sums[whole])
        };
        match position - grid.fine as f64 {
            since if since > 0.0 => self.by_step[grid.fine] + within(&self.by_cell, since * CELLS as f64),
            _ => within(&self.by_step, position),
        }
    }

    /// The count in each cell.
    pub fn cells(&self) -> Vec<f64> {
        self.by_cell.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}

/// The rising times at which a step, a date, a cell or a slot of the past ends.
fn edges(grid: &Grid) -> Vec<Time> {
    let before = |time| just_before(Clock::Calendar, time);
    let cells = (CELLS * grid.fine..=CELLS * grid.past).map(|cell| cell as f64 / CELLS as f64);
    let mut edges: Vec<Time> =
        (0..grid.fine).map(|step| step as f64).chain(cells).map(|at| grid.time(at)).collect();
    for date in (0..grid.dates.len()).take_while(|&date| grid.midnight(date) <= grid.now) {
        let hours = if has_slots(grid, date) { 25 } else { 0 };
        edges.push(before(grid.midnight(date)));
        let starts =
            (0..hours).map(|hour| Clock::Calendar.after(grid.midnight(date), f64::from(hour) * HOUR));
        edges.extend(starts.flat_map(|start| [before(start), start]));
    }
    edges.retain(|edge| (grid.time(0.0)..=grid.now).contains(edge));
    edges.sort_unstable();
    edges.dedup();
    edges
}

fn has_slots(grid: &Grid, date: usize) -> bool {
    !grid.dates.is_empty() && grid.date(date + HOURLY_DATES) >= grid.model.calendar.local(grid.now).date()
}

impl Stretch {
    fn until(grid: &Grid, edge: Time) -> Self {
        let position = grid.position(edge);
        let step = (position.ceil() as usize).clamp(1, grid.past) - 1;
        let cell = || {
            let last = CELLS * (step + 1) - 1;
            let cell = (CELLS * step..last).find(|cell| edge <= grid.time((cell + 1) as f64 / CELLS as f64));
            cell.unwrap_or(last) - CELLS * grid.fine
        };
        let cell = (step >= grid.fine).then(cell);
        if grid.dates.is_empty() {
            return Self { step, date: 0, cell, slot: None };
        }
        let local = grid.model.calendar.local(edge);
        let date = (local.date().0 - grid.dates.start).max(0) as usize;
        let (hour, second) = (local.second_of_day() / 3600, local.second_of_day() % 3600);
        let is_first_instant = second == 0 && edge.micros() % 1_000_000 == 0;
        let slot = has_slots(grid, date).then(|| 2 * hour as usize + usize::from(!is_first_instant));
        Self { step, date, cell, slot }
    }
}
