topology: {type: chain, count: 3}    # n1, n2 and n3, each in range of the next
radio: {sense_range: 550m}           # and none hidden from another
