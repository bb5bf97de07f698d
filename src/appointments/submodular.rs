//! Finding a set on which a submodular function is negative, or proving that there is none, by the method of
//! Fujishige and Wolfe.
//!
//! The gains along any order of the elements make a vertex of a polytope. Any point in it bounds the function from
//! below by the sum of its negative entries, and the point nearest the origin makes that bound exact.

use crate::numeric::dot;
use crate::support::{Result, job};

/// The relative rounding of a squared distance, below which it has stopped falling, and of a pivot.
const ROUNDING: f64 = 1e-14;
const LEAST_PIVOT: f64 = 1e-15;

/// The function must be zero on the empty set. Values above `-tolerance` count as zero. The set that is found
/// has at least a `share` of the least value.
pub fn negative_set(
    size: usize,
    mut function: impl FnMut(&[bool]) -> Result<f64>,
    tolerance: f64,
    share: f64,
) -> Result<Option<Vec<bool>>> {
    crate::support::Method::SubmodularSearch.note();
    let (mut vertices, mut shares, mut point) = (Vec::<Vec<f64>>::new(), Vec::new(), vec![0.0f64; size]);
    let (mut least, mut best) = (-tolerance, None);
    loop {
        job::checkpoint();
        let mut order: Vec<usize> = (0..size).rev().collect();
        order.sort_by(|a, b| point[*a].total_cmp(&point[*b]));
        let (mut set, mut vertex, mut before) = (vec![false; size], vec![0.0; size], 0.0);
        for element in order {
            set[element] = true;
            let value = function(&set)?;
            vertex[element] = value - std::mem::replace(&mut before, value);
            if value < least {
                (least, best) = (value, Some(set.clone()));
            }
        }
        if best.is_some() && share == 0.0 {
            return Ok(best);
        }
        let distance = if vertices.is_empty() { f64::INFINITY } else { dot(&point, &point) };
        vertices.push(vertex);
        shares.push(if shares.is_empty() { 1.0 } else { 0.0 });
        move_nearest(&mut vertices, &mut shares);
        point = (0..size)
            .map(|index| vertices.iter().zip(&shares).map(|(vertex, share)| vertex[index] * share).sum())
            .collect();
        let is_proved =
            point.iter().map(|entry| entry.min(0.0)).sum::<f64>() >= if best.is_some() { least / share } else { least };
        // At the nearest point, the order that was just tried holds the least set.
        if is_proved || dot(&point, &point) >= distance * (1.0 - ROUNDING) {
            return Ok(best);
        }
    }
}

/// Moves the shares to the point of the vertices' hull that is nearest the origin, dropping those that have none.
fn move_nearest(vertices: &mut Vec<Vec<f64>>, shares: &mut Vec<f64>) {
    while let Some(wanted) = nearest_in_plane(vertices) {
        let blocked = (0..shares.len())
            .filter(|index| wanted[*index] <= 0.0)
            .map(|index| (shares[index] / (shares[index] - wanted[index]), index));
        let Some((part, dropped)) = blocked.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            *shares = wanted;
            return;
        };
        shares.iter_mut().zip(wanted).for_each(|(share, wanted)| *share += part.max(0.0) * (wanted - *share));
        vertices.remove(dropped);
        shares.remove(dropped);
    }
}

/// The weights, summing to one, of the nearest point in the vertices' plane; `None` if they are not independent.
fn nearest_in_plane(vertices: &[Vec<f64>]) -> Option<Vec<f64>> {
    // One more coordinate, the same for all, turns affine independence into linear.
    let lift = dot(&vertices[0], &vertices[0]).max(LEAST_PIVOT * LEAST_PIVOT);
    let row = |a: &Vec<f64>| vertices.iter().map(|b| dot(a, b) + lift).chain([1.0]).collect();
    let mut rows: Vec<Vec<f64>> = vertices.iter().map(row).collect();
    for index in 0..rows.len() {
        let pivot = rows[index].clone();
        if pivot[index] <= LEAST_PIVOT * lift {
            return None;
        }
        for (_, row) in rows.iter_mut().enumerate().filter(|(other, _)| *other != index) {
            let factor = row[index] / pivot[index];
            row.iter_mut().zip(&pivot).for_each(|(entry, own)| *entry -= factor * own);
        }
    }
    let weights: Vec<f64> = rows.iter().enumerate().map(|(index, row)| row[rows.len()] / row[index]).collect();
    let total: f64 = weights.iter().sum();
    Some(weights.iter().map(|weight| weight / total).collect())
}
