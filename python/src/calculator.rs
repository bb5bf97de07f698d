//! Running the language without Python's lock, and stopping it for Ctrl-C.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sojourn::{Canceller, Error, Event, Progress, Script, Sink};

use crate::answer::Answer;
use crate::failure;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Watcher {
    events: Mutex<Vec<Event>>,
    canceller: Canceller,
    /// What a signal's handler raised.
    interruption: Mutex<Option<PyErr>>,
}

impl Sink for Watcher {
    fn receive(&self, event: Event) -> Result<(), Error> {
        if !matches!(event, Event::Assigned(..)) {
            locked(&self.events).push(event);
        }
        Ok(())
    }

    fn progress(&self, _: &Progress) {
        if let Err(raised) = Python::attach(|py| py.check_signals()) {
            *locked(&self.interruption) = Some(raised);
            self.canceller.cancel();
        }
    }
}

/// One thread uses it at a time.
#[pyclass]
pub struct Calculator {
    inner: sojourn::Calculator,
    watcher: Arc<Watcher>,
}

impl Calculator {
    fn work<T: Send>(
        &mut self,
        py: Python,
        work: impl FnOnce(&mut sojourn::Calculator) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let inner = &mut self.inner;
        let result = py.detach(|| work(inner));
        match locked(&self.watcher.interruption).take() {
            Some(raised) => Err(raised),
            None => result.map_err(failure),
        }
    }
}

#[pymethods]
impl Calculator {
    #[new]
    fn new(digits: i64) -> PyResult<Self> {
        let mut inner = sojourn::Calculator::new();
        let watcher = Arc::new(Watcher {
            events: Mutex::default(),
            canceller: inner.canceller(),
            interruption: Mutex::default(),
        });
        inner.set_sink(watcher.clone());
        inner.bind("Digits", digits.into()).map_err(failure)?;
        Ok(Self { inner, watcher })
    }

    fn bind(&mut self, name: &str, value: Answer) -> PyResult<()> {
        self.inner.bind(name, value.0).map_err(failure)
    }

    fn call(&mut self, py: Python, function: &str, arguments: Vec<(Option<String>, Answer)>) -> PyResult<Answer> {
        let arguments = arguments.iter().map(|(name, answer)| (name.as_deref(), answer.0.clone()));
        self.work(py, |inner| inner.call(function, arguments)).map(Answer)
    }

    fn field(&mut self, py: Python, answer: Answer, name: &str) -> PyResult<Answer> {
        self.work(py, |inner| inner.field(&answer.0, name)).map(Answer)
    }

    fn restore(&mut self, py: Python, stored: &str) -> PyResult<Answer> {
        self.work(py, |inner| inner.restore(stored)).map(Answer)
    }

    fn execute(&mut self, py: Python, code: &str) -> PyResult<Option<Answer>> {
        Ok(self.work(py, |inner| inner.execute(&Script::new("script", code)))?.map(Answer))
    }

    /// What has been shown since it was last asked, each with the name of its kind.
    fn take_events(&self, py: Python) -> PyResult<Vec<(&'static str, Py<PyAny>)>> {
        let described = |event: Event| {
            Ok(match event {
                Event::Result(answer) => ("result", Answer(answer).into_py_any(py)?),
                Event::Printed(answers) => {
                    let text = sojourn::Answer::render_all(&answers, sojourn::Format::Text).map_err(failure)?;
                    ("text", text.into_py_any(py)?)
                }
                Event::Page(text) => ("text", text.into_py_any(py)?),
                Event::Figure(figure) => ("figure", (figure.to_string(), figure.to_svg()).into_py_any(py)?),
                Event::Warning(text) => ("warning", text.into_py_any(py)?),
                _ => ("other", py.None()),
            })
        };
        std::mem::take(&mut *locked(&self.watcher.events)).into_iter().map(described).collect()
    }
}
