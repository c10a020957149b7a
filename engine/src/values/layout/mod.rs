//! From a header to the meaning of each of its columns.

mod known;
mod names;

use serde::{Deserialize, Serialize};
use wakeline_kernels::suggest::did_you_mean;

use super::column_type::ColumnType;
use super::measures::Measure;
use crate::io::text::shown;
pub(crate) use known::Layout;
use known::{LAYOUTS, MMSI_NAMES, OPTIONAL_NAMES, USUAL};
use names::snake_case;
pub(crate) use wakeline_kernels::column_names::STANDARD as REQUIRED;
use wakeline_kernels::column_names::USUAL as REQUIRED_NAMES;
pub(crate) use wakeline_kernels::column_names::key;

/// The places of the required columns in [`Mapping::columns`].
pub(crate) const ID: usize = 0;
pub(crate) const TIME: usize = 1;
pub(crate) const LON: usize = 2;
pub(crate) const LAT: usize = 3;

/// Where a column of ours comes among the others: the required ones, the optional ones, then the rest.
pub(crate) fn rank(name: &str) -> usize {
    let mut standard = REQUIRED.into_iter().chain(OPTIONAL_NAMES.iter().map(|(name, ..)| *name));
    standard.position(|standard| standard == name).unwrap_or(usize::MAX)
}

/// What a column means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Role {
    Id,
    Time,
    Lon,
    Lat,
    Measure(Measure),
    Other,
}

/// One of our columns, and the source column behind it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Column {
    pub name: String,
    pub source_name: String,
    pub source_index: usize,
    pub role: Role,
    /// What it is read as from text, where that is known.
    pub kind: Option<ColumnType>,
}

/// What the user says of the columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Hints {
    /// The source columns named for `id`, `t`, `lon` and `lat`.
    pub named: [Option<String>; 4],
    pub id_kind: Option<ColumnType>,
    /// The types of other columns, by our names for them.
    pub kinds: Vec<(String, ColumnType)>,
}

impl Hints {
    pub fn kind_of(&self, column: &str) -> Option<ColumnType> {
        self.kinds.iter().find(|(name, _)| name == column).map(|(_, kind)| *kind)
    }
}

/// The meaning of a header.
#[derive(Debug, Clone)]
pub(crate) struct Mapping {
    pub layout: &'static Layout,
    /// Whether the id is an MMSI, so that AIS's "not available" values apply.
    pub is_ais: bool,
    /// In the order of our relation.
    pub columns: Vec<Column>,
}

/// Why a header has no mapping.
#[derive(Debug)]
pub(crate) struct Unmapped {
    /// The places in [`REQUIRED`] of the columns that it lacks.
    pub missing: Vec<usize>,
    pub message: String,
}

impl Mapping {
    /// Each column as it is, under its own name.
    pub fn unchanged(header: &[String]) -> Self {
        let mut mapping = Self { layout: &USUAL, is_ais: false, columns: Vec::new() };
        for (index, name) in header.iter().enumerate() {
            let name = mapping.free_name(if name.is_empty() { format!("column_{}", index + 1) } else { name.clone() });
            mapping.add(name, header, index, Role::Other, None);
        }
        mapping
    }

    /// The meaning of a header in a format's own `layout`, or else in the one that its names show.
    pub fn of(header: &[String], layout: Option<&'static Layout>, hints: &Hints) -> Result<Self, Unmapped> {
        let keys: Vec<String> = header.iter().map(|name| key(name)).collect();
        let has = |mark: &str| match mark.strip_prefix('#') {
            Some(mark) => header.iter().zip(&keys).any(|(name, key)| name.starts_with('#') && key == mark),
            None => keys.iter().any(|key| key == mark),
        };
        let matches = |layout: &&Layout| layout.marks.iter().all(|any_of| any_of.iter().any(|mark| has(mark)));
        let layout = layout.or_else(|| LAYOUTS.iter().find(matches)).unwrap_or(&USUAL);
        let required = find_required(header, &keys, hints)?;
        let is_mmsi = MMSI_NAMES.contains(&keys[required[ID]].as_str());
        let mut mapping = Self { layout, is_ais: MMSI_NAMES.into_iter().any(has), columns: Vec::new() };

        let id_kind = hints.id_kind.unwrap_or(if is_mmsi { ColumnType::Integer } else { ColumnType::Text });
        let roles = [
            (Role::Id, id_kind),
            (Role::Time, ColumnType::Time),
            (Role::Lon, ColumnType::Double),
            (Role::Lat, ColumnType::Double),
        ];
        for ((name, index), (role, kind)) in REQUIRED.into_iter().zip(required).zip(roles) {
            mapping.add(name.to_string(), header, index, role, Some(kind));
        }
        mapping.add_optional(header, &keys);
        mapping.add_others(header, &keys, hints);
        Ok(mapping)
    }

    fn add_optional(&mut self, header: &[String], keys: &[String]) {
        for (name, usual, in_context) in OPTIONAL_NAMES {
            let own_measure = self.layout.measures.iter().find(|(own, _)| *own == name).map(|(_, measure)| *measure);
            let in_context = if self.is_ais || own_measure.is_some() { in_context } else { &[] };
            let place = |wanted: &&str| keys.iter().position(|key| key == wanted).filter(|index| !self.uses(*index));
            let Some(index) = usual.iter().chain(in_context).find_map(place) else { continue };
            // `sog` and `cog` are AIS's own words, so they bring its "not available" values with them.
            let is_ais = self.is_ais || keys[index] == name;
            let measure = own_measure.unwrap_or(match name {
                "sog" if is_ais => Measure::AisSpeed,
                "cog" if is_ais => Measure::AisCourse,
                "heading" => Measure::Heading,
                _ => Measure::AsItIs,
            });
            let (role, kind) = if name == "name" {
                (Role::Other, ColumnType::Text)
            } else {
                (Role::Measure(measure), ColumnType::Double)
            };
            self.add(name.to_string(), header, index, role, Some(kind));
        }
    }

    fn add_others(&mut self, header: &[String], keys: &[String], hints: &Hints) {
        for (index, source_key) in keys.iter().enumerate() {
            if self.uses(index) {
                continue;
            }
            let known = self.layout.columns.iter().find(|(name, _)| key(name) == *source_key);
            let stem = match known {
                Some((name, _)) => name.to_string(),
                None if source_key.is_empty() => format!("column_{}", index + 1),
                None => snake_case(&header[index]),
            };
            let name = self.free_name(stem);
            let given = hints.kind_of(&name);
            self.add(name, header, index, Role::Other, given.or(known.and_then(|(_, kind)| *kind)));
        }
    }

    fn free_name(&self, stem: String) -> String {
        let is_free = |name: &String| self.columns.iter().all(|column| column.name != *name);
        let numbered = (2..).map(|number| format!("{stem}_{number}"));
        std::iter::once(stem.clone()).chain(numbered).find(is_free).unwrap_or_default()
    }

    fn add(&mut self, name: String, header: &[String], source_index: usize, role: Role, kind: Option<ColumnType>) {
        self.columns.push(Column { name, source_name: header[source_index].clone(), source_index, role, kind });
    }

    fn uses(&self, source_index: usize) -> bool {
        self.columns.iter().any(|column| column.source_index == source_index)
    }
}

fn find_required(header: &[String], keys: &[String], hints: &Hints) -> Result<[usize; 4], Unmapped> {
    let named = hints.named.each_ref().map(|name| {
        let name = name.as_ref()?;
        header.iter().position(|own| own == name).or_else(|| keys.iter().position(|own| *own == key(name)))
    });
    let usual =
        |wanted: &&str| keys.iter().position(|key| key == wanted).filter(|index| !named.contains(&Some(*index)));
    let found: [Option<usize>; 4] = std::array::from_fn(|role| match hints.named[role] {
        Some(_) => named[role],
        None => REQUIRED_NAMES[role].iter().find_map(usual),
    });
    if let [Some(id), Some(t), Some(lon), Some(lat)] = found {
        return Ok([id, t, lon, lat]);
    }
    let missing: Vec<usize> = (0..4).filter(|role| found[*role].is_none()).collect();
    let listed = listed(header);
    let message = match missing.iter().find_map(|role| Some((REQUIRED[*role], hints.named[*role].as_ref()?))) {
        Some((role, name)) => {
            let hint = did_you_mean(name, header.iter().map(String::as_str));
            format!("it has no column '{name}' to read as {role}.{hint} Its columns are: {listed}")
        }
        None => {
            let roles: Vec<_> = missing.iter().map(|role| REQUIRED[*role]).collect();
            let fix: Vec<_> = roles.iter().map(|role| format!("{role} => 'column'")).collect();
            let (roles, fix) = (roles.join(", "), fix.join(", "));
            format!(
                "its header has no known name for {roles}. Its columns are: {listed}. Name them: read_positions(…, {fix})"
            )
        }
    };
    Err(Unmapped { missing, message })
}

fn listed(header: &[String]) -> String {
    const MOST_SHOWN: usize = 40;
    let shown: Vec<_> = header.iter().take(MOST_SHOWN).map(|name| shown(name.as_bytes())).collect();
    shown.join(", ") + if header.len() > MOST_SHOWN { ", …" } else { "" }
}
