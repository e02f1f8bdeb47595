# Most keys, each away from its default. Café.
name: full
seed: 7
duration: 1m
warmup: 2s
radio: {phy: 802.11a, rate: 24Mbps, control_rate: 12Mbps, range: 100m, sense_range: 0.2km,
        propagation: log-distance, exponent: 2.5, shadowing: 4dB}
medium: {transport: udp, loss: 1%, frame_loss: 2%, burst: 3, delay: 4ms, jitter: 1ms}
mac:
  type: edca
  txop: false
  voice: {aifsn: 3}
routing: static
nodes:
  - {name: a, at: [1, 2], profile: high, namespace: box}
  - name: b
    path: [{t: 10s, at: [80, 0]}, {t: 20s, at: [0.1km, 0]}]
links:
  - {between: [a, b], loss: 0}
  - {from: b, to: a, down: true}
qos:
  detect_rtp: false
  refuse_rejected: true
  rules:
    - {proto: udp, from: a, to: b, port: 5000-5010, class: video, rate: 80kbps, lifetime: 150ms}
    - {port: 22, urgent: true}
traffic:
  - {name: talk, from: a, to: b, type: call, start: 1s, stop: 9s}
  - {from: a, to: b, type: onoff, port: 5004, rate: 128kbps, size: 386 B, on_time: 800ms, off_time: 200ms, profile: low}
apps:
  - node: b
    run: |
      echo "a: b" # all of this
    background: true
events:
  - {t: 20s, stop: b}
  - {t: 10s, link: [a, b], one_way: true, reset: true, delay: 0}
  - {t: 20s, start: b}
  - {t: 15s, move: b, to: [0, 0], speed: 18km/h}
expect:
  - talk.back.mos >= 4.0
  - a-b:tcp/5201.loss < 1%
