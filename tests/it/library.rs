//! The public API, beside the command line.

use std::time::{Duration, SystemTime};

use portent::{Code, Event, IngestOptions, Model, NextOptions, Question, Store, Time, TrainOptions, Value};

use crate::harness::{Workdir, assert_contains, numbers, texts};

/// Orders that are paid or cancelled, on a plain clock.
fn orders() -> Vec<(String, f64, &'static str)> {
    let order = |order: u32| {
        let start = f64::from(order);
        let jitter = (0.618 * f64::from(order)).fract();
        let end = if order.is_multiple_of(3) { (4.0 + jitter, "cancelled") } else { (1.0 + jitter, "paid") };
        [(0.0, "placed"), end].map(|(age, kind)| (format!("order-{order}"), start + age, kind))
    };
    (0..100).flat_map(order).collect()
}

fn trained(mut store: Store) -> Model {
    let events = orders().into_iter().map(|(order, time, kind)| (order, Time::plain(time), kind));
    assert_eq!(store.ingest_events(events).unwrap().added, 200);
    store.train("default", &TrainOptions::default()).unwrap()
}

#[test]
fn the_library_answers_as_the_command_line_does() {
    let dir = Workdir::new();
    let fresh = trained(Store::open_or_create(dir.path("portent.db")).unwrap());
    let loaded = Store::open(dir.path("portent.db")).unwrap().model("default").unwrap();
    dir.write("past.csv", "sequence,time,type\nx,7,placed\nx,6.5,unheard of\nx,9,paid\n");
    let rows = dir.rows(&["next", "--history", "past.csv", "--at", "7.5", "--within", "2", "--top", "0"]);

    let history =
        [(7.0, "placed"), (6.5, "unheard of"), (9.0, "paid")].map(|(at, kind)| (Time::plain(at), kind));
    let question = NextOptions::default().at(Time::plain(7.5)).within(2.0);
    for model in [&fresh, &loaded] {
        // Asked on another thread, as a server would.
        let prediction = std::thread::scope(|scope| scope.spawn(|| model.next(&history, &question)).join())
            .unwrap()
            .unwrap();
        let row = |name: &str| rows.iter().find(|row| row["type"] == name).unwrap();
        assert_eq!((prediction.candidates.len(), prediction.unknown_events), (3, 1));
        assert_eq!(row("(nothing)")["probability"], prediction.nothing);
        for candidate in &prediction.candidates {
            let row = row(&candidate.name);
            assert_eq!(row["probability"], candidate.probability);
            let waits = ["wait_p10", "wait_median", "wait_p90"].map(|column| row[column].as_f64());
            assert_eq!(waits, candidate.wait.map_or([None; 3], |w| [w.p10, w.median, w.p90].map(Some)));
        }
    }
}

#[test]
fn bad_events_are_refused_and_none_of_them_is_stored() {
    let mut store = Store::in_memory().unwrap();
    let plain = Time::plain(1.0);
    let calendar = Time::from(SystemTime::UNIX_EPOCH);
    let far = Time::from(SystemTime::UNIX_EPOCH + Duration::from_secs(400_000_000_000));
    for (first, second, kind, message) in [
        (plain, Time::plain(f64::NAN), "b", "NaN is not a time"),
        (plain, calendar, "b", "a calendar time was given"),
        (calendar, far, "b", "outside the years"),
        (plain, plain, "", "index 1 has an empty"),
    ] {
        let error = store.ingest_events([("s", first, "a"), ("s", second, kind)]).unwrap_err();
        assert_contains(&error.to_string(), message);
    }
    assert_contains(&store.train("default", &TrainOptions::default()).unwrap_err().to_string(), "no events");
}

#[test]
fn bad_questions_are_refused() {
    let model = trained(Store::in_memory().unwrap());
    let ask = NextOptions::default;
    for (question, message) in [
        (ask().at(Time::plain(0.0)), "no event by"),
        (ask().at("2024-03-01".parse().unwrap()), "a calendar time was given"),
        (ask().within(-1.0), "not a duration"),
        (ask().within(f64::NAN), "not a duration"),
    ] {
        let error = model.next(&[(Time::plain(1.0), "placed")], &question).unwrap_err();
        assert_contains(&error.to_string(), message);
    }
}

#[test]
fn options_reach_the_reader_and_the_trainer() {
    let dir = Workdir::new();
    dir.write("log.csv", "a,b,c\n01/02/2024,x,one\nnever,x,two\n03/02/2024,y,one\n");
    let options = IngestOptions::default().time_column("a").type_column("b").sequence_column("c");
    let options = options.time_format("%d/%m/%Y");
    let mut store = Store::open_or_create(dir.path("portent.db")).unwrap();
    assert_contains(&store.ingest(dir.path("log.csv"), &options).unwrap_err().to_string(), "never");
    assert_eq!(store.ingest(dir.path("log.csv"), &options.skip_bad(true)).unwrap().added, 2);
    let held = store.ingest_events([("one", "2024-02-03".parse().unwrap(), "y")]).unwrap();
    assert_eq!((held.read, held.added), (1, 0));

    let seed = |seed| TrainOptions::default().seed(seed);
    store.train("default", &seed(1)).unwrap();
    assert_contains(&store.train("default", &seed(2)).unwrap_err().to_string(), "`seed=1`");
    store.train("default", &seed(2).fresh(true)).unwrap();
}

#[test]
fn any_question_is_asked_of_a_store_or_of_a_saved_model() {
    let dir = Workdir::new();
    trained(Store::open_or_create(dir.path("portent.db")).unwrap()).save(dir.path("orders.portent")).unwrap();
    let store = Store::open(dir.path("portent.db")).unwrap();
    let model = Model::load(dir.path("orders.portent")).unwrap();
    dir.write("past.csv", "sequence,time,type\nx,7,placed\n");
    let rows = dir.rows(&["timeline", "--history", "past.csv", "--horizon", "6", "--type", "paid"]);
    let expected: Vec<_> = rows.iter().map(|row| Value::Real(row["chance"].as_f64().unwrap())).collect();

    let question = Question::new("timeline").with("horizon", 6).with("type", ["paid"]);
    let question = question.events([("x", Time::plain(7.0), "placed")]);
    for answer in [store.ask("default", &question).unwrap(), model.ask(&question).unwrap()] {
        assert_eq!(answer.column("chance").unwrap().collect::<Vec<_>>(), expected);
    }
    let error = model.ask(&question.with("max_events", 0)).unwrap_err();
    assert_eq!(error.to_string(), "`max_events` is out of range");
    assert_contains(&dir.fails(2, &["timeline", "--max-events", "0"]), "--max-events is out of range");
}

/// Tickets of which the urgent ones are escalated, and the rest closed. `leak` tells the same.
fn tickets() -> Vec<Event> {
    let ticket = |number: u32| {
        let is_urgent = (0.618 * f64::from(number)).fract() < 0.4;
        let event = |age, kind| Event::new(format!("t{number}"), Time::plain(f64::from(number) + age), kind);
        let opened = event(0.0, "opened")
            .with("priority", if is_urgent { "high" } else { "low" })
            .with("leak", is_urgent);
        [opened, event(1.0 + f64::from(number % 7) / 4.0, if is_urgent { "escalated" } else { "closed" })]
    };
    (0..1000).flat_map(ticket).collect()
}

#[test]
fn attributes_are_stored_learned_and_asked_with() {
    let dir = Workdir::new();
    let mut store = Store::open_or_create(dir.path("portent.db")).unwrap();
    store.ingest_events(tickets()).unwrap();
    let options =
        TrainOptions::default().with("use", "priority").with("ignore", ["leak"]).with("until", "fitted");
    let model = store.train("default", &options).unwrap();
    let attributes = dir.rows(&["attributes"]);
    assert_eq!(texts(&attributes, "attribute"), ["priority", "leak"]);
    assert_eq!(texts(&attributes, "reason"), ["it was chosen", "it is ignored"]);

    let history = [(Time::plain(0.0), "opened")];
    let opened = Event::new("x", Time::plain(0.0), "opened");
    for (priority, likeliest) in [("high", "escalated"), ("low", "closed")] {
        dir.write("past.csv", format!("sequence,time,type,priority\nx,0,opened,{priority}\n"));
        let row = &dir.rows(&["next", "--history", "past.csv"])[0];
        let chance = row["probability"].as_f64().unwrap();
        assert!(row["type"] == likeliest && chance > 0.9, "{row}");

        let prediction =
            model.next(&history, &NextOptions::default().attribute("priority", priority)).unwrap();
        assert_eq!(
            (&*prediction.candidates[0].name, prediction.candidates[0].probability),
            (likeliest, chance)
        );
        assert!(prediction.missing_attributes.is_empty());
        let in_memory =
            Question::new("next").with("history", vec![opened.clone().with("priority", priority)]);
        for question in [in_memory, Question::new("next").with("history", dir.path("past.csv"))] {
            for answer in [model.ask(&question).unwrap(), store.ask("default", &question).unwrap()] {
                assert_eq!(answer.column("probability").unwrap().next(), Some(Value::Real(chance)));
                assert_eq!(answer.warnings(), []);
            }
        }
    }

    assert_eq!(model.next(&history, &NextOptions::default()).unwrap().missing_attributes, ["priority"]);
    let bare = model.ask(&Question::new("next").with("history", vec![opened.clone()])).unwrap();
    assert_contains(&bare.warnings()[0].text, "lack \"priority\"");
    assert_contains(&bare.to_string(), "\nWarning: The events lack");
    assert_contains(
        &model.next(&history, &NextOptions::default().attribute("priorty", 1)).unwrap_err().to_string(),
        "priorty",
    );
    let mixed = [opened.clone().with("size", 1), opened.with("size", "large")];
    assert_contains(
        &store.ingest_events(mixed).unwrap_err().to_string(),
        "is a category in the event at index 1",
    );
}

#[test]
fn every_option_and_verb_is_reached_by_its_name() {
    let dir = Workdir::new();
    dir.write("log.csv", "case,time,type\na,01/02/2024 10:00,x\na,03/02/2024 10:00,y\nb,never,x\n");
    let mut store = Store::open_or_create(dir.path("portent.db")).unwrap();
    let options =
        IngestOptions::default().with("day_first", true).with("timezone", "Europe/Rome").skip_bad(true);
    assert_contains(&store.ingest(dir.path("log.csv"), &options).unwrap().warnings[0].text, "Skipped 1 row");
    let first = store
        .ask("default", &Question::new("sql").with("query", "SELECT min(time) AS time FROM events"))
        .unwrap();
    assert_eq!(first.rows().next().unwrap(), [Value::Time("2024-02-01T09:00:00Z".parse().unwrap())]);

    let after: Time = "2024-02-02".parse().unwrap();
    store.ask("default", &Question::new("forget").with("after", after)).unwrap();
    let status = store.ask("default", &Question::new("status")).unwrap();
    assert_eq!(status.column("events").unwrap().next(), Some(Value::Integer(1)));

    let misspelt = store.ingest(dir.path("log.csv"), &options.with("timezon", "UTC")).unwrap_err();
    assert_eq!(misspelt.code(), Code::Usage);
    assert_contains(misspelt.fix().unwrap(), "\"timezone\"");
}

#[test]
fn errors_have_codes() {
    let dir = Workdir::new();
    assert_eq!(Store::open(dir.path("portent.db")).unwrap_err().code(), Code::NotFound);
    assert_eq!(Model::load(dir.path("none.portent")).unwrap_err().code(), Code::NotFound);
    dir.write("bad.portent", "no model");
    assert_eq!(Model::load(dir.path("bad.portent")).unwrap_err().code(), Code::Data);
    trained(Store::open_or_create(dir.path("portent.db")).unwrap());
    let store = Store::open(dir.path("portent.db")).unwrap();
    let code = |model, question: Question| store.ask(model, &question).unwrap_err().code();
    assert_eq!(code("other", Question::new("next")), Code::NotFound);
    assert_eq!(code("default", Question::new("next").with("sequence", "order-x")), Code::NotFound);
    assert_eq!(code("default", Question::new("next").with("top", -1)), Code::Usage);
}

#[test]
fn an_open_store_follows_what_other_programs_do() {
    let dir = Workdir::new();
    let rows: String =
        orders().iter().map(|(order, time, kind)| format!("{order},{time},{kind}\n")).collect();
    dir.write("log.csv", format!("sequence,time,type\n{rows}"));
    dir.ok(&["ingest", "log.csv"]);
    dir.ok(&["train", "--until", "pairwise"]);
    let store = Store::open(dir.path("portent.db")).unwrap();
    // Returns the chances, which must be the command's, and the codes of the warnings.
    let ask = || {
        let answer =
            store.ask("default", &Question::new("next").with("sequence", "order-99").with("at", 99)).unwrap();
        let chances = numbers(&dir.rows(&["next", "--sequence", "order-99", "--at", "99"]), "probability");
        assert!(answer.column("probability").unwrap().eq(chances.iter().copied().map(Value::Real)));
        (chances, answer.warnings().iter().any(|warning| warning.code == Code::Stale))
    };
    let (first, is_stale) = ask();
    assert!(!is_stale);
    dir.ok(&["train", "--until", "fitted"]);
    let (second, _) = ask();
    assert_ne!(first, second);

    // The same events come back with new ids for their types, under the same checkpoint.
    dir.ok(&["forget", "--source", "log.csv"]);
    dir.ok(&["ingest", "log.csv"]);
    assert_eq!(ask(), (second, true));
}
