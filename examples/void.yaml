# Location-aided routing round a void: the only way to the destination starts backwards.

duration: 60s

routing: geo

nodes:
  - {name: src, at: [0, 0]}
  - {name: dst, at: [1100, 0]}
  - {name: lure1, at: [220, 0]}     # these two are nearer to dst, and lead nowhere
  - {name: lure2, at: [440, 0]}
  - {name: r1, at: [-120, 190]}
  - {name: r2, at: [20, 380]}
  - {name: r3, at: [250, 440]}
  - {name: r4, at: [480, 440]}
  - {name: r5, at: [710, 420]}
  - {name: r6, at: [920, 350]}
  - {name: r7, at: [1060, 190]}

traffic:
  - {name: feed, from: src, to: dst, type: cbr, rate: 16kbps, size: 200, start: 2s}

expect:
  - feed.loss < 0.01
  - feed.hops >= 8
