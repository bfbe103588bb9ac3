Minimize
 obj: - 3 u - 4 v + 0 w + [ 2 w ^ 2 ] / 2
Subject To
 ball: + [ 1 u ^ 2 + 1 v ^ 2 ] <= 4
 floor: + 1 w >= 1
Bounds
 u free
 v free
End
