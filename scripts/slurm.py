"""Run the manual's job script on a real Slurm of two nodes, which are network namespaces of this machine.

    python scripts/slurm.py [PREFIX ...]      each PREFIX is an environment with DOLFINx. By default, this one

The job is requeued, then loses a rank on its second node, and is submitted again. It must come to the design of a run
that nothing disturbed. This needs root, and Debian's slurmctld, slurmd, slurm-client, libpmix-dev and iproute2.
The nodes are joined only to each other, so no traffic leaves them.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NODES = {"node1": "10.231.0.1", "node2": "10.231.0.2"}
PROBLEM = "--cells 48 24 24 --steps 8"
CONFIGURATION = """
ClusterName=trial
SlurmctldHost=node1
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
TmpFS={folder}/tmp-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd-%n.log
NodeName=node[1-2] CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def wait_for(what, condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(f"Waited {seconds} s for {what}.")
        time.sleep(0.1)


class Cluster:
    """It runs until the stack is closed."""

    def __init__(self, stack, folder):
        self.folder, self._namespaces = folder, {node: f"unvartop-{os.getpid()}-{node}" for node in NODES}
        self._environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{a} {n}\n" for n, a in NODES.items()))
        self._connect(stack)
        for node, daemon in (("node1", "slurmctld"), *((node, "slurmd") for node in NODES)):
            (folder / f"tmp-{node}").mkdir(exist_ok=True)
            command = self._on(node, daemon, "-D")
            process = subprocess.Popen(command, env=self._environment, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
        wait_for(
            "both nodes", lambda: self.ask("sinfo", "-h", "-N", "-o", "%t", check=False).split() == ["idle"] * 2, 60
        )

    def _connect(self, stack):
        def ip(line):
            subprocess.run(["ip", *line.split()], check=True)

        for node, namespace in self._namespaces.items():
            ip(f"netns add {namespace}")
            stack.callback(ip, f"netns delete {namespace}")
            stack.callback(self._end_processes, node)
        ip("link add eth0 netns {} type veth peer name eth0 netns {}".format(*self._namespaces.values()))
        for node, namespace in self._namespaces.items():
            for line in f"address add {NODES[node]}/24 dev eth0", "link set eth0 up", "link set lo up":
                ip(f"-n {namespace} {line}")

    def _on(self, node, *command):
        """With that node's network, name and shared memory."""
        prelude = f"hostname {node} && mount -t tmpfs none /dev/shm && mount --bind {self.folder}/hosts /etc/hosts"
        shell = ["unshare", "--uts", "--mount", "sh", "-c", f'{prelude} && exec "$@"', "sh"]
        return ["ip", "netns", "exec", self._namespaces[node], *shell, *map(str, command)]

    def ask(self, *command, check=True, **variables):
        """What one of Slurm's commands prints."""
        settings = {"env": self._environment | variables, "cwd": ROOT, "text": True, "stdout": subprocess.PIPE}
        return subprocess.run(self._on("node1", *command), check=check, **settings).stdout

    def processes(self, node):
        return list(map(int, subprocess.check_output(["ip", "netns", "pids", self._namespaces[node]]).split()))

    def _end_processes(self, node):
        subprocess.run(["kill", "-KILL", *map(str, self.processes(node))], stderr=subprocess.DEVNULL, check=False)


class Job:
    """The manual's script, on a smaller grid, with the DOLFINx and the MPI of one environment."""

    def __init__(self, cluster, prefix):
        self._cluster, self.scratch = cluster, Path(tempfile.mkdtemp(dir=cluster.folder))
        self.log, self._script = self.scratch / "log", self.scratch / "job.sh"
        (script,) = re.findall(r"```sh\n(#!/bin/bash.*?)```", (ROOT / "docs/cluster.md").read_text(), re.DOTALL)
        self.mpi = "pmix" if (prefix / "bin/ompi_info").exists() else "pmi2"
        self._script.write_text(re.sub(r"--cells [\d ]+", f"{PROBLEM} ", script).replace("pmi2", self.mpi))
        self.variables = {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
        self.variables["SCRATCH"] = str(self.scratch)

    def submit(self):
        options = ["--parsable", "--ntasks-per-node=1", f"--output={self.log}"]
        self.number = self._cluster.ask("sbatch", *options, self._script, **self.variables).strip()

    def state(self):
        return self._cluster.ask("squeue", "-h", "--states=all", "-j", self.number, "-o", "%T").strip()

    def summary(self, name="cantilever"):
        path = self.scratch / name / "summary.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def wait_for_step(self, step):
        wait_for(f"step {step}", lambda: self.summary().get("step", -1) >= step or self.state() == "FAILED")
        assert self.state() == "RUNNING", self.state()


def disturb(cluster, job):
    job.submit()
    job.wait_for_step(2)
    cluster.ask("scancel", "--batch", "--signal=USR1", job.number)  # as Slurm does before the time limit
    wait_for("the requeue", lambda: job.state() == "PENDING")
    cluster.ask("scontrol", "update", f"JobId={job.number}", "StartTime=now")
    print(f"requeued after step {(step := job.summary()['step'])}", flush=True)

    job.wait_for_step(step + 2)
    (rank,) = (n for n in cluster.processes("node2") if b"demos/" in Path(f"/proc/{n}/cmdline").read_bytes())
    os.kill(rank, signal.SIGKILL)
    wait_for("the job to end without its rank", lambda: job.state() == "FAILED", 60)
    print(f"lost a rank after step {job.summary()['step']}", flush=True)

    job.submit()
    wait_for("the last job", lambda: job.state() in ("COMPLETED", "FAILED"))


def try_with(cluster, prefix):
    job = Job(cluster, prefix)
    print(f"{prefix}, by {job.mpi}:", flush=True)
    try:
        disturb(cluster, job)
        found = job.summary()
        assert (job.state(), found["status"], found["ranks"]) == ("COMPLETED", "converged", 2)
        assert job.log.read_text().count("Resuming after step") == 2
    except BaseException:
        print(job.log.read_text() if job.log.exists() else "The job never started.")
        raise
    plain = ["python", "demos/cantilever_3d.py", *PROBLEM.split(), "--out", job.scratch / "plain"]
    cluster.ask("srun", "--nodes=2", f"--mpi={job.mpi}", *plain, **job.variables)
    ours, undisturbed = (each["part"]["cases"][0]["compliance"] for each in (found, job.summary("plain")))
    print(f"converged, with a compliance of {ours:.5g}; undisturbed, {undisturbed:.5g}", flush=True)
    assert abs(ours / undisturbed - 1) < 0.01


if __name__ == "__main__":
    if os.geteuid():
        sys.exit("Making network namespaces needs root.")
    with ExitStack() as stack:
        cluster = Cluster(stack, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        for prefix in sys.argv[1:] or [sys.prefix]:
            try_with(cluster, Path(prefix).resolve())
