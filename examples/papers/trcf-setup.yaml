# Heo and Choi, "Analytical Model of Isochronous MAC Protocol for MANET": how long does a call wait for its slots?
#
# Five calls start together in one room. Each flow's setup_ms runs from its first packet to the end of its handshake,
# so it includes the wait for the period of slots, which the paper's model leaves out. The paper has no simulation.
# docs/trcf.md sets the contention within one slot beside the model.
#
#   manet sim trcf-setup.yaml
duration: 3s
mac: {type: trcf, window: 8}
topology: {type: clique, count: 10}
traffic:
  - {name: call1, from: n1, to: n2, type: call, start: 1s}
  - {name: call2, from: n3, to: n4, type: call, start: 1s}
  - {name: call3, from: n5, to: n6, type: call, start: 1s}
  - {name: call4, from: n7, to: n8, type: call, start: 1s}
  - {name: call5, from: n9, to: n10, type: call, start: 1s}
