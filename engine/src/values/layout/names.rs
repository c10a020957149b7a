//! Column names, as sources spell them and as we do.

/// `Ship type` and `ShipType` become `ship_type`.
pub(super) fn snake_case(name: &str) -> String {
    let characters: Vec<char> = name.chars().collect();
    let mut spaced = String::new();
    for (index, character) in characters.iter().enumerate() {
        let before = index.checked_sub(1).map(|index| characters[index]);
        let starts_word = character.is_uppercase()
            && (before.is_some_and(char::is_lowercase)
                || (before.is_some_and(char::is_uppercase)
                    && characters.get(index + 1).is_some_and(|c| c.is_lowercase())));
        if starts_word {
            spaced.push(' ');
        }
        spaced.extend(character.to_lowercase());
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_become_snake_case() {
        let cases =
            [("Ship type", "ship_type"), ("CallSign", "call_sign"), ("IMONumber", "imo_number"), ("ETA", "eta")];
        for (name, snake) in cases.into_iter().chain([("tag-local id (raw)", "tag_local_id_raw"), ("Længde", "længde")])
        {
            assert_eq!(super::snake_case(name), snake);
        }
    }
}
