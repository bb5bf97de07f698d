//! BFGS with a backtracking line search.

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A local minimum near `point`, and the value there. `objective` gives the value and the gradient.
pub fn minimise(
    mut objective: impl FnMut(&[f64]) -> (f64, Vec<f64>),
    mut point: Vec<f64>,
    steps: usize,
    tolerance: f64,
) -> (f64, Vec<f64>) {
    let size = point.len();
    let mut inverse: Vec<Vec<f64>> =
        (0..size).map(|i| (0..size).map(|j| f64::from(u8::from(i == j))).collect()).collect();
    let ((mut value, mut slope), mut stalls) = (objective(&point), 0);
    for _ in 0..steps {
        crate::support::job::checkpoint();
        let direction: Vec<f64> = inverse.iter().map(|row| -dot(row, &slope)).collect();
        let longest = (0.5 * dot(&point, &point).sqrt() / dot(&direction, &direction).sqrt()).min(1.0);
        let accepted = (0..30).map(|halvings| longest * 0.5f64.powi(halvings)).find_map(|length| {
            let trial: Vec<f64> = point.iter().zip(&direction).map(|(x, d)| x + length * d).collect();
            let (own, own_slope) = objective(&trial);
            (own < value + 1e-4 * length * dot(&slope, &direction).min(0.0)).then_some((own, own_slope, trial))
        });
        let Some((next_value, next_slope, next)) = accepted else { break };
        let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
        let (moved, turned) = (difference(&next, &point), difference(&next_slope, &slope));
        let curvature = dot(&moved, &turned);
        if curvature > 1e-300 {
            let bent: Vec<f64> = inverse.iter().map(|row| dot(row, &turned)).collect();
            let gain = 1.0 + dot(&turned, &bent) / curvature;
            for (i, row) in inverse.iter_mut().enumerate() {
                (0..size).for_each(|j| {
                    row[j] += (gain * moved[i] * moved[j] - bent[i] * moved[j] - moved[i] * bent[j]) / curvature
                });
            }
        }
        stalls = if value - next_value < tolerance { stalls + 1 } else { 0 };
        (value, slope, point) = (next_value, next_slope, next);
        if stalls == 5 {
            break;
        }
    }
    (if value.is_nan() { f64::INFINITY } else { value }, point)
}
