#!/bin/sh
# A TCP connection outlives a partition. This one uses `ip netns exec`, so it needs root.
set -eu
[ "${1:-}" = inside ] || exec manet run "$(dirname "$0")/chain.yaml" -- "$0" inside

on() {
  node=$1
  shift
  ip netns exec "$MANET_LAB-$node" "$@"
}

on n3 iperf3 --server --one-off >/dev/null &
until on n3 ss -Hltn 'sport = 5201' | grep -q .; do sleep 0.1; done
on n1 iperf3 --client n3 --bytes 2M >/dev/null &
transfer=$!
sleep 0.5

manet link n2 n3 --down
if on n1 ping -c 1 -W 1 n3 >/dev/null; then
  echo "n3 answered across the partition" >&2
  exit 1
fi
echo "partitioned: n3 does not answer"

manet link n2 n3 --up
wait $transfer
on n1 ping -c 1 -w 5 n3 >/dev/null
echo "healed: n3 answers, and the transfer has finished"
