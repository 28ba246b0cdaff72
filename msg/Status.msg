uint8 UNSET=0
uint8 OK=1               # Every solution is within limits and tolerance, and clear of obstacles.
uint8 INVALID_REQUEST=2
uint8 UNREACHABLE=3
uint8 OUT_OF_LIMITS=4    # Reachable only beyond a limit, which the message names.
uint8 IN_COLLISION=5
uint8 FRAME_ERROR=6
uint8 TIMED_OUT=7        # Nothing was found in the time allowed.
uint8 APPROXIMATE=8      # Not a solution: the closest valid configuration, on request.
uint8 PATH_BROKEN=9
uint8 UNSUPPORTED=10
uint8 INTERNAL_ERROR=11

uint8 code
string message
