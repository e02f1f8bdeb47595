# Heo and Choi, "Analytical Model of Isochronous MAC Protocol for MANET": a crowded DCF period does not hamper calls.
#
# Reservations are both made and used in the slots, so neither a call's set-up nor its delay should depend on data.
# Eight nodes saturate the channel. One call starts before they do, and one after.
#
#   manet compare trcf-separation.yaml --mac dcf,edca,trcf
duration: 20s
mac: trcf
topology: {type: clique, count: 12}
traffic:
  - {name: before, from: n1, to: n2, type: call, start: 1s, stop: 5s}
  - {name: during, from: n3, to: n4, type: call, start: 10s}
  - {name: data1, from: n5, to: n6, type: saturate, size: 1472, start: 6s}
  - {name: data2, from: n6, to: n7, type: saturate, size: 1472, start: 6s}
  - {name: data3, from: n7, to: n8, type: saturate, size: 1472, start: 6s}
  - {name: data4, from: n8, to: n9, type: saturate, size: 1472, start: 6s}
  - {name: data5, from: n9, to: n10, type: saturate, size: 1472, start: 6s}
  - {name: data6, from: n10, to: n11, type: saturate, size: 1472, start: 6s}
  - {name: data7, from: n11, to: n12, type: saturate, size: 1472, start: 6s}
  - {name: data8, from: n12, to: n5, type: saturate, size: 1472, start: 6s}
