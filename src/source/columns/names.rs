//! What a column's name says about its role. A lower rank is a surer sign.

/// A name's words in lower case: `caseID` and `Case_id` both give `case id`.
pub(in crate::source) fn words(name: &str) -> String {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        if letter.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(if letter.is_alphanumeric() { letter } else { ' ' }.to_lowercase());
        previous = letter;
    }
    spaced.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether the name is one of `names`, which commas separate, however its words are joined.
fn is_one_of(words: &str, names: &str) -> bool {
    let letters = |text: &str| text.replace(' ', "");
    names.split(',').any(|name| letters(name) == letters(words))
}

fn has_word(words: &str, wanted: &str) -> bool {
    words.split(' ').any(|word| wanted.split(',').any(|wanted| wanted == word))
}

/// Whether the name is one of `things`, alone or with `id`, `name` and the like after it.
fn identifies(words: &str, things: &str) -> bool {
    let joined = words.replace(' ', "");
    ["", "id", "name", "key", "code", "no", "nr", "number", "uuid"]
        .iter()
        .any(|suffix| joined.strip_suffix(suffix).is_some_and(|thing| is_one_of(thing, things)))
}

fn first_true(signs: &[bool]) -> Option<usize> {
    signs.iter().position(|sign| *sign)
}

/// The rank of a column of dates whose name says nothing.
pub(super) const UNNAMED_TIME: usize = 4;

pub(in crate::source) fn time_rank(words: &str) -> Option<usize> {
    let is_timely = has_word(words, "time,times,timestamp,date,datetime,ts,at,epoch,seconds,day,hours")
        || ["time", "date", "stamp"].iter().any(|end| words.ends_with(end));
    let is_secondary =
        has_word(words, "end,updated,modified,due,deadline,planned,birth,expires,case,ingested,response");
    first_true(&[
        is_one_of(words, "time,time timestamp"),
        is_one_of(words, "timestamp,datetime,event time,event timestamp,event datetime,occurred at,ts"),
        is_one_of(words, "date,event date,created at,created,t,when,zeit,zeitstempel,datum,fecha"),
        is_timely && !is_secondary,
        false,
        is_timely,
    ])
}

pub(in crate::source) fn type_rank(words: &str) -> Option<usize> {
    first_true(&[
        is_one_of(words, "type,concept name"),
        identifies(words, "event type,activity,activity type") && !words.ends_with("id"),
        is_one_of(words, "event,event name,action,action name,action type,what,aktivität,ereignis,actividad"),
        identifies(words, "event,event type,type,activity,action,alarm,alert,kind,mark,operation,step,task")
            || is_one_of(words, "event template,alarm type,alert type"),
        has_word(words, "type,event,activity,action,kind,category,label,status,state"),
        is_one_of(words, "name,level,code,message"),
    ])
}

/// The rank of a name that only ends in `id`.
pub(in crate::source) const ANY_ID: usize = 4;

pub(in crate::source) fn sequence_rank(words: &str) -> Option<usize> {
    const OWNERS: &str = "session,user,customer,client,account,patient,ticket,order,device,machine,host,\
        entity,subject,visitor,member,player,vehicle,incident,application,actor,stream,series,seq,who,fall";
    let last_two = words.rmatch_indices(' ').nth(1).map_or(words, |(at, _)| &words[at + 1..]);
    first_true(&[
        is_one_of(words, "sequence,case concept name"),
        identifies(words, "sequence,case,trace"),
        identifies(words, OWNERS),
        identifies(last_two, OWNERS) || identifies(last_two, "sequence,case,trace"),
        words.rsplit(' ').next().is_some_and(|last| is_one_of(last, "id,key,uuid")),
    ])
}

/// Whether a table's name says that it holds the log.
pub(super) fn names_a_log(words: &str) -> bool {
    is_one_of(words, "events,event,event log,log,logs")
}
