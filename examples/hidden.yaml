# Two senders that cannot hear each other collide at the node between them.
#
#   manet sim FILE
#   manet sim FILE --set mac.rts=true             RTS and CTS win back most of the loss
#   manet sim FILE --set radio.sense_range=450m   as does sensing each other
#   manet sim FILE --pcap air.pcap                open it in Wireshark

duration: 20s
warmup: 1s

radio: {rate: 2Mbps}
mac: {type: dcf, rts: false}

nodes:
  - {name: west, at: [0, 0]}
  - {name: middle, at: [200, 0]}
  - {name: east, at: [400, 0]}

traffic:
  - {from: west, to: middle, type: saturate, size: 1400}
  - {from: east, to: middle, type: saturate, size: 1400}
