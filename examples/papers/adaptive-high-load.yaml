# Yang and Wei's claim for high load: aedcf carries 4.9% more than EDCF, and adaptive-edca 11.4% more.
#
# The paper gives only CWmin, CWmax and AIFS: 30, 500 and 15. We read all three as slots (15 µs would be under PIFS) and
# give them to every class. EDCF is edca with no bursts. The radio, the traffic and the numbers of stations are ours.
#
#   manet compare examples/papers/adaptive-high-load.yaml --mac edca,aedcf,adaptive-edca --vary topology.count=5,20,50
duration: 20s
radio: {phy: 802.11b, rate: 11Mbps}
topology: {type: clique, count: 20}
x-paper: &paper {cw_min: 30, cw_max: 500, aifsn: 15}
mac: {type: adaptive-edca, txop: false, voice: *paper, video: *paper, best-effort: *paper}
traffic: # each station always has packets of three classes for the next
  - {name: voice, from: n1, to: n2, step: 1, type: saturate, class: voice}
  - {name: video, from: n1, to: n2, step: 1, type: saturate, class: video}
  - {name: data, from: n1, to: n2, step: 1, type: saturate, class: best-effort}
