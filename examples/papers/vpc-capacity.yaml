# Sivavakeesar and Pavlou's claim: the capacity of a neighbourhood grows about as the number of channels in use.
# The paper has an analysis and no simulation. Here twelve nodes hear each other, and each saturates the next.
#
#   manet compare examples/papers/vpc-capacity.yaml --vary mac.channels=1,2,4,8,12
#   manet compare examples/papers/vpc-capacity.yaml --mac dcf
duration: 10s
warmup: 6s # hellos settle the channels first
radio: {phy: 802.11b, rate: 11Mbps}
topology: {type: clique, count: 12}
mac: vpc
traffic:
  - {name: data, from: n1, to: n2, step: 1, type: saturate, start: 5s}
