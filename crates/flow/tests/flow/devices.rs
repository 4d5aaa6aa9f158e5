//! A device gives the CPU's results. The interpreter stands in for one, and every shader that it would run is validated.
//!
//! The ignored tests run the same cases on the device that `STAGGERFLOW_DEVICE` names, by default llvmpipe.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::{array, env};

use staggerflow_closures::{Amd, Number, Site, Smagorinsky, Term, Wale};
use staggerflow_flow::{
    Averages, Body, Boundary, Conductor, Device, DeviceError, Flow, FlowBuilder, FlowError,
    Interpreter, Mechanics, PoissonMethod, Quantity, Scalar, SplitExplicit, Warning,
};
use staggerflow_geometry::{Cuboid, Sphere};
use staggerflow_gpu::{Gpu, cuda, wgsl};
use staggerflow_graph::{Array, Kernel, Launch, Limits, Precision, Queue};
use staggerflow_mesh::{Order, Profile, Real, Side, on_thread_peers};
use staggerflow_rk::Scheme;

use crate::support::*;

/// The interpreter, with a record of what it is asked to do. It fails from a given launch on.
#[derive(Debug, Clone, Default)]
struct Watched(Arc<Record>);

#[derive(Debug, Default)]
struct Record {
    graphs: Mutex<HashSet<Arc<Kernel>>>,
    launches: AtomicUsize,
    bytes_moved: AtomicUsize,
    last_launch: Option<usize>,
    shared: Option<usize>,
}

struct WatchedQueue(Box<dyn Queue>, Precision, Arc<Record>);

impl Device for Watched {
    fn open(&self, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        Ok(Box::new(WatchedQueue(Interpreter.open(precision)?, precision, self.0.clone())))
    }
}

impl Queue for WatchedQueue {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn limits(&self) -> Limits {
        let limits = self.0.limits();
        Limits { shared: self.2.shared.unwrap_or(limits.shared), ..limits }
    }

    fn indices(&mut self, list: &[u32]) -> Result<Array, DeviceError> {
        self.2.bytes_moved.fetch_add(size_of_val(list), Ordering::Relaxed);
        self.0.indices(list)
    }

    fn allocate(&mut self, len: usize) -> Result<Array, DeviceError> {
        self.0.allocate(len)
    }

    fn free(&mut self, array: Array) {
        self.0.free(array);
    }

    fn write(&mut self, array: Array, first: usize, bytes: &[u8]) -> Result<(), DeviceError> {
        self.2.bytes_moved.fetch_add(bytes.len(), Ordering::Relaxed);
        self.0.write(array, first, bytes)
    }

    fn read(&mut self, array: Array, first: usize, bytes: &mut [u8]) -> Result<(), DeviceError> {
        self.2.bytes_moved.fetch_add(bytes.len(), Ordering::Relaxed);
        self.0.read(array, first, bytes)
    }

    fn launch(&mut self, launch: &Launch) -> Result<Vec<f64>, DeviceError> {
        if Some(self.2.launches.fetch_add(1, Ordering::Relaxed)) == self.2.last_launch {
            return Err(DeviceError::Failed {
                device: self.name().into(),
                cause: "it was unplugged".into(),
            });
        }
        if self.2.graphs.lock().unwrap().insert(launch.kernel.clone()) {
            wgsl::validate(&launch.kernel, self.1).unwrap_or_else(|message| panic!("{message}"));
        }
        self.0.launch(launch)
    }
}

fn real_device() -> Gpu {
    Gpu::named(env::var("STAGGERFLOW_DEVICE").unwrap_or("llvmpipe".into()))
}

fn check<T: Real, const D: usize>(
    device: &(impl Device + Clone + 'static),
    builder: FlowBuilder<T, D>,
    steps: u64,
) {
    let (cpu, other) =
        (after(builder.clone(), steps), after(builder.clone().device(device.clone()), steps));
    assert!(cpu.device().is_none() && other.device().is_some());
    let tolerance = if size_of::<T>() == 8 { 1e-10 } else { 2e-4 };
    let difference = largest_difference(&state(&cpu), &state(&other));
    assert!(
        difference < tolerance && (cpu.time() / other.time() - 1.0).abs() < tolerance,
        "{difference:e}: {builder:?}"
    );
}

fn closures_and_schemes(device: &(impl Device + Clone + 'static)) {
    let schemes = [Scheme::williamson7(), Scheme::rk4(), Scheme::carpenter_kennedy()];
    for (name, scheme) in CLOSURES.into_iter().zip(schemes.iter().cycle()) {
        check(device, periodic::<f64, 2>([13, 17], name).scheme(scheme.clone()), 40);
        check(device, eventful::<f64, 2>([19, 13], name, Side::XHigh).scheme(scheme.clone()), 9);
    }
    check(device, periodic::<f32, 3>([7, 5, 11], "gpe"), 9);
    check(device, eventful::<f32, 2>([17, 11], "edac", Side::YLow), 9);
}

fn sides_and_orders(device: &(impl Device + Clone + 'static), outlets: &[Side]) {
    for (&outlet, &order) in outlets.iter().zip(Order::ALL.iter().cycle()) {
        check(
            device,
            eventful_on::<f64, 3>(of_order(order, [13, 11, 17], true), "krlns", outlet),
            3,
        );
    }
    for &order in Order::ALL {
        check(device, lumpy_flow::<f64, 2>(of_order(order, [17, 13], false), "gpe"), 9);
        check(device, with_terms_on(of_order(order, [13, 17], true), "krlns", Side::YHigh), 9);
        // Fluid leaves through a side that gives its values, and comes back in through an outlet.
        let dye = Scalar::new("dye", 1e-4).initial(lumpy(4)).fixed_value(Side::YHigh, 0.2);
        let leaky = lumpy_flow::<f64, 2>(of_order(order, [17, 19], true), "gpe")
            .viscosity(1e-4)
            .scalar(dye);
        let sides = leaky
            .boundary(Side::YLow, Boundary::outflow(lumpy(3)))
            .boundary(Side::YHigh, Boundary::inflow([0.2, 0.3]));
        check(device, sides, 9);
    }
}

/// Every function that a device composes, over many orders of magnitude.
struct Transcendental;

impl Term for Transcendental {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let (u, v) = (site.velocity(0), site.velocity(1));
        let round_trip = (u * 30.0).exp().ln() / 30.0;
        let waves = (u * 9.0).sin() * (v * 7.0).cos() + (u * 5.0).atan() + (v * 3.0).floor() * 0.1;
        round_trip + waves - v.tanh()
            + (u.abs() + 0.1).powf(v) * 0.1
            + (v * v + 1e-3).sqrt() * (site.time() * 20.0).sin()
    }
}

fn terms_and_models(device: &(impl Device + Clone + 'static)) {
    check(device, periodic::<f64, 2>([13, 11], "gpe").force_term(Transcendental).dt(2e-3), 9);
    check(device, periodic::<f32, 2>([13, 11], "gpe").force_term(Transcendental).dt(2e-3), 9);
    check(device, with_terms([7, 11, 5], "edac", Side::XLow), 3);
    check(
        device,
        eventful::<f64, 3>([7, 11, 5], "gpe", Side::ZHigh).eddy_viscosity(Wale::default()),
        9,
    );
    check(
        device,
        periodic::<f64, 3>([7, 5, 11], "acm").eddy_viscosity(Amd::default()).scheme(Scheme::rk4()),
        5,
    );
    check(
        device,
        walled(periodic::<f64, 2>([13, 17], "gpe"), &Side::ALL[..4])
            .eddy_viscosity(Smagorinsky::default()),
        9,
    );
    let front =
        Scalar::new("dye", 0.0).initial(Profile::steady(|[x, y, _]| f64::from(x * y < 0.2)));
    check(device, periodic::<f64, 2>([23, 19], "gpe").scalar(front), 70);
    check(device, periodic::<f64, 3>([7, 19, 17], "gpe").bulk_velocity(1, 0.7), 9);
    check(device, periodic::<f32, 2>([7, 263], "gpe").bulk_velocity(0, 0.7), 9);
}

fn projection_and_split(device: &(impl Device + Clone + 'static), orders: &[Order]) {
    for scheme in [Scheme::williamson7(), Scheme::rk4()] {
        check(device, eventful::<f64, 2>([19, 13], "projection", Side::YLow).scheme(scheme), 4);
    }
    check(device, periodic::<f32, 3>([16, 9, 14], "projection").eddy_viscosity(Wale::default()), 4);
    check(device, periodic::<f32, 2>([13, 17], "edac").scheme(SplitExplicit), 3);
    check(device, sticky::<f64, 2>([19, 13]).dt(5e-3), 3);
    check(
        device,
        eventful::<f64, 2>([19, 13], "projection", Side::XHigh).variable_viscosity(Syrup),
        3,
    );
    for &order in orders {
        check(
            device,
            eventful_on::<f64, 3>(of_order(order, [13, 12, 17], true), "projection", Side::XHigh),
            2,
        );
        check(
            device,
            eventful_on::<f64, 2>(of_order(order, [20, 13], false), "projection", Side::XLow),
            2,
        );
        check(
            device,
            eventful_on::<f64, 2>(of_order(order, [13, 17], true), "krlns", Side::XLow)
                .scheme(SplitExplicit),
            2,
        );
    }
}

#[test]
fn the_projection_and_the_split_are_traced() {
    projection_and_split(&Watched::default(), Order::ALL);
    // Lines that are too long for the shared memory, and a solver that only the host has.
    let cramped = Watched(Arc::new(Record { shared: Some(20), ..Record::default() }));
    projection_and_split(&cramped, &[]);
    check(&cramped, periodic::<f64, 2>([13, 17], "projection").poisson(PoissonMethod::CgSsor), 3);
}

#[test]
#[ignore = "it needs a real device with f64"]
fn a_real_device_agrees_on_the_projection_and_the_split() {
    projection_and_split(&real_device(), &[Order::Second, Order::Fourth]);
}

/// The state, and the loads through the last steps and at their end.
fn with_loads<T: Real, const D: usize>(builder: FlowBuilder<T, D>, steps: u64) -> Vec<f64> {
    let mut flow = after(builder, 1);
    flow.mean_loads().unwrap();
    flow.advance_steps(steps).unwrap();
    let loads = [flow.mean_loads().unwrap(), flow.loads().unwrap()].concat().into_iter();
    let numbers = loads
        .flat_map(|load| [&load.force[..], &load.torque, &[load.power], &load.fluxes].concat());
    state(&flow).into_iter().chain(numbers).collect()
}

fn check_bodies<T: Real, const D: usize>(
    device: &(impl Device + Clone + 'static),
    builder: FlowBuilder<T, D>,
    steps: u64,
) {
    let (cpu, other) = (
        with_loads(builder.clone(), steps),
        with_loads(builder.clone().device(device.clone()), steps),
    );
    let difference = largest_difference(&cpu, &other)
        / range(&cpu).map(f64::abs).into_iter().fold(0.0, f64::max);
    assert!(
        difference < if size_of::<T>() == 8 { 1e-10 } else { 2e-4 },
        "{difference:e}: {builder:?}"
    );
}

fn bodies_in_the_plane(device: &(impl Device + Clone + 'static)) {
    let base = |name, moves| with_bodies(eventful::<f64, 2>([29, 23], name, Side::XHigh), moves);
    check_bodies(device, base("projection", true), 5);
    let grain =
        Body::new("grain", Sphere::new([0.7, 0.5], 0.2).unwrap()).free(Mechanics::of_density(0.5));
    check_bodies(
        device,
        periodic::<f64, 2>([29, 23], "projection").gravity([0.3, -1.0]).body(grain),
        5,
    );
    check_bodies(device, base("krlns", true).eddy_viscosity(Smagorinsky::default()), 5);
    check_bodies(device, base("gpe", true).variable_viscosity(Syrup), 3);
    check_bodies(device, base("gpe", false).scheme(SplitExplicit), 2);
}

#[test]
fn bodies_are_traced() {
    let device = &Watched::default();
    bodies_in_the_plane(device);
    for name in ["krlns", "projection"] {
        check_bodies(
            device,
            with_bodies(eventful::<f64, 3>([17, 13, 11], name, Side::XHigh), true),
            2,
        );
        check_bodies(
            device,
            with_bodies(eventful::<f64, 2>([29, 23], name, Side::YLow), true).scheme(Scheme::rk4()),
            3,
        );
        // At the default tolerance, rounding may decide on one more iteration.
        let single = eventful::<f32, 2>([29, 23], name, Side::XLow).tolerance(1e-6);
        check_bodies(device, with_bodies(single, true), 3);
        let wide =
            eventful_on::<f64, 2>(of_order(Order::Fourth, [29, 23], true), name, Side::XHigh);
        check_bodies(device, with_bodies(wide, true), 3);
        let heat =
            Scalar::new("heat", 1e-4).initial(Profile::steady(|[x, y, _]| f64::from(x * y < 0.2)));
        let driven = periodic::<f64, 2>([29, 23], name).scalar(heat).bulk_velocity(0, 0.4);
        let wall = Body::new("wall", Cuboid::new([0.3, 0.7], [0.9, 0.85]).unwrap());
        let plate = Body::new("fin", Cuboid::new([1.1, 0.1], [1.11, 0.6]).unwrap())
            .fixed_flux("heat", Profile::of_time(|t| t));
        check_bodies(
            device,
            with_bodies(driven.body(wall.conducts("heat", Conductor::new(0.3))).body(plate), false),
            9,
        );
    }
    let wide = eventful_on::<f64, 2>(of_order(Order::Sixth, [29, 23], true), "sci", Side::XHigh);
    check_bodies(device, with_bodies(wide, true).scheme(SplitExplicit), 2);
    check_ranks(device, 4, with_bodies(eventful([43, 41], "projection", Side::XHigh), true));
    check_ranks(device, 2, with_bodies(eventful([43, 41], "gpe", Side::XHigh), true));
}

#[test]
#[ignore = "it needs a real device with f64"]
fn a_real_device_agrees_on_bodies_and_on_ranks() {
    bodies_in_the_plane(&real_device());
    check_readings(&real_device(), 1, warm(periodic::<f32, 2>([20, 23], "projection")));
    check_ranks(&real_device(), 2, periodic([23, 14], "projection"));
}

/// All that a run reads often, after each of a few steps.
fn readings<T: Real, const D: usize>(
    builder: FlowBuilder<T, D>,
    before_reading: &dyn Fn(),
) -> Vec<Vec<f64>> {
    let (mut flow, mut averages, mut all) = (after(builder, 1), Averages::default(), Vec::new());
    for weight in [1.0, 0.5, 0.3] {
        flow.advance_steps(1).unwrap();
        flow.add_sample(&mut averages, weight).unwrap();
    }
    flow.fetch_averages(&mut averages).unwrap();
    all.push(averages.values().unwrap().to_vec());
    all.extend(
        flow.spectrum().map(|spectrum| spectrum.points().iter().map(|point| point.1).collect()),
    );
    flow.advance_steps(1).unwrap();
    before_reading();
    let (means, rates, heat) = (flow.diagnostics(), flow.dissipation(), Quantity::Scalar(0));
    all.extend(
        [
            [means.kinetic_energy, means.divergence_rms],
            [means.enstrophy, 0.0],
            [rates.resolved, rates.modelled],
        ]
        .map(Vec::from),
    );
    all.push(vec![flow.mean(heat).unwrap(), flow.rms(heat).unwrap()]);
    let points = [0.003, 0.3, 0.55, 0.899]
        .map(|place| array::from_fn(|a| if a == 0 { 0.9 - place } else { place }));
    all.extend(
        [heat, Quantity::Velocity(1), Quantity::Pressure]
            .map(|quantity| flow.sample_all(quantity, &points).unwrap()),
    );
    all.extend((0..D).map(|axis| flow.profiles(axis).unwrap().memory().to_vec()));
    for &side in Side::ALL[..2 * D].iter().filter(|&&side| flow.boundary(side).is_some()) {
        all.push(
            [
                &flow.wall_shear(side).unwrap()[..],
                &[flow.scalar_flux(side, 0).unwrap(), flow.side_pressure(side).unwrap()],
            ]
            .concat(),
        );
    }
    all.extend(
        flow.walls()
            .unwrap()
            .iter()
            .map(|wall| wall.pieces.iter().map(|piece| piece.pressure).collect()),
    );
    all
}

fn check_readings<T: Real, const D: usize>(
    device: &(impl Device + Clone + 'static),
    ranks: usize,
    builder: FlowBuilder<T, D>,
) {
    on_thread_peers(ranks, |peers| {
        let builder = builder.clone().peers(peers);
        let (cpu, other) = (
            readings(builder.clone(), &|| ()),
            readings(builder.clone().device(device.clone()), &|| ()),
        );
        for (number, (cpu, other)) in
            cpu.iter().zip(&other).enumerate().filter(|(_, (cpu, _))| !cpu.is_empty())
        {
            let difference = largest_difference(cpu, other)
                / range(cpu).map(f64::abs).into_iter().fold(1e-3, f64::max);
            assert!(
                difference < if size_of::<T>() == 8 { 1e-9 } else { 1e-3 },
                "{difference:e} in reading {number}: {builder:?}"
            );
        }
    });
}

/// With gravity, and a scalar that is far from zero.
fn warm<T: Real, const D: usize>(builder: FlowBuilder<T, D>) -> FlowBuilder<T, D> {
    let heat = Scalar::new("heat", 0.02)
        .initial(Profile::steady(|[x, y, z]| 300.0 + (5.0 * x + 3.0 * y + z).sin()));
    let sides =
        builder.boundary(Side::YLow, Boundary::wall()).boundary(Side::YHigh, Boundary::slip());
    sides
        .scalar(heat)
        .force(array::from_fn::<_, D, _>(|a| if a == 1 { -0.7 } else { 0.0 }))
        .density(3.0)
}

/// It leaves rows to the device on both sides.
fn pebble<const D: usize>() -> Body<D> {
    let center = array::from_fn(|a| [0.6, 0.4, 0.5][a]);
    Body::new("pebble", Sphere::new(center, 0.04).unwrap())
        .fixed_value("heat", 301.0)
        .pivot(center)
        .angle(Profile::of_time(|t| t))
}

#[test]
fn what_is_read_often_is_summed_on_the_device() {
    let device = &Watched::default();
    for (name, ranks) in [("krlns", 1), ("projection", 3)] {
        check_readings(
            device,
            ranks,
            warm(periodic::<f64, 3>([12, 19, 21], name)).eddy_viscosity(Wale::default()),
        );
        check_readings(device, ranks, warm(periodic::<f64, 2>([67, 211], name)).body(pebble()));
        check_readings(
            device,
            1,
            eventful_on::<f64, 2>(of_order(Order::Fourth, [17, 71], true), name, Side::XHigh),
        );
    }
    check_readings(
        device,
        1,
        warm(periodic::<f64, 3>([31, 67, 37], "gpe"))
            .body(pebble())
            .eddy_viscosity(Wale::default()),
    );
    check_readings(device, 1, warm(periodic::<f32, 2>([20, 23], "projection")));

    let cells = [48, 1500];
    let forget = || device.0.bytes_moved.store(0, Ordering::Relaxed);
    readings(warm(periodic::<f32, 2>(cells, "gpe")).device(device.clone()), &forget);
    let fields =
        device.0.bytes_moved.load(Ordering::Relaxed) as f64 / (4 * cells[0] * cells[1]) as f64;
    assert!(fields < 0.2, "{fields} fields have moved");
}

#[test]
fn a_devices_averages_in_f32_lose_no_sample_of_a_long_run() {
    let average = |builder: FlowBuilder<f32, 2>| {
        let (mut flow, mut averages) = (builder.build().unwrap(), Averages::default());
        flow.add_sample(&mut averages, 1.0).unwrap();
        let first = values(&flow, Quantity::CellVelocity(0))[0];
        flow.advance_steps(9).unwrap();
        (0..100).for_each(|_| flow.add_sample(&mut averages, 1e-8).unwrap());
        flow.fetch_averages(&mut averages).unwrap();
        (averages.values().unwrap()[0] - first)
            / (values(&flow, Quantity::CellVelocity(0))[0] - first)
    };
    let taken = average(
        periodic([7, 5], "gpe")
            .velocity([Profile::steady(|[_, y, _]| 1.0 + (7.0 * y).sin()), lumpy(1)])
            .device(Interpreter),
    );
    assert!((taken / 1e-6 - 1.0).abs() < 1e-3, "{taken:e}");
}

fn check_ranks<const D: usize>(
    device: &(impl Device + Clone + 'static),
    ranks: usize,
    builder: FlowBuilder<f64, D>,
) {
    let shared = on_thread_peers(ranks, |peers| {
        state(&after(builder.clone().peers(peers).device(device.clone()), 4))
    });
    let difference = largest_difference(&shared[0], &state(&after(builder.clone(), 4)));
    assert!(difference < 1e-10, "{difference:e} on {ranks} ranks: {builder:?}");
}

#[test]
fn ranks_each_have_a_device() {
    let device = Watched::default();
    for (name, ranks) in [("krlns", 2), ("projection", 2), ("krlns", 6), ("projection", 6)] {
        check_ranks(
            &device,
            ranks,
            with_terms([31, 29], name, Side::XHigh).eddy_viscosity(Wale::default()),
        );
        check_ranks(&device, ranks, periodic([12, 17, 14], name).bulk_velocity(1, 0.3));
    }
    check_ranks(&device, 3, eventful([31, 29], "gpe", Side::YLow).scheme(SplitExplicit));
    check_ranks(
        &device,
        4,
        eventful_on(of_order(Order::Fourth, [41, 37], true), "projection", Side::YHigh),
    );
}

#[test]
fn all_ranks_hear_of_one_lost_device() {
    for last_launch in [0, 7, 40, 90] {
        let outcomes = on_thread_peers(2, |peers| {
            let last_launch = (peers.rank() == 1).then_some(last_launch);
            let device = Watched(Arc::new(Record { last_launch, ..Record::default() }));
            let flow =
                periodic::<f64, 2>([13, 17], "projection").peers(peers).device(device).build();
            flow.and_then(|mut flow| flow.advance_steps(20)).unwrap_err().to_string()
        });
        assert!(outcomes.iter().all(|words| words.contains("unplugged")), "{outcomes:?}");
    }
}

#[test]
fn every_closure_and_scheme_is_traced() {
    closures_and_schemes(&Watched::default());
}

#[test]
fn every_side_and_order_is_traced() {
    sides_and_orders(&Watched::default(), &Side::ALL);
}

#[test]
fn terms_and_subgrid_models_are_traced() {
    terms_and_models(&Watched::default());
}

#[test]
#[ignore = "it needs a Vulkan or Metal device with f64"]
fn a_real_device_agrees_on_closures_and_terms() {
    closures_and_schemes(&real_device());
    terms_and_models(&real_device());
}

#[test]
#[ignore = "it needs a Vulkan or Metal device with f64"]
fn a_real_device_agrees_on_sides_and_sees_a_blow_up() {
    sides_and_orders(&real_device(), &[Side::ZLow, Side::XHigh]);
    check_measured_error(real_device(), [263, 11], 9);
    check_measured_error(real_device(), [7, 83, 5], 9);
    check_blow_up::<f32>(real_device());
    check_blow_up::<f64>(real_device());
}

fn check_blow_up<T: Real>(device: impl Device + 'static) {
    /// It is NaN where the fluid moves backwards.
    struct Root;
    impl Term for Root {
        #[inline(always)]
        fn rate<S: Site>(&self, site: &S) -> S::Value {
            site.velocity(0).sqrt() * site.time()
        }
    }
    let mut flow =
        periodic::<T, 2>([13, 11], "gpe").force_term(Root).dt(1e-3).device(device).build().unwrap();
    assert!(matches!(flow.advance_steps(3), Err(FlowError::BlowUp { .. })));
}

#[test]
fn a_blow_up_on_a_device_is_told_of() {
    check_blow_up::<f64>(Watched::default());
}

#[test]
fn the_state_stays_on_the_device_and_each_kernel_is_compiled_once() {
    let device = Watched::default();
    let lid = Boundary::moving_wall([Profile::of_time(|t| 1.0 + t.sin()), 0.0.into()]);
    let builder =
        walled(periodic::<f64, 2>([23, 19], "gpe"), &[Side::YLow]).boundary(Side::YHigh, lid);
    // A front overshoots, and 600 steps reach a reading of the closure's error.
    let front =
        Scalar::new("dye", 0.0).initial(Profile::steady(|[x, y, _]| f64::from(x * y < 0.2)));
    let mut flow = after(builder.bulk_velocity(0, 0.3).scalar(front).device(device.clone()), 300);
    flow.advance_steps(600).unwrap();
    let mut cost_of = |steps: u64| {
        device.0.bytes_moved.store(0, Ordering::Relaxed);
        flow.advance_steps(steps).unwrap();
        (device.0.bytes_moved.load(Ordering::Relaxed), device.0.graphs.lock().unwrap().len())
    };
    assert_eq!(cost_of(1), cost_of(600));
}

fn check_measured_error<const D: usize>(
    device: impl Device + 'static,
    cells: [usize; D],
    steps: u64,
) {
    let waves = array::from_fn(|a| Profile::steady(move |at| (TAU * at[a] / SIZE[a]).sin()));
    let builder = lumpy_flow::<f64, D>(grid(cells, true), "krlns").force(waves).mach(0.5);
    let error = |builder: FlowBuilder<f64, D>| {
        let mut flow = builder.build().unwrap();
        let end = flow.dt() * steps as f64;
        flow.run(end, &mut []).unwrap();
        let of = |warning: &Warning| {
            if let Warning::Compressible { error, .. } = warning { Some(*error) } else { None }
        };
        flow.warnings().iter().find_map(of).unwrap()
    };
    let ratio = error(builder.clone().device(device)) / error(builder);
    assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
}

#[test]
fn a_closures_error_is_measured_on_a_device() {
    check_measured_error(Watched::default(), [263, 11], 9);
    check_measured_error(Watched::default(), [7, 83, 5], 9);
}

#[test]
fn a_restart_on_a_device_continues_bit_for_bit() {
    check_restart(eventful([19, 13], "krlns", Side::XHigh).eddy_viscosity(Wale::default()));
    check_restart(walled(periodic([19, 13], "gpe"), &Side::ALL[2..4]).bulk_velocity(0, 0.7));
}

fn check_restart(builder: FlowBuilder<f32, 2>) {
    let builder = builder.device(Interpreter);
    let mut first = builder.clone().build().unwrap();
    first.advance_to(0.05).unwrap();
    let mut second = copy_of(&first, builder);
    [&mut first, &mut second].into_iter().for_each(|flow| flow.advance_to(0.1).unwrap());
    assert_eq!((first.steps(), state(&first)), (second.steps(), state(&second)));
}

/// It needs a function of the host.
struct Opaque;

impl Term for Opaque {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        site.value().map(f64::cbrt) * 0.1
    }
}

#[test]
fn what_a_device_cannot_run_is_refused_by_name() {
    let refusal = |builder: FlowBuilder<f64, 2>| match builder.device(Interpreter).build() {
        Err(error @ FlowError::Device(_)) if error.is_bad_input() => error.to_string(),
        other => panic!("{other:?}"),
    };
    let base = |name| eventful([23, 19], name, Side::XHigh);
    assert!(refusal(base("gpe").force_term(Opaque)).contains("devices::Opaque"));
    let long = of_order(Order::Fourth, [8209, 7], false);
    assert!(refusal(lumpy_flow(long, "projection")).contains("8209 cells"));
}

#[test]
fn a_device_that_is_slower_or_of_no_use_changes_no_bit() {
    let builder = periodic::<f32, 2>([263, 251], "gpe")
        .velocity(array::from_fn(lumpy))
        .eddy_viscosity(Wale::default());
    let lost = Watched(Arc::new(Record { last_launch: Some(9), ..Record::default() }));
    for (builder, device, is_refused) in [
        (builder.clone(), Watched::default(), false),
        (builder.clone(), lost, true),
        (builder.force_term(Opaque), Watched::default(), true),
    ] {
        let tried: Flow<f32, 2> = after(builder.clone().device_if_faster(device.clone()), 3);
        assert_eq!((tried.device(), tried.device_refusal().is_some()), (None, is_refused));
        assert!(device.0.launches.load(Ordering::Relaxed) > 0);
        assert!(state(&tried) == state(&after(builder, 3)));
    }
}

#[test]
#[ignore = "it needs a Vulkan or Metal device"]
fn a_real_device_refuses_a_field_that_is_too_large() {
    let refusal = real_device().open(Precision::F32).unwrap().allocate(1 << 40).unwrap_err();
    assert!(matches!(refusal, DeviceError::OutOfMemory { .. }), "{refusal}");
}

#[test]
fn a_lost_device_is_an_error_at_any_moment() {
    for last_launch in (0..400).step_by(13) {
        let device =
            Watched(Arc::new(Record { last_launch: Some(last_launch), ..Record::default() }));
        let builder = eventful::<f64, 2>([7, 5], "gpe", Side::XHigh)
            .eddy_viscosity(Wale::default())
            .device(device);
        let outcome = builder.build().and_then(|mut flow| flow.advance_steps(40));
        assert!(
            matches!(outcome, Err(FlowError::Device(DeviceError::Failed { .. }))),
            "{last_launch}: {outcome:?}"
        );
    }
}

#[test]
#[ignore = "it needs NVRTC"]
fn no_kernel_of_second_order_spills_on_an_h100() {
    fn check<T: Real>(precision: Precision) {
        let counter = Watched::default();
        let run = |builder: FlowBuilder<T, 3>| drop(after(builder.device(counter.clone()), 2));
        CLOSURES.into_iter().for_each(|name| run(lumpy_flow(grid([8, 7, 6], true), name)));
        run(periodic([64, 7, 5], "projection").eddy_viscosity(Amd::default()));
        run(periodic([8, 7, 6], "krlns").eddy_viscosity(Wale::default()).scheme(SplitExplicit));
        run(with_bodies(eventful([17, 13, 11], "projection", Side::XHigh), true));
        for kernel in counter.0.graphs.lock().unwrap().iter() {
            let compiled = cuda::compile(kernel, precision, 90).unwrap();
            assert_eq!(compiled.spilled_bytes(), Some(0), "{}", compiled.log);
        }
    }
    check::<f32>(Precision::F32);
    check::<f64>(Precision::F64);
}
