"""The browser view. It needs viser, the extra `view`, and no ROS."""
