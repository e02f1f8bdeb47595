# Self-CAC's claim: on a full channel nearly 80% of the capacity carries packets, against at most 65% under DCF with RTS.
# The paper's 400 bytes are the IP packet. Rates here count its 372 bytes of payload, so they are 93% of the paper's.
#
#   manet compare examples/papers/selfcac-goodput.yaml --mac dcf,selfcac --set mac.rts=true
duration: 150s
warmup: 20s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 31} # n1 is the head
mac: {type: selfcac, cycle: 250ms, free_min: 5%, rts: true}
traffic:
  - {name: f1, from: n2, to: n3, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f2, from: n4, to: n5, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f3, from: n6, to: n7, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f4, from: n8, to: n9, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f5, from: n10, to: n11, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f6, from: n12, to: n13, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f7, from: n14, to: n15, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f8, from: n16, to: n17, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f9, from: n18, to: n19, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f10, from: n20, to: n21, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f11, from: n22, to: n23, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f12, from: n24, to: n25, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f13, from: n26, to: n27, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f14, from: n28, to: n29, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
  - {name: f15, from: n30, to: n31, type: cbr, rate: 59.52kbps, size: 372, class: voice, start: 5s}
