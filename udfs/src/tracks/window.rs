//! The frame of a window function that reads a whole partition, and whose other arguments are constants.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{DataFusionError, Result, ScalarValue, plan_datafusion_err, plan_err};
use datafusion::logical_expr::function::{
    ExpressionArgs, PartitionEvaluatorArgs, WindowFunctionSimplification, WindowUDFFieldArgs,
};
use datafusion::logical_expr::{Documentation, PartitionEvaluator, Signature, Volatility, WindowUDF, WindowUDFImpl};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Literal;
use wakeline_kernels::stop::interruptible;

use crate::declare::Section;

/// Turns one partition's values, in order, into its results.
pub(super) type Kernel = Arc<dyn Fn(&ArrayRef) -> Result<ArrayRef> + Send + Sync>;

/// The declaration of such a function.
#[derive(Debug, Clone)]
pub(super) struct Series {
    pub name: &'static str,
    pub syntax: &'static str,
    pub description: &'static str,
    pub example: &'static str,
    /// The type that each argument is cast to. `None` takes any type as it is.
    pub parameters: &'static [Option<DataType>],
    pub returns: DataType,
    /// Checks the constants, which are the arguments after the first.
    pub prepare: fn(&[ScalarValue]) -> wakeline_kernels::Result<Kernel>,
}

impl Series {
    pub fn into_udf(self) -> Arc<WindowUDF> {
        let documentation = Section::Tracks.documentation(self.description, self.syntax, self.example);
        let signature = Signature::user_defined(Volatility::Immutable);
        Arc::new(Declared { series: self, signature, documentation }.into())
    }

    fn kernel(&self, constants: &[ScalarValue]) -> Result<Kernel> {
        (self.prepare)(constants).map_err(|error| plan_datafusion_err!("{}: {error}", self.name))
    }
}

#[derive(Debug)]
struct Declared {
    series: Series,
    signature: Signature,
    documentation: Documentation,
}

impl WindowUDFImpl for Declared {
    crate::from_fields!(name: series.name, signature, documentation);

    fn coerce_types(&self, given: &[DataType]) -> Result<Vec<DataType>> {
        let Series { parameters, syntax, .. } = self.series;
        let coerce = |(given, wanted): (&DataType, &Option<DataType>)| match wanted {
            None => Some(given.clone()),
            Some(wanted) => {
                let fits = if wanted.is_numeric() { given.is_numeric() } else { given.is_string() };
                let loses_fraction = wanted.is_integer() && !given.is_integer();
                (given.is_null() || (fits && !loses_fraction)).then(|| wanted.clone())
            }
        };
        let coerced: Option<Vec<_>> = given.iter().zip(parameters).map(coerce).collect();
        coerced.filter(|_| given.len() == parameters.len()).ok_or_else(|| plan_datafusion_err!("write {syntax}"))
    }

    fn field(&self, arguments: WindowUDFFieldArgs) -> Result<FieldRef> {
        Ok(Arc::new(Field::new(arguments.name(), self.series.returns.clone(), true)))
    }

    fn partition_evaluator(&self, arguments: PartitionEvaluatorArgs) -> Result<Box<dyn PartitionEvaluator>> {
        let Series { name, syntax, .. } = self.series;
        let literals = arguments.input_exprs().iter().skip(1).map(|expr| expr.downcast_ref::<Literal>());
        let Some(constants) = literals.map(|literal| Some(literal?.value().clone())).collect::<Option<Vec<_>>>() else {
            return plan_err!("{name}: every argument after the first must be a constant. Write {syntax}");
        };
        Ok(Box::new(Evaluator(self.series.kernel(&constants)?)))
    }

    /// The constants are in the kernel, and need not be repeated for every row.
    fn expressions(&self, arguments: ExpressionArgs) -> Vec<Arc<dyn PhysicalExpr>> {
        arguments.input_exprs().iter().take(1).cloned().collect()
    }

    /// Changes nothing, but refuses bad constants before any row is read.
    fn simplify(&self) -> Option<WindowFunctionSimplification> {
        let series = self.series.clone();
        Some(Box::new(move |call, _| {
            let constants = call.params.args.iter().skip(1).map(|argument| argument.as_literal().cloned());
            constants.collect::<Option<Vec<_>>>().map(|constants| series.kernel(&constants)).transpose()?;
            Ok(call.into())
        }))
    }
}

crate::known_by_name!(Declared.series.name);

struct Evaluator(Kernel);

impl PartitionEvaluator for Evaluator {
    fn evaluate_all(&mut self, values: &[ArrayRef], _rows: usize) -> Result<ArrayRef> {
        interruptible(|| self.0(&values[0])).map_err(|error| DataFusionError::Execution(error.0))?
    }
}

crate::shown_as!(Debug, Evaluator, |_| "Evaluator");
