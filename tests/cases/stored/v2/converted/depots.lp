Minimize
 obj: + 200 open_north + 150 open_east + 400 open_south + 4 north + 8 east + 2 south + [ 0.2 north ^ 2 + 0.2 east ^ 2
 + 0.4 south ^ 2 ] / 2
Subject To
 demand: + 1 north + 1 east + 1 south = 60
 room_north: - 45 open_north + 1 north <= 0
 room_east: - 40 open_east + 1 east <= 0
 room_south: - 60 open_south + 1 south <= 0
Bounds
 0 <= open_north <= 1
 0 <= open_east <= 1
 0 <= open_south <= 1
General
 open_north open_east open_south
End
