//! Any stored parts are refused, or give a plan that really recovers a polynomial.
#![no_main]

use arbitrary::{Result, Unstructured};
use multilattice::{Design, Lattice, Monitor, Plan, Solver};
use multilattice_fuzz::{BASES, METHODS, assert_recovers, frequency_set};

fn lattice(bytes: &mut Unstructured, dim: usize) -> Result<Option<Lattice>> {
    let size = match bytes.arbitrary::<u8>()? {
        255 => bytes.arbitrary::<u64>()? | 1 << 31,
        size => size.into(),
    };
    let dim = dim + usize::from(size == 254);
    let generator = (0..dim).map(|_| bytes.arbitrary::<i16>().map(i64::from)).collect::<Result<Vec<_>>>()?;
    Ok(Lattice::new(size, &generator).ok())
}

fn check(bytes: &mut Unstructured) -> Result<()> {
    let (basis, method) = (*bytes.choose(&BASES)?, METHODS.get(bytes.int_in_range(0..=9)?).copied());
    let solver = *bytes.choose(&[
        None,
        Some(Solver::ReadOff),
        Some(Solver::Substitution),
        Some(Solver::ConjugateGradients),
    ])?;
    let Some(set) = frequency_set(bytes)? else { return Ok(()) };
    let lattices =
        (0..bytes.int_in_range(0..=6)?).map(|_| lattice(bytes, set.dim())).collect::<Result<Vec<_>>>()?;
    let Ok(design) = Design::new(lattices.into_iter().flatten().collect(), basis) else { return Ok(()) };
    let plan = match solver {
        Some(solver) => Plan::from_parts(set, design, method, solver, &Monitor::default()),
        None => Plan::from_lattices(set, design, &Monitor::default()),
    };
    if let Ok(plan) = plan {
        assert_recovers(&plan, 1e-7);
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(bytes));
});
