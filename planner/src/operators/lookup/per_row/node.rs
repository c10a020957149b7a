//! The logical node.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use datafusion::common::{DFSchema, DFSchemaRef, Result, internal_err};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, LogicalPlanBuilder, UserDefinedLogicalNodeCore, ident};

use super::{Lookup, own_column};
use crate::codec::to_bytes;
use crate::operators::lookup::{LookupTable, Role};

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct LookupNode {
    pub(super) lookup: Encoded,
    pub(super) role: Role,
    /// The rows, then the reference table.
    inputs: [LogicalPlan; 2],
    schema: DFSchemaRef,
}

/// A lookup holds a float, so it is compared by its encoding.
#[derive(Debug, Clone)]
pub(super) struct Encoded(pub Lookup);

impl PartialEq for Encoded {
    fn eq(&self, other: &Self) -> bool {
        to_bytes(&self.0).ok() == to_bytes(&other.0).ok()
    }
}

impl Eq for Encoded {}

impl std::hash::Hash for Encoded {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.reads().hash(state);
    }
}

impl Lookup {
    /// Looks up each row of `input`, whose columns must have distinct names. The result's have no qualifier.
    pub fn plan(self, input: LogicalPlan, reference: LookupTable) -> Result<LogicalPlan> {
        let columns: Vec<Expr> = input.schema().fields().iter().map(|f| ident(f.name()).alias(f.name())).collect();
        let input = LogicalPlanBuilder::from(input).project(columns)?.build()?;
        let node = LookupNode::new(Encoded(self), reference.role, [input, reference.plan])?;
        Ok(LogicalPlan::Extension(Extension { node: Arc::new(node) }))
    }
}

impl LookupNode {
    fn new(lookup: Encoded, role: Role, inputs: [LogicalPlan; 2]) -> Result<Self> {
        let schema = lookup.0.schema(inputs[0].schema().as_arrow(), inputs[1].schema().as_arrow())?;
        Ok(Self { lookup, role, inputs, schema: Arc::new(DFSchema::try_from(schema)?) })
    }

    /// The node that `plan` is, if it is one.
    pub fn of(plan: &LogicalPlan) -> Option<&Self> {
        let LogicalPlan::Extension(extension) = plan else { return None };
        extension.node.as_any().downcast_ref()
    }

    /// The input's columns that come out unchanged.
    pub fn passed_columns(&self) -> Vec<String> {
        let added = self.lookup.0.added(self.inputs[1].schema().as_arrow()).unwrap_or_default();
        let passed = &self.schema.fields()[..self.schema.fields().len() - added.len()];
        passed.iter().map(|field| field.name().clone()).collect()
    }
}

impl UserDefinedLogicalNodeCore for LookupNode {
    fn name(&self) -> &str {
        "Lookup"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        self.inputs.iter().collect()
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        vec![]
    }

    /// DataFusion would push a filter into the reference table too.
    fn prevent_predicate_push_down_columns(&self) -> HashSet<String> {
        self.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Lookup: {}", self.role.label)
    }

    fn with_exprs_and_inputs(&self, _: Vec<Expr>, inputs: Vec<LogicalPlan>) -> Result<Self> {
        let Ok(inputs) = inputs.try_into() else { return internal_err!("a lookup has two inputs") };
        Self::new(self.lookup.clone(), self.role.clone(), inputs)
    }

    fn necessary_children_exprs(&self, output_columns: &[usize]) -> Option<Vec<Vec<usize>>> {
        let passed = self.passed_columns().len();
        let (mut of_input, mut of_reference) = (self.lookup.0.reads().to_vec(), Vec::new());
        for &place in output_columns {
            let name = self.schema.field(place).name();
            if place < passed { of_input.push(name.clone()) } else { of_reference.extend(own_column(name)) }
        }
        of_reference.extend(self.role.keys().iter().map(|key| key.to_string()));
        let places = |(plan, names): (&LogicalPlan, Vec<String>)| {
            let fields = plan.schema().fields();
            (0..fields.len()).filter(|&place| names.contains(fields[place].name())).collect()
        };
        Some(self.inputs.iter().zip([of_input, of_reference]).map(places).collect())
    }
}

impl PartialOrd for LookupNode {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        (&self.role, &self.inputs).partial_cmp(&(&other.role, &other.inputs)).filter(|by| by.is_ne() || self == other)
    }
}
