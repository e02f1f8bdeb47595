# Monisha and Uthariaraj's claims for 5 to 100 nodes at 2 Mbit/s: throughput is ordered urgent > high > medium > low;
# low is never starved, as it is under 802.11e at 50 and 100 nodes; and once more than half of the attempts collide,
# hmac carries 16% more.
#
# As in the paper, every node has equal Poisson arrivals of all four kinds. Their size and rate are ours: five nodes
# overload the channel. edca reads the class, and hmac the profile. All have one lifetime, so that the class plays no part
# under hmac. There is no warm-up, which would leave out packets that wait long in full queues.
#
#   manet compare examples/papers/hmac-priorities.yaml --mac edca,hmac --vary topology.count=5,20,100 --by class
duration: 20s
radio: {phy: 802.11b, rate: 2Mbps}
topology: {type: clique, count: 20}
mac: hmac
x-each: &each {from: n1, to: n2, step: 1, type: poisson, rate: 100kbps, size: 512, lifetime: 20s}
traffic:
  - {<<: *each, name: urgent, urgent: true, class: voice}
  - {<<: *each, name: high, profile: high, class: video}
  - {<<: *each, name: medium, profile: medium, class: best-effort}
  - {<<: *each, name: low, profile: low, class: background}
