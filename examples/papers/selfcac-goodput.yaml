# Self-CAC's claim: on a full channel nearly 80% of the capacity carries packets, against at most 65% under DCF with RTS.
# The paper's 400 bytes are the IP packet. Rates here count its 372 bytes of payload, so they are 93% of the paper's.
#
#   manet compare examples/papers/selfcac-goodput.yaml --mac dcf,selfcac --set mac.rts=true
duration: 150s
warmup: 20s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 31} # n1 is the head
mac: {type: selfcac, cycle: 250ms, free_min: 5%, rts: true, queue: 25} # the paper's 10,000 bytes
traffic:
  - {name: f, from: n2, to: n3, step: 2, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
