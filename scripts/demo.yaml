# The scenario of scripts/demo: an unchanged SIP call, which marks none of its packets, beside a flood.

duration: 12s
warmup: 3s                       # the figures are of the time in which both run

topology: {type: chain, count: 4, spacing: 200m}
radio: {phy: 802.11b, rate: 11Mbps, range: 250m}   # each node senses only the next, so the others are hidden from it

apps:
  - {name: callee, node: n4, background: true, run: sipp -sn uas -i 10.77.0.4 -mi 10.77.0.4 -rtp_echo -nostdin}
  - {name: sink, node: n4, background: true, run: iperf3 -s}
  - {name: caller, node: n1, background: true, start: 1s, run: sipp -sf caller.xml n4 -i 10.77.0.1 -mi 10.77.0.1 -m 1 -nostdin}
  - {name: flood, node: n1, background: true, start: 2s, run: iperf3 -c n4 -u -b 8M -t 60}
