//! The main kernels, without process start-up or printing: `cargo bench`.

fn main() {
    divan::main();
}

const JOBS: [(&str, &str); 10] = [
    ("reflection", "Mean(Queue(Exp(1), Exp(10/9), 400))"),
    ("binary splitting", "Mean(Queue(Exp(1), Exp(10/9), 20000))"),
    ("walk", "Mean(Queue(Exp(1), Exp(9/20), 300, 3, 2))"),
    ("polynomials", "Variance(Queue(Exp(lambda), Exp(mu), 100))"),
    ("covariances", "CovMatrix(Exp(1), Exp(10/9), 60)"),
    ("phase walk", "Mean(Queue(Erlang(2, 2), Erlang(3, 2), 30))"),
    ("convolution", "DM1(Profile([1200], 1300), Profile([1], 1)).total"),
    ("stencil", "MEk1(Profile([seq(48 + 32*(-1)^h, h=1..12)], 60), Profile([60], 60), 40).total"),
    ("coxian step", "CoxianQueue([Erlang(8, 4)], Erlang(3/8, 3), 20, 60).averages"),
    ("simulation", "Simulate(Exp(1), Exp(2), 100)"),
];

#[divan::bench(args = JOBS.map(|(name, _)| name), sample_count = 10)]
fn kernel(name: &str) -> Option<sojourn::Answer> {
    let (_, code) = JOBS.iter().find(|(own, _)| *own == name)?;
    Some(sojourn::Calculator::new().evaluate(code).expect("the job runs"))
}
