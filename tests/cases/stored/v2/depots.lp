\ Three depots can serve a demand of 60. Each costs a fixed sum if it opens, and its handling cost grows with its load.
Minimize
 cost: 200 open_north + 150 open_east + 400 open_south + 4 north + 8 east + 2 south
     + [ 0.2 north^2 + 0.2 east^2 + 0.4 south^2 ] / 2
Subject To
 demand: north + east + south = 60
 room_north: north - 45 open_north <= 0
 room_east: east - 40 open_east <= 0
 room_south: south - 60 open_south <= 0
Binary
 open_north open_east open_south
End
