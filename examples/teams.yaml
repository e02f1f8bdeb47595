# Ten teams of five that move as groups, with a call, a sensor and a camera.
#
#   manet sim FILE --seed 2
#   manet compare FILE --routing geo,cluster-dsr --seeds 5

duration: 60s
warmup: 15s               # nodes first learn of their neighbours

routing: geo

topology: {type: random, count: 50, area: [800, 500]}

mobility:
  model: group            # or random-waypoint, or gauss-markov
  groups: 10              # n1, n11, n21, ... are one team
  radius: 120m
  speed: [1m/s, 5m/s]
  pause: 2s

traffic:
  - {name: talk, from: n1, to: n50, type: call, start: 8s}
  - {name: sensor, from: n2, to: n49, type: poisson, rate: 16kbps, size: 200, start: 9s}
  - {name: camera, from: n3, to: n48, type: onoff, rate: 64kbps, size: 800, on_time: 2s, off_time: 3s, class: video, start: 10s}
