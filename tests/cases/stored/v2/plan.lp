Maximize
 profit: 3 coal + 5 gas + 7
Subject To
 mine: coal <= 4
 well: 2 gas <= 12
 grid: 3 coal + 2 gas <= 18
Bounds
 gas <= 9
End
