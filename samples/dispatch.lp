\ Three power stations meet a demand at the least cost, which grows with the square of each one's output.
Minimize
 cost: 20 coal + 25 gas + 40 peaker + [ 0.04 coal ^ 2 + 0.1 gas ^ 2 + 0.2 peaker ^ 2 ] / 2
Subject To
 demand: coal + gas + peaker = 700
 emissions: 0.9 coal + 0.4 gas + 0.6 peaker <= 450
Bounds
 100 <= coal <= 500
 gas <= 300
 peaker <= 200
End
