NAME problem
OBJSENSE
 MAX
ROWS
 N OBJ
 L mine
 L well
 L grid
COLUMNS
 coal OBJ 3.0
 coal mine 1.0
 coal grid 3.0
 gas OBJ 5.0
 gas well 2.0
 gas grid 2.0
RHS
 RHS OBJ -7.0
 RHS mine 4.0
 RHS well 12.0
 RHS grid 18.0
BOUNDS
 UP BND gas 9.0
ENDATA
