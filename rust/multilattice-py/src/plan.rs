//! Plans.

use multilattice::{Basis, BigInt, Complex64, GeneratorChoice, Method, Monitor, Options};
use pyo3::prelude::*;

use crate::arrays::{Flat, Numbers, flat, with_numbers};
use crate::errors::parse;
use crate::frequencies::FrequencySet;
use crate::lattices::{BasisNames, Design, SingleLattice};
use crate::runtime::{run, run_here_if, run_with_progress};

#[derive(FromPyObject)]
enum Generator<'py> {
    Named(String),
    Lattice(Bound<'py, SingleLattice>),
    Vector(Vec<BigInt>),
}

#[pyclass(frozen, module = "multilattice._core")]
pub struct Plan(pub multilattice::Plan);

impl Plan {
    /// Whether a transform of so many outputs is sure to be over at once.
    fn is_brief(&self, outputs: usize) -> bool {
        let plan = &self.0;
        plan.n_nodes().saturating_mul(outputs) <= 1 << 12
            && !plan.design().is_mixed()
            && plan.design().basis() == Basis::Fourier
            && plan.condition().is_none_or(|condition| condition < 50.0)
    }
}

#[pymethods]
impl Plan {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "one per Python argument")]
    fn new(
        py: Python<'_>,
        frequencies: &FrequencySet,
        method: &str,
        oversampling: Option<f64>,
        generator: Option<Generator<'_>>,
        search: &str,
        basis: BasisNames,
        seed: u64,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let (method, set) = (parse(method)?, frequencies.0.clone());
        let bases = basis.per_variable(set.dim())?;
        let is_plain = oversampling.is_none()
            && generator.is_none()
            && bases.iter().all(|&basis| basis == Basis::Fourier);
        let is_tiny = is_plain && method != Method::Single && set.len() <= 256 && set.dim() <= 32;
        let mut options = Options::new(method).search(parse(search)?).bases(bases).seed(seed);
        if let Some(oversampling) = oversampling {
            options = options.oversampling(oversampling);
        }
        if let Some(generator) = generator {
            options = options.generator(match generator {
                Generator::Named(name) => GeneratorChoice::Named(parse(&name)?),
                Generator::Lattice(lattice) => GeneratorChoice::Lattice(lattice.get().0.clone()),
                Generator::Vector(components) => GeneratorChoice::Vector(components.into_iter().collect()),
            });
        }
        let build = |monitor: &Monitor| multilattice::Plan::with_monitor(set, &options, monitor).map(Self);
        match progress {
            Some(progress) => run_with_progress(py, Some(&progress), build),
            None => run_here_if(py, is_tiny, build),
        }
    }

    /// The default plan, as it was when checkpoints had format version 1.
    #[staticmethod]
    fn of_version_1(py: Python<'_>, frequencies: &FrequencySet, basis: BasisNames) -> PyResult<Self> {
        let set = frequencies.0.clone();
        let options = Options::default().bases(basis.per_variable(set.dim())?).with_lattices_of_version_1();
        run(py, |monitor| multilattice::Plan::with_monitor(set, &options, monitor).map(Self))
    }

    /// Without a solver, one is chosen to suit the lattices.
    #[staticmethod]
    fn from_parts(
        py: Python<'_>,
        frequencies: &FrequencySet,
        design: &Design,
        method: Option<&str>,
        solver: Option<&str>,
    ) -> PyResult<Self> {
        let (set, design) = (frequencies.0.clone(), design.0.clone());
        let (method, solver) = (method.map(parse).transpose()?, solver.map(parse).transpose()?);
        let plan = run(py, |monitor| match solver {
            Some(solver) => multilattice::Plan::from_parts(set, design, method, solver, monitor),
            None => multilattice::Plan::from_lattices(set, design, monitor),
        });
        plan.map(Self)
    }

    #[getter]
    fn method(&self) -> Option<&'static str> {
        self.0.method().map(Method::name)
    }

    #[getter]
    fn solver(&self) -> &'static str {
        self.0.solver().name()
    }

    #[getter]
    fn proof(&self) -> &'static str {
        self.0.proof().name()
    }

    #[getter]
    fn condition(&self) -> Option<f64> {
        self.0.condition()
    }

    fn design(&self) -> Design {
        Design(self.0.design().clone())
    }

    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        run(py, |monitor| self.0.verify(monitor)).map(drop)
    }

    fn noise_gain(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, |monitor| self.0.noise_gain(monitor))
    }

    fn reconstruct<'py>(
        &self,
        py: Python<'py>,
        values: Numbers<'_>,
        average: bool,
    ) -> PyResult<Flat<'py, Complex64>> {
        with_numbers!(values, (values, outputs) => {
            flat(py, run_here_if(py, self.is_brief(outputs), |monitor| self.0.reconstruct_many(values, outputs, average, monitor)))
        })
    }

    fn fit<'py>(
        &self,
        py: Python<'py>,
        values: Numbers<'_>,
    ) -> PyResult<(Flat<'py, Complex64>, Option<Vec<f64>>)> {
        let fit = with_numbers!(values, (values, outputs) => run(py, |monitor| self.0.fit(values, outputs, monitor))?);
        Ok((flat(py, Ok(fit.coefficients))?, fit.errors))
    }

    fn evaluate<'py>(&self, py: Python<'py>, coefficients: Numbers<'_>) -> PyResult<Flat<'py, Complex64>> {
        with_numbers!(coefficients, (coefficients, outputs) => {
            flat(py, run_here_if(py, self.is_brief(outputs), |monitor| self.0.evaluate_many(coefficients, outputs, monitor)))
        })
    }

    fn adjoint<'py>(&self, py: Python<'py>, values: Numbers<'_>) -> PyResult<Flat<'py, Complex64>> {
        with_numbers!(values, (values, outputs) => {
            flat(py, run_here_if(py, self.is_brief(outputs), |monitor| self.0.adjoint_many(values, outputs, monitor)))
        })
    }
}
