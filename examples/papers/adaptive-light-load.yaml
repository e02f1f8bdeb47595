# Yang and Wei's claim for light load: EDCF and aedcf slump at 10 stations, and adaptive-edca does not.
#
# The paper gives only CWmin, CWmax and AIFS: 5, 100 and 5, which we read as in adaptive-high-load.yaml. The radio and
# the traffic are ours. Each station offers 400 kbit/s, so that ten come close to filling the channel.
#
#   manet compare examples/papers/adaptive-light-load.yaml --mac edca,aedcf,adaptive-edca --vary topology.count=8,10,12
duration: 20s
radio: {phy: 802.11b, rate: 11Mbps}
topology: {type: clique, count: 10}
x-paper: &paper {cw_min: 5, cw_max: 100, aifsn: 5}
mac: {type: adaptive-edca, txop: false, voice: *paper, video: *paper, best-effort: *paper}
traffic: # from each station to the next
  - {name: voice, from: n1, to: n2, step: 1, type: cbr, rate: 64kbps, size: 160, class: voice}
  - {name: video, from: n1, to: n2, step: 1, type: cbr, rate: 200kbps, class: video}
  - {name: data, from: n1, to: n2, step: 1, type: poisson, rate: 136kbps, class: best-effort}
