# A rooftop mesh from a NetJSON graph, which fixes who hears whom.

duration: 20s

topology: {file: mesh.json}       # link qualities in the graph become frame loss

mac: {type: edca, rts: true}

traffic:
  - {name: web, from: gateway, to: mill, type: poisson, rate: 200kbps, size: 1200}

expect:
  - web.hops == 3
  - web.loss < 2%
