//! Our answers beside those of MEOS.
//!
//! `WAKELINE_MEOS_CASES=file` compares a file that `meos/cases.py` wrote, in place of the usual few rounds.

use std::process::Command;

use chrono::NaiveDateTime;
use serde_json::Value;
use wakeline::datafusion::prelude::SessionContext;

use crate::support;

#[tokio::test]
async fn the_sample_agrees_with_meos() {
    let file = support::data("expected/meos_cases.jsonl");
    let ctx = wakeline::session().unwrap();
    let mut cases = read(&std::fs::read_to_string(file).unwrap());
    for case in &mut cases {
        if let Some((flaw, sql, right)) = flaw_in_sample(case["sql"].as_str().unwrap(), &case["meos"], &ctx).await {
            (case["flaw"], case["sql"], case["right"]) = (flaw.into(), sql.into(), [right].into());
        }
    }
    assert_eq!(cases.iter().filter(|case| case["flaw"].is_string()).count(), 16);
    assert_agreement(cases).await;
}

/// Why an answer in the sample cannot be right, if that can be shown, with an expression and its answer to check instead.
async fn flaw_in_sample(sql: &str, answer: &Value, ctx: &SessionContext) -> Option<(&'static str, String, Value)> {
    let answer = answer.as_str()?;
    let select = async |expression: &str| support::rows(ctx, &format!("SELECT {expression}")).await.remove(0).remove(0);
    if let Some((whole, subtracted)) = sql.split_once("' - tstzspanset ") {
        // Subtracting one span is another function, in which MEOS and Wakeline agree.
        let spans = subtracted.split(['{', '}']).nth(1)?.split_inclusive([']', ')']);
        let in_turn: String =
            spans.map(|span| format!(" - tstzspan '{}'", span.trim_start_matches([',', ' ']))).collect();
        let right = select(&format!("{whole}'{in_turn}{}", subtracted.rsplit('\'').next()?)).await;
        return (!same(answer, &right)).then(|| ("keeps spans that it should subtract", sql.into(), right.into()));
    }
    // The sample's thresholds are sums such as 8.8 + 0.005, which its SQL rounds to 8.805.
    let (call, threshold) = sql.strip_prefix("asText(whenTrue(tGt(")?.strip_suffix(")))")?.rsplit_once(", ")?;
    let unrounded = format!("whenTrue(tGt({call}, {}))", threshold.parse::<f64>().ok()?.next_up());
    (!same(answer, &select(sql).await)).then(|| ("is for another threshold", unrounded, answer.into()))
}

#[tokio::test]
async fn random_expressions_agree_with_meos() {
    if let Some(file) = std::env::var_os("WAKELINE_MEOS_CASES") {
        return assert_agreement(read(&std::fs::read_to_string(file).unwrap())).await;
    }
    if !support::has_program("python3", &["-c", "import pymeos_cffi"]) {
        return;
    }
    let output = Command::new("python3").arg(support::root().join("tests/temporal/meos/cases.py")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_agreement(read(&String::from_utf8(output.stdout).unwrap())).await;
}

fn read(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Prints each case that we get wrong as a line of JSON, with our answer added. A case with a flaw has its own answer.
async fn assert_agreement(cases: Vec<Value>) {
    assert!(!cases.is_empty());
    let ctx = wakeline::session().unwrap();
    let (answered, refused): (Vec<_>, Vec<_>) = cases.iter().partition(|case| !right_answers(case).is_empty());
    let mut wrong = 0;
    for group in answered.chunks(20).chain(refused.chunks(1)) {
        for (case, ours) in group.iter().zip(answers(&ctx, group).await) {
            let right = right_answers(case);
            let agrees = match &ours {
                Ok(ours) => right.iter().any(|right| same(right, ours)),
                Err(error) => right.is_empty() && error.contains(case["right_error"].as_str().unwrap_or_default()),
            };
            if !agrees {
                let mut case = Value::clone(case);
                case["ours"] = ours.unwrap_or_else(|error| format!("error: {error}")).into();
                println!("{case}");
                wrong += 1;
            }
        }
    }
    let corrected = cases.iter().filter(|case| case["flaw"].is_string()).count();
    println!("{} cases, of which {corrected} have another answer than MEOS's", cases.len());
    assert_eq!(wrong, 0, "answers are wrong");
}

/// The answers that would do. There is none where the expression must be refused.
fn right_answers(case: &Value) -> Vec<String> {
    let answers = match case["flaw"] {
        Value::Null => Vec::from_iter(case.get("meos")),
        _ => case["right"].as_array().into_iter().flatten().collect(),
    };
    answers.into_iter().map(|answer| answer.as_str().map_or_else(|| answer.to_string(), String::from)).collect()
}

/// One query for the whole group is much quicker, when none of it fails.
async fn answers(ctx: &SessionContext, group: &[&Value]) -> Vec<Result<String, String>> {
    let columns: Vec<_> = group
        .iter()
        .enumerate()
        .map(|(index, case)| format!("{} AS c{index}", case["sql"].as_str().unwrap()))
        .collect();
    let select =
        async |columns: &str| support::try_rows(ctx, &format!("SELECT {columns}")).await.map(|mut rows| rows.remove(0));
    if group.len() > 1
        && let Ok(row) = select(&columns.join(", ")).await
    {
        return row.into_iter().map(Ok).collect();
    }
    let mut answers = Vec::new();
    for column in columns {
        answers.push(select(&column).await.map(|mut row| row.remove(0)).map_err(|error| error.to_string()));
    }
    answers
}

#[derive(Debug)]
enum Token {
    Time(i64),
    Number(f64),
    Other(char),
}

/// Whether the texts are equal but for case and spaces, with numbers to 1e-6 and times to a millisecond.
fn same(a: &str, b: &str) -> bool {
    let (a, b) = (tokens(a), tokens(b));
    a.len() == b.len()
        && a.iter().zip(&b).all(|pair| match pair {
            (Token::Time(a), Token::Time(b)) => (a - b).abs() <= 1000,
            (Token::Number(a), Token::Number(b)) => (a - b).abs() <= 1e-6 * a.abs().max(1.0),
            (Token::Other(a), Token::Other(b)) => a == b,
            _ => false,
        })
}

fn tokens(text: &str) -> Vec<Token> {
    let text = text.to_ascii_lowercase();
    if text.len() > 20 && text.chars().all(|c| c.is_ascii_hexdigit()) {
        return text.chars().map(Token::Other).collect();
    }
    let (mut rest, mut tokens) = (text.as_str(), Vec::new());
    while let Some(first) = rest.chars().next() {
        let digits = rest.find(|c| !matches!(c, '0'..='9' | '.' | '-' | '+' | 'e')).unwrap_or(rest.len());
        let time = |format| NaiveDateTime::parse_and_remainder(rest, format).ok();
        if rest.starts_with("20")
            && let Some((time, after)) = time("%Y-%m-%d %H:%M:%S%.f+00")
                .or_else(|| time("%Y-%m-%dt%H:%M:%S%.f+00"))
                .or_else(|| time("%Y-%m-%dt%H:%M:%S%.fz"))
        {
            tokens.push(Token::Time(time.and_utc().timestamp_micros()));
            rest = after;
        } else if let Ok(number) = rest[..digits].parse() {
            tokens.push(Token::Number(number));
            rest = &rest[digits..];
        } else {
            tokens.extend((first != ' ').then_some(Token::Other(first)));
            rest = &rest[first.len_utf8()..];
        }
    }
    tokens
}

#[test]
fn the_comparison_allows_only_its_tolerances() {
    assert!(same("[1@2024-05-04 08:00:00+00]", "[1.0000005 @2024-05-04T08:00:00.0009Z]"));
    for other in ["[1.00001@2024-05-04 08:00:00+00]", "[1@2024-05-04 08:00:00.002+00]", "(1@2024-05-04 08:00:00+00]"] {
        assert!(!same("[1@2024-05-04 08:00:00+00]", other), "{other}");
    }
}
