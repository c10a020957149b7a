//! The values of parameters as tokens. A text becomes one token whatever it holds, so it can never act as SQL.

use datafusion::arrow::array::Array;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::sql::sqlparser::tokenizer::Token;
use wakeline_planner::sql::tokenize;

/// The constant that has the value and the type of parameter `name`.
pub(super) fn as_constant(name: &str, value: &ScalarValue) -> Result<Vec<Token>> {
    let text = || Ok::<_, datafusion::error::DataFusionError>(array_value_to_string(&value.to_array()?, 0)?);
    let list = |items: &dyn Array| {
        let item = |index| as_constant(name, &ScalarValue::try_from_array(items, index)?);
        let items = (0..items.len()).map(item).collect::<Result<Vec<_>>>()?;
        Ok([vec![Token::LBracket], items.join(&Token::Comma), vec![Token::RBracket]].concat())
    };
    let type_name = match (value, value.data_type()) {
        _ if value.is_null() => return Ok(vec![Token::make_keyword("NULL")]),
        _ if let Some(Some(text)) = value.try_as_str() => return Ok(vec![Token::SingleQuotedString(text.into())]),
        (ScalarValue::Boolean(_), _) => return Ok(vec![Token::make_keyword(&text()?)]),
        (ScalarValue::List(lists), _) => return list(&lists.value(0)),
        (ScalarValue::LargeList(lists), _) => return list(&lists.value(0)),
        (_, DataType::Binary | DataType::LargeBinary | DataType::BinaryView) => {
            return Ok(vec![Token::HexStringLiteral(text()?)]);
        }
        (_, kind) if kind.is_integer() => return Ok(number(&text()?)),
        (_, kind) if kind.is_floating() => match text()? {
            finite if finite.ends_with(|last: char| last.is_ascii_digit()) => return Ok(number(&finite)),
            _ => "DOUBLE".into(),
        },
        (_, DataType::Decimal128(precision, scale)) => format!("DECIMAL({precision}, {scale})"),
        (_, DataType::Date32) => "DATE".into(),
        (_, DataType::Time32(_) | DataType::Time64(_)) => "TIME".into(),
        (_, DataType::Timestamp(_, zone)) => if zone.is_some() { "TIMESTAMPTZ" } else { "TIMESTAMP" }.into(),
        (_, DataType::Interval(_)) => "INTERVAL".into(),
        (_, DataType::Duration(unit)) => {
            let span = format!("{} {unit:?}s", value.cast_to(&DataType::Int64)?);
            return Ok(vec![Token::make_keyword("INTERVAL"), Token::SingleQuotedString(span)]);
        }
        _ => {
            return plan_err!("${name} must be a number, text, bytes, a time, a duration or a list of such");
        }
    };
    Ok([sql("CAST(")?, vec![Token::SingleQuotedString(text()?)], sql(&format!(" AS {type_name})"))?].concat())
}

/// A constant that follows `IN`, which takes a list in round brackets and never an empty one.
pub(super) fn as_choices(constant: Vec<Token>) -> Result<Vec<Token>> {
    match &constant[..] {
        [Token::LBracket, Token::RBracket] => sql("(SELECT NULL WHERE false)"),
        [Token::LBracket, items @ .., Token::RBracket] => Ok([&[Token::LParen], items, &[Token::RParen]].concat()),
        _ => Ok(constant),
    }
}

/// A number if `text` is written plainly as one, else text. `007` stays text.
pub(super) fn as_number_or_text(text: &str) -> Vec<Token> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(whole) || !is_digits(fraction) || (whole.len() > 1 && whole.starts_with('0')) || whole.len() > 18 {
        return vec![Token::SingleQuotedString(text.to_string())];
    }
    number(text)
}

fn sql(text: &str) -> Result<Vec<Token>> {
    Ok(tokenize(text)?.into_iter().map(|token| token.token).collect())
}

fn number(text: &str) -> Vec<Token> {
    match text.strip_prefix('-') {
        Some(digits) => vec![Token::LParen, Token::Minus, Token::Number(digits.into(), false), Token::RParen],
        None => vec![Token::Number(text.into(), false)],
    }
}
