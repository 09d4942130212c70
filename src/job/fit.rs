//! What an ELF shows, before the run, of being built for another cluster.

use crate::config::limits::MAX_TCDM_KIB;
use crate::files::printable;
use crate::{Config, Error, Program, Result};

/// A generated program's tables hold addresses, word sizes and each core's share of the work.
const FIXED_BY_GENERATION: [&str; 4] = ["cores", "data_width", "memory.cluster_base", "memory.first_hart_id"];

/// Refuses a program that cannot work on this cluster.
pub(super) fn check(program: &Program, config: &Config) -> Result<()> {
    if let Some(manifest) = program.manifest() {
        for key in FIXED_BY_GENERATION {
            let (made_for, has) = (manifest.config.get(key)?, config.get(key)?);
            if made_for != has {
                return Err(Error::new(format!(
                    "the solver was generated for {key} = {made_for}, but the cluster has {has}; use --set \
                     {key}={made_for}, or generate it again for this cluster"
                )));
            }
        }
    }
    let (has, base) = (config.tcdm_bytes() as u64, config.memory.cluster_base);
    let mut sections: Vec<_> = program.sections().iter().filter(|section| section.address >= base).collect();
    sections.sort_by_key(|section| section.address);
    // Sections that follow on from one in the TCDM were meant for it too, unlike those at some device behind it.
    let (mut needs, mut last) = (0, "");
    for section in sections {
        let start = u64::from(section.address - base);
        if start < has || (needs > 0 && start < needs + 4096) {
            (needs, last) = (needs.max(start + u64::from(section.size)), &section.name);
        }
    }
    if needs <= has {
        return Ok(());
    }
    let cure = match needs.div_ceil(1024).next_power_of_two() {
        kib if kib <= MAX_TCDM_KIB as u64 => format!("use --set tcdm.size_kib={kib}"),
        _ => format!("tcdm.size_kib can be at most {MAX_TCDM_KIB}"),
    };
    Err(Error::new(format!(
        "the program needs {needs} bytes of TCDM, up to the end of its section {}, but the cluster has {has}; {cure}",
        printable(last)
    )))
}

/// What the hardware would let pass, though the program then computes something else.
pub(super) fn warnings(program: &Program, config: &Config) -> Vec<String> {
    let mut warnings = Vec::new();
    let in_tcdm = |address: u32| (address.wrapping_sub(config.memory.cluster_base) as usize) < config.tcdm_bytes();
    if let Some(segment) = program.segments().find(|s| in_tcdm(s.address) && s.bytes.iter().any(|&byte| byte != 0)) {
        warnings.push(format!(
            "the ELF has contents for the TCDM at {}, but the hardware's loader reaches only external memory, so they \
             never arrive; copy them in at run time",
            program.describe(segment.address)
        ));
    }
    let streamed = program.manifest().filter(|manifest| manifest.method == "best" || manifest.method.ends_with("sssr"));
    if let Some(manifest) = streamed {
        let (made_for, has) = (&manifest.config.streams, &config.streams);
        let lesser = [
            ("loops", has.loops < made_for.loops),
            ("repeat_bits", has.repeat_bits < made_for.repeat_bits),
            ("shift_bits", has.shift_bits < made_for.shift_bits),
            ("indirection", made_for.indirection && !has.indirection),
        ];
        warnings.extend(lesser.iter().filter(|(_, is_less)| *is_less).map(|(key, _)| {
            format!(
                "streams.{key} is less than the solver was generated for, so its answer may be wrong; generate it again"
            )
        }));
    }
    warnings
}
