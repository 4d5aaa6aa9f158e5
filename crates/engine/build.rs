//! A debug build for a processor without AVX-512 leaves out the kernels for it, which take a third of the kernels' build time.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(avx512)");
    let is_debug_here = env::var("PROFILE").is_ok_and(|profile| profile == "debug")
        && env::var("HOST") == env::var("TARGET");
    #[cfg(target_arch = "x86_64")]
    let has_it = is_x86_feature_detected!("avx512f");
    #[cfg(not(target_arch = "x86_64"))]
    let has_it = false;
    if env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch == "x86_64")
        && (has_it || !is_debug_here)
    {
        println!("cargo::rustc-cfg=avx512");
    }
}
