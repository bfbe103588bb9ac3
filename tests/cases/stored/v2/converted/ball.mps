NAME problem
ROWS
 N OBJ
 L ball
 G floor
COLUMNS
 u OBJ -3.0
 v OBJ -4.0
 w floor 1.0
RHS
 RHS ball 4.0
 RHS floor 1.0
BOUNDS
 FR BND u
 FR BND v
QUADOBJ
 w w 2.0
QCMATRIX ball
 u u 1.0
 v v 1.0
ENDATA
