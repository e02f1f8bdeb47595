# Real ping and iperf3 over two hops with loss and delay.
#
#   manet run FILE --out results     each program's output goes to results/NAME.log
#
# With no duration, the run ends when the programs in the foreground have ended.

topology: {type: chain, count: 3}       # n1, n2 and n3, each in range of the next

medium:                                 # on every hop, in each direction
  loss: 0.5%
  delay: 5ms

apps:
  - {name: server, node: n3, run: iperf3 -s, background: true}
  - {name: ping, node: n1, run: ping -c 5 -i 0.2 n3}
  - {name: client, node: n1, run: iperf3 -c n3 -t 5, start: 1s}
