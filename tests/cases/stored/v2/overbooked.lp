\ A workshop that has promised more than it can make.
Maximize
 profit: 30 chairs + 50 tables + 20 stools
Subject To
 wood: 2 chairs + 6 tables + stools <= 400
 labour: 3 chairs + 4 tables + 2 stools <= 240
 paint: chairs + 2 tables + stools <= 150
 sets: chairs - 4 tables >= 0
 order: tables >= 20
Bounds
 stools <= 30
End
