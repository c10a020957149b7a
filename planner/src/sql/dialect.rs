//! DataFusion's usual dialect, with MobilityDB's operators and typed literals.

use std::any::TypeId;

use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgumentList, FunctionArguments, Ident, ObjectName,
};
use datafusion::sql::sqlparser::dialect::{Dialect, GenericDialect, Precedence};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Word};

use super::casts::named_type;
use super::{list_syntax, powers, text_forms};

/// The operators that the usual tokenizer cuts into pieces.
const OPERATORS: [&str; 31] = [
    "<->", "|=|", "-|-", "<<#", "&<#", "#&>", "#=", "#<>", "#<", "#<=", "#>", "#>=", "?=", "?<>", "?<", "?<=", "?>",
    "?>=", "%=", "%<>", "%<", "%<=", "%>", "%>=", "~=", "&<", "&>", "<<|", "|>>", "&<|", "|&>",
];

/// Makes one token of each run of tokens that spells one of [`OPERATORS`], and drops the underscores of `1_000`.
pub(super) fn join_operators(mut tokens: &[TokenWithSpan]) -> Vec<TokenWithSpan> {
    let mut joined = Vec::with_capacity(tokens.len());
    while let Some(first) = tokens.first() {
        let is_symbol = |next: &&TokenWithSpan| {
            !matches!(
                next.token,
                Token::Word(_) | Token::Whitespace(_) | Token::Number(..) | Token::SingleQuotedString(_)
            )
        };
        let longest = tokens.iter().take(3).take_while(is_symbol).count();
        let operator = (2..=longest).rev().find_map(|count| {
            let text: String = tokens[..count].iter().map(ToString::to_string).collect();
            let span = first.span.union(&tokens[count - 1].span);
            OPERATORS
                .contains(&text.as_str())
                .then(|| (count, TokenWithSpan::new(Token::CustomBinaryOperator(text), span)))
        });
        let (count, mut token) = operator.unwrap_or_else(|| (1, first.clone()));
        if let Token::Number(digits, _) = &mut token.token {
            digits.retain(|digit| digit != '_');
        }
        joined.push(token);
        tokens = &tokens[count..];
    }
    joined
}

#[derive(Debug)]
pub(super) struct WakelineDialect;

macro_rules! as_in_generic {
    ($($feature:ident)+) => {$(
        fn $feature(&self) -> bool {
            GenericDialect.$feature()
        }
    )+};
}

impl Dialect for WakelineDialect {
    /// The parser allows some syntax only to dialects that it knows by type, so ours passes for the generic one.
    fn dialect(&self) -> TypeId {
        GenericDialect.dialect()
    }

    fn is_delimited_identifier_start(&self, character: char) -> bool {
        GenericDialect.is_delimited_identifier_start(character)
    }

    fn is_identifier_start(&self, character: char) -> bool {
        character != '#' && GenericDialect.is_identifier_start(character)
    }

    fn is_identifier_part(&self, character: char) -> bool {
        !matches!(character, '#' | '@') && GenericDialect.is_identifier_part(character)
    }

    /// As in PostgreSQL, these operators bind more tightly than comparisons and less than sums.
    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        if powers::is_next(parser) {
            return Some(Ok(powers::PRECEDENCE));
        }
        if text_forms::is_glob_next(parser) {
            return Some(Ok(self.prec_value(Precedence::Like)));
        }
        let ours = matches!(
            parser.peek_token_ref().token,
            Token::CustomBinaryOperator(_) | Token::AtArrow | Token::ArrowAt | Token::HashArrow | Token::HashLongArrow
        );
        ours.then(|| Ok(self.prec_value(Precedence::Pipe)))
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        if let Some(parsed) = list_syntax::parse_prefix(parser) {
            return Some(parsed);
        }
        match (&parser.peek_token_ref().token, &parser.peek_nth_token_ref(1).token) {
            (name, Token::SingleQuotedString(_) | Token::DollarQuotedString(_)) => {
                let constructor = constructor(name)?;
                parser.advance_token();
                Some(parser.parse_value().map(|text| call(constructor, Expr::Value(text))))
            }
            // The parser expects a subquery in an expression to start with SELECT or WITH.
            (Token::LParen, Token::Word(first)) if first.keyword == Keyword::FROM => {
                parser.advance_token();
                Some(
                    parser
                        .parse_query()
                        .and_then(|query| parser.expect_token(&Token::RParen).map(|_| Expr::Subquery(query))),
                )
            }
            // PostgreSQL writes a field of a struct as `(bin).time`.
            (Token::LParen, Token::Word(column)) => {
                let [Token::RParen, Token::Period, Token::Word(field)] =
                    [2, 3, 4].map(|ahead| &parser.peek_nth_token_ref(ahead).token)
                else {
                    return None;
                };
                if parser.peek_nth_token_ref(5).token == Token::LParen {
                    return None;
                }
                let ident = |word: &Word| Ident { quote_style: word.quote_style, ..Ident::new(&word.value) };
                let path = vec![ident(column), ident(field)];
                (0..5).for_each(|_| parser.advance_token());
                Some(Ok(Expr::CompoundIdentifier(path)))
            }
            (Token::Tilde, _) => {
                parser.advance_token();
                Some(
                    parser
                        .parse_subexpr(self.prec_value(Precedence::PlusMinus))
                        .map(|operand| call("tbool_not", operand)),
                )
            }
            _ => None,
        }
    }

    fn parse_infix(&self, parser: &mut Parser, value: &Expr, precedence: u8) -> Option<Result<Expr, ParserError>> {
        if let Some(comparison) = crate::workarounds::parse_distinct_from(parser, value, precedence) {
            return Some(comparison);
        }
        if let Some(power) = powers::parse(parser, value) {
            return Some(power);
        }
        if text_forms::is_glob_next(parser) {
            return Some(text_forms::parse_glob(parser, value));
        }
        if let Some(search) = list_syntax::parse_in(parser, value, precedence) {
            return Some(search);
        }
        // A cast to one of our types is read as a call. DataFusion names the result of a cast after its operand, and
        // would refuse `SELECT trip, trip::stbox` for having one name twice.
        let [cast, name, next] = [0, 1, 2].map(|ahead| &parser.peek_nth_token_ref(ahead).token);
        let is_plain_cast = *cast == Token::DoubleColon && !matches!(next, Token::LParen | Token::LBracket);
        let constructor = constructor(name).filter(|_| is_plain_cast)?;
        parser.advance_token();
        parser.advance_token();
        Some(Ok(call(constructor, value.clone())))
    }

    fn supports_alter_column_type_using(&self) -> bool {
        true
    }

    fn supports_numeric_literal_underscores(&self) -> bool {
        true
    }

    fn supports_order_by_all(&self) -> bool {
        true
    }

    as_in_generic! {
        allow_extract_custom allow_extract_single_quotes support_map_literal_syntax supports_array_join_syntax
        supports_array_typedef_with_brackets supports_asc_desc_in_column_definition supports_bitwise_shift_operators
        supports_comma_separated_set_assignments supports_comma_separated_trim supports_comment_on
        supports_comment_optimizer_hint supports_connect_by supports_constraint_keyword_without_name
        supports_create_index_with_clause supports_create_view_comment_syntax supports_cte_without_as
        supports_data_type_signed_suffix supports_detach supports_dictionary_syntax supports_empty_projections
        supports_explain_with_utility_options supports_extract_comma_syntax supports_filter_during_aggregation
        supports_from_first_select supports_group_by_expr supports_group_by_with_modifier supports_install
        supports_interpolate supports_interval_options supports_key_column_option
        supports_left_associative_joins_without_parens supports_limit_by supports_limit_comma
        supports_load_extension supports_match_against supports_match_recognize supports_multiline_comment_hints
        supports_named_fn_args_with_assignment_operator supports_nested_comments supports_optimize_table
        supports_parens_around_table_factor supports_parenthesized_set_variables
        supports_partition_by_after_order_by supports_pipe_operator supports_prewhere
        supports_projection_trailing_commas supports_quote_delimited_string supports_select_format
        supports_select_item_multi_column_alias supports_select_wildcard_except supports_select_wildcard_exclude
        supports_select_wildcard_ilike supports_select_wildcard_rename supports_select_wildcard_replace
        supports_set_names supports_settings supports_start_transaction_modifier supports_string_escape_constant
        supports_struct_literal supports_try_convert supports_unicode_string_literal supports_update_order_by
        supports_user_host_grantee supports_values_as_table_factor supports_window_clause_named_window_reference
        supports_window_function_null_treatment_arg supports_with_fill supports_xml_expressions
    }
}

/// The function that makes the type that a token names, if it names one of ours.
fn constructor(token: &Token) -> Option<&'static str> {
    match token {
        Token::Word(word) if word.quote_style.is_none() => named_type(&word.value).map(|(name, _)| name),
        _ => None,
    }
}

pub(super) fn call(name: &str, argument: Expr) -> Expr {
    call_with(name, vec![argument])
}

pub(super) fn call_with(name: &str, arguments: Vec<Expr>) -> Expr {
    let args = arguments.into_iter().map(|argument| FunctionArg::Unnamed(argument.into())).collect();
    Expr::Function(Function {
        name: ObjectName::from(vec![Ident::new(name)]),
        uses_odbc_syntax: false,
        parameters: FunctionArguments::None,
        args: FunctionArguments::List(FunctionArgumentList { duplicate_treatment: None, args, clauses: Vec::new() }),
        filter: None,
        null_treatment: None,
        over: None,
        within_group: Vec::new(),
    })
}
