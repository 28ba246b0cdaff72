"""What RViz, the browser view, the URDF and the plots show, in terms of none of them."""
