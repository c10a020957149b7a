//! The letters of text: accents, slices, and how alike two spellings are.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, StringArray};
use icu_normalizer::properties::CanonicalCombiningClassMap;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use wakeline_kernels::Result;

use super::call::{Call, refusal, rows};
use super::scalar::{Scalar, kernel};
use crate::declare::Section::Everyday;

const TWO_NAMES: &str = "'MAERSK', 'MEARSK'";

pub(super) fn all() -> Vec<Scalar> {
    vec![
        kernel("strip_accents(text text) → text", |call| {
            Ok(Arc::new(StringArray::from(rows!(call, text = call.texts(0) => without_accents(text)))))
        })
        .about(Everyday, "The text without its accents. Letters such as `ø` and `æ` stay.", "'Málaga'"),
        kernel("nfc_normalize(text text) → text", |call| {
            let composed =
                rows!(call, text = call.texts(0) => ComposingNormalizer::new_nfc().normalize(text).into_owned());
            Ok(Arc::new(StringArray::from(composed)))
        })
        .about(Everyday, "The text with each letter and its accents as one character.", "'Málaga'"),
        kernel("unicode(text text) → bigint", |call| {
            let first = |text: &str| text.chars().next().map_or(-1, |letter| i64::from(u32::from(letter)));
            Ok(Arc::new(Int64Array::from(rows!(call, text = call.texts(0) => first(text)))))
        })
        .about(Everyday, "The code point of the first character, or -1 for empty text.", "'Ø'")
        .also(&["ord"]),
        kernel("__slice(text text, first bigint, last bigint) → text", |call| {
            let slices = rows!(call, text = call.texts(0), first = call.integers(1)?, last = call.integers(2)? => {
                slice(text, *first, *last)
            });
            Ok(Arc::new(StringArray::from(slices)))
        }),
        kernel("jaro_similarity(a text, b text) → double", |call| similarity(call, strsim::jaro)).about(
            Everyday,
            "How alike two texts are, from 0 to 1.",
            TWO_NAMES,
        ),
        kernel("jaro_winkler_similarity(a text, b text) → double", |call| similarity(call, strsim::jaro_winkler))
            .about(Everyday, "Like `jaro_similarity`, with more weight on a common start.", TWO_NAMES),
        kernel("jaccard(a text, b text) → double", |call| {
            similarity(call, |a, b| {
                let [a, b] = [a, b].map(|text| text.chars().collect::<HashSet<_>>());
                a.intersection(&b).count() as f64 / a.union(&b).count().max(1) as f64
            })
        })
        .about(Everyday, "The share of the characters of either text that are in both.", TWO_NAMES),
        kernel("damerau_levenshtein(a text, b text) → bigint", |call| {
            let edits = rows!(call, a = call.texts(0), b = call.texts(1) => strsim::damerau_levenshtein(a, b) as i64);
            Ok(Arc::new(Int64Array::from(edits)))
        })
        .about(Everyday, "Like `levenshtein`, where swapping two neighbours is one edit.", TWO_NAMES),
        kernel("hamming(a text, b text) → bigint", |call| {
            Ok(Arc::new(Int64Array::from(rows!(call, a = call.texts(0), b = call.texts(1) => {
                let unequal = |_| refusal(format!("'{a}' and '{b}' differ in length. Use levenshtein"));
                strsim::hamming(a, b).map_err(unequal)? as i64
            }))))
        })
        .about(Everyday, "The number of places in which two texts of one length differ.", TWO_NAMES)
        .also(&["mismatches"]),
    ]
}

fn without_accents(text: &str) -> String {
    let (classes, parts) = (CanonicalCombiningClassMap::new(), DecomposingNormalizer::new_nfd().normalize(text));
    ComposingNormalizer::new_nfc().normalize_iter(parts.chars().filter(|part| classes.get_u8(*part) == 0)).collect()
}

/// The characters from `first` to `last`, which count from 1, or from the end if they are negative.
fn slice(text: &str, first: i64, last: i64) -> String {
    let length = text.chars().count() as i64;
    let [first, last] = [first, last].map(|place| if place < 0 { length + 1 + place } else { place });
    text.chars().take(last.max(0) as usize).skip((first.max(1) - 1) as usize).collect()
}

fn similarity(call: &Call, measure: fn(&str, &str) -> f64) -> Result<ArrayRef> {
    Ok(Arc::new(Float64Array::from(rows!(call, a = call.texts(0), b = call.texts(1) => measure(a, b)))))
}
