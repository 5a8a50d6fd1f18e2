//! Raw text logs, and types from messages.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::json;

use super::*;

const TEMPLATES: [&str; 6] = [
    "Connection closed by <*>",
    "Accepted password for <*> from <*> port <*>",
    "Job <*> finished in <*>, status=ok",
    "Job <*> finished in <*>, status=failed",
    "Cache started",
    "Cache stopped",
];

/// Events whose type is a template, each with a message of that template. They come two to a second.
fn messages(count: usize, seed: u64) -> Vec<(Event, String)> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let start: Timestamp = "2024-03-25T21:30:00Z".parse().unwrap();
    let message = |index: usize| {
        let which = random.random_range(0..TEMPLATES.len());
        let number = random.random_range(1..250);
        let user = ["ann", "bob", "root", "git", "www"][random.random_range(0..5)];
        let values = match which {
            0 if number % 2 == 0 => vec![format!("10.0.0.{number}:22")],
            0 => vec!["mail.example.org".to_owned()],
            1 => vec![user.to_owned(), format!("fe80::ab:{number}"), number.to_string()],
            _ => vec![format!("job-{}", 100 + number % 7), format!("{number}.5 {}", ["ms", "s"][number % 2])],
        };
        let message =
            values.iter().fold(TEMPLATES[which].to_owned(), |text, value| text.replacen("<*>", value, 1));
        let time = Timestamp::from_second(start.as_second() + index as i64 / 2).unwrap();
        (Event { sequence: "all".to_owned(), time, kind: TEMPLATES[which].to_owned() }, message)
    };
    (0..count).map(message).collect()
}

fn events(messages: &[(Event, String)]) -> Vec<Event> {
    messages.iter().map(|(event, _)| event.clone()).collect()
}

/// Lines by a layout in strftime's notation, with `{}` for the message.
fn written(messages: &[(Event, String)], layout: &str) -> String {
    messages
        .iter()
        .map(|(event, message)| event.time.strftime(layout).to_string().replace("{}", message) + "\n")
        .collect()
}

const LOG4J: &str = "%F %T,000 INFO  [pool 1] com.shop.Main: {}";

pub fn samples() -> [String; 3] {
    [LOG4J, "%FT%TZ web1 sshd[7]: {}", "ts=%FT%TZ msg=\"{}\""].map(|layout| written(&messages(40, 9), layout))
}

#[test]
fn every_layout_gives_the_same_events_and_its_own_fields() {
    let log = messages(120, 1);
    for (layout, fields) in [
        (LOG4J, "level = 'INFO' AND component = 'com.shop.Main' AND context = 'pool 1'"),
        ("%F %T,000 - shop.cart - WARNING - {}", "level = 'WARNING' AND component = 'shop.cart'"),
        ("%F %T.000  INFO 41 --- [   main] o.s.Boot     : {}", "process = '41' AND component = 'o.s.Boot'"),
        ("%b %e %T web1 sshd[4021]: {}", "sequence = 'web1' AND component = 'sshd' AND process = '4021'"),
        ("%FT%T.000000+00:00 web1 cron[1]: {}", "sequence = 'web1'"),
        ("<35>1 %FT%TZ web1 shop 12 ID7 [meta a=\"b c\"] {}", "sequence = 'web1' AND level = 'err'"),
        ("[%a %b %d %T.000000 %Y] [core:error] [pid 3:tid 9] {}", "level = 'error'"),
        ("%Y/%m/%d %T [warn] 31#0: {}", "level = 'warn' AND process = '31'"),
        ("%m-%d %T.000  1702  2395 D Window: {}", "level = 'D' AND component = 'Window'"),
        ("E%m%d %T.000000    7 main.go:12] {}", "level = 'E' AND component = 'main.go:12'"),
        ("ERROR [%d.%m.%Y %T] {}", "level = 'ERROR'"),
        ("%m/%d/%Y %-I:%M:%S %p [Info] {}", "level = 'Info'"),
        ("%y%m%d %H%M%S 7 INFO {}", "process = '7'"),
        ("%Y%m%d-%T:0|Steps|77|{}", "component = 'Steps'"),
        ("%F %T, Info      Setup    {}", "component = 'Setup'"),
        ("n7 %s FATAL {}", "prefix = 'n7'"),
        ("\x1b[2m%FT%TZ\x1b[0m \x1b[32mINFO\x1b[0m {}", "level = 'INFO'"),
        ("\x1b[32m%F %T,000 INFO {}\x1b[0m", "level = 'INFO'"),
        ("%F %T {}", "1"),
        ("%F\u{a0}%T\u{a0}INFO\u{a0}{}", "level = 'INFO'"),
        ("web_1  | %F %T {}", "prefix = 'web_1'"),
        ("time=\"%FT%TZ\" level=info msg=\"{}\"", "level = 'info'"),
    ] {
        let dir = with_log(written(&log, layout));
        let notes = ingest(&dir, &["--year", "2024"]);
        let mut stored = stored(&dir);
        stored.iter_mut().for_each(|event| event.sequence = event.sequence.replace("web1", "all"));
        assert!(stored == events(&log), "{layout}: {:?}\n{notes}", stored[0]);
        let kept = column(
            &dir,
            &format!("SELECT line || message FROM event_details WHERE {fields} ORDER BY line + 0"),
        );
        let given = log.iter().zip(1..).map(|((_, message), line)| format!("{line}{message}"));
        assert!(given.eq(kept), "{layout}\n{notes}");
    }
}

#[test]
fn a_time_at_the_end_of_a_line_or_with_its_year_first_is_found() {
    let dir = with_log(written(&messages(40, 1), "{} at %FT%TZ"));
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT count(*) FROM types WHERE type = 'Cache started at <*>'"), ["1"]);
    let dir = with_log(
        "19/06/09 20:10:40 INFO rdd.Hadoop: Input split 1\n19/06/09 20:10:41 INFO rdd.Hadoop: Input split 2\n",
    );
    assert_contains(&ingest(&dir, &[]), "year-first");
    assert_eq!(stored(&dir)[0].time.to_string(), "2019-06-09T20:10:40Z");
}

#[test]
fn the_order_of_three_short_numbers_comes_from_the_file_or_a_flag_and_a_guess_is_a_warning() {
    let log = |dates: [&str; 2]| {
        dates.map(|date| format!("{date} 20:10:40 INFO rdd.Hadoop: Input split\n")).concat()
    };
    let first_day = |dates, flags: &[&str]| {
        let dir = with_log(log(dates));
        let is_guessed = ingest(&dir, flags).contains("Warning:");
        (stored(&dir)[0].time.strftime("%F").to_string(), is_guessed)
    };
    assert_eq!(first_day(["26/06/09"; 2], &[]), ("2026-06-09".to_owned(), true));
    assert_eq!(first_day(["26/06/09"; 2], &["--day-first"]), ("2009-06-26".to_owned(), false));
    assert_eq!(first_day(["26.06.09"; 2], &[]), ("2009-06-26".to_owned(), false));
    // These are refused in any year in which the test runs.
    for dates in [["27/06/09"; 2], ["19/06/09", "20/06/09"]] {
        assert_refused(log(dates), &["two orders", "--time-format"]);
    }
    assert_eq!(
        first_day(["27/06/09"; 2], &["--time-format", "%y/%m/%d %T"]),
        ("2027-06-09".to_owned(), false)
    );
}

#[test]
fn a_message_that_begins_like_a_zone_or_a_half_of_the_day_does_not_move_its_time() {
    let messages = [
        "-12 dBm",
        "CAT scan done",
        "WEST gate open",
        "PM: suspend entry",
        "pm install done",
        "Started",
        "Stopped",
    ];
    let dir = with_log(messages.map(|message| format!("2024-03-25 09:00:00 {message}\n")).concat());
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT DISTINCT time FROM events"), ["2024-03-25T09:00:00.000000Z"]);
    assert_eq!(column(&dir, "SELECT message FROM event_details ORDER BY line + 0"), messages);
}

#[test]
fn a_column_of_free_text_gives_templates_too() {
    let log = messages(200, 2);
    let objects = written(&log, "{\"time\": \"%FT%TZ\", \"level\": \"info\", \"msg\": \"{}\"}");
    let table = format!("when,event\n{}", written(&log, "%FT%TZ,\"{}\""));
    for (file, flags) in [(&objects, &[][..]), (&table, &[]), (&table, &["--type", "event"])] {
        let dir = with_log(file);
        assert_contains(&ingest(&dir, flags), "--message");
        assert_eq!(stored(&dir), events(&log));
    }
    let dir = with_log(&table);
    ingest(&dir, &["--message", "none", "--type", "event"]);
    assert_eq!(stored(&dir)[0].kind, log[0].1);
    // A table that has types keeps them.
    let dir = with_log(
        format!("time,activity,message\n{}", written(&log, "%FT%TZ,paid,\"{}\""))
            .replacen("paid", "sent", 50),
    );
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT type FROM types ORDER BY 1"), ["paid", "sent"]);
}

#[test]
fn a_journal_reads_the_same_in_both_of_its_exports() {
    let log = messages(120, 3);
    let object = |(event, message): &(Event, String)| {
        let time = event.time.as_microsecond().to_string();
        let entry = json!({"__CURSOR": "s=1", "__REALTIME_TIMESTAMP": time, "_HOSTNAME": "all", "PRIORITY": "3", "MESSAGE": message});
        format!("{entry}\n")
    };
    let entry = |(event, message): &(Event, String)| {
        let fields = format!(
            "__CURSOR=s=1\n__REALTIME_TIMESTAMP={}\n_HOSTNAME=all\nPRIORITY=3\nMESSAGE\n",
            event.time.as_microsecond()
        );
        [fields.as_bytes(), &(message.len() as u64 + 5).to_le_bytes(), message.as_bytes(), b"\nmore\n\n"]
            .concat()
    };
    for file in
        [log.iter().map(object).collect::<String>().into_bytes(), log.iter().flat_map(entry).collect()]
    {
        let dir = with_log(file);
        ingest(&dir, &[]);
        assert_eq!(stored(&dir), events(&log));
        assert_eq!(column(&dir, "SELECT DISTINCT level FROM event_details"), ["err"]);
    }
}

#[test]
fn a_request_has_the_type_of_its_method_section_and_status() {
    let requests = [
        ("GET /api/v2/orders/17?x=1 HTTP/1.1", 200),
        ("GET /api/v2/orders/18 HTTP/1.1", 200),
        ("POST /login HTTP/1.1", 302),
        ("GET /wp-admin HTTP/1.1", 404),
        ("GET / HTTP/1.1", 200),
        ("\\x16\\x03", 400),
    ];
    let line = |(request, status)| {
        format!(
            "10.0.0.1 - ann [25/Mar/2024:14:30:00 -0700] \"{request}\" {status} 51 \"-\" \"curl, \\\"8\\\"\"\n"
        )
    };
    let dir = with_log(requests.map(line).concat());
    ingest(&dir, &[]);
    assert_eq!(
        column(&dir, "SELECT name FROM log_type ORDER BY id"),
        ["GET /api/v2/orders/<*> 200", "POST /login 302", "GET /<*> 404", "GET / 200", "(malformed) 400"]
    );
    assert_eq!(
        column(&dir, "SELECT DISTINCT substr(time, 12, 5) || client || user FROM event_details"),
        ["21:3010.0.0.1ann"]
    );
}

#[test]
fn a_coloured_line_is_no_header_though_commas_split_every_line_evenly() {
    let line = |second| format!("\x1b[32m2024-03-25 21:30:0{second},500 INFO Cache started\x1b[0m\n");
    let dir = with_log(line(0) + &(1..10).map(line).collect::<String>().replace("\x1b[32m", ""));
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT type || events FROM types"), ["Cache started10"]);
}

#[test]
fn a_stack_trace_joins_its_line() {
    let log = messages(120, 4);
    let trace = "java.io.IOException: gone, at 2024-01-01 09:00:00\n\tat a.B.c(B.java:1)\n\n\t... 3 more\n";
    let dir =
        with_log(format!("Starting up\n{}{trace}{}", written(&log[..2], LOG4J), written(&log[2..], LOG4J)));
    let notes = ingest(&dir, &[]);
    assert_contains(&notes, "joined to the message before: 3, the first at log, line 4");
    assert_contains(&notes, "before the first event: 1");
    assert_eq!(stored(&dir), events(&log));
    let second = column(&dir, "SELECT message FROM event_details WHERE line + 0 = 3");
    assert_eq!(second, [format!("{}\n{}", log[1].1, trace.replace("\n\n", "\n").trim_end())]);
}

#[test]
fn a_grown_log_adds_only_its_new_lines_under_the_types_it_has() {
    let log = messages(300, 5);
    let whole = written(&log, LOG4J);
    // With three lines, no user is yet known to be a value. The second cut is in the middle of a line.
    let cut = whole.match_indices("Accepted pass").nth(20).unwrap().0 + 12;
    let dir = Workdir::new();
    let mut before = Vec::new();
    for text in [&written(&log[..3], LOG4J), &whole[..cut], &whole, &whole] {
        dir.write("log", text);
        ingest(&dir, &[]);
        let now = stored(&dir);
        assert_eq!(now.len(), text.matches('\n').count());
        assert_eq!(now[..before.len()], before);
        before = now;
    }
    let types = column(&dir, "SELECT type FROM types");
    dir.write("tomorrow", "2024-03-26 09:00:00,000 INFO  [pool 1] com.shop.Main: Accepted password for zoe from 10.1.1.1 port 1\n");
    dir.ok(&["ingest", "tomorrow"]);
    assert_eq!(stored(&dir)[300].kind, TEMPLATES[1]);
    assert_eq!(column(&dir, "SELECT type FROM types").len(), types.len());
}

#[test]
fn rotated_files_are_one_log() {
    // The same event comes twice in each second, also across the ends of the files.
    let log: Vec<_> =
        messages(200, 6).chunks(2).flat_map(|pair| [pair[0].clone(), pair[0].clone()]).collect();
    let numbered = |range: std::ops::Range<usize>| {
        written(&log[range.clone()], &LOG4J.replace("pool 1", &range.start.to_string()))
    };
    for sources in [
        &["logs"][..],
        &["logs/app.log*"],
        &["logs/app.log", "logs/app.log.1", "logs/app.log.10.gz", "logs/app.log.2"],
    ] {
        let dir = Workdir::new();
        dir.write("logs/app.log.10.gz", text::gzip(numbered(0..51).as_bytes()));
        dir.write("logs/app.log.2", numbered(51..101));
        dir.write("logs/app.log.1", numbered(101..200));
        dir.write("logs/app.log", "");
        dir.ok(&[&["ingest"], sources].concat());
        assert_eq!(stored(&dir), events(&log));
        dir.write("logs/app.log", numbered(101..200));
        assert_eq!(dir.rows(&["ingest", "logs"])[0]["added"], 0);
    }
}

#[test]
fn a_pattern_describes_lines_or_picks_an_id_and_is_remembered() {
    let log = messages(120, 7);
    let dir = with_log(written(&log, "~%j/%Y~%H%M%S~{}"));
    ingest(&dir, &["--pattern", r"^~(?<time>\d+/\d+~\d+)~", "--time-format", "%j/%Y~%H%M%S"]);
    assert_eq!(stored(&dir), events(&log));
    assert_eq!(dir.rows(&["ingest", "log"])[0]["known"], 120);
    assert_contains(&dir.fails(1, &["ingest", "log", "--pattern", "^(?<time>never)"]), "fits none");
    assert_contains(&dir.fails(2, &["ingest", "log", "--pattern", "(.*)"]), "name a group");

    let dir = with_log(written(&log, LOG4J));
    let jobs = log.iter().filter(|(_, message)| message.starts_with("Job")).count();
    assert_contains(
        &ingest(&dir, &["--pattern", r"(?<sequence>job-\d+)"]),
        &format!("no sequence in them: {} rows", 120 - jobs),
    );
    let own = "SELECT count(*) FROM event_details WHERE instr(message, sequence)";
    assert_eq!(column(&dir, own), [jobs.to_string()]);
    assert_eq!(dir.rows(&["ingest", "log"])[0]["added"], 0);
}

#[test]
fn damaged_lines_are_counted_and_escape_codes_are_dropped() {
    let log = messages(120, 8);
    let mut file = written(&log, LOG4J).into_bytes();
    file.extend(b"\0\x01\xff\xfe\x02\x03\n");
    file.extend(format!("{}\n", "x".repeat(3 << 20)).bytes());
    file.extend(b"2024-03-26 09:00:00,000 INFO  [1] a.B: caf\xe9 \x1b]0;title\x07is \x1b[31mred\xc2\x9b\n");
    let dir = with_log(file);
    let notes = ingest(&dir, &[]);
    for note in ["binary data: 1", "1 MiB: 1, the first at log, line 122", "not text"] {
        assert_contains(&notes, note);
    }
    assert_eq!(
        column(&dir, "SELECT message FROM event_details WHERE line + 0 = 123"),
        ["caf\u{fffd} is red"]
    );
    assert_eq!(stored(&dir).len(), 121);
}

#[test]
fn a_forgotten_type_takes_its_template_along() {
    let dir = with_log(
        "Mar 25 09:00:00 a sshd[1]: Password changed for carol\nMar 25 09:00:01 b sshd[1]: Started\n",
    );
    ingest(&dir, &["--year", "2024"]);
    assert_eq!(column(&dir, "SELECT count(*) FROM log_template"), ["2"]);
    dir.ok(&["forget", "--sequence", "a"]);
    assert_eq!(column(&dir, "SELECT text FROM log_template"), ["Started"]);
}

#[test]
fn a_log_with_no_dates_is_told_what_it_lacks() {
    let dir = Workdir::new();
    dir.write("app.log", written(&messages(40, 1), "%T [main] INFO {}"));
    let message = dir.fails(1, &["ingest", "app.log"]);
    assert_contains(&message, "no date");
    assert_contains(&message, "--pattern");
}

#[test]
fn pairs_whose_time_has_no_key_are_a_message() {
    let dir = with_log(
        "type=LOGIN msg=audit(1711402200.123:7): pid=1\ntype=LOGOUT msg=audit(1711402201.5:8): pid=2\n",
    );
    ingest(&dir, &[]);
    assert_eq!(stored(&dir)[1].kind, "type=LOGOUT msg=audit(<*>): pid=<*>");
    assert_eq!(stored(&dir)[1].time.as_millisecond(), 1_711_402_201_500);
}

#[test]
fn messages_past_the_limit_of_templates_share_one_type() {
    let word = |number: usize| -> String {
        number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'k')).collect()
    };
    let dir = with_log(
        (0..5100).map(|n| format!("2024-03-25 09:00:00 INFO {} {}\n", word(n), word(n))).collect::<String>(),
    );
    assert_contains(&ingest(&dir, &[]), "Warning: No more templates");
    assert_eq!(column(&dir, "SELECT events FROM types WHERE type = '(other message)'"), ["100"]);
}
