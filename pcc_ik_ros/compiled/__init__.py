"""How code is compiled and cached; the records and vectors that it works on."""
