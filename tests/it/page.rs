//! The HTML pages.

use std::process::Command;

use rand::RngExt;

use crate::harness::{Workdir, assert_contains};
use crate::planted::Log;

const HOSTILE: &str = "</script><img src=x onerror=\"alert(1)\">";

/// Chains of four among this many types, of which the commonest has a hostile name.
fn chains(types: usize, flags: &[&str]) -> Workdir {
    let mut log = Log::new(4);
    for sequence in 0..400 {
        let mut time = 10.0 * sequence as f64;
        let first = log.random.random_range(0..types);
        log.push(sequence, time, HOSTILE);
        for step in 0..3 {
            time += log.wait(2.0, 3.0);
            log.push(sequence, time, &format!("a rather long name for type {}", (first + step) % types));
        }
    }
    log.trained(flags)
}

#[test]
fn the_report_has_every_part_and_only_reads_the_store() {
    let dir = chains(5, &["--tail", "open"]);
    let store = std::fs::read(dir.path("portent.db")).unwrap();
    dir.ok(&["report", "--sequence", "s17", "-o", "report.html"]);
    let page = dir.read("report.html");
    for part in [
        "1,600",
        "Markov",
        "a copy",
        "how sure it was",
        "s17",
        "What to watch",
        "The load to come",
        "class=\"graph\"",
        "least expected",
    ] {
        assert_contains(&page, part);
    }
    assert!(page.contains("&lt;/script&gt;&lt;img") && !page.contains("<img") && !page.contains("NaN"));
    assert!(store == std::fs::read(dir.path("portent.db")).unwrap());
    assert_contains(&dir.fails(2, &["report", "-o", "report.csv"]), "report.html");
    assert_contains(&dir.fails(1, &["report", "--sequence", "S17"]), "\"s17\"");
}

#[test]
fn the_report_stays_small_with_many_types() {
    let page = chains(200, &["--until", "credit", "--holdout", "0.2"]).ok(&["report"]).stdout;
    assert!(page.len() < 3_000_000 && !page.contains("a copy"), "{} bytes", page.len());
    assert!(page.contains("24 types with the strongest links"));
}

#[test]
fn a_log_of_ties_and_one_type_gets_a_report() {
    let mut log = Log::new(5);
    (0..20).for_each(|_| log.push(0, 1.0, "only"));
    let page = log.trained(&[]).ok(&["report"]).stdout;
    assert_contains(&page, "No type was found to lead to another");
    assert!(!page.contains("NaN"));
}

/// Chooses a cell and an arrow as a reader would, and leaves what it saw in the page's title.
const PROBE: &str = r##"<script>
addEventListener("load", () => {
  const shows = (selector) => {
    const choice = document.querySelector(`${selector}[aria-pressed="false"]`), pair = document.getElementById("pair");
    const before = pair.innerHTML;
    choice.dispatchEvent(new MouseEvent("click"));
    return pair.innerHTML !== before && choice.getAttribute("aria-pressed") === "true"
      && pair.querySelectorAll("polyline").length === 1 && pair.querySelector("use").getBBox().width > 100;
  };
  const chooses = document.getElementById("pair") ? shows(".heat button") && shows(".graph g") : "nothing";
  const fits = document.documentElement.scrollWidth <= innerWidth;
  document.title = `requests ${performance.getEntriesByType("resource").length}, fits ${fits}, chooses ${chooses}`;
});
</script></body>"##;

#[test]
#[ignore = "needs Chromium, or the browser named by CHROMIUM"]
fn pages_work_in_a_browser() {
    let dir = chains(5, &["--tail", "open"]);
    for (args, chooses) in [(&["report"][..], "true"), (&["demo", "chain"], "nothing")] {
        dir.ok(&[args, &["-o", "page.html"]].concat());
        dir.write("probed.html", dir.read("page.html").replace("</body>", PROBE));
        let browser = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".to_owned()))
            .args([
                "--headless",
                "--no-sandbox",
                "--enable-logging=stderr",
                "--window-size=500,900",
                "--dump-dom",
            ])
            .args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"])
            .arg(format!("--user-data-dir={}", dir.path("profile").display()))
            .arg(dir.path("probed.html"))
            .output()
            .unwrap();
        // The page's policy turns any request into a message on the console.
        let page = String::from_utf8_lossy(&browser.stdout);
        let log = String::from_utf8_lossy(&browser.stderr);
        assert!(!log.contains("CONSOLE"), "{log}");
        let title = page.lines().find(|line| line.starts_with("<title>"));
        assert_eq!(title, Some(&*format!("<title>requests 0, fits true, chooses {chooses}</title>")));
    }
}
