#!/usr/bin/env bash
# Run one study serially, through dask-jobqueue and as a job array, and compare the tables.
#
#   apt-get install slurm-wlm munge iproute2
#   scripts/slurm-check.sh [FOLDER]      as root, with sca and its test extra on the PATH
#
# It starts a one-node Slurm of its own, in a network namespace that has only loopback, and stops
# it again. Any other Slurm on the machine is left alone. The study's data are simulated.
set -euo pipefail

if [[ ${SCA_SLURM_ISOLATED:-} != 1 ]]; then
    SCA_SLURM_ISOLATED=1 exec unshare --net --uts "$0" "$@"
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, glibc resolves no name for Slurm
hostname localhost

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(realpath "${1:-$(mktemp -d)}")
mkdir -p "$work"
mkdir "$work"/{munge,state,spool} # fails in a used folder, whose stored runs would prove nothing
cd "$work"
export SLURM_CONF=$work/slurm.conf

cat >slurm.conf <<EOF
ClusterName=sca
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge/socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
EOF

daemons=()
stop() {
    timeout 10 scancel --me || true
    kill "${daemons[@]}" || true
    wait
}
trap stop EXIT
until_true() {
    local end=$((SECONDS + 180))
    while ((SECONDS < end)); do
        "$@" 2>/dev/null && return
        sleep 1
    done
    echo "Gave up waiting for: $*. See the logs in $work." >&2
    exit 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }
both_workers_joined() { [[ $(cat logs/*.err | grep -c "Registered to") == 2 ]]; }

(umask 077 && head -c 128 /dev/urandom >munge/key)
munged --foreground --force --key-file=munge/key --socket="$work/munge/socket" \
    --pid-file=munge/pid --seed-file=munge/seed >munged.log 2>&1 &
daemons+=($!)
until_true test -S munge/socket
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D >slurmd.log 2>&1 &
daemons+=($!)
until_true node_is_idle

PYTHONPATH=$root/tests python -c 'import stocks; stocks.small_stock()[0].save("model")'
printf '[grids.mortality]\nm_factor = [0.8, 1.2, 1.4]\n' >study.toml
study=(sca sensitivity model --study study.toml --map)

echo "== Serially"
"${study[@]}" -o serial --workers 1

echo "== Through dask-jobqueue"
printf 'scheduler = "slurm"\njobs = 2\nwait_minutes = 3\nlog_folder = "logs"\n' >cluster.toml
"${study[@]}" -o jobqueue --cluster cluster.toml &
command=$!
until_true both_workers_joined
scancel --me # as their walltime would: the study must submit others
wait $command
until_true node_is_idle # its jobs must end with it

echo "== As a job array"
cat >member.sh <<'EOF'
#!/bin/sh
sca sensitivity model --study study.toml --map -o array --only "$SLURM_ARRAY_TASK_ID"
EOF
sbatch --wait --array="1-$("${study[@]}" --list | wc -l)" member.sh
"${study[@]}" -o array --list | tee listed.txt
[[ $(cut -f2 listed.txt | sort -u) == converged ]] # so the next command only gathers
"${study[@]}" -o array

cmp {serial,jobqueue}/tables/sensitivity.csv
cmp {serial,array}/tables/sensitivity.csv
echo "The three tables are the same, byte for byte ($(sbatch --version))."
