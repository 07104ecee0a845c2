"""Series from files as people and their simulators save them. The way in is `read`."""
