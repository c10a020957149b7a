//! Colour for SQL as it is typed. It must cope with any half-written text, so it does not use the parser.

use console::Style;

/// The words that are shown as keywords, and that Tab completes.
pub const KEYWORDS: &str = "ALL ALTER AND AS ASC ASOF BETWEEN BY CASE CAST COPY CREATE CROSS DELETE DESC DESCRIBE DISTINCT DROP \
    ELSE END EXCEPT EXCLUDE EXISTS EXPLAIN EXTERNAL FALSE FILTER FROM FULL GROUP HAVING ILIKE IN INSERT INTERSECT INTERVAL INTO IS \
    JOIN LATERAL LEFT LIKE LIMIT NOT NULL OFFSET ON OPTIONS OR ORDER OVER PARTITION QUALIFY REPLACE RIGHT SAMPLE SELECT SET STORED \
    SUMMARIZE TABLE THEN TIMESTAMP TO TRUE UNION UPDATE USING VALUES VIEW WHEN WHERE WINDOW WITH";

/// The same text with keywords, literals and comments in colour, where the terminal has colour.
pub fn coloured(mut rest: &str) -> String {
    let mut shown = String::new();
    while let Some(first) = rest.chars().next() {
        let through =
            |skipped: usize, end: &str| rest[skipped..].find(end).map_or(rest.len(), |at| skipped + at + end.len());
        let word = rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len());
        let (length, style) = match first {
            '\'' => (through(1, "'"), Style::new().yellow()),
            '"' => (through(1, "\""), Style::new()),
            '-' if rest.starts_with("--") => (through(2, "\n"), Style::new().dim()),
            '/' if rest.starts_with("/*") => (through(2, "*/"), Style::new().dim()),
            '0'..='9' => (word, Style::new().yellow()),
            _ if KEYWORDS.split(' ').any(|keyword| keyword.eq_ignore_ascii_case(&rest[..word])) => {
                (word, Style::new().green())
            }
            _ => (word.max(first.len_utf8()), Style::new()),
        };
        shown += &style.apply_to(&rest[..length]).to_string();
        rest = &rest[length..];
    }
    shown
}
