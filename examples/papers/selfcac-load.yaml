# Self-CAC's claim: flows of 64 kbit/s keep their rate up to a load of 0.9 and later ones are rejected, where under DCF
# with RTS all of them sag from a load of 0.6. One more flow starts every 10 s; the report shows each over time.
# The paper's 400 bytes are the IP packet. Rates here count its 372 bytes of payload, so they are 93% of the paper's.
#
#   manet compare examples/papers/selfcac-load.yaml --mac dcf,selfcac --set mac.rts=true --by flow
duration: 180s
warmup: 5s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 31} # n1 is the head
mac: {type: selfcac, cycle: 250ms, free_min: 5%, rts: true}
traffic:
  - {name: f1, from: n2, to: n3, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f2, from: n4, to: n5, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 15s}
  - {name: f3, from: n6, to: n7, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 25s}
  - {name: f4, from: n8, to: n9, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 35s}
  - {name: f5, from: n10, to: n11, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 45s}
  - {name: f6, from: n12, to: n13, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 55s}
  - {name: f7, from: n14, to: n15, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 65s}
  - {name: f8, from: n16, to: n17, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 75s}
  - {name: f9, from: n18, to: n19, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 85s}
  - {name: f10, from: n20, to: n21, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 95s}
  - {name: f11, from: n22, to: n23, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 105s}
  - {name: f12, from: n24, to: n25, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 115s}
  - {name: f13, from: n26, to: n27, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 125s}
  - {name: f14, from: n28, to: n29, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 135s}
  - {name: f15, from: n30, to: n31, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 145s}
