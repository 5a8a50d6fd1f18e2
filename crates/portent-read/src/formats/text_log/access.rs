//! A web server's record of a request, in the common and the combined format of Apache and nginx.

pub(super) const COLUMNS: [&str; 9] =
    ["request", "client", "user", "method", "path", "status", "bytes", "referrer", "agent"];

/// The type of a line that holds no valid request, such as one caused by a port scanner.
pub(super) const MALFORMED: &str = "(malformed)";

pub(super) struct Request<'a> {
    /// The values of the columns after the first.
    pub values: [&'a str; COLUMNS.len() - 1],
}

/// The text between the quotes that begin `text`, and what follows.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start().strip_prefix('"')?;
    let mut is_escaped = false;
    let end = text.bytes().position(|byte| {
        let ends = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    })?;
    Some((&text[..end], &text[end + 1..]))
}

impl<'a> Request<'a> {
    /// Reads a request from the text before a line's time and the text after it.
    pub fn parse(prefix: &'a str, rest: &'a str) -> Option<Self> {
        let (request, rest) = quoted(rest)?;
        let mut parts = rest.trim_start().splitn(3, ' ');
        let status = parts.next().filter(|status| status.len() == 3 && status.parse::<u16>().is_ok())?;
        let bytes = parts.next().unwrap_or_default();
        let (referrer, rest) = parts.next().and_then(quoted).unwrap_or_default();
        let (agent, _) = quoted(rest).unwrap_or_default();
        let is_method =
            |method: &str| method.len() <= 16 && method.bytes().all(|byte| byte.is_ascii_uppercase());
        let (method, target) =
            request.split_once(' ').filter(|(method, _)| is_method(method)).unwrap_or_default();
        let path = target.split(' ').next().unwrap_or_default();
        // A virtual host may come first.
        let mut before = prefix.trim_end_matches('[').split_whitespace().rev();
        let user = before.next().unwrap_or_default();
        let client = before.nth(1).unwrap_or_default();
        let values = [client, user, method, path, status, bytes, referrer, agent];
        Some(Self { values: values.map(|value| if value == "-" { "" } else { value }) })
    }

    pub fn has_method(&self) -> bool {
        !self.values[2].is_empty()
    }

    /// The event's type: the method, the start of the path and the status, as in `GET /api/orders/<*> 200`. A client
    /// can ask for any missing path, so all paths with the status 404 share one type.
    pub fn kind(&self) -> String {
        let [_, _, method, path, status, ..] = self.values;
        if method.is_empty() {
            return format!("{MALFORMED} {status}");
        }
        let path = path.split(['?', '#']).next().unwrap_or_default();
        let is_name = |step: &&str| {
            let is_version = step.strip_prefix('v').is_some_and(|number| number.parse::<u8>().is_ok());
            is_version
                || (step.len() <= 40
                    && step.bytes().all(|byte| byte.is_ascii_alphabetic() || b"-_.".contains(&byte)))
        };
        let mut route = String::new();
        let mut depth = 0;
        for step in path.split('/').filter(|step| !step.is_empty()) {
            route.push('/');
            // Only the path's first segment is kept, not counting prefixes such as `api` and `v2`.
            if status == "404" || depth > 0 || !is_name(&step) {
                route += "<*>";
                break;
            }
            route += step;
            depth += usize::from(step != "api" && !step.contains(|c: char| c.is_ascii_digit()));
        }
        format!("{method} {} {status}", if route.is_empty() { "/" } else { &route })
    }
}
