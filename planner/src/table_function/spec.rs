//! The declaration of a table function.

/// A table function's name, parameters and documentation.
#[derive(Debug, Clone)]
pub struct Spec {
    /// The name in SQL, in lower case.
    pub name: &'static str,
    /// One line on what it returns.
    pub description: &'static str,
    /// One runnable query.
    pub example: &'static str,
    /// The required arguments, given by position or by name.
    pub arguments: Vec<Parameter>,
    /// The options, given by name.
    pub options: Vec<Parameter>,
}

/// One argument or option of a table function.
#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    /// The name before `=>`.
    pub name: &'static str,
    /// What it means, and its default.
    pub help: &'static str,
}

impl Parameter {
    /// A parameter and its one line of help.
    pub const fn new(name: &'static str, help: &'static str) -> Self {
        Self { name, help }
    }
}

impl Spec {
    /// The arguments, then the options.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.arguments.iter().chain(&self.options)
    }

    /// How a call is written, such as `clean(p, max_speed_kn => …)`.
    pub fn syntax(&self) -> String {
        let arguments = self.arguments.iter().map(|argument| argument.name.to_string());
        let options = self.options.iter().map(|option| format!("{} => …", option.name));
        format!("{}({})", self.name, arguments.chain(options).collect::<Vec<_>>().join(", "))
    }
}
