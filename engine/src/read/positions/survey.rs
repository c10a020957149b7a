//! Looking at the start of every file, and grouping the files that are alike.

use std::collections::HashMap;
use std::hash::Hash;

use datafusion::catalog::Session;
use datafusion::common::{Result, plan_err};
use futures::{StreamExt, TryStreamExt, stream};

use super::options::ReadOptions;
use super::parquet::{Footer, ParquetFiles};
use super::text::{Head, TextFiles};
use crate::formats::parquet::Parquet;
use crate::formats::{Input, detect};
use crate::io::{File, Folder, blocking};
use crate::values::layout::{Column, Role};

/// The first few texts are sampled at length for their types, and the rest briefly.
const FILES_SAMPLED_AT_LENGTH: usize = 4;

/// Files that one scan can read.
#[derive(Debug)]
pub(super) enum Group {
    Text(TextFiles),
    Parquet(ParquetFiles),
}

impl Group {
    pub fn columns(&self) -> &[Column] {
        match self {
            Self::Text(files) => files.columns(),
            Self::Parquet(files) => files.columns(),
        }
    }
}

pub(super) enum Start {
    Texts(Vec<Head>),
    Parquet(Box<Footer>),
}

pub(super) async fn survey(
    files: Vec<File>,
    folders: Vec<Folder>,
    options: ReadOptions,
    session: &dyn Session,
) -> Result<Vec<Group>> {
    let mut tables = Vec::new();
    for folder in folders {
        tables.push(vec![Footer::of_table(folder).await?]);
    }
    let options = &ReadOptions { common_folder: common_folder(&files), ..options };
    let looks: Vec<_> =
        files.into_iter().enumerate().map(|(index, file)| look(file, index, options, session)).collect();
    let at_once = session.config_options().execution.meta_fetch_concurrency.get();
    let starts: Vec<Start> = stream::iter(looks).buffered(at_once).try_collect().await?;
    let (mut heads, mut footers) = (Vec::new(), Vec::new());
    for start in starts {
        match start {
            Start::Texts(texts) => heads.extend(texts),
            Start::Parquet(footer) => footers.push(*footer),
        }
    }

    let mut groups = Vec::new();
    for heads in grouped(heads, Head::likeness) {
        let options = options.clone();
        groups.push(Group::Text(blocking(move || TextFiles::new(heads, &options)).await?));
    }
    for footers in grouped(footers, Footer::likeness).into_iter().chain(tables) {
        groups.push(Group::Parquet(ParquetFiles::new(footers, options, session).await?));
    }
    let others = || groups.iter().flat_map(Group::columns).filter(|column| column.role == Role::Other);
    // `read_csv` checks its own, whose names keep their letter case.
    let mut checked = options.columns.kinds.iter().filter(|_| !options.keeps_own_columns);
    if let Some((name, _)) = checked.find(|(name, _)| !others().any(|column| column.name == *name)) {
        let known: Vec<&str> = others().map(|column| column.name.as_str()).collect();
        return plan_err!(
            "read_positions: types names {name}, but the columns that it can name are: {}",
            known.join(", ")
        );
    }
    Ok(groups)
}

pub(super) async fn look(file: File, index: usize, options: &ReadOptions, session: &dyn Session) -> Result<Start> {
    let inputs = detect(file.clone()).await?;
    if inputs[0].owner.is_some_and(|format| format.is(&Parquet)) {
        return Footer::read(file, session).await.map(Box::new).map(Start::Parquet);
    }
    let options = options.clone();
    let head = move |(mut input, index): (Input, usize)| {
        if let (Some(encoding), None) = (options.encoding, input.owner) {
            input.document.set_encoding(encoding);
        }
        Head::read(&input, &options, index >= FILES_SAMPLED_AT_LENGTH)
    };
    blocking(move || inputs.into_iter().zip(index..).map(head).collect()).await.map(Start::Texts)
}

fn common_folder(files: &[File]) -> String {
    let names: Vec<String> = files.iter().map(File::name).collect();
    let first = names.first().map_or("", String::as_str);
    let mut folders = first.rmatch_indices('/').map(|(slash, _)| &first[..=slash]);
    folders.find(|folder| names.iter().all(|name| name.starts_with(folder))).unwrap_or_default().into()
}

/// The items by key, in order of first appearance.
fn grouped<T, K: Eq + Hash>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let (mut places, mut groups) = (HashMap::new(), Vec::<Vec<T>>::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Vec::new());
        }
        groups[place].push(item);
    }
    groups
}
