"""The algorithm of Colin and Shimizu (2002), to be read beside the paper."""
