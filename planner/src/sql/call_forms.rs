//! DuckDB's other ways to write a call, a subscript or an operator, as the ones that DataFusion plans.
//!
//! ```sql
//! SELECT name.lower(), struct_pack(lat := y), weighted_avg(sog, dt), words[2:], doc ->> 'imo'
//! SELECT lower(name), named_struct('lat', y), sum(sog * dt) / …, words[2:-1], json_extract_string(doc, 'imo')
//! ```

use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    AccessExpr, BinaryOperator, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, Subscript,
    VisitorMut,
};

use super::dialect::call_with;
use crate::syntax_tree::{
    Flow, arguments_of, expression, flow, name_of, normalized, query_over, text, visit_own_expressions,
};

/// Other names of functions, and the name that the session has for each.
const OTHER_NAMES: [(&str, &str); 26] = [
    ("apply", "list_transform"),
    ("array_apply", "list_transform"),
    ("editdist3", "levenshtein"),
    ("favg", "avg"),
    ("filter", "list_filter"),
    ("fsum", "sum"),
    ("gen_random_uuid", "uuid"),
    ("get_current_time", "current_time"),
    ("get_current_timestamp", "now"),
    ("greatest_common_divisor", "gcd"),
    ("grouping_id", "grouping"),
    ("json_agg", "json_group_array"),
    ("json_build_object", "json_object"),
    ("json_extract_path", "json_extract"),
    ("json_extract_path_text", "json_extract_string"),
    ("kahan_sum", "sum"),
    ("lcase", "lower"),
    ("least_common_multiple", "lcm"),
    ("list_apply", "list_transform"),
    ("rank_dense", "dense_rank"),
    ("struct_extract", "get_field"),
    ("sumkahan", "sum"),
    ("transaction_timestamp", "now"),
    ("ucase", "upper"),
    ("uuidv4", "uuid"),
    ("wavg", "weighted_avg"),
];

/// Calls that stand for an expression which no function can give, because it has several aggregates or several rows. Each
/// has its number of arguments.
const PATTERNS: [(&str, usize, &str); 9] = [
    ("ago", 1, "(now() - CAST(_1 AS INTERVAL))"),
    ("current_localtimestamp", 0, "CAST(now() AS TIMESTAMP)"),
    ("generate_subscripts", 2, "unnest(generate_series(1, CAST(array_length(_1, _2) AS BIGINT)))"),
    ("json_array", 0, "'[]'"),
    ("json_group_array", 1, "to_json(list(_1))"),
    ("json_group_object", 2, "to_json(map(list(CAST(_1 AS VARCHAR)), list(_2)))"),
    ("regexp_split_to_table", 2, "unnest(regexp_split_to_array(_1, _2))"),
    ("sem", 1, "(stddev_pop(_1) / sqrt(count(_1)))"),
    ("weighted_avg", 2, "(sum(CAST(_1 AS DOUBLE) * _2) / sum(CASE WHEN _1 IS NOT NULL THEN _2 END))"),
];

pub(super) struct CallForms<'a>(pub &'a SessionState);

impl VisitorMut for CallForms<'_> {
    type Break = DataFusionError;

    /// The calls in a chain get their first argument before they are visited themselves.
    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        match expr {
            Expr::CompoundFieldAccess { .. } => unchain(expr),
            Expr::Function(call) if call.name.0.len() > 1 && !self.is_known(&call.name.to_string().to_lowercase()) => {
                let method = call.name.0.split_off(call.name.0.len() - 1);
                let path = std::mem::replace(&mut call.name.0, method);
                let path: Vec<Ident> = path.iter().filter_map(|part| part.as_ident().cloned()).collect();
                let receiver = if let [name] = &path[..] {
                    Expr::Identifier(name.clone())
                } else {
                    Expr::CompoundIdentifier(path)
                };
                put_first(call, receiver);
            }
            _ => {}
        }
        Flow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        flow(self.rewrite(expr))
    }
}

impl CallForms<'_> {
    fn is_known(&self, name: &str) -> bool {
        let session = self.0;
        session.scalar_functions().contains_key(name)
            || session.aggregate_functions().contains_key(name)
            || session.window_functions().contains_key(name)
    }

    fn rewrite(&self, expr: &mut Expr) -> Result<()> {
        match expr {
            Expr::BinaryOp { left, op, right } => {
                let function = match op {
                    BinaryOperator::Arrow => "json_extract",
                    BinaryOperator::LongArrow => "json_extract_string",
                    BinaryOperator::PGStartsWith => "starts_with",
                    _ => return Ok(()),
                };
                *expr = call_with(function, vec![(**left).clone(), (**right).clone()]);
            }
            Expr::CompoundFieldAccess { root, access_chain } => complete_subscripts(root, access_chain)?,
            Expr::Function(call) if call.over.is_some() && self.is_known(&name_of(call)) => take_null_treatment(call),
            Expr::Function(call) if name_of(call) == "regexp_extract" => {
                if let Some([value, pattern, Expr::Array(names), options @ ..]) = arguments_of(call).as_deref() {
                    let mut fields = Vec::new();
                    for (name, group) in names.elem.iter().zip(1..) {
                        let start = [value.clone(), pattern.clone(), expression(&group.to_string(), &[])?];
                        fields.extend([name.clone(), call_with("regexp_extract", [&start, options].concat())]);
                    }
                    *expr = call_with("named_struct", fields);
                }
            }
            Expr::Function(call) if !self.is_known(&name_of(call)) => {
                if let Some((_, own)) = OTHER_NAMES.iter().find(|(other, _)| *other == name_of(call)) {
                    call.name = vec![Ident::new(*own)].into();
                }
                if let Some(written_out) = self.written_out(call)? {
                    *expr = written_out;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn written_out(&self, call: &Function) -> Result<Option<Expr>> {
        let (name, mut arguments) = (name_of(call), arguments_of(call).unwrap_or_default());
        if let Some(over_places) = super::list_syntax::over_places(&name, &arguments) {
            return over_places.map(Some);
        }
        if name.starts_with("json_") {
            arguments.iter_mut().for_each(unwrap_json);
        }
        Ok(Some(match (name.as_str(), &call.args) {
            ("array", FunctionArguments::Subquery(query)) => {
                let pattern = "SELECT coalesce(list(item), []) FROM _from AS items (item)";
                Expr::Subquery(Box::new(query_over(pattern, &[], (**query).clone())?))
            }
            ("struct_pack", FunctionArguments::List(list)) => {
                call_with("named_struct", list.args.iter().map(name_and_value).collect::<Result<Vec<_>>>()?.concat())
            }
            ("json_object", _) => call_with("to_json", vec![call_with("named_struct", arguments)]),
            ("json_array", _) if !arguments.is_empty() => {
                call_with("to_json", vec![call_with("make_array", arguments)])
            }
            _ => {
                let Some((_, count, pattern)) = PATTERNS.iter().find(|(known, ..)| *known == name) else {
                    return Ok(None);
                };
                if arguments.len() != *count {
                    return plan_err!("{name} takes {count} arguments, unlike {call}");
                }
                return self.with_clauses_of(call, pattern, &arguments).map(Some);
            }
        }))
    }

    /// A pattern in which each aggregate has the `DISTINCT`, `ORDER BY`, `FILTER` and `OVER` of `call`.
    fn with_clauses_of(&self, call: &Function, pattern: &str, arguments: &[Expr]) -> Result<Expr> {
        // The clauses go in before the arguments do, since those may hold aggregates of their own.
        let places = ["_1", "_2"].map(|place| Expr::Identifier(Ident::new(place)));
        let mut filled = expression(pattern, &places)?;
        visit_own_expressions(&mut filled, &mut |part| {
            if let Expr::Function(inner) = part
                && self.0.aggregate_functions().contains_key(&name_of(inner))
            {
                let mut with_clauses = Function { name: inner.name.clone(), ..call.clone() };
                if let (FunctionArguments::List(list), FunctionArguments::List(own)) =
                    (&mut with_clauses.args, &inner.args)
                {
                    list.args.clone_from(&own.args);
                }
                *inner = with_clauses;
            }
            Ok(())
        })?;
        visit_own_expressions(&mut filled, &mut |part| {
            if let Some(place) = places.iter().position(|place| place == part) {
                part.clone_from(&arguments[place]);
            }
            Ok(())
        })?;
        Ok(filled)
    }
}

/// JSON is text, so JSON that is made inside other JSON would be quoted as a string. The outer call makes all of it instead.
fn unwrap_json(argument: &mut Expr) {
    if let Expr::Function(inner) = argument
        && name_of(inner) == "to_json"
        && let Some([value]) = arguments_of(inner).as_deref()
    {
        *argument = value.clone();
    }
}

fn name_and_value(argument: &FunctionArg) -> Result<Vec<Expr>> {
    let (name, value) = match argument {
        FunctionArg::Named { name, arg: FunctionArgExpr::Expr(value), .. } => (name, value),
        FunctionArg::Unnamed(FunctionArgExpr::Expr(value @ Expr::Identifier(name))) => (name, value),
        FunctionArg::Unnamed(FunctionArgExpr::Expr(value @ Expr::CompoundIdentifier(parts))) => {
            (&parts[parts.len() - 1], value)
        }
        _ => return plan_err!("struct_pack needs a name for {argument}. Write name := {argument}"),
    };
    Ok(vec![text(&normalized(name)), value.clone()])
}

/// In `last_value(nullif(x, 511) IGNORE NULLS) OVER …`, the parser gives the last two words to the inner call.
fn take_null_treatment(call: &mut Function) {
    let FunctionArguments::List(list) = &mut call.args else { return };
    let Some(FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))) = list.args.last_mut() else { return };
    let mut last = argument;
    while let Expr::BinaryOp { right, .. } | Expr::UnaryOp { expr: right, .. } = last {
        last = right;
    }
    if let Expr::Function(inner @ Function { over: None, .. }) = last {
        call.null_treatment = call.null_treatment.or(inner.null_treatment.take());
    }
}

fn put_first(call: &mut Function, receiver: Expr) {
    if let FunctionArguments::List(list) = &mut call.args {
        list.args.insert(0, FunctionArg::Unnamed(receiver.into()));
    }
}

/// Makes what stands before the last call of a chain that call's first argument.
fn unchain(expr: &mut Expr) {
    let Expr::CompoundFieldAccess { root, access_chain } = expr else { return };
    let is_call = |access: &AccessExpr| matches!(access, AccessExpr::Dot(Expr::Function(_)));
    let Some(place) = access_chain.iter().rposition(is_call) else { return };
    let AccessExpr::Dot(Expr::Function(mut call)) = access_chain[place].clone() else { return };
    put_first(&mut call, accessed((**root).clone(), &access_chain[..place]));
    *expr = accessed(Expr::Function(call), &access_chain[place + 1..]);
}

fn accessed(root: Expr, chain: &[AccessExpr]) -> Expr {
    let name = |access: &AccessExpr| match access {
        AccessExpr::Dot(Expr::Identifier(name)) => Some(name.clone()),
        _ => None,
    };
    match (root, chain.iter().map(name).collect::<Option<Vec<_>>>()) {
        (root, _) if chain.is_empty() => root,
        (Expr::Identifier(first), Some(rest)) => Expr::CompoundIdentifier([vec![first], rest].concat()),
        (root, _) => Expr::CompoundFieldAccess { root: Box::new(root), access_chain: chain.to_vec() },
    }
}

/// DataFusion needs both bounds of a slice, and takes `.field` only directly after a column's name.
fn complete_subscripts(root: &Expr, chain: &mut [AccessExpr]) -> Result<()> {
    let mut is_in_name = matches!(root, Expr::Identifier(_));
    for access in chain {
        match access {
            AccessExpr::Dot(Expr::Identifier(_)) if is_in_name => continue,
            AccessExpr::Dot(Expr::Identifier(field)) => {
                *access = AccessExpr::Subscript(Subscript::Index { index: text(&normalized(field)) });
            }
            AccessExpr::Subscript(Subscript::Slice { lower_bound, upper_bound, stride: None }) => {
                lower_bound.get_or_insert(expression("1", &[])?);
                upper_bound.get_or_insert(expression("-1", &[])?);
            }
            _ => {}
        }
        is_in_name = false;
    }
    Ok(())
}
