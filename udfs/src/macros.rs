//! Macros that write the methods which DataFusion's traits demand, and which hold no logic.

/// Makes functions of a type equal when the name in a field is, which is how DataFusion tells two calls apart.
#[macro_export]
macro_rules! known_by_name {
    ($function:ident $(.$field:ident)+) => {
        impl PartialEq for $function {
            fn eq(&self, other: &Self) -> bool {
                self$(.$field)+ == other$(.$field)+
            }
        }

        impl Eq for $function {}

        impl std::hash::Hash for $function {
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                std::hash::Hash::hash(&self$(.$field)+, state);
            }
        }
    };
}

/// Writes the listed methods of a SQL function, each of which gives the field that is named as it is.
/// `name: field` comes first, and says which field holds the function's name.
#[macro_export]
macro_rules! from_fields {
    (name: $($field:ident).+, $($method:ident),+) => {
        fn name(&self) -> &str {
            &self$(.$field)+
        }

        $crate::from_fields!($($method),+);
    };
    (aliases) => {
        fn aliases(&self) -> &[String] {
            &self.aliases
        }
    };
    (signature) => {
        fn signature(&self) -> &datafusion::logical_expr::Signature {
            &self.signature
        }
    };
    (documentation) => {
        fn documentation(&self) -> Option<&datafusion::logical_expr::Documentation> {
            Option::from(&self.documentation)
        }
    };
    ($first:ident, $($method:ident),+) => {
        $crate::from_fields!($first);
        $crate::from_fields!($($method),+);
    };
}

/// Writes methods that pass their call on to the method of the same name of `to`.
#[macro_export]
macro_rules! forward {
    (to $to:expr; $(fn $method:ident(&$($this:ident)+ $(, $argument:ident: $kind:ty)*) $(-> $result:ty)?;)+) => {
        $(fn $method(&$($this)+ $(, $argument: $kind)*) $(-> $result)? {
            $to.$method($($argument),*)
        })+
    };
}

/// Implements `Debug` or `Display` with one format string.
#[macro_export]
macro_rules! shown_as {
    ($style:ident, $name:ty, |$value:pat_param| $($format:tt)+) => {
        impl std::fmt::$style for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                let $value = self;
                write!(formatter, $($format)+)
            }
        }
    };
}
