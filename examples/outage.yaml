# A feed that outlasts a bad link, a dead relay and a node that walks away.
#
#        upper
#       /     \
#   camera     base
#       \     /
#        lower

duration: 40s

radio: {sense_range: 550m}

nodes:
  - {name: camera, at: [0, 0]}
  - {name: upper, at: [200, 80]}
  - {name: lower, at: [200, -80]}
  - {name: base, at: [400, 0]}

links:
  - {between: [camera, upper], frame_loss: 10%, burst: 2}     # the MAC retries, which costs airtime

traffic:
  - {name: feed, from: camera, to: base, type: cbr, rate: 400kbps, size: 1000, class: video}

events:
  - {t: 5s, link: [upper, base], down: true}                  # the feed takes the lower way
  - {t: 10s, link: [upper, base], reset: true}
  - {t: 15s, stop: lower}                                     # and the upper one again
  - {t: 20s, start: lower}
  - {t: 25s, move: upper, to: [200, 400], speed: 30m/s}       # out of range after about 2 s

expect:
  - feed.loss < 1%
  - feed.delay_ms.p99 < 50
