//! The library's public API as `sojourn._core`. The package around it gives values their Python types.

mod answer;
mod calculator;
#[cfg(target_env = "gnu")]
mod glibc;

use std::ffi::OsString;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(_core, Failure, PyException, "The kind of an error, and its report.");

fn failure(error: sojourn::Error) -> PyErr {
    Failure::new_err((format!("{:?}", error.kind()), error.report()))
}

/// A built-in, as its entry describes it.
#[pyclass(frozen, get_all)]
struct Entry {
    names: Vec<&'static str>,
    topic: &'static str,
    usage: String,
    parameters: Vec<(&'static str, Option<&'static str>)>,
    synonyms: Vec<(&'static str, &'static str)>,
    is_variadic: bool,
    is_overloaded: bool,
    summary: &'static str,
    example: &'static str,
}

#[pyfunction]
fn entries() -> Vec<Entry> {
    let entry = |function: sojourn::Function| Entry {
        parameters: function.parameters.iter().map(|parameter| (parameter.name, parameter.default)).collect(),
        synonyms: function.parameters.iter().filter_map(|own| Some((own.name, own.synonym?))).collect(),
        names: function.names,
        topic: function.topic,
        usage: function.usage,
        is_variadic: function.is_variadic,
        is_overloaded: function.is_overloaded,
        summary: function.summary,
        example: function.example,
    };
    sojourn::functions().into_iter().map(entry).collect()
}

#[pyfunction]
fn run_command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| sojourn::run_command_line_with(arguments))
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("Failure", module.py().get_type::<Failure>())?;
    module.add("version", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<answer::Answer>()?;
    module.add_class::<calculator::Calculator>()?;
    module.add_class::<Entry>()?;
    module.add_function(wrap_pyfunction!(entries, module)?)?;
    module.add_function(wrap_pyfunction!(run_command_line, module)?)
}
