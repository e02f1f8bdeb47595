nodes:
  - {name: n1, at: [0, 0]}
  - {name: n2, at: [200, 50]}
  - {name: n3, at: [150, 0]}         # in n1's range up to x = 250

radio: {sense_range: 550m}
