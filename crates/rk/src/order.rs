//! The Butcher tableau of a scheme, and its order conditions.

/// How closely a condition must hold. Schemes are often published to only a dozen digits.
pub(crate) const TOLERANCE: f64 = 1e-8;
const MAX_ORDER: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tableau {
    /// How much of each stage's rate is in the state that a stage reads.
    pub(crate) rows: Vec<Vec<f64>>,
    /// The weight of each stage's rate in the state after the step.
    pub(crate) weights: Vec<f64>,
}

/// A rooted tree, reduced to what its order condition needs.
struct Tree {
    density: f64,
    stage_weights: Vec<f64>,
}

impl Tableau {
    /// Takes a step with each stage's rate as a unit vector.
    pub(crate) fn from_low_storage(a: &[f64], b: &[f64]) -> Self {
        let (mut register, mut state) = (vec![0.0; a.len()], vec![0.0; a.len()]);
        let mut rows = Vec::new();
        for stage in 0..a.len() {
            rows.push(state[..stage].to_vec());
            register.iter_mut().for_each(|q| *q *= a[stage]);
            register[stage] = 1.0;
            state.iter_mut().zip(&register).for_each(|(y, q)| *y += b[stage] * q);
        }
        Self { rows, weights: state }
    }

    pub(crate) fn stages(&self) -> usize {
        self.weights.len()
    }

    pub(crate) fn nodes(&self) -> Vec<f64> {
        self.at_stages(&vec![1.0; self.stages()])
    }

    pub(crate) fn weight_sum(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// What these rates have added to the state by each stage.
    pub(crate) fn at_stages(&self, rates: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| dot(row, rates)).collect()
    }

    /// What these rates add to the state in a whole step.
    pub(crate) fn at_end(&self, rates: &[f64]) -> f64 {
        dot(&self.weights, rates)
    }

    /// Every tree is a smaller one with one more branch grafted on its root. Some are built more
    /// than once that way, which does no harm.
    pub(crate) fn order(&self) -> usize {
        let root = Tree { density: 1.0, stage_weights: vec![1.0; self.stages()] };
        let mut by_nodes = vec![Vec::new(), vec![root]];
        let holds =
            |tree: &Tree| (tree.density * self.at_end(&tree.stage_weights) - 1.0).abs() < TOLERANCE;
        for order in 0..MAX_ORDER {
            if !by_nodes[order + 1].iter().all(holds) {
                return order;
            }
            let nodes = order + 2;
            let mut larger = Vec::new();
            for stock_nodes in 1..nodes {
                for branch in &by_nodes[nodes - stock_nodes] {
                    let grafted = self.at_stages(&branch.stage_weights);
                    let density = branch.density * nodes as f64 / stock_nodes as f64;
                    larger.extend(by_nodes[stock_nodes].iter().map(|stock| Tree {
                        density: stock.density * density,
                        stage_weights: products(&stock.stage_weights, &grafted).collect(),
                    }));
                }
            }
            by_nodes.push(larger);
        }
        MAX_ORDER
    }
}

fn products(left: &[f64], right: &[f64]) -> impl Iterator<Item = f64> {
    left.iter().zip(right).map(|(left, right)| left * right)
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    products(left, right).sum()
}

#[cfg(test)]
mod tests {
    use super::Tableau;

    fn tableau(rows: &[&[f64]], weights: &[f64]) -> Tableau {
        Tableau { rows: rows.iter().map(|row| row.to_vec()).collect(), weights: weights.to_vec() }
    }

    /// Gauss-Legendre collocation with `s` stages has order `2s`, beyond any 2N scheme at hand.
    #[test]
    fn high_orders_are_told_apart() {
        let r = 3.0_f64.sqrt() / 6.0;
        assert_eq!(tableau(&[&[0.25, 0.25 - r], &[0.25 + r, 0.25]], &[0.5, 0.5]).order(), 4);

        let r = 15.0_f64.sqrt();
        let rows: [&[f64]; 3] = [
            &[5.0 / 36.0, 2.0 / 9.0 - r / 15.0, 5.0 / 36.0 - r / 30.0],
            &[5.0 / 36.0 + r / 24.0, 2.0 / 9.0, 5.0 / 36.0 - r / 24.0],
            &[5.0 / 36.0 + r / 30.0, 2.0 / 9.0 + r / 15.0, 5.0 / 36.0],
        ];
        assert_eq!(tableau(&rows, &[5.0 / 18.0, 4.0 / 9.0, 5.0 / 18.0]).order(), 6);
    }

    #[test]
    fn butchers_six_stage_scheme_is_fifth_order() {
        let rows: [&[f64]; 6] = [
            &[],
            &[0.25],
            &[0.125, 0.125],
            &[0.0, -0.5, 1.0],
            &[3.0 / 16.0, 0.0, 0.0, 9.0 / 16.0],
            &[-3.0 / 7.0, 2.0 / 7.0, 12.0 / 7.0, -12.0 / 7.0, 8.0 / 7.0],
        ];
        let weights = [7.0, 0.0, 32.0, 12.0, 32.0, 7.0].map(|weight| weight / 90.0);
        assert_eq!(tableau(&rows, &weights).order(), 5);
    }
}
