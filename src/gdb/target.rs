//! GDB's requests, as `gdbstub` hands them over.

use std::convert::Infallible;

use gdbstub::common::{Signal, Tid};
use gdbstub::outputln;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::multithread::{
    MultiThreadBase, MultiThreadResume, MultiThreadResumeOps, MultiThreadSchedulerLocking,
    MultiThreadSchedulerLockingOps, MultiThreadSingleStep, MultiThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, HwWatchpoint, HwWatchpointOps, SwBreakpoint,
    SwBreakpointOps, WatchKind,
};
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps};
use gdbstub::target::ext::thread_extra_info::{ThreadExtraInfo, ThreadExtraInfoOps};
use gdbstub::target::{Target, TargetError, TargetResult};

use super::arch::{AllRegisters, CSRS, Snitch};
use super::session::{Action, Session, Watchpoint, thread_of};
use crate::Stop;

/// Watched bytes are compared in every cycle.
const MAX_WATCHED_BYTES: u32 = 4096;

type Done = Result<(), Infallible>;

impl Session<'_, '_> {
    fn hart_of(&self, thread: Tid) -> Option<usize> {
        Some(thread.get() - 1).filter(|hart| self.harts().contains(hart))
    }

    fn csrs(&self, hart: usize) -> [u32; CSRS.len()] {
        CSRS.map(|(_, address)| self.run.cluster.csr(hart, address))
    }
}

impl Target for Session<'_, '_> {
    type Arch = Snitch;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, Snitch, Infallible> {
        BaseOps::MultiThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }
}

impl MultiThreadBase for Session<'_, '_> {
    fn read_registers(&mut self, registers: &mut AllRegisters, thread: Tid) -> TargetResult<(), Self> {
        let hart = self.hart_of(thread).ok_or(TargetError::NonFatal)?;
        *registers = AllRegisters { own: self.run.cluster.registers(hart), csrs: self.csrs(hart) };
        Ok(())
    }

    fn write_registers(&mut self, registers: &AllRegisters, thread: Tid) -> TargetResult<(), Self> {
        let hart =
            self.hart_of(thread).filter(|&hart| registers.csrs == self.csrs(hart)).ok_or(TargetError::NonFatal)?;
        self.run.cluster.set_registers(hart, &registers.own);
        Ok(())
    }

    fn read_addrs(&mut self, address: u32, bytes: &mut [u8], _: Tid) -> TargetResult<usize, Self> {
        self.run.cluster.read(address, bytes);
        Ok(bytes.len())
    }

    fn write_addrs(&mut self, address: u32, bytes: &[u8], _: Tid) -> TargetResult<(), Self> {
        self.run.cluster.write(address, bytes);
        self.refresh_watchpoints();
        Ok(())
    }

    fn list_active_threads(&mut self, list: &mut dyn FnMut(Tid)) -> Done {
        self.harts().map(thread_of).for_each(list);
        Ok(())
    }

    fn support_resume(&mut self) -> Option<MultiThreadResumeOps<'_, Self>> {
        Some(self)
    }

    fn support_thread_extra_info(&mut self) -> Option<ThreadExtraInfoOps<'_, Self>> {
        Some(self)
    }
}

impl ThreadExtraInfo for Session<'_, '_> {
    fn thread_extra_info(&self, thread: Tid, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let Some(hart) = self.hart_of(thread) else { return Ok(0) };
        let role = (hart + 1 == self.harts().end).then_some("DMA");
        let text = role
            .into_iter()
            .chain(self.run.cluster.waits(hart))
            .fold(format!("hart {hart}"), |text, part| text + ", " + part);
        let length = text.len().min(buffer.len());
        buffer[..length].copy_from_slice(&text.as_bytes()[..length]);
        Ok(length)
    }
}

impl MultiThreadResume for Session<'_, '_> {
    fn resume(&mut self) -> Done {
        Ok(())
    }

    fn clear_resume_actions(&mut self) -> Done {
        self.actions.fill(None);
        self.is_locked = false;
        Ok(())
    }

    fn set_resume_action_continue(&mut self, thread: Tid, _: Option<Signal>) -> Done {
        if let Some(hart) = self.hart_of(thread) {
            self.actions[hart] = Some(Action::Continue);
        }
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<MultiThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_scheduler_locking(&mut self) -> Option<MultiThreadSchedulerLockingOps<'_, Self>> {
        Some(self)
    }
}

impl MultiThreadSingleStep for Session<'_, '_> {
    fn set_resume_action_step(&mut self, thread: Tid, _: Option<Signal>) -> Done {
        if let Some(hart) = self.hart_of(thread) {
            self.actions[hart] = Some(Action::Step(self.run.cluster.retired(hart)));
        }
        Ok(())
    }
}

impl MultiThreadSchedulerLocking for Session<'_, '_> {
    fn set_resume_action_scheduler_lock(&mut self) -> Done {
        self.is_locked = true;
        Ok(())
    }
}

impl Breakpoints for Session<'_, '_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Session<'_, '_> {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.breakpoints.push(address);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        let index = self.breakpoints.iter().position(|&set| set == address);
        Ok(index.map(|index| self.breakpoints.swap_remove(index)).is_some())
    }
}

/// No breakpoint changes memory, so the two kinds are the same.
impl HwBreakpoint for Session<'_, '_> {
    fn add_hw_breakpoint(&mut self, address: u32, length: usize) -> TargetResult<bool, Self> {
        self.add_sw_breakpoint(address, length)
    }

    fn remove_hw_breakpoint(&mut self, address: u32, length: usize) -> TargetResult<bool, Self> {
        self.remove_sw_breakpoint(address, length)
    }
}

impl HwWatchpoint for Session<'_, '_> {
    fn add_hw_watchpoint(&mut self, address: u32, length: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        let is_possible = kind == WatchKind::Write && (1..=MAX_WATCHED_BYTES).contains(&length);
        if is_possible {
            self.watchpoints.push(Watchpoint { address, last_seen: self.run.read(address, length as usize) });
        }
        Ok(is_possible)
    }

    fn remove_hw_watchpoint(&mut self, address: u32, length: u32, _: WatchKind) -> TargetResult<bool, Self> {
        let is_it = |point: &Watchpoint| point.address == address && point.last_seen.len() == length as usize;
        let index = self.watchpoints.iter().position(is_it);
        Ok(index.map(|index| self.watchpoints.swap_remove(index)).is_some())
    }
}

impl MonitorCmd for Session<'_, '_> {
    fn handle_monitor_cmd(&mut self, command: &[u8], mut out: ConsoleOutput<'_>) -> Done {
        match (command.trim_ascii(), self.run.stop()) {
            (b"cycle", _) => outputln!(out, "{}", self.run.cluster.cycle()),
            (b"fault", Stop::Fault(cause)) => outputln!(out, "{cause}"),
            (b"fault", _) => outputln!(out, "The machine has not faulted."),
            _ => outputln!(out, "monitor cycle: the cycles since reset\nmonitor fault: why the machine has stopped"),
        }
        Ok(())
    }
}
