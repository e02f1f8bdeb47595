# A convoy that stretches out and closes up, moved by an ns-2 trace.

duration: 60s

radio: {sense_range: 550m}

nodes: [lead, truck, tail]        # nodes 0, 1 and 2 of the trace
mobility: {trace: convoy.ns2}

traffic:
  - {name: talk, from: lead, to: tail, type: call}    # one hop at first, then two, then one

expect:
  - talk.mos >= 4.0
  - talk.hops > 1
