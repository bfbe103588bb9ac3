Minimize
 obj: + 0 chairs + 0 tables + 0 stools
Subject To
 labour: + 3 chairs + 4 tables + 2 stools <= 240
 sets: + 1 chairs - 4 tables >= 0
 order: + 1 tables >= 20
Bounds
 chairs free
 tables free
End
