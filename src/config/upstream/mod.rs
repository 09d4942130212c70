//! The JSON5 configs of pulp-platform/snitch_cluster, translated to our keys.

mod document;
mod keys;

use std::collections::BTreeMap;

use self::document::{Document, Section};
use self::keys::Key;
use super::Config;
use crate::files::printable;
use crate::{Error, Result};

/// Whether a config file is upstream's. No TOML file starts as JSON5 does.
pub(super) fn recognises(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with("//"));
    first.is_some_and(|line| line.starts_with('{') || line.starts_with("/*"))
}

/// The cluster, and a warning for each setting that has no effect on the simulation.
pub(super) fn translate(text: &str) -> Result<(Config, Vec<String>)> {
    let document = Document::parse(text)?;
    let mut settings = Settings::default();
    settings.read_root(document.root()?)?;
    let mut problems = document.unmodelled.take();
    let mut config = Config::preset("snitch")?;
    for (key, (origin, value)) in &settings.0 {
        if let Err(error) = config.set(key, value) {
            problems.push(format!("{origin}: {error}"));
        }
    }
    if !problems.is_empty() {
        return Err(Error::new(format!("snitchsim does not model these settings:\n  {}", problems.join("\n  "))));
    }
    Ok((config, document.warnings.take()))
}

/// For each of our keys, the upstream key that set it and its value.
#[derive(Default)]
struct Settings(BTreeMap<String, (String, String)>);

impl Settings {
    /// Upstream sets much for each core or streamer that we set once for all.
    fn put(&mut self, key: &str, section: &Section, origin: &str, value: String) {
        let origin = section.name(origin);
        let (first_origin, first) = self.0.entry(key.to_owned()).or_insert_with(|| (origin.clone(), value.clone()));
        if *first != value {
            let (value, first) = (printable(&value), printable(first));
            section.refuse(format!("{origin} = {value} beside {first_origin} = {first} (they must be alike)"));
        }
    }

    fn copy(&mut self, section: &mut Section, table: &str, keys: &[Key]) -> Result<()> {
        for (theirs, default, ours) in keys {
            let value = section.text(theirs, default)?;
            self.put(&format!("{table}{ours}"), section, theirs, value);
        }
        Ok(())
    }

    fn read_root(&mut self, mut root: Section) -> Result<()> {
        if !root.has("cluster") {
            return Err(Error::new("not a snitch_cluster config: it has no `cluster` object"));
        }
        self.read_cluster(root.section("cluster")?)?;
        root.only("nr_clusters", "1")?;
        self.read_regions(&mut root)?;
        root.finish("$schema");
        Ok(())
    }

    fn read_regions(&mut self, root: &mut Section) -> Result<()> {
        let mut cached = 0;
        for mut region in root.list("external_addr_regions", 0)? {
            if region.flag("cacheable", false)? {
                cached += 1;
                self.copy(&mut region, "", &[("address", "", "memory.dram_base")])?;
                let length = region.text("length", "")?;
                let mebibytes = length.parse().map_or(length, |bytes: f64| (bytes / f64::from(1 << 20)).to_string());
                self.put("memory.dram_size_mib", &region, "length", mebibytes);
            } else if region.text("name", "")? == "clint" {
                region.only("address", &0xffff_0000_u32.to_string())?;
                region.only("length", "4096")?;
            }
            region.finish("name address length");
        }
        // Configs from before 2025 describe their one region as `dram`.
        if cached == 0 && root.has("dram") {
            let mut dram = root.section("dram")?;
            dram.only("address", &0x8000_0000_u32.to_string())?;
            dram.only("length", &0x8000_0000_u32.to_string())?;
        } else if cached != 1 {
            root.refuse(format!("{cached} cacheable regions in external_addr_regions (only 1)"));
        }
        Ok(())
    }

    fn read_cluster(&mut self, mut cluster: Section) -> Result<()> {
        self.copy(&mut cluster, "", keys::CLUSTER)?;
        for key in ["enable_narrow_collectives", "enable_wide_collectives", "enable_dca", "enable_xif"] {
            cluster.only(key, "false")?;
        }
        cluster.only("num_exposed_wide_tcdm_ports", "0")?;
        for (key, what) in [("vm_support", "address translation"), ("enable_debug", "debug mode")] {
            if cluster.flag(key, true)? {
                cluster.warn(format!("{} is on, but {what} is not modelled", cluster.name(key)));
            }
        }
        if cluster.text("addr_width", "48")? != "48" {
            cluster.warn(format!("{} is not modelled: addresses have 48 bits", cluster.name("addr_width")));
        }

        let mut tcdm = cluster.section("tcdm")?;
        self.copy(&mut tcdm, "", keys::TCDM)?;
        tcdm.only("topology", "LogarithmicInterconnect")?;
        tcdm.finish("radix num_switch_nets switch_lfsr_arbiter");

        let mut timing = cluster.section("timing")?;
        self.copy(&mut timing, "", keys::TIMING)?;
        timing.only("iso_crossings", "false")?;
        timing.finish("fpu_pipe_config register_dca_req register_dca_rsp register_exp_narrow");

        let hives = cluster.list("hives", 0)?;
        if hives.len() != 1 {
            cluster.refuse(format!("{} hives in {} (only 1)", hives.len(), cluster.name("hives")));
        }
        hives.into_iter().take(1).try_for_each(|hive| self.read_hive(hive))?;
        cluster.finish(
            "name mode cluster_base_offset id_width_in dma_id_width_in atomic_id_width collective_width xif_id_width \
             dca_data_width cluster_base_expose sram_cfg_expose narrow_axi_port_expose sram_cfg_fields \
             enable_external_interrupts",
        );
        Ok(())
    }

    fn read_hive(&mut self, mut hive: Section) -> Result<()> {
        let mut icache = hive.section("icache")?;
        self.copy(&mut icache, "", keys::ICACHE)?;
        // Older configs call the ways sets.
        let ways = if icache.has("sets") && !icache.has("ways") { "sets" } else { "ways" };
        self.copy(&mut icache, "", &[(ways, "2", "icache.ways")])?;
        icache.finish("tag_scm data_scm");

        let cores = hive.list("cores", 0)?;
        let compute_cores = cores.len().saturating_sub(1);
        self.put("cores", &hive, "cores", compute_cores.to_string());
        for (index, mut core) in cores.into_iter().enumerate() {
            let is_last = index == compute_cores;
            if core.flag("xdma", false)? != is_last {
                core.refuse(format!("{} = {} (the last core, and no other, has the DMA)", core.name("xdma"), !is_last));
            }
            self.read_core(core, if is_last { "dma_core." } else { "core." })?;
        }
        hive.finish("");
        Ok(())
    }

    fn read_core(&mut self, mut core: Section, table: &str) -> Result<()> {
        self.copy(&mut core, table, keys::CORE)?;
        keys::XPULP.into_iter().try_for_each(|key| core.only(key, "false"))?;
        if core.flag("xfrep", true)? {
            self.copy(&mut core, "", keys::SEQUENCER)?;
        }
        let streamers = core.list("ssrs", 3)?;
        let has_streams = core.flag("xssr", true)? && !streamers.is_empty();
        self.put(&format!("{table}streams"), &core, "xssr", has_streams.to_string());
        if has_streams {
            self.read_streamers(&mut core, streamers)?;
        }
        core.finish(
            "num_sequencer_instructions num_sequencer_loops ssr_intersection ssr_intersection_triple \
             ssr_mux_resp_depth ssr_nr_credits num_itlb_entries num_dtlb_entries",
        );
        Ok(())
    }

    fn read_streamers(&mut self, core: &mut Section, streamers: Vec<Section>) -> Result<()> {
        if streamers.len() != 3 {
            core.refuse(format!("{} streamers in {} (only 3)", streamers.len(), core.name("ssrs")));
        }
        core.only("ssr_mux_resp_depth", "4")?;
        let intersection = core.flag("ssr_intersection", false)?;
        self.put("streams.intersection", core, "ssr_intersection", intersection.to_string());
        if intersection {
            core.only("ssr_intersection_triple", "[0,1,2]")?;
        }
        for (index, mut streamer) in streamers.into_iter().enumerate().take(3) {
            self.copy(&mut streamer, "", keys::STREAMER)?;
            if streamer.text("reg_idx", "null")? != index.to_string() {
                streamer.only("reg_idx", "null")?;
            }
            for (key, default) in [("index_width", "null"), ("pointer_width", "null"), ("mux_resp_depth", "3")] {
                streamer.only(key, default)?;
            }
            let is_slave = index == 2 && intersection;
            if is_slave {
                self.copy(&mut streamer, "", &[("isect_slave_credits", "8", "streams.slave_credits")])?;
                streamer.only("isect_slave_spill", "true")?;
            } else if index == 2 {
                streamer.only("indirection", "false")?;
            } else {
                self.copy(&mut streamer, "", &[("indirection", "false", "streams.indirection")])?;
                self.copy(&mut streamer, "", &[("index_credits", "3", "streams.index_credits")])?;
            }
            if streamer.flag("indirection", false)? || is_slave {
                self.copy(&mut streamer, "", keys::INDIRECTOR)?;
            }
            streamer.finish("index_credits indir_out_spill shift_width isect_slave_credits isect_slave_spill");
        }
        Ok(())
    }
}
