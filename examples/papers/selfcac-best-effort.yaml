# Self-CAC's claim: three light best-effort sources do as well in the free period as under DCF.
# With rest: false the head sends a PREAMBLE in every cycle, as in the paper, though nothing is reserved.
# The paper's 400 bytes are the IP packet. Rates here count its 372 bytes of payload, so they are 93% of the paper's.
#
#   manet compare examples/papers/selfcac-best-effort.yaml --mac dcf,selfcac --set mac.rts=true
duration: 150s
warmup: 10s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 7} # n1 is the head
mac: {type: selfcac, cycle: 250ms, free_min: 5%, rts: true, rest: false}
traffic:
  - {name: f, from: n2, to: n3, step: 2, type: cbr, rate: 119.04kbps, size: 372, start: 5s}
