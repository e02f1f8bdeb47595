# Self-CAC's claim: a packet waits half a cycle on average, so 12 ms with a cycle of 25 ms.
# The delay in the results adds the packet's own 3.7 ms on the air.
#
#   manet compare examples/papers/selfcac-wait.yaml --vary mac.cycle=25ms,50ms,100ms,250ms
duration: 150s
warmup: 10s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 3} # n1 is the head
mac: {type: selfcac, cycle: 25ms, free_min: 5%}
traffic:
  - {name: f, from: n2, to: n3, type: cbr, rate: 64kbps, size: 372, class: voice, start: 5s}
