NAME problem
ROWS
 N OBJ
 E demand
 L room_north
 L room_east
 L room_south
COLUMNS
 MARKER 'MARKER' 'INTORG'
 open_north OBJ 200.0
 open_north room_north -45.0
 open_east OBJ 150.0
 open_east room_east -40.0
 open_south OBJ 400.0
 open_south room_south -60.0
 MARKER 'MARKER' 'INTEND'
 north OBJ 4.0
 north demand 1.0
 north room_north 1.0
 east OBJ 8.0
 east demand 1.0
 east room_east 1.0
 south OBJ 2.0
 south demand 1.0
 south room_south 1.0
RHS
 RHS demand 60.0
BOUNDS
 LO BND open_north 0.0
 UP BND open_north 1.0
 LO BND open_east 0.0
 UP BND open_east 1.0
 LO BND open_south 0.0
 UP BND open_south 1.0
QUADOBJ
 north north 0.2
 east east 0.2
 south south 0.4
ENDATA
