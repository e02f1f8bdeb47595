# Self-CAC's claim: sources of 512 and 256 kbit/s both keep their rate on a 1 Mbit/s channel, where DCF with RTS gives
# about 390 and 256.
# The paper's 400 bytes are the IP packet. Rates here count its 372 bytes of payload, so they are 93% of the paper's.
#
#   manet compare examples/papers/selfcac-two-sources.yaml --mac dcf,selfcac --set mac.rts=true --by flow
duration: 150s
warmup: 10s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 5} # n1 is the head
mac: {type: selfcac, cycle: 100ms, free_min: 5%, rts: true}
traffic:
  - {name: slow, from: n2, to: n3, type: cbr, rate: 238.08kbps, size: 372, class: voice, start: 5s}
  - {name: fast, from: n4, to: n5, type: cbr, rate: 476.16kbps, size: 372, class: voice, start: 5s}
