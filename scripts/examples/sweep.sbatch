#!/bin/sh
# One shard of a sweep for each task of a Slurm array. The arguments are those of `manet compare`, and its --out must
# be on a file system that all the machines share. A task that is requeued goes on where it stopped.
#
#   job=$(sbatch --parsable --array=1-8 sweep.sbatch call.yaml --mac dcf,edca --seeds 40 --out sweep)
#   sbatch --dependency=afterany:$job --wrap 'manet report sweep'
#
#SBATCH --job-name=manet
#SBATCH --array=1-8
#SBATCH --cpus-per-task=1
#SBATCH --requeue

# SHARDS=8 sbatch --array=3,5 ... runs just those two again.
exec manet compare "$@" --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_MAX}" --jobs "${SLURM_CPUS_PER_TASK:-1}"
