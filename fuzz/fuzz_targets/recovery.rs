//! Every construction ends, passes its own verification, and recovers a polynomial.
#![no_main]

use arbitrary::{Result, Unstructured};
use multilattice::{Construction, Error, GeneratorChoice, Method, Monitor, Options, Plan, Search};
use multilattice_fuzz::{BASES, METHODS, assert_recovers, frequency_set};

fn check(bytes: &mut Unstructured) -> Result<()> {
    let method = *bytes.choose(&METHODS)?;
    let mut options = Options::new(method).seed(bytes.arbitrary::<u8>()?.into());
    let variant: u8 = bytes.arbitrary()?;
    let Some(set) = frequency_set(bytes)? else { return Ok(()) };
    let searches = matches!(method, Method::Halving | Method::Reduction);
    if method == Method::LeastSquares {
        let is_signed = (0..set.len()).any(|row| set.row(row).iter().any(|&k| k < 0));
        let basis = BASES[if is_signed { 0 } else { usize::from(variant % 3) }];
        options = options.basis(basis).oversampling(1.0 + f64::from(variant) / 64.0);
    } else if searches || method == Method::Single {
        options = options.generator(match variant % 5 {
            0 => GeneratorChoice::Vector(
                (0..set.dim()).map(|_| bytes.arbitrary::<i128>()).collect::<Result<_>>()?,
            ),
            1 if searches => GeneratorChoice::Named(Construction::MixedRadix),
            2 if searches => GeneratorChoice::Named(Construction::Crt),
            3 => GeneratorChoice::Named(Construction::Cbc),
            _ => GeneratorChoice::Named(Construction::CbcPrime),
        });
    }
    if searches && variant >= 128 {
        options = options.search(Search::Fast);
    }
    match Plan::new(set, &options) {
        Ok(plan) => {
            plan.verify(&Monitor::default()).unwrap();
            assert_recovers(&plan, 1e-9);
        }
        Err(Error::NotSeparated { message, .. }) if message.contains("same product") => {}
        Err(error) => panic!("{options:?}: {error}"),
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(bytes));
});
