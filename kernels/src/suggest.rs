//! Suggestions for misspelt names.

/// The candidate that `typed` most likely stands for, if any is close. Letter case is ignored.
///
/// ```
/// use wakeline_kernels::suggest::nearest;
/// assert_eq!(nearest("time_fromat", ["timezone", "time_format"]), Some("time_format"));
/// assert_eq!(nearest("colour", ["timezone", "time_format"]), None);
/// ```
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LEAST_SIMILARITY: f64 = 0.8;
    let typed = typed.to_lowercase();
    candidates
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&typed, &name.to_lowercase()), name))
        .filter(|(similarity, _)| *similarity >= LEAST_SIMILARITY)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// Whether `typed` is `name` but for a slip or two. Among hundreds of names, [`nearest`] alone always finds one.
pub fn is_typo_of(typed: &str, name: &str) -> bool {
    strsim::damerau_levenshtein(typed, name) <= 1 + typed.len() / 5
}

/// `" Did you mean x?"` to end a message with, or nothing when no candidate is close.
pub fn did_you_mean<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(typed, candidates).map_or_else(String::new, |name| format!(" Did you mean {name}?"))
}
