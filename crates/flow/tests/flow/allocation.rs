//! Memory: how much a flow takes, and that stepping asks for none.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use staggerflow_flow::{Body, Diffusion, FlowBuilder, PoissonMethod, Scalar, SplitExplicit};
use staggerflow_mesh::{Order, Profile, Side};

use crate::support::*;

#[derive(Default)]
struct Ledger {
    calls: AtomicIsize,
    bytes: AtomicIsize,
    peak: AtomicIsize,
    /// A build first tries whether it can have its estimate, which is no use of memory.
    trial: AtomicIsize,
}

thread_local! {
    /// Tests share the process, so each counts the threads of its own pool.
    static LEDGER: Cell<Option<&'static Ledger>> = const { Cell::new(None) };
}

struct Counting;

// SAFETY: it passes every call on to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(ledger) = LEDGER.get() {
            let size = layout.size() as isize;
            ledger.calls.fetch_add(1, Relaxed);
            let total = ledger.bytes.fetch_add(size, Relaxed) + size;
            if size != ledger.trial.load(Relaxed) {
                ledger.peak.fetch_max(total, Relaxed);
            }
        }
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LEDGER.get().map(|ledger| ledger.bytes.fetch_sub(layout.size() as isize, Relaxed));
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn counted(work: impl FnOnce(&Ledger) + Send) {
    let ledger: &'static Ledger = Box::leak(Box::default());
    on_threads(2, || {
        // A thread's first theft of work allocates, once.
        (0..50).for_each(|_| drop(rayon::broadcast(|_| rayon::join(|| (), || ()))));
        rayon::broadcast(|_| LEDGER.set(Some(ledger)));
        work(ledger);
    });
}

#[test]
fn steps_allocate_nothing() {
    let builders: [FlowBuilder<f64, 2>; 8] = [
        eventful([61, 53], "gpe", Side::XHigh)
            .eddy_viscosity(staggerflow_closures::Wale::default()),
        with_terms([61, 53], "gpe", Side::XHigh).scheme(staggerflow_rk::Scheme::rk4()),
        periodic([61, 53], "projection")
            .bulk_velocity(0, 1.0)
            .scheme(staggerflow_rk::Scheme::ssp_rk3()),
        periodic([211, 173], "gpe"),
        eventful([211, 173], "krlns", Side::XHigh),
        eventful([61, 53], "edac", Side::YLow).scheme(SplitExplicit),
        periodic([211, 173], "projection"),
        periodic([61, 53], "projection").poisson(PoissonMethod::CgSsor),
    ];
    for builder in builders {
        counted(|ledger| {
            let mut flow = after(builder.mach(0.02).diffusion(Diffusion::Explicit), 2);
            let before = ledger.calls.load(Relaxed);
            flow.advance_steps(40).unwrap();
            assert!(before > 0);
            assert_eq!(ledger.calls.load(Relaxed), before, "{flow:?}");
        });
    }
}

#[test]
fn a_large_flow_takes_little_more_than_two_copies_of_its_state() {
    counted(|ledger| {
        let builder = shear_layer::<f64>(1024, "gpe");
        let (estimate, state) =
            (builder.memory_bytes().unwrap() as f64, 3.0 * 8.0 * 1024.0 * 1024.0);
        ledger.trial.store(estimate as isize, Relaxed);
        assert!(after(builder, 2).enstrophy() > 0.0);
        let peak = ledger.peak.load(Relaxed) as f64;
        assert!((2.0..2.3).contains(&(peak / state)), "{} copies", peak / state);
        assert!((estimate / peak - 1.0).abs() < 0.05, "{estimate} bytes against {peak}");
    });
}

fn check_estimate<const D: usize>(name: &str, builder: FlowBuilder<f64, D>) {
    counted(|ledger| {
        let estimate = builder.memory_bytes().unwrap() as f64;
        ledger.trial.store(estimate as isize, Relaxed);
        after(builder, 2);
        let share = ledger.peak.load(Relaxed) as f64 / estimate;
        assert!((0.2..1.05).contains(&share), "{name} takes {share} of {estimate} bytes");
    });
}

#[test]
fn the_estimate_covers_porous_media_and_long_boxes() {
    fn pores<const D: usize>(waves: f64) -> Body<D> {
        let wave = move |x: f64, a: usize| (std::f64::consts::TAU * waves * x / SIZE[a]).cos();
        Body::new("pores", move |at: [f64; D]| 0.9 + (0..D).map(|a| wave(at[a], a)).sum::<f64>())
    }
    let plane = |order, name| lumpy_flow(of_order(order, [127, 113], false), name);
    let drift = [Profile::of_time(|t| t), 0.0.into()];
    check_estimate("a closure", plane(Order::Second, "gpe").body(pores(6.0)));
    check_estimate("motion", plane(Order::Second, "projection").body(pores(6.0).position(drift)));
    check_estimate("the split", plane(Order::Fourth, "gpe").scheme(SplitExplicit).body(pores(6.0)));
    check_estimate(
        "a scalar",
        plane(Order::Sixth, "gpe").scalar(Scalar::new("heat", 0.1)).body(pores(6.0)),
    );
    check_estimate("a box", periodic([31, 29, 37], "gpe").body(pores(2.0)));
    for (order, rows) in [(Order::Second, 1), (Order::Sixth, 7)] {
        let line = lumpy_flow(of_order(order, [20_011, rows], false), "projection");
        check_estimate("a line", line.diffusion(Diffusion::Explicit));
    }
    check_estimate("implicit steps", sticky([127, 113]));
    check_estimate("those around bodies", sticky([127, 113]).body(pores(3.0)).dt(0.01));
}
