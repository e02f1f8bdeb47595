# Heo and Choi, "Analytical Model of Isochronous MAC Protocol for MANET": a crowded DCF period does not hamper calls.
#
# Reservations are both made and used in the slots, so neither a call's set-up nor its delay should depend on data.
# Seven nodes saturate the channel. One call starts before they do, and one after.
#
#   manet compare examples/papers/trcf-separation.yaml --mac dcf,edca,trcf --by flow
duration: 20s
mac: trcf
topology: {type: clique, count: 12}
traffic:
  - {name: before, from: n1, to: n2, type: call, start: 1s, stop: 5s}
  - {name: during, from: n3, to: n4, type: call, start: 10s}
  - {name: data, from: n5, to: n6, step: 1, count: 7, type: saturate, size: 1472, start: 6s}
