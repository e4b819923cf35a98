#!/usr/bin/env bash
# Usage: slurm_node.sh FOLDER PORT PORT COMMAND...
# Runs COMMAND beside a one-node Slurm on 127.0.0.1. Start it in new mount and PID namespaces:
# job steps only read /etc/slurm, so FOLDER's config is mounted there, and the daemons die with it.
set -euo pipefail
state=$1 controller_port=$2 node_port=$3
shift 3
[ $$ = 1 ] || { echo "start this under: unshare --mount --pid --fork" >&2; exit 1; }

mkdir -p "$state"/{etc,controller,node}
head -c 128 /dev/urandom >"$state/key" && chmod 600 "$state/key"
host=$(hostname -s)
cat >"$state/etc/slurm.conf" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
MinJobAge=86400
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=DOWN
END
mount --bind "$state/etc" /etc/slurm

munged --foreground --force --key-file="$state/key" --socket="$state/munge" \
    --pid-file="$state/munge.pid" --seed-file="$state/seed" >"$state/munge.log" 2>&1 &
for _ in $(seq 100); do [ -S "$state/munge" ] && break; sleep 0.1; done
slurmctld -D >"$state/controller.log" 2>&1 &
slurmd -D >"$state/node.log" 2>&1 &
for _ in $(seq 100); do [ "$(sinfo -h -o %T 2>/dev/null)" = idle ] && break; sleep 0.3; done

# The partition is down until the first job has been cancelled, so that job cannot finish first.
(
    for _ in $(seq 600); do
        job=$(squeue -h -o %i | head -1)
        [ -n "$job" ] && scancel "$job" && break
        sleep 0.2
    done
    scontrol update PartitionName=main State=UP
) &
"$@"
squeue -h --states=all -o '%T %m %l %k' >"$state/jobs"
