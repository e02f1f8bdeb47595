# Self-CAC's claim: flows of 64 kbit/s keep their rate up to a load of 0.9 and later ones are rejected, where under DCF
# with RTS all of them sag from a load of 0.6. The flows start a second apart. A queue holds the paper's 10,000 bytes.
# The paper's 400 bytes are the IP packet. Rates here count its 372 bytes of payload, so they are 93% of the paper's.
#
#   manet compare examples/papers/selfcac-load.yaml --mac dcf,selfcac --set mac.rts=true --vary traffic.f.count=8,10,12,14
duration: 100s
warmup: 30s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 31} # n1 is the head
mac: {type: selfcac, cycle: 250ms, free_min: 5%, rts: true, queue: 25}
traffic:
  - {name: f, from: n2, to: n3, step: 2, count: 15, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s, stagger: 1s}
