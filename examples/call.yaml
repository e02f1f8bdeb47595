# A voice call over three hops, beside a download that takes all it can.
#
#   manet sim FILE               in virtual time, with no root
#   manet sim FILE --mac dcf     the same with no priority for voice, which fails the expectations
#   manet run FILE               in real time

duration: 15s
warmup: 2s                # left out of the figures

radio:
  phy: 802.11b            # 802.11b, 802.11a or 802.11g
  rate: 11Mbps
  range: 250m             # each node reaches only the next
  sense_range: 650m       # but senses all the others, so none is hidden

mac: edca                 # 'manet protocols' lists the others
routing: static

nodes:                    # positions are in meters
  - {name: a, at: [0, 0]}
  - {name: b, at: [200, 0]}
  - {name: c, at: [400, 0]}
  - {name: d, at: [600, 0]}

traffic:                  # built-in sources
  - {name: talk, from: a, to: d, type: call}    # G.711 both ways: the flows talk and talk.back
  - {name: bulk, from: a, to: d, type: saturate, size: 1400}

# apps:                   # real programs, under 'manet run'
#   - {name: ping, node: a, run: ping -c 10 d}

expect:                   # any that fails gives exit status 1
  - talk.mos >= 4.0
  - talk.back.mos >= 4.0
  - bulk.goodput_kbps > 300
