#!/bin/sh
# iperf3 over two hops, before and after one of them turns lossy. It needs no root where user namespaces are allowed.
set -eu

# The script runs itself as the command of `manet run`, which sets MANET_LAB and removes the lab however the script ends.
[ "${1:-}" = inside ] || exec manet run "$(dirname "$0")/chain.yaml" -- "$0" inside

manet exec n3 -- iperf3 --server >/dev/null 2>&1 &
until manet exec n3 -- ss -Hltn 'sport = 5201' | grep -q .; do sleep 0.1; done

kbits() {
  manet exec n1 -- iperf3 --client n3 --time 2 --congestion reno --format k | awk '/receiver/ { print int($7) }'
}

clean=$(kbits)
manet link n2 n3 --loss 5% --delay 40ms
lossy=$(kbits)

echo "TCP carried $clean kbit/s over the clean path, and $lossy kbit/s over the lossy one"
[ "$lossy" -lt "$clean" ]
