//! Flows beyond the paper, against exact solutions and published benchmarks.

mod bodies;
mod cavity;
mod decaying_turbulence;
mod free_bodies;
mod heated_cavity;
mod laminar;
mod manufactured;
mod non_newtonian;
mod orders;
mod orr_sommerfeld;
mod outflow;
mod refinement;
mod split;
mod steady;
mod stratified;
mod taylor_green;
mod turbulent_channel;
mod walls;

use crate::suite::Study;

pub(crate) const CASES: &[Study] = &[
    manufactured::CASE,
    orders::CASE,
    orr_sommerfeld::CASE,
    laminar::CASE,
    outflow::CASE,
    stratified::CASE,
    cavity::CASE,
    heated_cavity::CASE,
    bodies::CASE,
    walls::CASE,
    free_bodies::CASE,
    split::CASE,
    steady::CASE,
    non_newtonian::CASE,
    taylor_green::CASE,
    decaying_turbulence::CASE,
    turbulent_channel::CASE,
    turbulent_channel::MODELLED,
];

#[cfg(test)]
mod tests {
    use crate::suite::tests::quick_form_holds;

    macro_rules! quick_forms {
        ($($module:ident),*) => {$(
            #[test]
            fn $module() {
                assert!(quick_form_holds(super::CASES, super::$module::CASE.name));
            }
        )*};
    }

    quick_forms![
        manufactured,
        orders,
        orr_sommerfeld,
        laminar,
        outflow,
        stratified,
        cavity,
        heated_cavity,
        bodies,
        walls,
        free_bodies,
        split,
        taylor_green,
        decaying_turbulence,
        turbulent_channel
    ];

    #[test]
    fn modelled_channel() {
        assert!(quick_form_holds(super::CASES, super::turbulent_channel::MODELLED.name));
    }
}
