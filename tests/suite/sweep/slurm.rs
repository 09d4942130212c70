//! `sweep --slurm` against a real Slurm of one node, which the test starts on loopback and stops again.

use std::net::{TcpListener, ToSocketAddrs};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use super::{chain, points_kept, sweep, wait_until};
use crate::support::{Output, Scratch, command};

struct Slurm {
    daemons: Vec<Child>,
    folder: Scratch,
}

fn text_of(command: &mut Command) -> String {
    String::from_utf8(command.output().unwrap().stdout).unwrap().trim().to_owned()
}

impl Slurm {
    fn start() -> Self {
        let mut slurm = Self { daemons: Vec::new(), folder: Scratch::default() };
        let (root, user) = (slurm.folder.path(""), text_of(Command::new("id").arg("-un")));
        let [controller_port, node_port] =
            [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap()).map(|free| free.local_addr().unwrap().port());
        slurm.folder.write(
            "slurm.conf",
            format!(
                "ClusterName=test\nSlurmctldHost=localhost(127.0.0.1)\nSlurmctldPort={controller_port}\nSlurmdPort={node_port}
                 CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
                 SlurmUser={user}\nSlurmdUser={user}\nAuthType=auth/munge\nAuthInfo=socket={root}munge.socket
                 StateSaveLocation={root}state\nSlurmdSpoolDir={root}spool
                 SlurmctldPidFile={root}slurmctld.pid\nSlurmdPidFile={root}slurmd.pid
                 ProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\nMpiDefault=none\nMailProg=/bin/true
                 SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nSlurmdParameters=config_overrides
                 SchedulerParameters=batch_sched_delay=0,sched_min_interval=0\nReturnToService=2
                 NodeName=localhost NodeAddr=127.0.0.1 CPUs=2\nPartitionName=all Nodes=localhost Default=YES State=UP\n"
            ),
        );
        let key = slurm.folder.write("munge.key", [root.as_bytes(); 8].concat());
        std::fs::set_permissions(&key, PermissionsExt::from_mode(0o600)).unwrap();
        std::fs::set_permissions(&root, PermissionsExt::from_mode(0o755)).unwrap();
        slurm.spawn(
            "munged --foreground --key-file=$PWD/munge.key --socket=$PWD/munge.socket \
            --pid-file=$PWD/munge.pid --seed-file=$PWD/munge.seed",
        );
        wait_until("munged listens", || std::fs::exists(format!("{root}munge.socket")).unwrap());
        slurm.spawn("slurmctld -D");
        slurm.spawn("slurmd -D -N localhost");
        wait_until("the node is idle", || text_of(slurm.client("sinfo").args(["-h", "-o", "%t"])) == "idle");
        slurm
    }

    /// The daemons listen at the address of the host's name. Where that is not loopback, they get a name that is.
    fn spawn(&mut self, daemon: &str) {
        let host = text_of(Command::new("uname").arg("-n"));
        let is_loopback =
            (host, 0).to_socket_addrs().is_ok_and(|mut all| all.all(|address| address.ip().is_loopback()));
        let (mut shell, rename) =
            if is_loopback { (self.client("sh"), "") } else { (self.client("unshare"), "hostname localhost && ") };
        if !is_loopback {
            shell.args(["--uts", "sh"]);
        }
        shell.current_dir(self.folder.path("")).args(["-c", &format!("{rename}exec /usr/sbin/{daemon}")]);
        let log = std::fs::File::options().create(true).append(true).open(self.folder.path("log")).unwrap();
        self.daemons.push(shell.stdin(Stdio::null()).stdout(Stdio::null()).stderr(log).spawn().unwrap());
    }

    fn client(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("SLURM_CONF", self.folder.path("slurm.conf"));
        command
    }

    fn queue(&self) -> String {
        text_of(self.client("squeue").args(["-h", "--array", "-o", "%i %t"]))
    }
}

impl Drop for Slurm {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.folder.read("log"));
        }
        for daemon in self.daemons.iter_mut().rev() {
            Command::new("sh").args(["-c", &format!("kill {}", daemon.id())]).status().unwrap();
            daemon.wait().unwrap();
        }
    }
}

#[test]
#[ignore = "needs slurmctld, slurmd, slurm-client and munge"]
fn an_array_that_loses_a_task_and_its_caller_gives_the_plain_file_on_resume() {
    let (slurm, scratch) = (Slurm::start(), Scratch::default());
    let name = "it's$(false)%j.elf";
    scratch.write(name, chain(100));
    let grid = format!("{name} --vary fpu.latency_fp64=3..5 --vary tcdm.banks=16,32,33");
    let submit = |extra: &[&str]| {
        let mut sweep = command();
        sweep
            .current_dir(scratch.path(""))
            .env("SLURM_CONF", slurm.folder.path("slurm.conf"))
            .arg("sweep")
            .args(grid.split(' '));
        sweep
            .args(["--slurm", "--slurm-tasks", "3", "-o", "a %j.csv"])
            .args(extra)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let finish = |sweep: Child| Output::from(sweep.wait_with_output().unwrap());
    let held_job = |tasks: usize| {
        wait_until("the array is queued", || slurm.queue().lines().count() == tasks);
        slurm.queue().split('_').next().unwrap().to_owned()
    };
    finish(submit(&["--sbatch=--partition=none"])).fails(2, &["sbatch", "partition"]);

    let first = submit(&["--sbatch=--hold"]);
    let job = held_job(3);
    assert!(slurm.client("scancel").arg(format!("{job}_2")).status().unwrap().success());
    slurm.client("scontrol").args(["release", &format!("{job}_[1,3]")]).status().unwrap();
    finish(first).fails(2, &["without 3 of the 9 points"]);

    let mut second = submit(&["--sbatch=--hold"]);
    let job = held_job(1);
    second.kill().unwrap();
    second.wait().unwrap();
    let third = submit(&[]);
    slurm.client("scontrol").args(["release", &job]).status().unwrap();
    assert!(!finish(third).succeeds().stderr.contains("Slurm job"), "it waits for the array that is there");

    assert_eq!(points_kept(&scratch, "a %j.csv.journal"), 7, "each once, and the three refusals are the same");
    sweep(&scratch, &format!("{grid} -o plain.csv")).succeeds();
    assert_eq!(scratch.read("a %j.csv"), scratch.read("plain.csv"));
}

#[test]
fn without_slurm_it_says_so() {
    let scratch = Scratch::default();
    let program = scratch.write("chain.elf", chain(1));
    let output =
        command().env("PATH", "").args(["sweep", &program, "--slurm", "-o", &scratch.path("out.csv")]).output();
    Output::from(output.unwrap()).fails(2, &["cannot start `squeue`"]);
}
