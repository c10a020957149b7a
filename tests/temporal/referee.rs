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
    let Some(file) = support::shared("expected/meos_cases.jsonl") else { return };
    let ctx = wakeline::session().unwrap();
    let mut cases = read(&std::fs::read_to_string(file).unwrap());
    for case in &mut cases {
        if let Some(flaw) = flaw_in_sample(&ctx, case["sql"].as_str().unwrap(), &case["meos"]).await {
            case["flaw"] = flaw.into();
        }
    }
    assert_eq!(cases.iter().filter(|case| case["flaw"].is_string()).count(), 16);
    assert_agreement(cases).await;
}

/// Why an answer in the sample cannot be right, if that can be shown.
async fn flaw_in_sample(ctx: &SessionContext, sql: &str, answer: &Value) -> Option<&'static str> {
    let answer = answer.as_str()?;
    let select = async |expression: &str| support::rows(ctx, &format!("SELECT {expression}")).await.remove(0).remove(0);
    if let Some((_, subtracted)) = sql.split_once("' - tstzspanset ") {
        let overlaps = select(&format!("(tstzspanset '{answer}' && tstzspanset {subtracted}")).await == "true";
        return overlaps.then_some("keeps spans that it should subtract");
    }
    // The sample's thresholds are sums such as 8.8 + 0.005, which its SQL rounds to 8.805.
    let (call, threshold) = sql.strip_prefix("asText(whenTrue(tGt(")?.strip_suffix(")))")?.rsplit_once(", ")?;
    let unrounded = format!("whenTrue(tGt({call}, {}))", threshold.parse::<f64>().ok()?.next_up());
    (!same(answer, &select(sql).await) && same(answer, &select(&unrounded).await)).then_some("is for another threshold")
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

/// Prints each case that differs as a line of JSON, with our answer added. Only one with a known flaw may differ.
async fn assert_agreement(cases: Vec<Value>) {
    assert!(!cases.is_empty());
    let ctx = wakeline::session().unwrap();
    let (refused, answered): (Vec<_>, Vec<_>) = cases.iter().partition(|case| case.get("refused").is_some());
    let (mut differences, mut unexplained) = (0, 0);
    for group in answered.chunks(20).chain(refused.chunks(1)) {
        for (case, ours) in group.iter().zip(answers(&ctx, group).await) {
            let agrees = match (case.get("meos"), &ours) {
                (Some(Value::String(meos)), Ok(ours)) => same(meos, ours),
                (Some(meos), Ok(ours)) => same(&meos.to_string(), ours),
                (meos, ours) => meos.is_none() && ours.is_err(),
            };
            if !agrees {
                let mut case = Value::clone(case);
                case["ours"] = ours.unwrap_or_else(|error| format!("error: {error}")).into();
                println!("{case}");
                differences += 1;
                unexplained += usize::from(case["flaw"].is_null());
            }
        }
    }
    println!("{} of {} agree", cases.len() - differences, cases.len());
    assert_eq!(unexplained, 0, "answers differ for no known reason");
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
