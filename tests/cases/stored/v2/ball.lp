Minimize
 cost: - 3 u - 4 v + [ 2 w^2 ] / 2
Subject To
 ball: [ u^2 + v^2 ] <= 4
 floor: w >= 1
Bounds
 u free
 v free
End
