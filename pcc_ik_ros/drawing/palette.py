"""The colours of markers and pictures: Okabe and Ito's set, safe for colour-blind readers."""

SEGMENTS = ("#0072B2", "#56B4E9")
PASSIVE = "#555555"
ALTERNATIVE = "#56B4E9"
BEVEL = "#E69F00"
TARGET = "#009E73"
PATH = "#CC79A7"
WARNING = "#D55E00"
OBSTACLE = "#999999"
SCAN = "#E3C4B5"
DISC = "#DDDDDD"
TENDON = "#222222"
CURVES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
