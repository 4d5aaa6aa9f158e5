//! The default transport of scalars: within their bounds, and otherwise central.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use staggerflow_closures::{Site, Term};
use staggerflow_flow::{
    Body, Boundary, Flow, FlowBuilder, Projection, Quantity, Scalar, Stop, UntilSteady,
};
use staggerflow_geometry::Cuboid;
use staggerflow_mesh::{Order, Profile, Real, Side};

use crate::support::*;

fn values<T: Real, const D: usize>(flow: &Flow<T, D>) -> Vec<f64> {
    let mut all = Vec::new();
    flow.gather(Quantity::Scalar(0), &mut |values| all.extend_from_slice(values)).unwrap();
    all
}

fn range<T: Real, const D: usize>(flow: &Flow<T, D>) -> (f64, f64) {
    values(flow)
        .into_iter()
        .fold((f64::MAX, f64::MIN), |(least, most), c| (least.min(c), most.max(c)))
}

fn patch(outside: f64, inside: f64) -> Profile {
    Profile::steady(move |[x, y, _]| if (x - 0.5).hypot(y - 0.4) < 0.27 { inside } else { outside })
}

fn stream(cells: [usize; 2]) -> FlowBuilder<f64, 2> {
    Flow::builder(grid(cells, false)).velocity([1.0, 0.37])
}

fn check_front<T: Real, const D: usize>(
    cells: [usize; D],
    name: &str,
    order: Order,
    tolerance: f64,
) {
    let builder = Flow::<T, D>::builder(of_order(order, cells, true)).model(model(name)).mach(0.1);
    let dye = Scalar::new("dye", 1e-5).initial(patch(0.25, 1.5));
    let mut flow =
        builder.viscosity(0.01).velocity(std::array::from_fn(lumpy)).scalar(dye).build().unwrap();
    let total = flow.mean(Quantity::Scalar(0)).unwrap();
    for look in 1..=5 {
        flow.advance_to(0.2 * f64::from(look)).unwrap();
        let (least, greatest) = range(&flow);
        assert!(
            least >= 0.25 && greatest <= 1.5 && greatest > 1.2,
            "{name}: {least} to {greatest}"
        );
    }
    assert_abs_diff_eq!(flow.mean(Quantity::Scalar(0)).unwrap(), total, epsilon = tolerance);
}

#[test]
fn a_front_stays_within_its_bounds_and_keeps_its_total() {
    for name in MODELS {
        check_front::<f64, 2>([23, 19], name, Order::Second, 1e-13);
    }
    check_front::<f64, 2>([23, 19], "projection", Order::Sixth, 1e-13);
    check_front::<f32, 3>([13, 11, 7], "projection", Order::Second, 1e-6);
}

#[test]
fn a_smooth_scalar_is_the_central_one_to_the_last_bit() {
    for order in [Order::Second, Order::Fourth] {
        let [limited, central] = [None, Some(false)].map(|choice| {
            let wave = Profile::steady(|[x, y, _]| (TAU * (x / SIZE[0] + y / SIZE[1]) + 0.3).sin());
            let dye =
                choice.into_iter().fold(Scalar::new("dye", 0.0).initial(wave), Scalar::bounded);
            let builder = Flow::<f64, 2>::builder(of_order(order, [19, 17], false));
            let mut flow = builder.velocity([1.0, 0.37]).scalar(dye).build().unwrap();
            flow.advance_to(3.0).unwrap();
            values(&flow)
        });
        assert!(limited == central, "{order:?}");
    }
}

#[test]
fn a_bump_keeps_its_peak_and_has_no_negative_tail() {
    let [limited, central] = [None, Some(false)].map(|choice| {
        let bump =
            Profile::steady(|[x, y, _]| (-((x - 0.6).powi(2) + (y - 0.45).powi(2)) / 0.02).exp());
        let dye = choice.into_iter().fold(Scalar::new("dye", 0.0).initial(bump), Scalar::bounded);
        let mut flow = stream([67, 47]).scalar(dye).build().unwrap();
        flow.advance_to(1.3).unwrap();
        range(&flow)
    });
    assert!(limited.0 >= 0.0 && central.0 < -1e-5, "{limited:?} {central:?}");
    assert_abs_diff_eq!(limited.1, central.1, epsilon = 1e-4);
}

/// Growth up to a level of 2.
struct Logistic;

impl Term for Logistic {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        site.value() * (-site.value() + 2.0) * 5.0
    }
}

/// A source that only the place and the time show.
struct Flash;

impl Term for Flash {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        S::Value::from((site.time() * TAU).sin().powi(2))
    }
}

#[test]
fn a_source_moves_the_bounds_as_far_as_it_can_push() {
    let dye = || Scalar::new("dye", 0.0).initial(patch(0.0, 0.5));
    let mut flow = stream([37, 29]).scalar(dye()).source_term("dye", Logistic).build().unwrap();
    flow.advance_to(1.0).unwrap();
    let (least, greatest) = range(&flow);
    assert!(least >= 0.0 && (1.99..=2.0).contains(&greatest), "{least} to {greatest}");

    let mut flow = stream([37, 29]).scalar(dye()).source_term("dye", Flash).build().unwrap();
    let before = flow.mean(Quantity::Scalar(0)).unwrap();
    flow.advance_to(1.0).unwrap();
    assert_abs_diff_eq!(flow.mean(Quantity::Scalar(0)).unwrap(), before + 0.5, epsilon = 1e-6);
}

fn duct(dye: Scalar<2>) -> FlowBuilder<f64, 2> {
    Flow::builder(grid([29, 13], false))
        .viscosity(0.02)
        .boundary(Side::XLow, Boundary::inflow([1.0, 0.0]))
        .boundary(Side::XHigh, Boundary::outflow(0.0))
        .boundary(Side::YLow, Boundary::wall())
        .boundary(Side::YHigh, Boundary::wall())
        .scalar(dye)
}

#[test]
fn a_steady_plume_is_one_of_the_tendency_whatever_the_step() {
    let [long, short] = [0.02, 0.007].map(|dt| {
        let inlet = Profile::steady(|[_, y, _]| f64::from((0.2..0.5).contains(&y)));
        let dye = Scalar::new("dye", 3e-4).fixed_value(Side::XLow, inlet);
        let mut flow = duct(dye).model(Projection).dt(dt).build().unwrap();
        let stop = flow.run(200.0, &mut [&mut UntilSteady::new(1e-8, 0.7).unwrap()]).unwrap();
        assert!(stop == Stop::Observer && range(&flow).0 >= 0.0 && range(&flow).1 <= 1.0);
        values(&flow)
    });
    assert_abs_diff_eq!(long[..], short[..], epsilon = 1e-6);
}

#[test]
fn a_cooled_wall_bounds_a_front_at_the_temperature_outside() {
    let heat = Scalar::new("heat", 1e-3).initial(320.0).fixed_value(Side::XLow, 350.0);
    let heat = heat.gradient_law(Side::YHigh, |value, _, _| -300.0 * (value - 280.0));
    let mut flow = duct(heat).build().unwrap();
    flow.advance_to(0.5).unwrap();
    let (least, greatest) = range(&flow);
    assert!(
        (280.0..319.0).contains(&least) && (349.0..=350.0).contains(&greatest),
        "{least} to {greatest}"
    );
}

#[test]
fn an_overshoot_does_not_pass_a_thin_wall() {
    let dye = Scalar::new("dye", 0.0)
        .initial(Profile::steady(|[x, y, _]| f64::from(x < 0.5 && y < 0.45)));
    let plate = Cuboid::new([-1.0, 0.447], [3.0, 0.453]).unwrap();
    let mut flow = Flow::<f64, 2>::builder(grid([37, 20], false))
        .boundary(Side::YLow, Boundary::slip())
        .boundary(Side::YHigh, Boundary::slip())
        .body(Body::new("plate", plate))
        .velocity([1.0, 0.0])
        .scalar(dye)
        .build()
        .unwrap();
    flow.advance_to(1.0).unwrap();
    assert!(values(&flow)[11 * 37..].iter().all(|c| c.abs() < 1e-9));
}
