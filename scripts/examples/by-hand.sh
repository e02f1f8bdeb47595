#!/bin/sh
# A medium and three nodes on four "hosts", made with plain `ip netns` and veth. A call crosses two hops beside an
# iperf3 transfer. It needs root.
#
#   LAB-air            the medium, at 192.0.2.254 on a bridge
#   LAB-host1 to 3     a node process each, at 192.0.2.1 to 3
#   LAB-n1 to n3       the programs, which see only manet0
set -eu
here=$(dirname "$0")
lab=byhand$$

on() {
  where=$1
  shift
  ip netns exec "$lab-$where" "$@"
}

clean_up() {
  for name in n1 n2 n3 host1 host2 host3 air; do
    ip netns pids "$lab-$name" 2>/dev/null | xargs -r kill 2>/dev/null || true
    ip netns delete "$lab-$name" 2>/dev/null || true
  done
  wait
}
trap clean_up EXIT
trap 'exit 130' INT TERM

MANET_KEY=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export MANET_KEY

ip netns add "$lab-air"
on air ip link add name underlay up type bridge
on air ip address add 192.0.2.254/24 dev underlay
on air manet medium "$here/chain.yaml" --name "$lab" --listen 192.0.2.254 &
medium=$!

for i in 1 2 3; do
  ip netns add "$lab-host$i"
  ip netns add "$lab-n$i"
  on air ip link add name "to$i" up master underlay type veth peer name eth0 netns "$lab-host$i"
  on "host$i" ip address add "192.0.2.$i/24" dev eth0
  on "host$i" ip link set eth0 up
  on "n$i" ip link set lo up
  on "host$i" manet node "n$i" --medium 192.0.2.254 --netns "$lab-n$i" &
done

# await CMD... tries a command until it prints something, for half a minute at most.
await() {
  for _ in $(seq 300); do
    if "$@" 2>/dev/null | grep -q .; then return; fi
    sleep 0.1
  done
  echo "gave up waiting for: $*" >&2
  exit 1
}

await manet status --lab "$lab"
on n3 iperf3 --server --one-off >/dev/null &
on n3 "$here/phone.sh" 60 >/dev/null 2>&1 &
await on n3 ss -Hltn 'sport = 5201'
await on n3 ss -Hlun 'sport = 5060'

on n1 iperf3 --client 10.77.0.3 --time 3 --format k | grep receiver &
transfer=$!
on n1 "$here/phone.sh" 4 10.77.0.3 2>&1 | grep -ao 'Call established.*'
wait $transfer

manet down "$lab" # the medium prints the results, and tells the nodes to end
wait $medium
