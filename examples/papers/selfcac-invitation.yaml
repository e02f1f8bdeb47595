# Self-CAC's claim: five on/off sources wait less when the owner of an idle slot invites the others.
# The paper's 386 bytes at 128 kbit/s are the IP packet, of which 358 are payload.
#
#   manet compare examples/papers/selfcac-invitation.yaml --vary mac.invite=false,true
duration: 150s
warmup: 10s
radio: {phy: 802.11b, rate: 1Mbps}
topology: {type: clique, count: 11} # n1 is the head
mac: {type: selfcac, cycle: 250ms, free_min: 5%}
traffic:
  - {name: f, from: n2, to: n3, step: 2, type: onoff, rate: 118.7kbps, size: 358, on_time: 800ms, off_time: 200ms, class: video, start: 5s}
