# A robot's shape. Each array has one value a segment, from base to tip.
float64[] theta           # Bend, rad. In an answer it is never negative.
float64[] phi             # Bend plane, rad from the x axis. In an answer it is in [0, 2 pi).
float64[] length          # Arc length, m. Empty in a request: the shortest.
float64[] passive_length  # Straight part before the arc, m. Empty in a request: the shortest.
float64 feed              # Insertion of the base along z, m.
