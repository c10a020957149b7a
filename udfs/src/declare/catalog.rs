//! The list to which every function is added.

use std::sync::Arc;

use datafusion::execution::memory_pool::MemoryPool;
use datafusion::functions::all_default_functions;
use datafusion::logical_expr::{AggregateUDF, ScalarUDF, WindowUDF};

use super::{Function, Resources, Section};

/// Every function that Wakeline adds to SQL. Each carries its description and example as DataFusion documentation.
#[derive(Debug, Default)]
pub struct Catalog {
    /// The scalar functions.
    pub scalars: Vec<Arc<ScalarUDF>>,
    /// The aggregate functions.
    pub aggregates: Vec<Arc<AggregateUDF>>,
    /// The window functions.
    pub windows: Vec<Arc<WindowUDF>>,
    /// Declarations that may still gain overloads.
    open: Vec<Function>,
}

impl Catalog {
    /// Turns the declarations into functions, once no folder can add an overload to them.
    pub(crate) fn close(mut self, pool: Option<Arc<dyn MemoryPool>>) -> Self {
        let (resources, builtins) = (Arc::new(Resources::new(pool)), all_default_functions());
        let udfs = self.open.drain(..).flat_map(|function| function.into_udfs(&builtins, Arc::clone(&resources)));
        self.scalars.extend(udfs.map(Arc::new));
        self
    }

    /// Declares a scalar function, to which [`Function::with`] adds overloads. `example` is one runnable `SELECT`.
    ///
    /// Declaring a name again adds to its description and gives the same function.
    pub fn function(&mut self, section: Section, name: &str, description: &str, example: &str) -> &mut Function {
        self.extend(name).describe(section, description, example)
    }

    /// Declares a scalar function whose example is a call to it with these `arguments`.
    pub fn call(&mut self, section: Section, name: &str, description: &str, arguments: &str) -> &mut Function {
        self.function(section, name, description, &format!("SELECT {name}({arguments})"))
    }

    /// The function with this name, which another module describes, so as to add overloads to it.
    pub fn extend(&mut self, name: &str) -> &mut Function {
        let index = self.open.iter().position(|function| function.is_called(name)).unwrap_or_else(|| {
            self.open.push(Function::new(name));
            self.open.len() - 1
        });
        &mut self.open[index]
    }
}
